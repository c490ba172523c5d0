"""The sound that waits between the mixer and a device, whose clocks are not the same."""

import threading
from statistics import quantiles

import numpy as np

from ..signals import Backlog, Seam, Stereo, silence

LONGEST = 0.08
"""Seconds up to which it grows, by a block after each drop-out or narrow escape."""
CALM = 20.0
"""Seconds for which it must have had a block to spare before it shrinks. Twice that, after each relapse."""
SETTLING = 0.5
"""Seconds for which an input that has just been started may stumble."""
WINDOW = 64
"""Blocks over which its depth is judged."""
MOST_DRIFT = 1e-3
"""How far the clocks may run apart. That is made good by a frame here and there."""
SURPLUS_BLOCKS = 3
"""More than this, as after a stall, is thrown away at once."""


class Cushion:
    """`put` is for one thread and `take` for another. `depth` is the frames that `take` should find."""

    def __init__(self, sample_rate: int, block: int, depth: int) -> None:
        self.depth, self.dropouts = depth, 0
        self._block, self._deepest = block, max(depth, round(LONGEST * sample_rate))
        self._shallowest, self._calm_enough, self._calm = depth, round(CALM * sample_rate), 0
        self._sound, self._seam, self._lock = Backlog(), Seam(), threading.Lock()
        self._is_filling, self._is_ending, self._has_shrunk = True, False, False
        self._unsettled = round(SETTLING * sample_rate)
        self._found: list[int] = []
        self._correction = 0
        """Frames still to be left out, or if negative to be made up."""
        self._slipped = 0
        """Frames that were made up, less those left out, since the sound began."""

    def __len__(self) -> int:
        return len(self._sound)

    @property
    def is_under_way(self) -> bool:
        """Whether running dry now counts as a drop-out."""
        return self._unsettled <= 0 and not self._is_ending

    @property
    def added_delay(self) -> int:
        """The frames by which sound now comes out later than it did at first."""
        return min(self._slipped, self._deepest - self._shallowest + self._block)

    def put(self, sound: Stereo) -> None:
        with self._lock:
            self._sound.add(sound)
            self._unsettled -= sound.shape[1]

    def end(self) -> None:
        """No more will come."""
        self._is_ending = True

    def take(self, frames: int) -> Stereo:
        with self._lock:
            waiting, was_filling = len(self._sound), self._is_filling
            self._calm = self._calm + frames if waiting >= frames + self._block else 0
            self._is_filling = waiting < (max(self.depth, frames) if was_filling else frames)
            if self._is_filling:
                if not was_filling and self.is_under_way:
                    self.dropouts += 1
                    self._grow()
                self._slipped += frames
                return self._seam.join(silence(frames), not was_filling)
            if was_filling:
                self._found.clear()
            surplus = waiting - max(self.depth, frames) if was_filling else self._surplus(waiting)
            self._sound.take(surplus)
            self._slipped = self._slipped - surplus if self.is_under_way else 0
            return self._seam.join(self._corrected(frames), was_filling or surplus > 0)

    def _grow(self) -> None:
        self._calm_enough *= 2 if self._has_shrunk else 1
        self._has_shrunk = False
        self.depth = min((self.depth // self._block + 1) * self._block, self._deepest)

    def _surplus(self, waiting: int) -> int:
        self._found.append(waiting)
        if len(self._found) < WINDOW:
            return 0
        fewest, (_, middle, high) = min(self._found), quantiles(self._found)
        self._found.clear()
        # A device that loses time moves the delay without a slip.
        if abs(unexplained := round((high - self._shallowest - self._slipped) / self._block)) > 1:
            self._slipped += unexplained * self._block
        if fewest - self.depth > SURPLUS_BLOCKS * self._block:
            return fewest - self.depth
        if fewest < 2 * self._block <= middle - fewest and middle >= self.depth:  # a narrow escape
            self._grow()
        usual = round(middle) - self.depth
        most = round(MOST_DRIFT * WINDOW * self._block)
        self._correction = 0 if 0 <= usual < self._block else max(min(usual, most), -most)
        if self._calm > self._calm_enough:  # as gently as drift is made good, so it is not heard
            shrinkage = min(most, self.depth - self._shallowest)
            self.depth, self._has_shrunk = self.depth - shrinkage, self._has_shrunk or shrinkage > 0
            self._correction += shrinkage
        return 0

    def _corrected(self, frames: int) -> Stereo:
        step = int(np.sign(self._correction))
        if not step or len(self._sound) < frames + step:
            return self._sound.take(frames)
        self._correction, self._slipped = self._correction - step, self._slipped - step
        taken = self._sound.take(frames + step)
        places, known = np.linspace(0, frames + step - 1, frames), np.arange(frames + step)
        return np.array([np.interp(places, known, side) for side in taken], np.float32)
