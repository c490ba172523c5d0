"""Pitch bend that makes a key sound another note, as against a scoop, a fall or vibrato."""

import numpy as np
from numpy.typing import NDArray


class Bends:
    def __init__(self) -> None:
        self._ticks: list[list[int]] = [[0] for _ in range(16)]
        self._semitones: list[list[int]] = [[0] for _ in range(16)]

    def note(self, channel: int, tick: int, semitones: int) -> None:
        """Give them in order of time."""
        if semitones != self._semitones[channel][-1]:
            self._ticks[channel].append(tick)
            self._semitones[channel].append(semitones)

    def shifts(
        self, channels: NDArray[np.int64], starts: NDArray[np.float64], ends: NDArray[np.float64]
    ) -> NDArray[np.int64]:
        """For each note, the bend that holds for most of its first half; none if no bend does."""
        found = np.zeros(len(channels), np.int64)
        for channel in (channel for channel in range(16) if len(self._ticks[channel]) > 1):
            rows = np.flatnonzero(channels == channel)
            first, middle = starts[rows], starts[rows] + np.maximum(ends[rows] - starts[rows], 1) / 2
            ticks = np.array([*self._ticks[channel], self._ticks[channel][-1] + middle.max(initial=0) + 1])
            semitones = np.array(self._semitones[channel])
            for shift in set(self._semitones[channel]) - {0}:
                elapsed = np.concatenate([[0], np.cumsum(np.diff(ticks) * (semitones == shift))])
                held = np.interp(middle, ticks, elapsed) - np.interp(first, ticks, elapsed)
                found[rows[held > (middle - first) / 2]] = shift
        return found
