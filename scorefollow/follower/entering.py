"""How hypotheses come in: from the onset before, at the start, and as other readings of the best."""

import numpy as np

from ..kernels import kernel
from .matching import AGE_ROWS, attack_factor, attack_potential
from .readings import (
    ONSET,
    PARTIAL,
    SHIFTS,
    VOICING,
    is_other_key,
    is_partial,
    reading_of,
    shift_of,
    voicing_of,
)
from .settings import Tunables
from .state import SLOTS, Beam, Hypothesis, Model
from .tempo import prepare

GOLDEN = 2654435761
"""Knuth's multiplier, which scatters neighbouring nodes over the slots."""
HINDSIGHT, CUED_HINDSIGHT = 8, 5
"""Another key starts only once its first attack is this old, or their number would flood the beam."""
MOST_LATE_STARTS = 32
"""In a frame."""
OPENING, OPENING_BUSTLE = 7, 0.1
"""Frames in which the input begins, so that the room's noise sounds like an attack; and their bustle."""
INTRODUCED, CUED = 0.5, 0.9
"""The share of the bustle that counts where an introduction is due; of the cost, on the operator's word."""
CUED_KEY = 0.4
"""The share of another key's cost that is left then."""
REREAD_EVERY = 16
"""Frames."""


@kernel(forceinline=True)
def slot_of(node: int, slots: int = SLOTS) -> int:
    return (node * GOLDEN >> 12) & (slots - 1)


@kernel(forceinline=True)
def _begin(new: Hypothesis, node: int, frame: int) -> None:
    new.node, new.entry = node, frame
    new.weight = new.pace = new.variance = new.freedom = new.lag = 0.0


@kernel(forceinline=True)
def _add_moments(merged: Hypothesis, weight: float, timing: tuple[float, float, float, float]) -> None:
    pace, variance, freedom, lag = timing
    merged.weight += weight
    merged.pace += weight * pace
    merged.variance += weight * (variance + pace * pace)
    merged.freedom += weight * freedom
    merged.lag += weight * lag


@kernel(error_model="numpy", forceinline=True)
def merge_into(
    hypotheses: np.ndarray,
    slots: np.ndarray,
    count: int,
    node: int,
    frame: int,
    weight: float,
    timing: tuple[float, float, float, float],
) -> int:
    """Adds to the hypothesis that enters `node` in this frame. Until `prepare`, it holds weighted moments."""
    slot = slots[slot_of(node)]
    if slot.entered != frame or slot.node != node:
        slot.node, slot.entered, slot.row = node, frame, count
        _begin(hypotheses[count], node, frame)
        count += 1
    _add_moments(hypotheses[slot.row], weight, timing)
    return count


@kernel(error_model="numpy")
def seed(
    model: Model, tune: Tunables, beam: Beam, node: int, age: int, weight: float, pace: float, variance: float
) -> None:
    """Adds a hypothesis that began `age` frames ago. Its weight is taken to hold its attack's factor."""
    new = beam.hypotheses[beam.now.count]
    _begin(new, node, beam.now.frame - age)
    _add_moments(new, weight, (pace, variance, 1.0, 0.0))
    prepare(model, tune, beam.hypotheses, beam.now.count, beam.now.count + 1)
    row = AGE_ROWS[age]
    new.attack = attack_factor(
        attack_potential(model.attack, tune, node, beam.evidence, row), tune.least_masked
    )
    beam.now.count += 1


@kernel(error_model="numpy")
def _start_cost(model: Model, tune: Tunables, beam: Beam) -> float:
    now = beam.now
    bustle = max(
        now.bustle * (INTRODUCED if model.introduced else 1.0), OPENING_BUSTLE * (now.frame < OPENING)
    )
    cost = tune.start_cost + tune.bustle_cost * bustle
    return cost * (CUED if now.cued else 1.0)


@kernel(error_model="numpy")
def start(model: Model, tune: Tunables, beam: Beam, count: int, least: float) -> int:
    """In the expected key, in every voicing."""
    now = beam.now
    leaving = now.waiting * np.exp(-_start_cost(model, tune, beam))
    now.waiting -= leaving
    timing = now.start_pace, np.square(tune.tempo_spread), 1.0, 0.0
    for reading in range(shift_of(now.start_reading), len(model.attack) * VOICING, PARTIAL):
        weight = leaving * np.exp(-model.reading_costs[reading])
        if weight > least:
            node = now.start * ONSET + reading
            count = merge_into(beam.hypotheses, beam.slots, count, node, now.frame, weight, timing)
    return count


@kernel(error_model="numpy")
def start_late(model: Model, tune: Tunables, beam: Beam) -> None:
    """In the other keys."""
    now, stop = beam.now, beam.now.count + MOST_LATE_STARTS
    leaving = now.waiting * np.exp(-_start_cost(model, tune, beam))
    age, doubt = (CUED_HINDSIGHT, CUED_KEY) if now.cued else (HINDSIGHT, 1.0)
    for first in range(0, len(model.attack) * VOICING, VOICING):
        for shift in range(SHIFTS if leaving > np.exp(-tune.beam_depth) else 0):
            node = now.start * ONSET + first + shift
            if shift == shift_of(now.start_reading):
                continue
            potential = attack_potential(model.attack, tune, node, beam.evidence, AGE_ROWS[age])
            for reading in (first + shift, first + shift + PARTIAL):
                if (
                    potential > tune.scout_hearing
                    and now.count < stop
                    and model.reading_costs[reading] < np.inf
                ):
                    weight = leaving * attack_factor(potential - doubt * model.reading_costs[reading], 0.0)
                    node = now.start * ONSET + reading
                    seed(model, tune, beam, node, age, weight, now.start_pace, np.square(tune.tempo_spread))


@kernel(error_model="numpy")
def reread(model: Model, tune: Tunables, beam: Beam, best: int) -> None:
    """Copies a hypothesis into neighbouring readings: a singer comes in, a band joins, a choir sinks."""
    hypotheses, now, costs = beam.hypotheses, beam.now, model.reading_costs
    if now.frame % REREAD_EVERY:
        return
    node = hypotheses[best].node
    alias = model.aliases[reading_of(node)]
    for row in range(now.count):  # or the two would share the weight for ever, and neither be in key
        if reading_of(hypotheses[row].node) == alias:
            hypotheses[row].node += reading_of(node) - alias
    for change in range(3 + len(model.attack)):
        if change < 2:
            step = 2 * change - 1
            other, cost = node + step * (0 <= shift_of(node) + step < SHIFTS), 2 * tune.reread_cost
        elif change == 2:
            other, cost = node ^ PARTIAL, tune.reread_cost
            cost += 0.0 if is_partial(node) else costs[reading_of(other)] - costs[reading_of(node)]
        else:
            other, cost = node + (change - 3 - voicing_of(node)) * VOICING, tune.reread_cost
        if other != node and costs[reading_of(other)] < np.inf:
            hypotheses[now.count] = hypotheses[best]
            copy = hypotheses[now.count]
            copy.node, copy.weight = other, copy.weight * np.exp(-cost)
            now.count += 1


@kernel(error_model="numpy")
def doubt_other_keys(beam: Beam, node: int, cost: float) -> None:
    """Once the opening is proved in the key of `node`. Or a held chord's overtones could outbid it."""
    hypotheses, factor, before, after = beam.hypotheses, np.exp(-cost), 0.0, 0.0
    for row in range(beam.now.count):
        held = hypotheses[row]
        before += held.weight
        held.weight *= factor if is_other_key(held.node, node) else 1.0
        after += held.weight
    for row in range(beam.now.count):
        hypotheses[row].weight *= before / after
