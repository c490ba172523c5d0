"""Piano-like performances of any Score, with rubato and known onset times."""

import wave
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..events import Onset
from ..files.writing import atomic_write
from ..inputs.piano_tone import piano_tone
from ..score.model import GRACE, STACCATO, Score

_STEPS_PER_BAR = 24


@dataclass(frozen=True)
class Playing:
    """How the piece is played and recorded."""

    speed: float = 1.0
    """Tempo as a multiple of the written one."""
    rubato: float = 0.15
    """Depth of the swings of tempo and of the slowing at phrase ends, in natural log units."""
    unevenness: float = 0.006
    """Standard deviation of each onset about the tempo curve, in seconds."""
    tuning: float = 440.0
    """The frequency of A in Hz."""
    transposition: int = 0
    """Semitones above the score."""
    lead_in: float = 1.0
    """Seconds of room noise before the first bar."""
    tail: float = 1.5
    """Seconds after the last bar."""
    noise: float = 3e-4
    """Root mean square of the room noise, with full scale at 1."""
    sample_rate: int = 16000
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Performance:
    samples: NDArray[np.float32]
    sample_rate: int
    onsets: tuple[Onset, ...]
    """The truth, in the order played."""

    @property
    def duration(self) -> float:
        return len(self.samples) / self.sample_rate

    def write_audio(self, path: Path) -> Path:
        with atomic_write(path, "wb") as file, wave.open(file, "wb") as sound:
            sound.setparams((1, 2, self.sample_rate, len(self.samples), "NONE", ""))
            sound.writeframes((self.samples * 32767).astype(np.int16).tobytes())
        return path

    def write_truth(self, path: Path) -> Path:
        with atomic_write(path) as file:
            file.write("quarter,time\n")
            file.writelines(f"{onset.quarter:.5f},{onset.time:.4f}\n" for onset in self.onsets)
        return path


def perform(score: Score, order: Sequence[int] | None = None, playing: Playing | None = None) -> Performance:
    """Plays the bar indices in `order`; by default each bar once, with no repeat taken.

    >>> score = load_score(MINUET)
    >>> take = perform(score, written_order(score), Playing(speed=1.2, seed=3))
    """
    order = range(len(score.bars)) if order is None else order
    playing = playing or Playing()
    random = np.random.default_rng(playing.seed)
    clocks = _bar_clocks(score, order, playing, random)
    samples = np.zeros(int((clocks[-1, -1] + playing.tail) * playing.sample_rate), np.float32)
    onsets: list[Onset] = []
    expected = 0
    for index, clock in zip(order, clocks, strict=True):
        bar = score.bars[index]
        grid = np.linspace(bar.start, bar.start + bar.length, len(clock))
        for event in range(*np.searchsorted(score.onsets, grid[[0, -1]] - 1e-6)):
            quarter = float(score.onsets[event])
            time = float(np.interp(quarter, grid, clock) + random.normal(0, playing.unevenness))
            time = max(time, onsets[-1].time if onsets else 0.0)
            pace = float(np.interp(quarter, grid[:-1], np.diff(clock) / np.diff(grid)))
            for note in score.notes[score.notes["quarter"] == quarter]:
                _strike(samples, note, time, pace, playing, random)
            jumped = bool(onsets) and event != expected
            place = score.locate(quarter)
            onsets.append(
                Onset(time, quarter, *place, score.onset_pitches[event], 60 / pace, 1.0, jumped=jumped)
            )
            expected = event + 1
    samples *= 0.6 / max(float(np.abs(samples).max()), 1e-9)
    samples += playing.noise * random.standard_normal(len(samples), np.float32)
    return Performance(np.clip(samples, -1, 1), playing.sample_rate, tuple(onsets))


def _bar_clocks(
    score: Score, order: Sequence[int], playing: Playing, random: np.random.Generator
) -> NDArray[np.float64]:
    """The time at even steps through each bar played, shaped (bars, steps + 1)."""
    bars = [score.bars[index] for index in order]
    quarters = np.array([np.linspace(b.start, b.start + b.length, _STEPS_PER_BAR + 1) for b in bars])
    written = np.diff(score.seconds_at(quarters), axis=1).ravel()
    played = np.arange(len(written)) / _STEPS_PER_BAR
    swing = sum(np.sin(2 * np.pi * (played / period + random.random())) / 2 for period in (2.7, 6.1, 13.0))
    phrase_ends = 1.5 * np.maximum(played % 8 - 7, 0) + 1.5 * np.maximum((played - len(bars)) / 2 + 1, 0)
    steps = written * np.exp(playing.rubato * (swing + phrase_ends)) / playing.speed
    times = playing.lead_in + np.concatenate([[0.0], np.cumsum(steps)])
    return np.lib.stride_tricks.sliding_window_view(times, _STEPS_PER_BAR + 1)[::_STEPS_PER_BAR]


def _strike(
    samples: NDArray[np.float32],
    note: np.void,
    time: float,
    pace: float,
    playing: Playing,
    random: np.random.Generator,
) -> None:
    held = note["duration"] * pace * (0.4 if note["flags"] & STACCATO else 0.95)
    if note["flags"] & GRACE:
        time, held = max(time - 0.07, 0.0), 0.06
    rate, pitch = playing.sample_rate, int(note["pitch"]) + playing.transposition
    start = round(time * rate)
    tone = piano_tone(playing.tuning * 2 ** ((pitch - 69) / 12), held, rate)[: max(len(samples) - start, 0)]
    samples[start : start + len(tone)] += random.uniform(0.6, 1.0) * tone
