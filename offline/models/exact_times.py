"""Times below the frame grid."""

import numpy as np
from numpy.typing import NDArray

from scorefollow.kernels import kernel

from ..hierarchy.potentials import Observation
from ..hierarchy.readings import pitches_at_once

REACH_SECONDS = 0.07
"""How far a note of a chord may lie from the chord's frame."""
PULSE_SECONDS = 1.5
"""Either side of an onset, from which its pulse is taken."""
MEANT_SECONDS = 0.08
"""A departure from the pulse of much more than this is the player's, and is left alone."""
FEW_PITCHES, MANY_PITCHES = 7, 10
"""Heard at once, with their partials, from a quartet and from an orchestra."""
DISTANCE_COST = 0.15
"""Log odds for each frame between a note's attack and its chord's, so that a near one is preferred."""
CLEAR_ATTACK = 2.5
"""Evidence under which a note has no say in its chord's time."""
TOP_FRAMES, TOP_SHARPNESS = 2, 0.5
"""An attack's time is the mean of this many frames either side of its top, by this power of their odds."""


def exact_times(
    observation: Observation,
    onsets: NDArray[np.int64],
    frames: NDArray[np.int64],
    written: NDArray[np.float64] | None = None,
) -> NDArray[np.float64]:
    """The median of each chord's notes, each at the top of its own attack. Times never decrease.

    A note that swells has no sharp beginning. Given the `written` durations, it is drawn toward the pulse.
    """
    recording, settings = observation.recording, observation.settings
    places, reach = np.empty(len(onsets)), round(REACH_SECONDS / recording.hop)
    _note_medians(recording.attack, observation.templates.struck, onsets, frames, reach, places)
    swell = _swell(observation, onsets, frames)
    times = (places + 0.5) * recording.hop + settings.swell_delay * swell * _exposure(observation)
    if written is not None and len(onsets) > 2:
        off_pulse = _pulse(np.cumsum(written) - written, times) - times
        times += settings.swell_smoothing * swell * off_pulse / (1 + (off_pulse / MEANT_SECONDS) ** 2)
    return np.clip(np.maximum.accumulate(times), 0, recording.duration)


def _exposure(observation: Observation) -> float:
    """1 for a few players, whose swell is heard; a quarter for an orchestra, where someone is prompt."""
    pitches = pitches_at_once(observation.recording.sustain) if not observation.buried else MANY_PITCHES
    return float(np.clip((MANY_PITCHES - pitches) / (MANY_PITCHES - FEW_PITCHES), 0.25, 1))


def _pulse(written: NDArray[np.float64], times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Where a straight line through its neighbours puts each onset; the first and last stay as they are."""
    steps = np.array([step for step in range(-8, 9) if step])
    index = np.arange(1, len(times) - 1)[:, None]
    others = np.clip(index + steps, 0, len(times) - 1)
    x, y = written[others] - written[index], times[others] - times[index]
    used = (others == index + steps) & ((abs(y) < PULSE_SECONDS) | (abs(steps) == 1))
    count, sum_x, sum_y, sum_xx, sum_xy = ((used * term).sum(axis=1) for term in (1, x, y, x * x, x * y))
    return times + np.pad((sum_y * sum_xx - sum_x * sum_xy) / (count * sum_xx - sum_x**2 + 1e-12), 1)


def _swell(
    observation: Observation, onsets: NDArray[np.int64], frames: NDArray[np.int64]
) -> NDArray[np.float64]:
    """From 0 where notes are struck to 1 where they still grow after 60 ms, as bowed and blown ones do."""
    loudness = observation.recording.loudness
    if loudness is None:
        return np.zeros(len(onsets))
    struck = observation.templates.struck[onsets]
    partials = struck + np.roll(struck, 12, axis=1) + np.roll(struck, 19, axis=1)
    early, late = (
        (partials * np.exp(loudness[frames + age] * np.float32(0.1))).sum(axis=1) for age in (6, 12)
    )
    return np.clip(smoothed(np.clip(np.log(late / early), -1, 1), 12) / 0.3, 0, 1)


@kernel()
def _note_medians(
    attack: np.ndarray,
    struck: np.ndarray,
    onsets: np.ndarray,
    frames: np.ndarray,
    reach: int,
    places: np.ndarray,
) -> None:
    found = np.empty(struck.shape[1])
    for index, onset in enumerate(onsets):
        frame, count = frames[index], 0
        for lane in range(struck.shape[1]):
            if struck[onset, lane] <= 0:
                continue
            low, high = max(frame - reach, 0), min(frame + reach, len(attack) - 1)
            if index and struck[onsets[index - 1], lane] > 0:
                low = max(low, (frames[index - 1] + frame + 1) // 2)
            if index + 1 < len(onsets) and struck[onsets[index + 1], lane] > 0:
                high = min(high, (frames[index + 1] + frame) // 2)
            peak = frame
            for other in range(low, high + 1):
                if attack[other, lane] - DISTANCE_COST * abs(other - frame) > attack[
                    peak, lane
                ] - DISTANCE_COST * abs(peak - frame):
                    peak = other
            if attack[peak, lane] > CLEAR_ATTACK:
                weight = moment = 0.0
                for other in range(max(peak - TOP_FRAMES, 0), min(peak + TOP_FRAMES + 1, len(attack))):
                    share = np.exp(TOP_SHARPNESS * (attack[other, lane] - attack[peak, lane]))
                    weight, moment = weight + share, moment + share * other
                position = count  # an insertion sort: numba's own takes seconds to compile
                while position and found[position - 1] > moment / weight:
                    found[position], position = found[position - 1], position - 1
                found[position] = moment / weight
                count += 1
        places[index] = 0.5 * (found[(count - 1) // 2] + found[count // 2]) if count else frame


def smoothed(values: NDArray[np.floating], radius: int) -> NDArray[np.float64]:
    sums, index = np.concatenate([[0.0], np.cumsum(values)]), np.arange(len(values))
    low, high = np.maximum(index - radius, 0), np.minimum(index + radius + 1, len(values))
    return (sums[high] - sums[low]) / (high - low)
