"""Any audio to clean mono at the analysis rate, sample by sample, so block size cannot matter."""

import operator
from collections.abc import Callable
from math import ceil, gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import ScorefollowError
from ..kernels import given, intrinsic, kernel
from ..records import record
from .grid import SAMPLE_RATE
from .simd import INDEX, Place, Value, procedure

LOWEST_RATE, HIGHEST_RATE = 4_000, 768_000
LOUDEST_SAMPLE = 1e6
MIXER_RATE = 2e-5
"""Of each sample in the means that compare two channels: about a second's memory."""
OPPOSED = -0.7
"""The correlation under which a channel is taken to be wired backwards."""
DC_RATE = 0.005
"""A high-pass at 13 Hz, an octave under the lowest note."""
TAP_GROUP = 16
AT_ONCE = 2048
"""Samples that are mixed down before they are filtered."""


class _Position:
    newest: int
    phase: int
    """The next output's newest input sample, and where it lies after that."""
    offset: float


class _Filter(NamedTuple):
    taps: np.ndarray
    down: int
    mono: np.ndarray
    """The samples that the taps still reach, and then room for new ones."""
    position: _Position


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
        taps = _polyphase_taps(self._up, self.rate)
        mono = np.zeros(taps.shape[1] - 1 + AT_ONCE, np.float32)
        self._kernel = given(_condition, _Filter(taps, self._down, mono, record(_Position)))
        self._mixers: dict[int, np.ndarray] = {}

    def process(self, samples: ArrayLike) -> NDArray[np.float32]:
        """Samples of shape (n,) or (n, channels) to mono at 16 kHz."""
        block = _as_frames(samples)
        out = self.room_for(len(block))
        return out[: self.between(block, out)(len(block))]

    def room_for(self, count: int) -> NDArray[np.float32]:
        """For what may come of so many samples."""
        return np.empty(count * self._up // self._down + 2, np.float32)

    def between(self, block: NDArray[np.float32], out: NDArray[np.float32]) -> Callable[[int], int]:
        """Takes so many of the first rows of `block`, and says how much of `out` they have filled."""
        if (channels := block.shape[1]) not in self._mixers:
            self._mixers[channels] = np.tile([0.0, 0.0, 1.0], (channels, 1))
        return self._kernel.counted(self._mixers[channels], block, out)


def _as_frames(samples: ArrayLike) -> NDArray[np.float32]:
    block = np.asarray(samples)
    if block.ndim not in (1, 2) or block.dtype.kind not in "fi" or block.shape[1:] == (0,):
        raise ScorefollowError("samples must be an array of numbers of shape (n,) or (n, channels)")
    if block.dtype.kind == "i":
        block = block / -float(np.iinfo(block.dtype).min)
    # One array type, so that no caller's dtype or flags can set off a compilation on stage.
    return np.require(block[:, None] if block.ndim == 1 else block, np.float32, ["C", "A", "W", "E"])


def _polyphase_taps(phases: int, rate: int) -> NDArray[np.float32]:
    """A Kaiser-windowed low-pass for each position between two input samples; oldest sample first."""
    stretch = max(rate / SAMPLE_RATE, 1.0)
    length = TAP_GROUP * ceil(1.5 * stretch)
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
        for n in range(len(block)):
            mono[n] = _finite(block[n, 0])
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


@intrinsic
def _filtered(typing: Any, taps: Any, mono: Any, first_tap: Any, oldest: Any, length: Any) -> Any:
    """The sum of `length` products. numba's own vectors would spend longer on getting ready than on them."""

    def write(taps: Place, mono: Place, first_tap: Value, oldest: Value, length: Value) -> Value:
        from numba.core import cgutils

        def products(at: Value | int) -> Value:
            return (taps + first_tap + at).load(TAP_GROUP) * (mono + oldest + at).load(TAP_GROUP)

        builder = taps.builder
        home = cgutils.alloca_once_value(builder, products(0).value)
        with cgutils.for_range_slice(builder, INDEX(TAP_GROUP), length.value, INDEX(TAP_GROUP)) as (at, _):
            builder.store((Value(builder, builder.load(home)) + products(Value(builder, at))).value, home)
        return Value(builder, builder.load(home)).folded(operator.add)

    return procedure(write, taps, mono, first_tap, oldest, length, result="float32")


@kernel(allocates=False)
def _condition(state: _Filter, mixer: np.ndarray, block: np.ndarray, out: np.ndarray, count: int) -> int:
    taps, mono, position = state.taps, state.mono, state.position
    up, length = taps.shape
    newest, phase, offset, made = position.newest, position.phase, position.offset, 0
    whole, part = state.down // up, state.down % up
    for first in range(0, count, AT_ONCE):
        taken = min(AT_ONCE, count - first)
        _mix_down(block[first : first + taken], mixer, mono[length - 1 :])
        while newest < taken:
            sample = _filtered(taps, mono, phase * length, newest, length)
            offset = (1 - DC_RATE) * offset + DC_RATE * (sample + 1e-15)  # never a denormal, even in silence
            out[made] = sample - offset
            made += 1
            newest += whole
            phase += part
            if phase >= up:
                newest, phase = newest + 1, phase - up
        newest -= taken
        for index in range(length - 1):
            mono[index] = mono[taken + index]
    position.newest, position.phase, position.offset = newest, phase, offset
    return made
