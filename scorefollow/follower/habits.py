"""How these players shape time, learned as they play, for forecasts.

A Kalman filter explains each log of a played over a written duration as a lasting pace, a swing that fades,
and one habit for each kind of place that the onset belongs to: who lingers on an upbeat does so each time.
"""

from math import exp, log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.graph import OnsetGraph
from ..features.templates import sounding_shares
from ..score.model import Score
from .tempo import LONGEST_DRIFT, MARK_DOUBT, WIDEST_VARIANCE, ignored_part

HABIT_VARIANCES = np.array([0.006, 0.008, 0.012, 0.006, 0.006])
"""Before anything is heard, for each of `_kinds`."""
FORGETTING = 0.005
"""Of that variance, regained each time that a habit is seen."""
SWING, SWING_SECONDS, SWING_STEP = 0.027, 2.2, 0.017
"""Its variance; the time constant with which it fades; and how much more it fades with each onset."""
DRIFT, SURPRISE = 0.0003, 0.003
"""Variance that the pace gains in a second, and for each unit of squared error."""
NOISE, JITTER, SLACK = 0.001, 0.021, 0.6
"""Variance of a log duration; seconds by which its ends are out; and the share of the graph's slack."""
OUTLIER = 0.3
"""Of the squared error, added to that noise, so that a stop or a slip teaches little."""
BEFORE_LONGER, BEFORE_BAR, BEFORE_REST, HURRY = 0.024, 0.04, 0.055, 0.03
"""What most players do: they broaden into a longer note, a bar line or after a rest, and cut long notes."""


class _Tempo(NamedTuple):
    pace: float
    swing: float
    pace_variance: float
    covariance: float
    swing_variance: float


def _numbered(columns: tuple[np.ndarray, ...]) -> NDArray[np.int64]:
    """The same number for the same row. `np.unique` takes far longer over rows."""
    order = np.lexsort(columns)
    is_new = np.any([np.diff(column[order]) != 0 for column in columns], axis=0)
    numbers = np.zeros(len(order), np.int64)
    numbers[order[1:]] = is_new.cumsum()
    return numbers


def _kinds(score: Score, graph: OnsetGraph) -> NDArray[np.int64]:
    """(onsets, kinds). Onsets that are alike in one way share a number, which no other way uses."""
    length = np.round(graph.lengths, 3)
    beat = np.round(graph.quarters - np.array(score.bar_starts)[graph.bars], 3)
    notes, top, chord = np.array(
        [(len(each), max(each, default=0), hash(each) % 2**31) for each in score.onset_pitches]
    ).T

    def then(values: np.ndarray) -> np.ndarray:
        return np.roll(values, -1)

    ways = (
        (length, beat),
        (np.roll(length, 1), length, then(length)),
        (length, beat, notes, then(notes), np.sign(then(top) - top)),
        (length, then(length), then(beat)),
        (length, chord, then(chord)),
    )
    return np.column_stack([_numbered(way) for way in ways]) * len(ways) + np.arange(len(ways))


def _custom(score: Score, graph: OnsetGraph) -> NDArray[np.float64]:
    written = np.log(graph.seconds)
    return (
        BEFORE_LONGER * np.clip(np.roll(written, -1) - written, 0, 2)
        + BEFORE_BAR * (np.roll(graph.bars, -1) != graph.bars)
        + BEFORE_REST * (sounding_shares(score, graph.lengths) < 0.99)
        - HURRY * written
    )


class Habits:
    """`unknown` is the share of the timing that no rehearsal has shown already."""

    def __init__(self, score: Score, graph: OnsetGraph, unknown: float) -> None:
        self.graph, self._kinds = graph, _kinds(score, graph)
        self._written = np.log(graph.seconds) + unknown * _custom(score, graph)
        self._widest = unknown * HABIT_VARIANCES
        self.forget()

    def forget(self) -> None:
        self._variances = np.tile(self._widest, len(self.graph))
        self._means = np.zeros_like(self._variances)
        self.begin(0.0, WIDEST_VARIANCE)

    def begin(self, pace: float, variance: float) -> None:
        """After a start or a leap. The habits are kept."""
        self._tempo = _Tempo(pace, 0.0, variance, 0.0, SWING)

    def learn(self, onset: int, seconds: float) -> None:
        kinds = self._kinds[onset]
        self._tempo, error, whole = self._after(onset, seconds)
        variances = self._variances[kinds]
        self._means[kinds] += variances * (error / whole)
        self._variances[kinds] = variances * (1 - FORGETTING - variances / whole) + FORGETTING * self._widest

    def expected(self, onsets: NDArray[np.int64], latest: tuple[int, float] | None) -> NDArray[np.float64]:
        """The seconds that the next onsets will last. `latest` is a duration that is not yet final."""
        tempo = self._after(*latest)[0] if latest else self._tempo
        steady = np.exp(self._written[onsets] + self._means[self._kinds[onsets]].sum(axis=1) + tempo.pace)
        return steady * np.exp(tempo.swing * np.exp((steady - np.cumsum(steady)) / SWING_SECONDS))

    def surprise(self, onset: int, seconds: float) -> float:
        """The log of that duration over the expected one."""
        return self._after(onset, seconds)[1]

    def _after(self, onset: int, seconds: float) -> tuple[_Tempo, float, float]:
        """The tempo after such a duration; the error of its logarithm; and that error's variance."""
        kinds, (pace, swing, of_pace, shared, of_swing) = self._kinds[onset], self._tempo
        expected = float(self._written[onset] + self._means[kinds].sum()) + pace + swing
        error = log(max(seconds, JITTER / 2)) - expected
        noise = NOISE + min(JITTER * exp(-expected), 1.0) ** 2 + SLACK * float(self.graph.slack[onset])
        to_pace, to_swing = of_pace + shared, shared + of_swing
        whole = to_pace + to_swing + float(self._variances[kinds].sum()) + noise + OUTLIER * error**2
        seconds, mark = min(max(seconds, 0.0), LONGEST_DRIFT), float(self.graph.tempo_marks[onset])
        kept = exp(-seconds / SWING_SECONDS - SWING_STEP)
        loosened = DRIFT * seconds + SURPRISE * min(error**2, WIDEST_VARIANCE) + MARK_DOUBT * mark**2
        tempo = _Tempo(
            pace + to_pace * error / whole - ignored_part(mark),
            kept * (swing + to_swing * error / whole),
            of_pace - to_pace**2 / whole + loosened,
            kept * (shared - to_pace * to_swing / whole),
            kept**2 * (of_swing - to_swing**2 / whole - SWING) + SWING,
        )
        return tempo, error, whole
