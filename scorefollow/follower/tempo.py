"""How long a hypothesis expects its onset to last, and what it learns of the tempo when it ends."""

import numpy as np

from ..features.grid import HOP
from ..kernels import also_in_kernels, kernel
from .readings import onset_of
from .settings import Tunables
from .state import Hypothesis, Model

WIDEST_VARIANCE = 1.0
"""Of a log pace or duration. A factor of e either way already says nothing."""
WIDEST_ERROR = 1.5
"""A log duration that is further out than this is a stop or a slip, and no sign of the tempo."""
WIDEST_PACE = 2.5
"""Twelve times as slow or as fast as written, which covers a missing tempo mark."""
USUAL_TRUST, OUTLIER_DISTRUST = 0.6, 0.2
"""An error of z scales has its noise multiplied by 0.6 + 0.2 z^2: Student's reweighting of outliers."""
LONGEST_DRIFT = 3.0
"""Seconds. A longer note or rest loosens the tempo no further."""
LEAST_FREEDOM, MOST_FREEDOM = 0.15, 2.0
"""From a band with a drummer to a free pianist."""
MEANT = 8
"""The squared error, in scales, from which a late onset is more the players' will than a slip."""
MOST_MADE_UP = 0.3
"""Of a log duration, by which it can make up for the lag of its onset."""
MARK_DOUBT = 0.25
"""Of a squared change of written log tempo, added to the variance: players take marks loosely."""


@kernel(error_model="numpy", forceinline=True)
def survival(deviation: float, haste: float) -> float:
    """The chance of lasting longer than `deviation` scales above the expected: Student's t, 2 degrees."""
    if deviation < 0:
        deviation *= 1 - haste * deviation
    root = np.sqrt(2 + deviation * deviation)
    return 1 / (root * (root + deviation))


@kernel(error_model="numpy", forceinline=True)
def _jitter(expected: float, tune: Tunables) -> float:
    """The variance of a log duration that comes of its two ends being a little out."""
    return min(np.square(tune.duration_jitter / HOP * np.exp(-expected)), WIDEST_VARIANCE)


@also_in_kernels
def ignored_part(mark: float) -> float:
    """Of a change of written log tempo. A large one may be a wrong mark."""
    return mark * abs(mark) / (1 + abs(mark))


@kernel(error_model="numpy")
def prepare(model: Model, tune: Tunables, hypotheses: np.ndarray, first: int, stop: int) -> None:
    """Turns the weighted moments that new hypotheses hold into a pace and an expected duration."""
    for row in range(first, stop):
        new = hypotheses[row]
        onset, pace = onset_of(new.node), new.pace / new.weight
        variance = min(max(new.variance / new.weight - pace * pace, 0.0), WIDEST_VARIANCE)
        new.pace, new.variance, new.freedom, new.lag = (
            pace,
            variance,
            new.freedom / new.weight,
            new.lag / new.weight,
        )
        steady = model.log_frames[onset] + pace
        new.expected = steady - min(max(new.lag * np.exp(-steady), -MOST_MADE_UP), MOST_MADE_UP)
        noise = new.freedom * np.square(model.strictness[onset] * tune.duration_spread) + model.slack[onset]
        new.scale = np.sqrt(variance + noise + _jitter(steady, tune))
        new.attack = new.survival = 1.0


@kernel(error_model="numpy", forceinline=True)
def next_timing(
    held: Hypothesis, error: float, frames: int, mark: float, tune: Tunables
) -> tuple[float, float, float, float]:
    """The pace, variance, freedom and lag after a log duration that was out by `error`.

    A Kalman step that discounts outliers.
    """
    square, whole = np.square(error / held.scale), held.scale * held.scale
    noise = (whole - held.variance) * (USUAL_TRUST + OUTLIER_DISTRUST * square)
    gain = held.variance / (held.variance + noise + 1e-12)
    variance = (1 - gain) * held.variance + held.freedom * tune.tempo_drift * min(frames * HOP, LONGEST_DRIFT)
    variance += (
        held.freedom * tune.tempo_surprise * min(error * error, WIDEST_VARIANCE) + MARK_DOUBT * mark * mark
    )
    pace = held.pace + gain * min(max(error, -WIDEST_ERROR), WIDEST_ERROR) - ignored_part(mark)
    # Under Student's law this averages 1, so the freedom stays put unless the players are freer or stricter.
    surprise = 3 * square / (2 + square)
    freedom = min(max(held.freedom * (1 + tune.freedom_rate * (surprise - 1)), LEAST_FREEDOM), MOST_FREEDOM)
    lag = tune.lag_share * _jitter(held.expected, tune) / whole * error * frames / (1 + square / MEANT)
    return min(max(pace, -WIDEST_PACE), WIDEST_PACE), variance, freedom, lag
