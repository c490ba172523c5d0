"""Judges a few seconds of an input: its level, clipping and noise."""

import time
from dataclasses import dataclass

import numpy as np

from ..ports.system import microphone_advice
from .source import Gap, Samples, Source

WINDOW = 0.1  # seconds
FULL_SCALE = 0.99
SILENT, QUIET, NOISY = -120.0, -45.0, -40.0  # dB below full scale
LEAST_RANGE = 10.0
"""dB between the loudest and the quietest tenth of a second, below which nobody seems to have played."""


@dataclass(frozen=True)
class Hearing:
    loudest: float
    quietest: float
    """Of the tenths of a second, in dB below full scale."""
    clipped: int
    """Samples."""
    lost: float
    """Seconds."""

    def faults(self) -> list[str]:
        """Each with its remedy."""
        if self.loudest <= SILENT:
            return [f"the input is dead silent: {microphone_advice()}"]
        faults = []
        if self.clipped > 2:
            faults.append("the input clips: turn its gain down")
        if self.loudest < QUIET:
            faults.append(
                "the input is very quiet: play while it listens, turn the gain up, or move it closer"
            )
        elif self.loudest - self.quietest < LEAST_RANGE:
            faults.append("nothing stands out from the background: play, with a pause, while it listens")
        elif self.quietest > NOISY:
            faults.append(
                "it is never quiet: if you did pause, move the microphone closer and turn the gain down"
            )
        if self.lost:
            faults.append(
                f"{self.lost:.2f} s of sound were lost: close other programs, or try another socket"
            )
        return faults


def judge(samples: np.ndarray, sample_rate: int, lost: float = 0.0) -> Hearing:
    """`samples` is shaped (frames,) or (frames, channels); the loudest channel counts."""
    size = round(WINDOW * sample_rate)
    count = len(samples) // size
    if not count:
        return Hearing(SILENT, SILENT, 0, lost)
    windows = np.nan_to_num(samples[: count * size]).reshape(count, size, -1)
    levels = 20 * np.log10(np.maximum(windows.std(axis=1).max(axis=1), 1e-7))
    clipped = int(np.count_nonzero(np.abs(windows) >= FULL_SCALE))
    return Hearing(float(levels.max()), float(levels.min()), clipped, lost)


def listen(source: Source, seconds: float) -> Hearing:
    blocks, heard, lost = [np.zeros((0, source.channels), np.float32)], 0.0, 0.0
    source.start(lambda _: None)
    deadline = time.monotonic() + 2 * seconds + 5
    while heard + lost < seconds and time.monotonic() < deadline:
        chunk = source.read(WINDOW)
        if isinstance(chunk, Samples):
            blocks.append(chunk.samples.reshape(len(chunk.samples), -1))
            heard += len(chunk.samples) / source.sample_rate
        elif isinstance(chunk, Gap):
            lost += chunk.seconds
    return judge(np.concatenate(blocks), source.sample_rate, lost)
