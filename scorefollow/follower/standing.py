"""Where the follower stands between two onsets. It is asked at every hop, which in Python would be slow."""

from typing import NamedTuple

import numpy as np

from ..features.grid import HOP
from ..kernels import kernel
from .readings import IN_TUNE, is_partial, onset_of, shift_of
from .state import Claim, Moment

NEARLY_THERE = 0.99
"""Of the way to the next onset, where the position waits until that is heard."""
Standing = tuple[float, int, float, float, float, int, bool]
"""The time, the state's number, the quarter, tempo, confidence and semitones, and whether partial."""


class Whereabouts(NamedTuple):
    quarters: np.ndarray
    lengths: np.ndarray
    seconds: np.ndarray
    written_pace: np.ndarray
    """Seconds a quarter. These four are for each onset."""
    now: Moment
    claim: Claim


@kernel(error_model="numpy", allocates=False)
def standing(where: Whereabouts) -> Standing:
    claim, time = where.claim, where.now.frame * HOP
    quarter, stretch = where.quarters[where.now.start], np.exp(claim.pace)
    if claim.last >= 0:
        share = min(max((time - claim.time) / (where.seconds[claim.last] * stretch), 0.0), NEARLY_THERE)
        quarter = where.quarters[claim.last] + share * where.lengths[claim.last]
    tempo, semitones = (
        60 / (where.written_pace[onset_of(claim.home)] * stretch),
        shift_of(claim.home) - IN_TUNE,
    )
    return time, claim.state, quarter, tempo, claim.confidence, semitones, is_partial(claim.home)
