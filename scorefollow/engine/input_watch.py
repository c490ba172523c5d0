"""Warns the operator of an input that clips, or on which next to nothing comes in."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

FULL_SCALE = 0.985
CLIPPED_SAMPLES = 3
"""In one slice. A recording that was merely normalised touches full scale once."""
SLICE = 0.1  # seconds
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
        self._slice: list[NDArray[np.float32]] = []
        self._gathered = 0
        self._clipped_at: deque[float] = deque(maxlen=CLIPPED_SLICES)
        self._said_at: dict[str, float] = {}

    def hear(self, samples: NDArray[np.float32]) -> None:
        self._slice.append(samples)
        self._gathered += len(samples)
        if self._gathered < SLICE * self._rate:
            return
        whole = np.concatenate(self._slice)
        peak = max(whole.item(whole.argmax()), -whole.item(whole.argmin()))  # quicker than `max` and `abs`
        self._time += self._gathered / self._rate
        self._slice, self._gathered = [], 0
        self._has_carried_sound |= peak > FAINT
        if peak > (DEAD if self._has_carried_sound else FAINT):
            self._sound_at = self._time
        if peak >= FULL_SCALE and np.count_nonzero(abs(whole) >= FULL_SCALE) >= CLIPPED_SAMPLES:
            self._clipped_at.append(self._time)
        self._judge()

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
