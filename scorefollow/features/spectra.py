"""Mono samples to spectra on a semitone axis that follows the players' tuning and level, causally."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels import given, kernel
from ..records import record
from .fourier import IMAGINARY, Transform, new_transform, transform
from .grid import HOP_SAMPLES, LANES, LOWEST_PITCH, SAMPLE_RATE
from .simd import aligned_zeros

LONG, SHORT = 2048, 1024
"""Window lengths in samples: 128 ms tells pitches apart, 64 ms sees attacks."""
SPARE_HOPS = 16
"""After so many, the window is moved back to the start of its buffer."""

# For each channel: its spectrum (long, short, or the short one's departure from a steady tone),
# then its band's centre and width in semitones.
CHANNELS = np.array(
    [(0, -1 / 3, 1 / 3), (0, 0, 1 / 3), (0, 1 / 3, 1 / 3), (1, 0, 0.6), (1, 0.5, 0.4), (2, 0, 1)]
)
FLOOR = 1e-6
"""Band power below this share of the recent peak is as good as silence."""
COMPRESSION, BITS_OF_ROOT_HALF = np.float32(0.15), np.float32(0.5**0.5).view(np.int32)
QUIETEST_PEAK = 1e-11
PEAK_RELEASE = 0.9965  # a frame: 1.5 dB a second
TUNING_MEMORY = 0.998  # every fourth frame: 20 s
TUNING_WRAP = 0.7
"""Semitones. Past this the estimate steps back a whole semitone; the decoders find whole semitones."""
TUNING_EVERY = 4
TUNING_BINS = 24, 320
"""190 to 2500 Hz, where partials are both strong and resolved."""
FAINTEST_PARTIAL = 0.01
"""Of the strongest one's power; and of the recent peak, under which a frame has less say in the tuning."""
CLEAR_PEAK, SKIRT = 4, 4
"""A partial is steady if it has this many times the power of the two bins that are SKIRT away."""
ENOUGH_AGREEMENT = 3
"""About three frames of clear chords, before which the tuning is not moved."""
FIRST_GUESS, OVERRULED = 20, 40
"""Its weight in those frames, and the agreement that leaves it none. Or a singer's first notes would pull the
tuning about."""
RETUNE = 0.02
"""Semitones. Placing the bands is slow, so a smaller change waits."""
PEAK_ATTACK = 0.3
"""A frame, so that one click does not set the scale."""
RUMBLE_BINS = 4
"""Under 60 Hz, which do not set the scale either."""
WINDOW_LOSS = 4 / 3
"""From the short window's summed power to the mean square of its samples."""


class Tracking:
    peak: float
    cosine: float
    sine: float
    """The fading sum of the partials' departures from the tempered scale, as an angle."""
    tuning: float
    guess: float
    applied: float = np.inf
    """The tuning for which the bands are placed."""
    frame: int
    start: int
    stop: int = LONG - HOP_SAMPLES
    """Of the samples in `signal` that the next frame has so far."""


class _Analysis(NamedTuple):
    long: Transform
    short: Transform
    tracking: Tracking
    track_tuning: bool
    signal: np.ndarray
    edges: np.ndarray
    shares: np.ndarray
    """Of each band, the bins in which its two ends lie, and how far into them."""
    past: np.ndarray
    spectra: np.ndarray
    bins: np.ndarray
    summed: np.ndarray
    """These three are room to work in."""


@dataclass(frozen=True)
class Spectra:
    power: NDArray[np.float32]
    """(frames, channels, LANES): band power over the recent peak, plus FLOOR."""
    level: NDArray[np.float32]
    """(frames,): mean square of the frame's newest 64 ms."""
    tuning: NDArray[np.float32]
    """(frames,): semitones above A = 440 Hz."""

    def __getitem__(self, frames: slice) -> "Spectra":
        return Spectra(self.power[frames], self.level[frames], self.tuning[frames])

    def compressed(self) -> NDArray[np.float32]:
        """Log power, scaled to about 0..2."""
        scaled = np.empty(self.power.shape, np.float32)
        compressing(np.ascontiguousarray(self.power, np.float32), scaled)(len(scaled))
        return scaled


def compressing(power: NDArray[np.float32], scaled: NDArray[np.float32]) -> Callable[[int], None]:
    """Takes so many of the first frames."""
    rows = (each.reshape(-1, LANES) for each in (power, scaled))
    return given(_compress, *rows, power.shape[1]).counted()


@kernel(fastmath=True, error_model="numpy", allocates=False)
def _compress(power: np.ndarray, scaled: np.ndarray, channels: int, frames: int) -> None:
    """A logarithm that vectorises, good to 0.00001: the exponent, and a series for the rest."""
    one = np.float32(1)
    for row in range(frames * channels):
        for lane in range(LANES):
            bits = np.float32(power[row, lane] * np.float32(1 / FLOOR)).view(np.int32)
            exponent = np.int32(np.int32(bits - BITS_OF_ROOT_HALF) >> 23)
            rest = np.int32(bits - np.int32(exponent << 23)).view(np.float32)
            ratio = (rest - one) / (rest + one)
            series = ratio * (
                np.float32(2) + ratio * ratio * (np.float32(2 / 3) + ratio * ratio * np.float32(2 / 5))
            )
            scaled[row, lane] = COMPRESSION * (np.float32(exponent) * np.float32(np.log(2)) + series)


def _window(length: int, fall: int) -> NDArray[np.float32]:
    """A long rise and a short fall, so that the newest samples count."""
    rise = np.sin(0.5 * np.pi * (np.arange(length - fall) + 0.5) / (length - fall)) ** 2
    window = np.concatenate([rise, np.cos(0.5 * np.pi * (np.arange(fall) + 0.5) / fall) ** 2])
    return (window / window.sum()).astype(np.float32)


class SpectrumAnalyser:
    """`tuning` is a first guess in semitones above A = 440 Hz. The sound soon overrules a wrong one."""

    def __init__(self, *, track_tuning: bool = True, tuning: float = 0.0) -> None:
        tracking = record(Tracking)
        tracking.tuning = tracking.guess = tuning
        analysis = _Analysis(
            long=new_transform(_window(LONG, 400)),
            short=new_transform(_window(SHORT, 192)),
            tracking=tracking,
            track_tuning=track_tuning,
            signal=np.zeros(LONG + SPARE_HOPS * HOP_SAMPLES, np.float32),
            edges=np.zeros((len(CHANNELS), LANES, 2), np.uint16),
            shares=np.zeros((len(CHANNELS), LANES, 2)),
            past=np.zeros((4, SHORT // 2 + 1), np.float32),
            spectra=aligned_zeros(2, 2 * IMAGINARY),
            bins=np.zeros((3, LONG // 2 + 1), np.float32),
            summed=np.zeros((3, LONG // 2 + 2)),
        )
        self._kernel = given(_analyse, analysis)

    def process(self, samples: NDArray[np.float32]) -> Spectra:
        """The frames that `samples`, mono at 16 kHz, complete."""
        spectra = self.room_for(len(samples))
        return spectra[: self.between(np.require(samples, np.float32, ["C", "W"]), spectra)(len(samples))]

    def room_for(self, count: int) -> Spectra:
        """For what may come of so many samples."""
        frames = count // HOP_SAMPLES + 1
        return Spectra(
            np.empty((frames, len(CHANNELS), LANES), np.float32), *np.empty((2, frames), np.float32)
        )

    def between(self, samples: NDArray[np.float32], spectra: Spectra) -> Callable[[int], int]:
        """Takes so many of the first `samples`, and says how many frames they have filled."""
        return self._kernel.counted(samples, spectra.power, spectra.level, spectra.tuning)


@kernel()
def _place_bands(tuning: float, edges: np.ndarray, shares: np.ndarray) -> None:
    for channel in range(len(CHANNELS)):
        size = LONG if CHANNELS[channel, 0] == 0 else SHORT
        for lane in range(LANES):
            pitch = LOWEST_PITCH + lane + tuning + CHANNELS[channel, 1]
            centre = 440 * 2 ** ((pitch - 69) / 12) * size / SAMPLE_RATE
            half = max(centre * CHANNELS[channel, 2] * np.log(2) / 24, 0.5)
            for end in range(2):
                edge = centre + 0.5 + (2 * end - 1) * half
                edges[channel, lane, end], shares[channel, lane, end] = int(edge), edge - int(edge)


@kernel()
def _update_tuning(power: np.ndarray, state: Tracking) -> None:
    """A circular mean of how far clear spectral peaks lie from the tempered scale."""
    low, high = TUNING_BINS
    strongest = power[low]
    for index in range(low, high):
        strongest = max(strongest, power[index])
    cosine = sine = 0.0
    total = 1e-30
    for index in range(low, high):
        middle = power[index]
        if middle < FAINTEST_PARTIAL * strongest or middle <= power[index - 1] or middle < power[index + 1]:
            continue
        weight = np.sqrt(middle)
        total += weight
        if middle > CLEAR_PEAK * (power[index - SKIRT] + power[index + SKIRT]):
            before, after = np.log(power[index - 1] / middle + 1e-9), np.log(power[index + 1] / middle + 1e-9)
            position = index + 0.5 * (before - after) / (before + after - 1e-9)
            angle = 24 * np.pi * np.log2(position * SAMPLE_RATE / LONG / 440)
            cosine += weight * np.cos(angle)
            sine += weight * np.sin(angle)
    # Squared, the agreement among peaks lets music outweigh talk; the level keeps out hum in a pause.
    say = np.hypot(cosine, sine) / np.square(total) * min(1 / FAINTEST_PARTIAL * strongest / state.peak, 1.0)
    state.cosine = TUNING_MEMORY * state.cosine + say * cosine
    state.sine = TUNING_MEMORY * state.sine + say * sine
    agreement = np.hypot(state.cosine, state.sine)
    if agreement > ENOUGH_AGREEMENT:
        weight, angle = FIRST_GUESS * max(1 - agreement / OVERRULED, 0.0), 2 * np.pi * state.guess
        angle = np.arctan2(state.sine + weight * np.sin(angle), state.cosine + weight * np.cos(angle))
        step = angle / (2 * np.pi) - state.tuning
        if weight == 0:
            state.guess = state.tuning
        state.tuning += step - np.floor(step + 0.5)
        if abs(state.tuning) > TUNING_WRAP:
            state.tuning -= np.sign(state.tuning)


@kernel(fastmath=True, error_model="numpy")
def _bin_powers(long: np.ndarray, short: np.ndarray, past: np.ndarray, bins: np.ndarray) -> None:
    for index in range(LONG // 2 + 1):
        bins[0, index] = np.square(long[index]) + np.square(long[IMAGINARY + index])
    for index in range(SHORT // 2 + 1):
        real, imaginary = short[index], short[IMAGINARY + index]
        power = real * real + imaginary * imaginary
        bins[1, index] = power
        bins[2, index] = np.square(real - past[2, index]) + np.square(imaginary - past[3, index])
        # A steady tone would turn by the same angle again; `past` holds the unit phasor and that forecast.
        scale = np.float32(1) / np.sqrt(power + np.float32(1e-30))
        unit_real, unit_imaginary = real * scale, imaginary * scale
        turn_real = unit_real * past[0, index] + unit_imaginary * past[1, index]
        turn_imaginary = unit_imaginary * past[0, index] - unit_real * past[1, index]
        past[0, index], past[1, index] = unit_real, unit_imaginary
        past[2, index] = real * turn_real - imaginary * turn_imaginary
        past[3, index] = real * turn_imaginary + imaginary * turn_real


@kernel(error_model="numpy")
def _to_bands(analysis: _Analysis, power: np.ndarray) -> float:
    """Of the next frame. Returns its level."""
    state, edges, shares, spectra = analysis.tracking, analysis.edges, analysis.shares, analysis.spectra
    bins, summed, half = analysis.bins, analysis.summed, SHORT // 2
    transform(analysis.long, analysis.signal, state.start, spectra[0])
    transform(analysis.short, analysis.signal, state.start + LONG - SHORT, spectra[1])
    _bin_powers(spectra[0], spectra[1], analysis.past, bins)
    first = second = third = 0.0
    for index in range(half):
        summed[0, 2 * index + 1] = first + bins[0, 2 * index]
        first += np.float64(bins[0, 2 * index]) + bins[0, 2 * index + 1]
        second += bins[1, index]
        third += bins[2, index]
        summed[0, 2 * index + 2], summed[1, index + 1], summed[2, index + 1] = first, second, third
    audible = second - summed[1, RUMBLE_BINS]
    peak = max(state.peak * PEAK_RELEASE, QUIETEST_PEAK)
    state.peak = peak + PEAK_ATTACK * max(audible - peak, 0.0)
    if analysis.track_tuning and state.frame % TUNING_EVERY == 0:
        _update_tuning(bins[0], state)
    state.frame += 1
    if abs(state.tuning - state.applied) > RETUNE:
        state.applied = state.tuning
        _place_bands(state.applied, edges, shares)
    gain = 1 / state.peak
    for channel in range(len(CHANNELS)):
        source = np.uint64(CHANNELS[channel, 0])
        for lane in range(LANES):
            below, above = edges[channel, lane, 0], edges[channel, lane, 1]
            band = summed[source, above] + shares[channel, lane, 1] * bins[source, above]
            band -= summed[source, below] + shares[channel, lane, 0] * bins[source, below]
            power[channel, lane] = max(band * gain, 0.0) + FLOOR
    return second * WINDOW_LOSS


@kernel(allocates=False)
def _analyse(
    analysis: _Analysis,
    samples: np.ndarray,
    power: np.ndarray,
    level: np.ndarray,
    tuning: np.ndarray,
    count: int,
) -> int:
    state, signal, at = analysis.tracking, analysis.signal, np.uint64
    used = frames = 0
    while used < count:
        start, stop = state.start, state.stop
        if stop == len(signal):
            for index in range(stop - start):
                signal[index] = signal[at(start + index)]
            start, stop = 0, stop - start
        taken = min(count - used, start + LONG - stop)
        for index in range(taken):
            signal[at(stop + index)] = samples[at(used + index)]
        state.start, state.stop, used = start, stop + taken, used + taken
        if state.stop == start + LONG:
            level[frames] = _to_bands(analysis, power[frames])
            tuning[frames] = state.applied
            state.start, frames = start + HOP_SAMPLES, frames + 1
    return frames
