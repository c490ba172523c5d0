"""A plain synthesised piano, for the demo and for hearing a MIDI take."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

_LONGEST_TONE = 4.0  # seconds
_DAMPING = 0.04  # seconds in which a released string falls by 1/e


def piano_tone(frequency: float, held: float, sample_rate: int) -> NDArray[np.floating]:
    """A key that is held for so many seconds."""
    tone = _string(frequency, sample_rate)[: max(int((held + 6 * _DAMPING) * sample_rate), 0)]
    return np.exp(-np.maximum(np.arange(len(tone)) / sample_rate - held, 0) / _DAMPING) * tone


@lru_cache(maxsize=128)
def _string(frequency: float, sample_rate: int) -> NDArray[np.float32]:
    """A struck string: slightly stretched partials, the high ones dying first, and the hammer's knock."""
    time = np.arange(int(_LONGEST_TONE * sample_rate), dtype=np.float32) / sample_rate
    random = np.random.default_rng(round(frequency))
    tone = 0.15 * random.standard_normal(len(time), np.float32) * np.exp(-np.minimum(time / 0.006, 40))
    for number in range(1, 13):
        partial = frequency * number * (1 + 2e-4 * number**2) ** 0.5
        if partial < 0.45 * sample_rate:
            decay = np.exp(-time * (0.8 + partial / 700))
            tone += np.sin(2 * np.pi * (partial * time + random.random())) * decay / number**1.3
    edges = np.clip(np.minimum(time / 0.002, (_LONGEST_TONE - time) / 0.2), 0, 1)
    return np.asarray(tone * edges, np.float32)
