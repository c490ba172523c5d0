"""Warns the operator of an input that clips, or on which next to nothing comes in."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

FULL_SCALE = 0.985
CLIPPED_SAMPLES = 3
"""In one slice. A recording that was merely normalised touches full scale once."""
SLICE, SLICES_AT_ONCE = 0.1, 5
"""Seconds; and how many are looked at together, as numpy is slow to wake."""
CLIPPED_SLICES, CLIPPING_SECONDS = 3, 5.0
"""So many clipped slices within so long are more than a knock on the microphone."""
FAINT, FAINT_SECONDS = 10 ** (-60 / 20), 5.0
"""The peak under which an input that has never been louder is almost silent, and for how long."""
DEAD, DEAD_SECONDS = 10 ** (-80 / 20), 10.0
"""The same once it has carried sound, when a quiet hall must not count."""
REMINDER_SECONDS = 60.0
ADVICE = {
    "clipping": "the input is clipping; turn its gain down",
    "silent": "the input is almost silent; check the microphone, its gain, and that it may be used",
}


class InputWatch:
    def __init__(self, say: Callable[[str], None], sample_rate: int) -> None:
        self.fault = ""
        """"clipping", "silent", or empty while all is well."""
        self._say, self._rate = say, sample_rate
        self._time = self._sound_at = 0.0
        self._has_carried_sound = False
        self._blocks: list[NDArray[np.float32]] = []
        self._gathered, self._enough = 0, round(SLICES_AT_ONCE * SLICE * sample_rate)
        self._clipped_at: deque[float] = deque(maxlen=CLIPPED_SLICES)
        self._said_at: dict[str, float] = {}

    def hear(self, samples: NDArray[np.float32]) -> None:
        self._blocks.append(samples)
        self._gathered += len(samples)
        if self._gathered >= self._enough:
            self._examine(np.concatenate(self._blocks))
            self._blocks, self._gathered = [], 0
            self._judge()

    def _examine(self, samples: NDArray[np.float32]) -> None:
        peak = max(samples.item(samples.argmax()), -samples.item(samples.argmin()))  # quicker than `abs`
        self._time += len(samples) / self._rate
        self._has_carried_sound |= peak > FAINT
        if peak > (DEAD if self._has_carried_sound else FAINT):
            self._sound_at = self._time
        if peak >= FULL_SCALE:
            slices = np.array_split(abs(samples) >= FULL_SCALE, round(len(samples) / (SLICE * self._rate)))
            self._clipped_at += [self._time for each in slices if each.sum() >= CLIPPED_SAMPLES]

    def _judge(self) -> None:
        clipped, fault = self._clipped_at, ""
        # Once shown, the warning stays until the last clipped slice is old.
        if len(clipped) == CLIPPED_SLICES:
            since = clipped[-1] if self.fault == "clipping" else clipped[0]
            fault = "clipping" if self._time - since < CLIPPING_SECONDS else ""
        if self._time - self._sound_at >= (DEAD_SECONDS if self._has_carried_sound else FAINT_SECONDS):
            fault = "silent"
        is_new = fault and fault != self.fault
        if is_new and self._time - self._said_at.get(fault, -math.inf) >= REMINDER_SECONDS:
            self._said_at[fault] = self._time
            self._say(ADVICE[fault])
        self.fault = fault
