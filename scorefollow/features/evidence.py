"""Front ends: spectra to evidence of shape (frames, ROWS, LANES), which templates are multiplied with.

Row SUSTAIN tells what is sounding, and is about zero in silence. Each further row tells what began one of
ATTACK_AGES ago: above zero for an attack at that pitch, below zero against one.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..kernels import given, kernel
from .grid import ATTACK_AGES, HOP, LANES, LOWEST_PITCH, ROWS, SUSTAIN
from .network import SOUNDING
from .settings import ObservationSettings
from .spectra import Spectra

Evidence = NDArray[np.float32]

ATTACK_WIDTHS = (1.0, 1.0, 1.5, 2.0, 2.5, 2.5, 2.5)
"""Frames either side of its age within which an onset counts, fading: a chord's notes are not together."""
FLUX_AGE = 3
"""Frames after an onset at which its flux is greatest."""
FLUX_RATE, FLUX_CENTRE = 0.01, 1.5
"""Of each frame in a band's mean flux, a second's memory; and the means that flux must beat to count."""
FLUX_RELEASE, LEAST_FLUX = 0.993, 0.5
"""Of the recent peak of flux in each frame, halving it in a second; and its floor, to keep noise small."""
LOG_OF_A_BIT, LOG_BIAS = np.float32(np.log(2) / 2**23), np.float32(88.0)
"""A float has 23 bits of mantissa, and an exponent that is 127 too high: 88 in natural logarithms."""
SQUARINGS, WIDEST_LOGIT = 5, np.float32(16)
"""exp(x) is exp(x / 32) squared five times, and three terms of its series will do while x is within 16."""


def attack_shares(age: np.ndarray) -> NDArray[np.float32]:
    """How fully an onset `age` frames old belongs to each attack row, along a new first axis."""
    rows = zip(ATTACK_AGES, ATTACK_WIDTHS, strict=True)
    return np.array(
        [np.clip((width + 0.5 - abs(age - wanted)) / width, 0, 1) for wanted, width in rows], np.float32
    )


_ROW_WIDTHS = attack_shares(np.arange(-8.0, 32.0)).sum(axis=1)
_ROW_OFFSETS = np.log(_ROW_WIDTHS / _ROW_WIDTHS[-1])


class OddsMeter:
    """Turns the network's log odds into evidence.

    An attack is measured against how often its pitch has lately been struck. Without that, every onset of a
    passage of repeated chords would look a little likely in every frame, and paths would race ahead.
    """

    def __init__(self, settings: ObservationSettings) -> None:
        weights = (
            settings.fresh_weight,
            settings.crowding,
            settings.habit_weight,
            HOP / settings.habit_seconds,
        )
        limits = np.exp(settings.attack_threshold), settings.attack_floor, settings.attack_ceiling
        habit, usual = np.zeros((2, LANES), np.float32)
        self._kernel = given(_from_logits, np.array([*weights, *limits], np.float32), habit, usual)

    def process(self, logits: NDArray[np.float32]) -> Evidence:
        """If the earlier attacks are missing from the `logits`, so are their rows from the evidence."""
        self._kernel(logits, evidence := self.room_for(logits), len(logits))
        return evidence

    def room_for(self, logits: NDArray[np.float32]) -> Evidence:
        return np.empty((len(logits), logits.shape[1] - 1, LANES), np.float32)

    def between(self, logits: NDArray[np.float32], evidence: Evidence) -> Callable[[int], None]:
        """Takes so many of the first frames."""
        return self._kernel.counted(logits, evidence)


@kernel(fastmath=True, forceinline=True)
def rough_log(value: np.float32) -> np.float32:
    """To within 0.03, from the bits of the float."""
    return np.float32(np.float32(value).view(np.int32)) * LOG_OF_A_BIT - LOG_BIAS


@kernel(fastmath=True, error_model="numpy", forceinline=True)
def _probability(logit: np.float32) -> np.float32:
    """The logistic function to within 0.001, in a form that vectorises."""
    part = np.float32(-1 / (1 << SQUARINGS)) * min(max(logit, -WIDEST_LOGIT), WIDEST_LOGIT)
    odds = np.float32(1) + part * (np.float32(1) + np.float32(0.5) * part)
    for _ in range(SQUARINGS):
        odds *= odds
    return np.float32(1) / (np.float32(1) + odds)


@kernel(fastmath=True, error_model="numpy", allocates=False)
def _from_logits(
    constants: np.ndarray,
    habit: np.ndarray,
    usual: np.ndarray,
    logits: np.ndarray,
    evidence: np.ndarray,
    frames: int,
) -> None:
    fresh, crowding, habit_weight, rate, rarest, floor, ceiling = constants
    rows = evidence.shape[1]
    for frame in range(frames):
        total = np.float32(0)
        for lane in range(LANES):
            heard = _probability(logits[frame, SOUNDING, lane]) + fresh * _probability(
                logits[frame, rows, lane]
            )
            evidence[frame, SUSTAIN, lane] = heard
            total += heard
        scale = np.float32((1 + total) ** -crowding)
        for lane in range(LANES):
            evidence[frame, SUSTAIN, lane] *= scale
        for lane in range(LANES):
            usual[lane] = rough_log(rarest + habit_weight * habit[lane])
            habit[lane] += rate * (_probability(logits[frame, rows - 1, lane]) - habit[lane])
        for row in range(1, rows):
            offset = _ROW_OFFSETS[row - rows]
            for lane in range(LANES):
                odds = logits[frame, row, lane] - usual[lane] - offset
                evidence[frame, row, lane] = min(max(odds, floor), ceiling)


def semitone_bands(spectra: Spectra) -> NDArray[np.float32]:
    """Magnitudes (frames, LANES), where the recent peak of the whole signal is 1."""
    return np.sqrt(spectra.power[:, 0] + spectra.power[:, 1] + spectra.power[:, 2])


def bands_to_chroma(bands: NDArray[np.float32]) -> NDArray[np.float32]:
    """(frames, LANES) to (frames, 12), from C."""
    return np.roll(bands.reshape(len(bands), LANES // 12, 12).sum(axis=1), LOWEST_PITCH % 12, axis=1)


class FluxMeter:
    """The rise of each band over two frames, centred on its running mean and scaled by its recent peak."""

    def __init__(self) -> None:
        self._history = np.full((3, LANES), np.nan, np.float32)  # two frames of bands, and the mean flux
        self._history[2] = 0
        self._peak = np.ones(1)

    def process(self, spectra: Spectra) -> NDArray[np.float32]:
        flux = np.sqrt(np.sqrt(spectra.power[:, 3]))
        _flux(flux, self._history, self._peak)
        return flux


@kernel()
def _flux(bands: np.ndarray, history: np.ndarray, peak: np.ndarray) -> None:
    for frame in bands:
        total = 0.0
        for lane in range(LANES):
            rise = frame[lane] - history[0, lane] if frame[lane] > history[0, lane] else 0.0
            history[0, lane], history[1, lane] = history[1, lane], frame[lane]
            history[2, lane] += FLUX_RATE * (rise - history[2, lane]) + 1e-20
            frame[lane] = rise - FLUX_CENTRE * history[2, lane]
            total += rise
        peak[0] = max(FLUX_RELEASE * peak[0], total, LEAST_FLUX)
        for lane in range(LANES):
            frame[lane] /= peak[0]


class SpectralFrontEnd:
    def __init__(self) -> None:
        self._meter = FluxMeter()
        self._past = np.zeros((ATTACK_AGES[-1], LANES), np.float32)

    def process(self, spectra: Spectra) -> Evidence:
        bands, flux = semitone_bands(spectra), np.concatenate([self._past, self._meter.process(spectra)])
        evidence = np.empty((len(bands), ROWS, LANES), np.float32)
        # Only what stands above its neighbours counts, or drums and noise would tell against every template.
        padded = np.pad(np.sqrt(bands), ((0, 0), (2, 2)), "edge")
        peaks = np.maximum(padded[:, 2:-2] - 0.5 * (padded[:, :-4] + padded[:, 4:]), 0) ** 2
        evidence[:, SUSTAIN] = peaks / (
            peaks.sum(axis=1, keepdims=True) + 0.15 * bands.sum(axis=1)[:, None] + 0.1
        )
        for row, age in enumerate(ATTACK_AGES, start=1):
            start = len(self._past) - max(age - FLUX_AGE, 0)
            evidence[:, row] = flux[start : start + len(bands)] * np.float32(30 * min(age / FLUX_AGE, 1))
        self._past = flux[len(bands) :]
        return evidence
