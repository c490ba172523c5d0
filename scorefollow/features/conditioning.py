"""Any audio to clean mono at the analysis rate, sample by sample, so block size cannot matter."""

from math import ceil, gcd

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import ScorefollowError
from ..kernels import kernel
from .grid import SAMPLE_RATE

LOWEST_RATE, HIGHEST_RATE = 4_000, 768_000
LOUDEST_SAMPLE = 1e6
MIXER_RATE = 2e-5
"""Of each sample in the means that compare two channels: about a second's memory."""
OPPOSED = -0.7
"""The correlation under which a channel is taken to be wired backwards."""
DC_RATE = 0.005
"""A high-pass at 13 Hz, an octave under the lowest note."""


class Conditioner:
    """Mixes down, drops NaNs, resamples and removes DC.

    Library resamplers hold samples back in blocks of their own, which would add delay and make the moment
    of an announcement depend on the caller's block size. This filter delays by under a millisecond.
    """

    def __init__(self, sample_rate: float) -> None:
        if not LOWEST_RATE <= sample_rate <= HIGHEST_RATE:
            raise ScorefollowError(
                f"a sample rate of {sample_rate} Hz is outside {LOWEST_RATE} to {HIGHEST_RATE}"
            )
        self.rate = round(sample_rate)
        common = gcd(self.rate, SAMPLE_RATE)
        self._up, self._down = SAMPLE_RATE // common, self.rate // common
        self._taps = _polyphase_taps(self._up, self.rate)
        self._history = np.zeros(self._taps.shape[1] - 1, np.float32)
        self._clock = np.zeros(2, np.int64)  # the next output's newest input sample, and its phase
        self._dc = np.zeros(1)
        self._mixer = np.zeros((0, 3))

    def process(self, samples: ArrayLike) -> NDArray[np.float32]:
        """Samples of shape (n,) or (n, channels) to mono at 16 kHz."""
        block = _as_frames(samples)
        if len(self._mixer) != block.shape[1]:
            self._mixer = np.tile([0.0, 0.0, 1.0], (block.shape[1], 1))
        mono = np.empty(len(self._history) + len(block), np.float32)
        mono[: len(self._history)] = self._history
        out = np.empty(len(block) * self._up // self._down + 2, np.float32)
        count = _condition(block, mono, self._mixer, self._taps, self._down, self._clock, self._dc, out)
        self._history = mono[len(block) :].copy()
        return out[:count]


def _as_frames(samples: ArrayLike) -> NDArray[np.float32]:
    block = np.asarray(samples)
    if block.ndim not in (1, 2) or block.dtype.kind not in "fi" or block.shape[1:] == (0,):
        raise ScorefollowError("samples must be an array of numbers of shape (n,) or (n, channels)")
    if block.dtype.kind == "i":
        block = block / -float(np.iinfo(block.dtype).min)
    # One array type, so that no caller's dtype or flags can set off a compilation on stage.
    return np.array(block[:, None] if block.ndim == 1 else block, np.float32, order="C")


def _polyphase_taps(phases: int, rate: int) -> NDArray[np.float32]:
    """A Kaiser-windowed low-pass for each position between two input samples; oldest sample first."""
    stretch = max(rate / SAMPLE_RATE, 1.0)
    length = 16 * ceil(1.5 * stretch)
    delay = np.arange(length - 1, -1, -1) + np.arange(phases)[:, None] / phases - length / 2
    window = np.i0(7 * np.sqrt(np.maximum(1 - (2 * delay / length) ** 2, 0)))
    taps = np.sinc(0.95 * delay / stretch) * window
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@kernel()
def _finite(sample: float) -> np.float32:
    return np.float32(sample if abs(sample) < LOUDEST_SAMPLE else 0.0)


@kernel()
def _mix_down(block: np.ndarray, mixer: np.ndarray, mono: np.ndarray) -> None:
    """Adds each channel with the sign that keeps it from cancelling the ones before it."""
    channels = block.shape[1]
    if channels == 1:
        flat = block.reshape(-1)
        for n in range(len(flat)):
            mono[n] = _finite(flat[n])
        return
    for n in range(len(block)):
        total = float(_finite(block[n, 0]))
        for channel in range(1, channels):
            sample = _finite(block[n, channel])
            product, energy, sign = mixer[channel, 0], mixer[channel, 1], mixer[channel, 2]
            product += MIXER_RATE * (total * sample - product + 1e-30)
            energy += MIXER_RATE * (0.5 * (total * total + sample * sample) - energy + 1e-30)
            if sign * product < OPPOSED * energy:
                sign = -sign
            mixer[channel, 0], mixer[channel, 1], mixer[channel, 2] = product, energy, sign
            total += sign * sample
        mono[n] = total / channels


@kernel(fastmath=True)
def _filtered(taps: np.ndarray, phase: int, mono: np.ndarray, oldest: int) -> np.float32:
    total = np.float32(0)
    for tap in range(taps.shape[1]):
        total += taps[np.uint64(phase), tap] * mono[np.uint64(oldest + tap)]
    return total


@kernel()
def _condition(
    block: np.ndarray,
    mono: np.ndarray,
    mixer: np.ndarray,
    taps: np.ndarray,
    down: int,
    clock: np.ndarray,
    dc: np.ndarray,
    out: np.ndarray,
) -> int:
    up, length = taps.shape
    _mix_down(block, mixer, mono[length - 1 :])
    newest, phase, offset, count = clock[0], clock[1], dc[0], 0
    whole, part = down // up, down % up
    while newest < len(block):
        sample = _filtered(taps, phase, mono, newest)
        offset = (1 - DC_RATE) * offset + DC_RATE * (sample + 1e-15)  # never a denormal, even in silence
        out[count] = sample - offset
        count += 1
        newest += whole
        phase += part
        if phase >= up:
            newest, phase = newest + 1, phase - up
    clock[0], clock[1], dc[0] = newest - len(block), phase, offset
    return count
