"""Which of the places that sound alike in a recording is meant: the one that keeps the music in order."""

import numpy as np

from ..kernels import also_in_kernels

GOING_ON = 8
"""Onsets either side of where the players were, within which a place is no leap."""
UNLIKELY_WAY = 6.0
"""How many times further a leap seems in the way that is not expected."""
MOST_HOPS = 16
"""From twin to twin, since each onset lists only its nearest."""


@also_in_kernels
def _remoteness(onset: int, origin: int, backward: bool) -> float:
    beyond = max(abs(onset - origin) - GOING_ON, 0)
    return abs(onset - origin) + beyond * (UNLIKELY_WAY - 1) * ((onset > origin) == backward)


@also_in_kernels
def twin_in_order(twins: np.ndarray, onset: int, origin: int, backward: bool) -> int:
    """`onset` or a twin, whichever is nearest to `origin`. Players who have stopped mostly go `backward`."""
    for _ in range(MOST_HOPS):
        best = onset
        for column in range(twins.shape[1]):
            twin = twins[onset, column]
            if twin >= 0 and _remoteness(twin, origin, backward) < _remoteness(best, origin, backward):
                best = twin
        if best == onset:
            break
        onset = best
    return onset
