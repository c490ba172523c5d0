"""Small pieces of signal work. Sound is float32, shaped (2, frames), with full scale at 1."""

import numpy as np
from numpy.typing import NDArray

Stereo = NDArray[np.float32]
FADE = 0.02
"""Seconds over which anything comes in or goes out, so as not to click."""
CEILING_DB = -1.0
RELEASE_DB_A_SECOND = 30.0
HOLD, NEAR_DB = 0.05, 0.5
"""The limiter's gain stands for these seconds after a peak so near the ceiling, and so bends no wave."""
WILDEST = 1e4
"""No real sound has a sample beyond this."""


def block_frames(sample_rate: int) -> int:
    """The frames that are mixed at a time: about 5 ms, and 256 at 44.1 and 48 kHz."""
    return int(2 ** round(np.log2(sample_rate * 0.005)))


def silence(frames: int) -> Stereo:
    return np.zeros((2, frames), np.float32)


def as_stereo(samples: NDArray[np.floating]) -> Stereo:
    """From (frames,) or (frames, channels). Other than two channels are mixed, and stand in the middle."""
    sides = samples.T if samples.ndim == 2 else samples[None]
    if len(sides) != 2:
        sides = (sides if len(sides) == 1 else sides.mean(axis=0, keepdims=True)).repeat(2, axis=0)
    return np.ascontiguousarray(
        sides if is_sane(sides) else np.where(abs(sides) < WILDEST, sides, 0), np.float32
    )


def is_sane(sound: NDArray[np.floating]) -> bool:
    return bool(abs(sound).max(initial=0) < WILDEST)  # false for a NaN too


def gain_of(decibels: float) -> float:
    return float(10 ** (decibels / 20))


class Fader:
    """A gain that moves to its `target` in a straight line, taking `seconds` for the whole way."""

    def __init__(self, sample_rate: int, level: float, seconds: float = FADE) -> None:
        self.level = self.target = level
        self.seconds, self._rate = seconds, sample_rate

    def next(self, frames: int) -> float | NDArray[np.float32]:
        if self.level == self.target:
            return self.level
        reach = np.arange(1, frames + 1) / (self.seconds * self._rate)
        gains = self.level + np.clip(self.target - self.level, -reach, reach)
        self.level = self.target if reach[-1] >= abs(self.target - self.level) else float(gains[-1])
        return np.asarray(gains, np.float32)


class Seam:
    """Joins sound that breaks off to whatever follows, by letting the step between them die away."""

    def __init__(self) -> None:
        self._last = silence(1)

    def join(self, sound: Stereo, is_broken: bool) -> Stereo:
        if is_broken:
            sound = sound + (self._last - sound[:, :1]) * np.linspace(1, 0, sound.shape[1], dtype=np.float32)
        self._last = sound[:, -1:]
        return sound


class Backlog:
    """First in, first out. Begun with some silence, it is a delay."""

    def __init__(self, frames: int = 0) -> None:
        self._sound = silence(frames)

    def __len__(self) -> int:
        return self._sound.shape[1]

    def add(self, sound: Stereo) -> None:
        self._sound = np.concatenate([self._sound, sound], axis=1) if len(self) else sound

    def take(self, frames: int) -> Stereo:
        taken, self._sound = self._sound[:, :frames], self._sound[:, frames:]
        return taken


class Limiter:
    """Keeps every sample under the ceiling. It looks ahead only within a block, and so adds no delay."""

    def __init__(self, sample_rate: int) -> None:
        self._rate, self._ceiling = sample_rate, gain_of(CEILING_DB)
        self._reduction = self._held_for = 0.0

    def process(self, sound: Stereo) -> Stereo:
        if not self._reduction and abs(sound).max() <= self._ceiling:
            return sound
        needed = 20 * np.log10(np.maximum(abs(sound).max(axis=0) / self._ceiling, 1.0), dtype=np.float64)
        frames, peak, before = len(needed), int(needed.argmax()), self._reduction
        is_near = needed[peak] > max(before - NEAR_DB, 0.0)
        self._held_for = HOLD if is_near else self._held_for - frames / self._rate
        released = RELEASE_DB_A_SECOND * frames / self._rate if self._held_for <= 0 else 0.0
        self._reduction = max(float(needed[peak]), before - released)
        reached = peak if self._reduction > before else frames - 1
        line = np.interp(np.arange(frames), [-1, reached], [before, self._reduction])
        return np.asarray(sound * 10 ** (np.maximum(line, np.maximum.accumulate(needed)) / -20), np.float32)
