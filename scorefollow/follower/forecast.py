"""When a later place will be reached, and how surely."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from .habits import Habits
from .repeats import Repeats
from .settings import FollowerSettings
from .state import Claim


class Forecast:
    """It reads `claim` as the kernels change it, and needs an onset to have been announced."""

    def __init__(self, habits: Habits, repeats: Repeats, claim: Claim, settings: FollowerSettings) -> None:
        self._graph, self._repeats, self._claim = habits.graph, repeats, claim
        self._spread, self._first_variance = settings.duration_spread, settings.tempo_spread**2
        self._habits = habits
        self._timed: tuple[int, float] | None = None
        """The onset before the last, and when it began."""
        self._last = 0

    def hear(self, onset: int, pace: float, before: float | None) -> None:
        """`before` is when the onset that led to this one began; None after a start or a leap."""
        if before is None:
            self._habits.begin(pace, self._first_variance)
        elif self._timed:
            self._habits.learn(self._timed[0], before - self._timed[1])
        self._timed, self._last = None if before is None else (self._last, before), onset

    def delay(self, seconds: float) -> None:
        self._claim.time += seconds
        self._claim.began += seconds
        self._timed = None

    def time_of(self, quarter: float, now: float) -> float | None:
        graph, claim, holder = self._graph, self._claim, self._holder(quarter)
        into = max(quarter - graph.quarters[holder], 0.0) / graph.lengths[holder]
        if (passed := self._way_to(holder)) is None:
            return None
        seconds = self._seconds(np.append(passed, holder))
        # A player who is late with the next onset delays everything after it.
        late = max(now - claim.began - seconds[0], 0.0) if len(passed) else 0.0
        return float(claim.began + late + seconds[:-1].sum() + into * seconds[-1])

    def spread_of(self, quarter: float) -> float:
        graph, claim = self._graph, self._claim
        if (passed := self._way_to(self._holder(quarter))) is None:
            return inf
        if graph.pauses[passed].any() or not all(map(self._repeats.is_certain, passed)):
            return inf
        seconds = self._seconds(passed)
        noise = claim.freedom * (self._spread * graph.strictness[passed]) ** 2 + graph.slack[passed]
        # Players who have just slowed down may be in a ritardando that no words announce.
        slowed = max(self._habits.surprise(*latest), 0.0) if (latest := self._latest()) else 0.0
        return float(np.sqrt(max(claim.variance, slowed**2) * seconds.sum() ** 2 + noise @ seconds**2))

    def _seconds(self, onsets: NDArray[np.int64]) -> NDArray[np.float64]:
        return self._habits.expected(onsets, self._latest())

    def _latest(self) -> tuple[int, float] | None:
        """The onset before the last, and how long it lasted."""
        return self._timed and (self._timed[0], self._claim.began - self._timed[1])

    def _holder(self, quarter: float) -> int:
        return max(int(np.searchsorted(self._graph.quarters, quarter + 1e-6)) - 1, 0)

    def _way_to(self, onset: int) -> NDArray[np.int64] | None:
        """The onsets that are expected from the last until this one; None if it is not ahead."""
        runs: list[NDArray[np.int64]] = []
        for first, final in self._repeats.stretches(int(self._claim.last)):
            if first <= onset <= final:
                return np.concatenate([*runs, np.arange(first, onset)])
            runs.append(np.arange(first, final + 1))
        return None
