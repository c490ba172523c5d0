"""The search of the whole score, which offers the beam new places after a restart or a skip.

A scout is a place with its log odds against the place that the beam holds. Scouts move once for each onset
heard, and ignore rhythm, which the beam judges once they are seeded. New ones come from an index of where
each pitch begins: the nearest places, and a share of the rest in turn. So the work is bounded.
"""

from typing import NamedTuple

import numpy as np

from ..features.grid import LANES, SUSTAIN
from ..features.twin_choice import GOING_ON, twin_in_order
from ..kernels import kernel
from ..records import record
from .entering import seed, slot_of
from .matching import HEARING_AGE, HEARING_ROW, MOST_POTENTIAL, call_for, likeness, match, strongest
from .readings import IN_TUNE, ONSET, PARTIAL, SHIFTS, is_partial, onset_of, reading_of, shift_of
from .settings import Tunables
from .state import PRESENCE, Beam, Model

KEPT = 192
NEAR_PLACES, FAR_PLACES = 128, 384
"""For each of the strongest pitches heard."""
OTHER_KEY_PLACES = 12
"""Near ones, and as many far ones, in each other key."""
READING_WEIGHT = 1.5
"""Times a reading's cost, since so many places are tried in each."""
PARTIAL_JUMP, PARTIAL_SEED = 6.0, 5.0
"""A few notes of a line are found anywhere: so its leaps cost more, and the beam must bear them out."""
PARTIAL_REST, PARTIAL_SHARE = 0.5, 0.2
"""What it costs such a scout to let an onset go by, and its share of the others' attacks."""
SCANNED, MOST_ALIKE, ALIKE = 4096, 512, 0.6
"""While adrift: the onsets whose harmony is tried in a round, how many are taken, and from what likeness."""
BURIED, PROBATION = 0.4, 200
"""The share of faint onsets at which a partial reading may have begun wrongly, if within so many."""
FROM_THE_TOP = 2
"""A leap back to the first bar costs as one of so many bars, from anywhere."""
STOP_FRAMES, STILL_QUIET = 200, 50
"""The players have stopped if no onset came for so long, and the room was quiet this lately."""
SLOTS = 1 << 14
SEEDS, FETCHED_AHEAD = 10, 4
NEIGHBOURHOOD = 3
"""Onsets either side of the beam's place, which need no seeding."""
STRONGEST_PITCHES = 2
MOST_SKIPPED = 2
"""Onsets that a scout may pass over at once."""
NEARLY_HEARD = 0.5
"""Evidence this far under the threshold already adds to an onset's strength, so that its rise is seen."""
FAST_RISE = 1.15
"""Of that strength in a frame. The peak is broad, so the end of its fast rise is as good as its top."""
CLOSEST_ONSETS = 5
"""Frames. Attacks that are closer are one chord."""
PAUSE_FRAMES, PAUSE_FADE = 100, 0.34
"""The silence that makes a restart likely; and what each onset takes off that, so that three end it."""
RESTART_FRAMES = 600
"""After a silence, within which a place that is found is taken for a restart."""
LEAST_HELD = 1e-3
"""Keeps an onset that nothing explains from making every scout look good."""
RULED_OUT = -1e3
DEEPEST, BISECTIONS = 40.0, 10
"""Log odds behind the best within which scouts are kept; and the steps that find the cut, to within 0.04."""
SEED_VARIANCE = 0.5
"""Of the first tempo's: after a leap, the tempo is partly known."""


class Round:
    """The search as a whole. It has one round for each onset heard."""

    number: int
    kept: int
    """Scouts that were left by the last."""
    frame: int
    paused: float
    """Up to 1, after a silence."""
    stopped: bool
    """Whether this onset is the first since the players stopped."""
    strength: float
    """Of the attacks in the frame before."""
    rising: bool
    struck: float
    """What `hear` returned for this onset."""


class Scouts(NamedTuple):
    first_place: np.ndarray
    places: np.ndarray
    """For each lane in turn, the onsets at which the search may pick up that pitch."""
    allowed: np.ndarray
    """All onsets at which it may."""
    bars: np.ndarray
    distances: np.ndarray
    """For each count of bars, the logarithm that its cost goes by."""
    twins: np.ndarray
    onward: bool
    """Whether the players are known to have gone on, and not back."""
    nodes: np.ndarray
    odds: np.ndarray
    old_nodes: np.ndarray
    old_odds: np.ndarray
    """Room for those of the round before."""
    slots: np.ndarray
    """By the hash of a node: the scout that may be there."""
    latest: Round


def new_scouts(
    struck: np.ndarray,
    allowed: np.ndarray,
    bars: np.ndarray,
    twins: np.ndarray,
    fan_out: int,
    onward: bool = False,
) -> Scouts:
    """`struck` is (onsets, LANES); `allowed` tells for each onset whether the search may pick up there."""
    lanes, places = np.nonzero((struck > 0).T & allowed)
    spawned = STRONGEST_PITCHES * 2 * (NEAR_PLACES + FAR_PLACES + SHIFTS * 2 * OTHER_KEY_PLACES)
    room = KEPT * (2 + MOST_SKIPPED + fan_out) + spawned + MOST_ALIKE
    return Scouts(
        np.searchsorted(lanes, np.arange(LANES + 1)),
        np.ascontiguousarray(places),
        np.flatnonzero(allowed),
        bars,
        np.log2(1.0 + np.arange(bars.max(initial=0) + 2)),
        twins,
        onward,
        np.zeros(room, np.int64),
        np.zeros(room),
        np.zeros(KEPT, np.int64),
        np.zeros(KEPT),
        np.zeros(SLOTS, np.int32),
        record(Round),
    )


@kernel()
def hear(scouts: Scouts, beam: Beam, threshold: float) -> float:
    """The strongest pitch's evidence if an onset has just peaked, or else zero."""
    latest, since = scouts.latest, beam.now.frame - scouts.latest.frame
    strength, most = 0.0, strongest(beam.evidence, HEARING_ROW)
    for lane in range(IN_TUNE, IN_TUNE + LANES):
        strength += max(beam.evidence[HEARING_ROW, lane] - threshold + NEARLY_HEARD, 0.0)
    rising = strength > FAST_RISE * latest.strength
    peaked = latest.rising and not rising and most > threshold and since >= CLOSEST_ONSETS
    latest.strength, latest.rising = strength, rising
    if not peaked:
        return 0.0
    latest.paused = max(latest.paused - PAUSE_FADE, np.square(min(since / PAUSE_FRAMES, 1.0)))
    latest.stopped = since > STOP_FRAMES and beam.now.frame - beam.now.quiet < STILL_QUIET
    latest.frame = beam.now.frame
    return most


@kernel(forceinline=True)
def _offer(
    nodes: np.ndarray, odds: np.ndarray, slots: np.ndarray, count: int, node: int, value: float
) -> int:
    slot = slot_of(node, SLOTS)
    known = slots[slot]
    if known < count and nodes[known] == node:
        odds[known] = max(odds[known], value)
        return count
    slots[slot], nodes[count], odds[count] = count, node, value
    return count + 1


@kernel()
def _advance(model: Model, tune: Tunables, scouts: Scouts, evidence: np.ndarray) -> int:
    nodes, odds, slots, kept, count = scouts.nodes, scouts.odds, scouts.slots, scouts.latest.kept, 0
    old_nodes, old_odds = scouts.old_nodes, scouts.old_odds
    for index in range(kept):
        old_nodes[index], old_odds[index] = nodes[index], odds[index]
    first_edge, targets = model.first_edge, model.targets
    for index in range(kept):
        node, value = old_nodes[index], old_odds[index]
        onset = onset_of(node)
        staying = tune.scout_slip
        if is_partial(node):  # most onsets are the other players', so its own attack is not asked for again
            staying = PARTIAL_REST + tune.scout_attack * match(model.attack, node, evidence, HEARING_ROW)
        count = _offer(nodes, odds, slots, count, node, value - staying)
        for edge in range(first_edge[onset], first_edge[onset + 1]):
            count = _offer(nodes, odds, slots, count, targets[edge] * ONSET + reading_of(node), value)
        for skipped in range(1, min(MOST_SKIPPED + 1, len(scouts.bars) - onset - 1)):
            ahead = node + (skipped + 1) * ONSET
            count = _offer(nodes, odds, slots, count, ahead, value - skipped * tune.scout_slip)
    return count


@kernel(forceinline=True)
def _distance_cost(tune: Tunables, scouts: Scouts, origin: int, place: int) -> float:
    bars = min(abs(scouts.bars[place] - scouts.bars[origin]), scouts.bars[place] + FROM_THE_TOP)
    return tune.distance_cost * scouts.distances[bars]


@kernel(forceinline=True)
def _wrapped(index: int, length: int) -> int:
    """The remainder of one that is under twice the `length`, with no division."""
    return index - length * (index >= length)


@kernel()
def _spawn_at(
    tune: Tunables, scouts: Scouts, count: int, lane: int, home: int, cost: float, near: int, far: int
) -> int:
    """Offers the `near` places of a lane about `home`, in its reading, and the next `far` of the rest."""
    nodes, odds, slots, onset = scouts.nodes, scouts.odds, scouts.slots, onset_of(home)
    places = scouts.places[scouts.first_place[lane] : scouts.first_place[lane + 1]]
    first, stop = 0, len(places)
    while first < stop:
        middle = (first + stop) // 2
        first, stop = (middle + 1, stop) if places[middle] < onset else (first, middle)
    first, rest = max(first - near // 2, 0), max(len(places) - near, 1)
    turn = (near + scouts.latest.number * far) % rest
    for index in range(min(len(places), near + far)):
        step = index if index < near else near + _wrapped(turn + index - near, rest)
        place = places[_wrapped(first + step, len(places))]
        value = -cost - _distance_cost(tune, scouts, onset, place)
        count = _offer(nodes, odds, slots, count, place * ONSET + reading_of(home), value)
    return count


@kernel()
def _spawn(
    model: Model,
    tune: Tunables,
    scouts: Scouts,
    heard: np.ndarray,
    count: int,
    home: int,
    adrift: bool,
    cost: float,
) -> int:
    """In the reading that is held; and while adrift, in every key and as a partial score too."""
    taken = -1
    for _ in range(STRONGEST_PITCHES):
        padded = 0
        for lane in range(IN_TUNE, IN_TUNE + LANES):
            if lane != taken and heard[lane] > max(heard[padded], tune.scout_hearing):
                padded = lane
        taken = padded
        for shift in range(SHIFTS if padded else 0):
            for partial in (0, PARTIAL):
                node, lane = (home & ~(2 * PARTIAL - 1)) + partial + shift, padded - shift
                extra = 0.0 if node == home else model.reading_costs[reading_of(node)] * READING_WEIGHT
                if not 0 <= lane < LANES or extra == np.inf or (node != home and not adrift):
                    continue
                near, far = (
                    (NEAR_PLACES, FAR_PLACES)
                    if shift == shift_of(home)
                    else (OTHER_KEY_PLACES, OTHER_KEY_PLACES)
                )
                count = _spawn_at(
                    tune, scouts, count, lane, node, cost + extra + PARTIAL_JUMP * (partial > 0), near, far
                )
    return count


@kernel(fastmath=True)
def _spawn_alike(
    model: Model, tune: Tunables, beam: Beam, scouts: Scouts, count: int, home: int, cost: float
) -> int:
    """By harmony alone, for writing in which the strongest attack is not the one that the score has."""
    allowed, stop = scouts.allowed, count + MOST_ALIKE
    first = scouts.latest.number * SCANNED % max(len(allowed), 1)
    for index in range(min(len(allowed), SCANNED) * (not is_partial(home))):
        if count == stop:
            break
        place = allowed[_wrapped(first + index, len(allowed))]
        node = place * ONSET + reading_of(home)
        call_for(model.profiles, node + 2 * FETCHED_AHEAD * ONSET)
        if likeness(model.profiles, node, beam.evidence) > ALIKE:
            value = -cost - _distance_cost(tune, scouts, onset_of(home), place)
            count = _offer(scouts.nodes, scouts.odds, scouts.slots, count, node, value)
    return count


@kernel(fastmath=True)
def _fit(model: Model, tune: Tunables, beam: Beam, node: int) -> float:
    evidence = beam.evidence
    if is_partial(node):
        fit = tune.scout_sustain * match(model.presence, node, evidence, PRESENCE)
    elif beam.now.wary:
        fit = tune.scout_likeness * (likeness(model.profiles, node, evidence) - tune.other_likeness)
    else:
        fit = tune.scout_sustain * match(model.sustain, node, evidence, SUSTAIN)
    return fit + tune.scout_attack * match(model.attack, node, evidence, HEARING_ROW)


@kernel()
def _held_fit(model: Model, tune: Tunables, beam: Beam, struck: float) -> float:
    """How well the beam, and the states outside the score, explain the onset just heard."""
    hypotheses, count = beam.hypotheses, beam.now.count
    outside = (beam.now.waiting + beam.now.astray) * np.exp(tune.scout_other * struck)
    total = outside + LEAST_HELD
    for row in range(count):
        total += hypotheses[row].weight * np.exp(
            min(_fit(model, tune, beam, hypotheses[row].node), MOST_POTENTIAL)
        )
    return np.log(total)


@kernel()
def _keep_best(scouts: Scouts, count: int) -> int:
    """Moves the best SEEDS to the front, and keeps about the best KEPT."""
    nodes, odds = scouts.nodes, scouts.odds
    for front in range(min(SEEDS, count)):
        best, most = front, odds[front]
        for index in range(front, count):
            if odds[np.uint64(index)] > most:
                best, most = index, odds[index]
        nodes[front], nodes[best], odds[front], odds[best] = (
            nodes[best],
            nodes[front],
            odds[best],
            odds[front],
        )
    low, high = odds[0] - DEEPEST, odds[0]
    for _ in range(BISECTIONS):
        middle, above = 0.5 * (low + high), 0
        for index in range(count):
            above += odds[index] >= middle
        low, high = (middle, high) if above > KEPT else (low, middle)
    kept = 0
    for index in range(count):
        if kept < KEPT and odds[index] >= high:
            nodes[kept], odds[kept] = nodes[index], odds[index]
            kept += 1
    return kept


@kernel(forceinline=True)
def _is_held(twins: np.ndarray, onset: int, home: int) -> bool:
    """Whether the beam has this place already, or one that sounds the same."""
    twin = twin_in_order(twins, onset, home, False)
    return abs(twin - home) <= (NEIGHBOURHOOD if twin == onset else GOING_ON)


@kernel()
def search(
    model: Model, tune: Tunables, beam: Beam, scouts: Scouts, struck: float, home: int, pace: float
) -> None:
    """Moves the scouts by the onset just heard, and seeds the beam. `home` is the node last trusted."""
    hypotheses, nodes, odds = beam.hypotheses, scouts.nodes, scouts.odds
    now = beam.now
    suspect = now.partial * now.faint > BURIED and now.judged < PROBATION
    adrift = now.waiting + now.astray > 0.5 or now.fit < 0 or suspect
    scouts.latest.number += 1
    count = _advance(model, tune, scouts, beam.evidence)
    cost = tune.jump_cost - tune.pause_discount * (1.0 if adrift else scouts.latest.paused)
    stopped = scouts.latest.stopped and not now.adrift
    cost -= tune.stop_discount * stopped
    count = _spawn(model, tune, scouts, beam.evidence[HEARING_ROW], count, home, adrift, cost)
    if adrift:
        count = _spawn_alike(model, tune, beam, scouts, count, home, cost)
    if stopped and scouts.allowed[0] == 0:
        count = _offer(nodes, odds, scouts.slots, count, reading_of(home), -tune.restart_cost)
    held = _held_fit(model, tune, beam, struck)
    for index in range(count):
        coming = nodes[min(index + FETCHED_AHEAD, count - 1)]
        call_for(model.attack, coming)
        call_for(
            model.presence if is_partial(coming) else model.profiles if now.wary else model.sustain, coming
        )
        odds[index] += _fit(model, tune, beam, nodes[index]) - held - tune.scout_leak
        odds[index] += PARTIAL_SHARE * struck * is_partial(nodes[index])
        if not adrift and _is_held(scouts.twins, onset_of(nodes[index]), onset_of(home)):
            odds[index] = RULED_OUT
    kept = _keep_best(scouts, count)
    scouts.latest.kept = kept
    lead = max(odds[0], 0.0)  # the beam now has the best place, so the others' odds are against that
    for index in range(kept):
        odds[index] -= lead
    stopped = now.frame - now.quiet < RESTART_FRAMES and not scouts.onward
    for index in range(min(SEEDS, kept)):
        onset = twin_in_order(scouts.twins, onset_of(nodes[index]), onset_of(home), stopped)
        node = onset * ONSET + reading_of(nodes[index])
        doubtful = is_partial(node) or (not beam.now.adrift and shift_of(node) != shift_of(home))
        weight = np.exp(min(odds[index], -PARTIAL_SEED * doubtful))
        for row in range(beam.now.count):
            held = hypotheses[row]
            if abs(held.node - node) <= MOST_SKIPPED * ONSET and reading_of(held.node) == reading_of(node):
                weight -= held.weight
        if weight > np.exp(-tune.seed_depth):
            seed(
                model,
                tune,
                beam,
                node,
                HEARING_AGE,
                weight,
                pace,
                SEED_VARIANCE * np.square(tune.tempo_spread),
            )
