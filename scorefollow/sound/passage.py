"""A stretch of a recording in which the score is played straight through."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..features.grid import HOP
from .players import Step

TINY = 1e-4  # quarters


@dataclass(frozen=True, eq=False)
class Passage:
    """Both arrays rise. The last of each is where the passage ends."""

    quarters: NDArray[np.float64]
    times: NDArray[np.float64]

    def holds(self, quarter: float) -> bool:
        return bool(self.quarters[0] - TINY <= quarter < self.quarters[-1] - TINY)

    def time_at(self, quarter: float) -> float:
        return float(np.interp(quarter, self.quarters, self.times))

    def quarter_at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.quarters))


def passages_played(steps: Iterable[Step]) -> list[Passage]:
    """Those of an accompaniment, which has the introduction and the postlude that a soloist's lack."""
    runs: list[list[tuple[float, float]]] = []
    is_broken = True
    for step in steps:
        if step.speed > 0 and (is_broken or step.jumped):
            runs.append(
                [(step.quarter - HOP * step.speed, step.time - HOP)]
            )  # the jump was within that frame
        if is_broken := step.speed <= 0:
            continue
        if step.quarter + HOP * step.speed > runs[-1][-1][0]:
            runs[-1].append((step.quarter + HOP * step.speed, step.time + HOP))
    return [Passage(*np.array(run).T) for run in runs]
