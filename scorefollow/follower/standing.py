"""Where the follower stands between two onsets. Near a cue it is asked at every hop."""

import math
from typing import NamedTuple

import numpy as np

from ..features.grid import HOP
from ..kernels import also_in_kernels, kernel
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


@also_in_kernels
def tempo_of(written_pace: float, pace: float) -> float:
    return 60 / (written_pace * math.exp(pace))


@kernel(error_model="numpy", allocates=False)
def standing(where: Whereabouts) -> Standing:
    claim, time = where.claim, where.now.frame * HOP
    quarter, stretch = where.quarters[where.now.start], np.exp(claim.pace)
    if claim.last >= 0:
        share = min(max((time - claim.time) / (where.seconds[claim.last] * stretch), 0.0), NEARLY_THERE)
        quarter = where.quarters[claim.last] + share * where.lengths[claim.last]
    tempo = tempo_of(where.written_pace[onset_of(claim.home)], claim.pace)
    semitones = shift_of(claim.home) - IN_TUNE
    return time, claim.state, quarter, tempo, claim.confidence, semitones, is_partial(claim.home)
