"""Questions to the beam: where its weight lies, and how far it can be trusted."""

import numpy as np

from ..features.grid import HOP
from ..kernels import kernel
from .readings import ONSET, onset_of, shift_of
from .state import Beam, Claim, Model

AHEAD = 12
"""Onsets that may be announced at once to catch up."""
BEHIND = 4
"""A beam this many onsets behind the last announcement is still at that place."""
AROUND = 2
"""Onsets either side that count as the same place."""
LEFT_BEHIND = 0.1
"""With less weight than this on an onset, too few hypotheses remember when it began."""
LEAST_SURVIVAL, NEGLIGIBLE = 1e-3, 1e-4
FIRST_FRAMES = 4
"""Until an attack is this old, its pitches are a guess."""
HEARD = 4.0
"""The factor of so young an attack that the end of a note would not give."""
BY_EXACT, BY_LATE, BY_FIT, BY_FAINT, BY_LIFE = 5.0, -4.1, 3.0, -1.5, 1.4
"""The confidence's coefficients, fitted by logistic regression."""
ON_TIME, TOO_LATE, WORST_FIT, BEST_FIT = 15, 35, -0.1, 0.3
"""The ranges of age and fit over which it was fitted."""


@kernel()
def heaviest(beam: Beam) -> int:
    best = 0
    for row in range(beam.now.count):
        if beam.hypotheses[row].weight > beam.hypotheses[best].weight:
            best = row
    return best


@kernel()
def gather(beam: Beam, first: int, stop: int) -> tuple[float, float, float, float]:
    """The weight on a range of onsets; and the weight, mean entry and mean pace of the first of them."""
    hypotheses = beam.hypotheses
    within = weight = entry = pace = 0.0
    for row in range(beam.now.count):
        held = hypotheses[row]
        if first * ONSET <= held.node < stop * ONSET:
            within += held.weight
            if held.node < (first + 1) * ONSET:
                weight += held.weight
                entry += held.weight * held.entry
                pace += held.weight * held.pace
    return within, weight, entry / (weight + 1e-300), pace / (weight + 1e-300)


@kernel()
def unheard_weight(beam: Beam, onset: int) -> float:
    """The weight that has entered an onset by its timing, with no attack to show for it."""
    weight = 0.0
    for row in range(beam.now.count):
        held = beam.hypotheses[row]
        if onset_of(held.node) == onset:
            heard = HEARD if beam.now.frame - held.entry < FIRST_FRAMES else 1.0
            weight += held.weight / (1 + np.square(held.attack / heard))
    return weight


@kernel()
def weight_in_key(beam: Beam, node: int) -> float:
    weight = 0.0
    for row in range(beam.now.count):
        weight += beam.hypotheses[row].weight * (shift_of(beam.hypotheses[row].node) == shift_of(node))
    return weight


@kernel()
def next_edge(model: Model, beam: Beam, last: int) -> tuple[int, float]:
    """The likeliest edge out of `last`, and the weight that has gone down any of them."""
    best, most, total = -1, 0.0, 0.0
    for edge in range(model.first_edge[last], model.first_edge[last + 1]):
        target = model.targets[edge]
        stop = target + AHEAD
        if target <= last:
            stop = min(stop, max(last - BEHIND, target + 1), last)
        for other in model.targets[model.first_edge[last] : model.first_edge[last + 1]]:
            if target < other < stop:
                stop = other
        weight = gather(beam, target, stop)[0]
        total += weight
        if weight > most:
            best, most = edge, weight
    return best, total


@kernel()
def confidence(beam: Beam, onset: int, exact: float, age: float) -> float:
    """The chance of being within 300 ms. `exact` is the weight on the very place, `age` frames old."""
    now, late = beam.now, min(max((age - ON_TIME) / (TOO_LATE - ON_TIME), 0.0), 1.0)
    odds = BY_EXACT * exact + BY_LATE * late + BY_FIT * min(max(now.fit, WORST_FIT), BEST_FIT)
    odds += BY_FAINT * now.faint + BY_LIFE * now.life
    # The weight nearby is shared with any twin of the passage, and with the states outside the score.
    return min(gather(beam, onset - AROUND, onset + AHEAD)[0], 1.0) / (1 + np.exp(-odds))


@kernel()
def look_back(beam: Beam, claim: Claim) -> None:
    """An onset is announced on little evidence, so its time is worth taking again."""
    weight = entry = freedom = variance = 0.0
    for row in range(beam.now.count):
        held = beam.hypotheses[row]
        if onset_of(held.node) == claim.last and held.weight > NEGLIGIBLE:
            # Undoes the survival, or a player who is late would seem to have begun late.
            share = held.weight / (held.survival + LEAST_SURVIVAL)
            weight, entry = weight + share, entry + share * (held.entry + 0.5)
            freedom, variance = freedom + share * held.freedom, variance + share * held.variance
    if weight > LEFT_BEHIND:
        claim.began, claim.freedom, claim.variance = entry / weight * HOP, freedom / weight, variance / weight
