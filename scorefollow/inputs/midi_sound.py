"""A MIDI take as sound, so that it can be aligned, learned from and heard in a report."""

from collections import deque
from pathlib import Path

import numpy as np

from ..errors import ScorefollowError
from .pcm import Samples
from .piano_tone import piano_tone

PERCUSSION_CHANNEL = 9
ALL_OFF = 120, 123
TAIL = 0.5  # seconds
LOUDEST_NOTE, SOFTEST_SHARE = 0.12, 0.35
"""Velocity counts for little, so that no note is buried."""


class MidiDecoder:
    """A `Decoder`. Every channel but the drums is a piano at A = 440 Hz, with no pedal."""

    sample_rate, channels = 22_050, 1

    def __init__(self, path: Path) -> None:
        from ..score.readers.midi.messages import read_performance

        messages = read_performance(path)
        self._notes = deque(_notes(messages))
        if not self._notes:
            raise ScorefollowError(f"{path}: a MIDI file that holds no pitched notes")
        self._left = round((messages[-1][0] + TAIL) * self.sample_rate)
        self.frames: int | None = self._left
        self._at, self._ringing = 0, np.zeros(0)

    def read(self, frames: int) -> Samples:
        frames, rate = min(frames, self._left), self.sample_rate
        sound = np.pad(self._ringing, (0, max(frames - len(self._ringing), 0)))
        while self._notes and (start := round(self._notes[0][0] * rate) - self._at) < frames:
            _, held, pitch, velocity = self._notes.popleft()
            tone = piano_tone(440 * 2 ** ((pitch - 69) / 12), held, rate)
            if (missing := start + len(tone) - len(sound)) > 0:
                sound = np.pad(sound, (0, missing))
            gain = LOUDEST_NOTE * (SOFTEST_SHARE + (1 - SOFTEST_SHARE) * velocity / 127)
            sound[start : start + len(tone)] += gain * tone
        self._at, self._left, self._ringing = self._at + frames, self._left - frames, sound[frames:]
        return np.tanh(sound[:frames]).astype(np.float32)[:, None]

    def close(self) -> None:
        self._notes.clear()


def _notes(messages: list[tuple[float, bytes]]) -> list[tuple[float, float, int, int]]:
    """Each note's start and length in seconds, its pitch and its velocity, in order."""
    notes, down = [], dict[tuple[int, int], tuple[float, int]]()

    def release(keys: list[tuple[int, int]], seconds: float) -> None:
        for key in keys:
            if key in down:
                start, velocity = down.pop(key)
                notes.append((start, seconds - start, key[1], velocity))

    for seconds, data in messages:
        kind, channel = data[0] >> 4, data[0] & 15
        if kind in (8, 9) and channel != PERCUSSION_CHANNEL:
            release([(channel, data[1])], seconds)
            if kind == 9 and data[2]:
                down[channel, data[1]] = seconds, data[2]
        elif kind == 11 and data[1] in ALL_OFF:
            release([key for key in down if key[0] == channel], seconds)
    release(list(down), messages[-1][0] + TAIL if messages else 0.0)
    return sorted(notes)
