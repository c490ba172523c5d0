"""Takes to everything that the follower and the aligner can learn from them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from scorefollow.features.grid import LANES
from scorefollow.features.learned import Corrections, Learned, Piece

from .fitting import Tell
from .settings import LearningSettings
from .sound import faintness, learn_mappings, learn_places
from .takes import Take
from .timing import learn_timing

TUNING_AGREEMENT = 0.3
"""Semitones."""
LEAST_ONSETS_FOR_TUNING = 12
WIDEST_PITCH_STANDARD = 1.5
"""Semitones. Beyond this a piece was transposed, which says nothing of the next."""


def learn(
    takes: Sequence[Take], method: str, settings: LearningSettings, tell: Tell = lambda share: None
) -> Learned:
    """Each take must have some trusted onsets."""
    heard = [take for take in takes if not take.is_midi]
    mappings = learn_mappings(heard, method, settings, tell) if heard else _unchanged(LANES)
    by_score = defaultdict(list)
    for take in takes:
        by_score[take.reference.score.digest, len(take.reference.graph)].append(take)
    pieces = {}
    for (digest, onsets), group in by_score.items():
        score = group[0].reference.score
        name = score.source.name if score.source else score.title
        own = [take for take in group if not take.is_midi]
        places = learn_places(own, mappings, settings) if own else _unchanged(onsets)
        pieces[digest] = Piece(name, _tuning(own), learn_timing(group, settings), places)
    tuning = _tuning([take for take in heard if abs(take.tuning) < WIDEST_PITCH_STANDARD])
    front_end = takes[0].reference.settings.front_end
    faint = round(faintness(heard, settings), 3) if heard else 0.0
    return Learned(method, front_end, tuning, faint, mappings, pieces)


def _unchanged(rows: int) -> Corrections:
    return Corrections(np.zeros((rows, LANES), np.float32), np.zeros((rows, LANES), np.float32))


def _tuning(takes: Sequence[Take]) -> float | None:
    tunings = [take.tuning for take in takes if take.trusted.sum() >= LEAST_ONSETS_FOR_TUNING]
    return round(float(np.median(tunings)), 3) if tunings and np.ptp(tunings) < TUNING_AGREEMENT else None
