"""From the beam's posterior to what is said: onsets, the state and the confidence."""

from typing import NamedTuple

import numpy as np

from ..features.grid import HOP, LANES, ROWS
from ..kernels import call_at, kernel
from .admission import is_proven, watch
from .beam import step
from .entering import doubt_other_keys, reread
from .posterior import (
    AHEAD,
    AROUND,
    BEHIND,
    LEFT_BEHIND,
    confidence,
    gather,
    heaviest,
    look_back,
    next_edge,
    unheard_weight,
    weight_in_key,
)
from .readings import IN_TUNE, is_other_key, onset_of
from .scouts import Scouts, hear, search
from .settings import Tunables
from .state import Beam, Claim, Hypothesis, Model

IS_WAITING, IS_FOLLOWING, IS_UNSURE, IS_LOST, HAS_ENDED = range(5)
"""In the order of `State`."""

MOST_SAID = AHEAD + 5
"""In one frame: those that catch up, a leap, and changes of state."""
BEHIND_FRAMES, FURTHEST_BEHIND = 150, 16
"""A beam this close behind the last announcement in written time is waited for too; but never more onsets."""
MOST_EAGER = 0.5
"""The share of `announce_mass` that faint attacks can take away."""
FAINT_RANGE = 0.04
"""Of the share of faint onsets, over which it comes to announce by tempo alone."""
FOUND_FIT = 0.1
"""About that of ordinary following."""
FORESEEN, UNFORESEEN, SURE_SHARE = 0.09, 0.39, 0.85
"""Seconds by which an onset's time may be out; at the second, this share of the posterior is waited for."""
MAJORITY, LEAD, CLEAR_LEAD = 0.5, 0.52, 0.9
"""Weights on one place. A lead is a little over half, so that two identical passages do not take turns."""
MOVE_FRAMES, SLOW_MOVE = 8, 0.1
"""Frames for which another place must lead clearly before a leap; and what a frame of a mere lead counts."""
FRESH_FRAMES = 20
"""A leap lands only on an onset this young, so that its announcement is on time."""
UNSURE_BELOW, SURE_ABOVE = 0.4, 0.9
"""Confidences, far apart so that the state does not flicker."""
STILL_WAITING, LOST, FOUND = 0.95, 0.99, 0.01
"""Weights outside the score. Once lost, it stays so until no more than FOUND is left astray."""
MAY_END, MUST_END = 0.99, 0.1
"""Chances of going on from an onset, under which the piece may end there, and surely does."""
LONGEST_LAST_NOTE = 10.0
QUIET, QUIET_END, SOUNDING_END = 0.2, 0.3, 2.5
"""The sound under which the room is quiet; seconds past its last note until a piece ends, if it is or not."""


class Said:
    frame: int
    onset: int
    """Below zero for a change of state."""
    time: float
    pace: float
    confidence: float
    state: int
    edge: int
    """That led to the onset; below zero where none did."""
    before: float
    """When the onset before it began, now that all of that has been heard."""


class Parts(NamedTuple):
    model: Model
    tune: Tunables
    beam: Beam
    scouts: Scouts
    claim: Claim
    said: np.ndarray
    search: np.ndarray
    """The address of `search_from_claim`, alone. It is a third of the code, so it is compiled apart."""


@kernel()
def _say(claim: Claim, frame: int, onset: int, edge: int, said: np.ndarray, count: int) -> int:
    row = said[count]
    row.frame, row.onset, row.edge, row.before = frame, onset, edge, claim.began
    row.time, row.pace, row.confidence, row.state = claim.time, claim.pace, claim.confidence, claim.state
    return count + 1


@kernel()
def _enter_state(claim: Claim, frame: int, state: int, said: np.ndarray, count: int) -> int:
    if state == claim.state:
        return count
    claim.state = state
    return _say(claim, frame, -1, -1, said, count)


@kernel()
def _announce(
    model: Model, beam: Beam, claim: Claim, onset: int, edge: int, best: int, said: np.ndarray, count: int
) -> int:
    _, weight, entry, pace = gather(beam, onset, onset + 1)
    if weight < LEFT_BEHIND:  # count back from the best hypothesis
        leader = beam.hypotheses[best]
        entry, pace = float(leader.entry), leader.pace
        for passed in range(onset, min(onset_of(leader.node), onset + AHEAD)):
            entry -= np.exp(model.log_frames[passed] + pace)
    if beam.now.adrift:  # what it heard before says nothing of this place
        beam.now.cued, beam.now.fit = False, max(beam.now.fit, FOUND_FIT)
    claim.last, claim.pace, claim.time = onset, pace, max((entry + 0.5) * HOP, claim.time)
    claim.confidence = confidence(beam, onset, weight, beam.now.frame - entry)
    if claim.state != IS_UNSURE:
        count = _enter_state(claim, beam.now.frame, IS_FOLLOWING, said, count)
    count = _say(claim, beam.now.frame, onset, edge, said, count)
    claim.began = claim.time
    return count


@kernel()
def _is_near(model: Model, onset: int, last: int) -> bool:
    if not last - FURTHEST_BEHIND <= onset < last + AHEAD:
        return False
    frames = 0.0
    for passed in range(onset, last):
        frames += np.exp(model.log_frames[passed])
    return last - onset <= BEHIND or frames <= BEHIND_FRAMES


@kernel()
def _is_over(model: Model, beam: Beam, claim: Claim) -> bool:
    if model.closing <= claim.last < len(model.log_frames) - 1:
        left = 0.0
        for onset in range(claim.last, len(model.log_frames)):
            left += np.exp(model.log_frames[onset] + claim.pace) * HOP
        return beam.now.frame * HOP - claim.time > min(left, LONGEST_LAST_NOTE) + SOUNDING_END
    onward = 0.0
    for edge in range(model.first_edge[claim.last], model.first_edge[claim.last + 1]):
        onward += model.chances[edge]
    due = min(np.exp(model.log_frames[claim.last] + claim.pace) * HOP, LONGEST_LAST_NOTE)
    due += QUIET_END if beam.now.sound < QUIET and onward < MUST_END else SOUNDING_END
    return onward < MAY_END and beam.now.frame * HOP - claim.time > due


@kernel()
def _needed_share(model: Model, tune: Tunables, beam: Beam, last: int, leader: Hypothesis) -> float:
    """Of the posterior, at or past an onset. Less if attacks are faint; more if it is hard to time."""
    share = tune.announce_mass * (1 - min(tune.eagerness * beam.now.faint, MOST_EAGER) * beam.now.life)
    spread = leader.scale * np.exp(model.log_frames[last] + leader.pace) * HOP if last >= 0 else 0.0
    doubt = min(max((spread - FORESEEN) / (UNFORESEEN - FORESEEN), 0.0), 1.0)
    return share + doubt * max(SURE_SHARE - share, 0.0)


@kernel()
def _catch_up(
    model: Model,
    tune: Tunables,
    beam: Beam,
    claim: Claim,
    needed: float,
    best: int,
    said: np.ndarray,
    count: int,
) -> int:
    """Announces each next onset that has the `needed` weight at or past it, as far as a branch."""
    faint = min(max((beam.now.faint - tune.clear_below) / FAINT_RANGE, 0.0), 1.0)
    for _ in range(AHEAD):
        last = claim.last
        edge, gone = next_edge(model, beam, last)
        if gone > needed:
            # Where attacks are clear, or the players may wait, tempo alone would only run on into a stop.
            gone -= (1.0 if model.pauses[last] else 1 - faint) * unheard_weight(beam, model.targets[edge])
        if gone <= needed:
            break
        count = _announce(model, beam, claim, model.targets[edge], edge, best, said, count)
        if model.first_edge[last + 1] - model.first_edge[last] > 1:
            break
    return count


@kernel()
def _leap(
    model: Model, beam: Beam, claim: Claim, in_key: bool, best: int, said: np.ndarray, count: int
) -> int:
    """Goes to another place or key once that has led for long enough."""
    leader = beam.hypotheses[best]
    place = onset_of(leader.node)
    near = claim.last >= 0 and in_key and _is_near(model, place, claim.last)
    there = gather(beam, place - AROUND, place + AROUND + 1)[0]
    if not in_key:
        there = min(there, weight_in_key(beam, leader.node))
    # Identical passages share the weight for as long as they last, so a mere lead will do in time.
    if near or there < LEAD:
        claim.elsewhere = 0
    else:
        claim.elsewhere += 1 if there > CLEAR_LEAD else SLOW_MOVE
    if near and there > MAJORITY:
        claim.home = leader.node
    if claim.elsewhere < MOVE_FRAMES or beam.now.frame - leader.entry > FRESH_FRAMES:
        return count
    claim.home, claim.elsewhere = leader.node, 0
    return count if place == claim.last else _announce(model, beam, claim, place, -1, best, said, count)


@kernel()
def _speak(model: Model, tune: Tunables, beam: Beam, claim: Claim, said: np.ndarray, count: int) -> int:
    now, state = beam.now, claim.state
    if claim.last < 0:  # until it has started, whatever is not the score is more waiting
        now.waiting, now.astray = now.waiting + now.astray, 0.0
    frame, waiting, astray = now.frame, now.waiting, now.astray
    if now.count == 0:
        return count
    best = heaviest(beam)
    leader, on_trial = beam.hypotheses[best], now.wary and now.adrift
    reread(model, tune, beam, best)
    if on_trial:
        watch(model, beam, leader)
    if waiting > STILL_WAITING:
        claim.last, claim.confidence = -1, 0.0
        return _enter_state(claim, frame, IS_WAITING, said, count)
    if astray > LOST or (astray > FOUND and state >= IS_LOST):
        claim.confidence = 0.0
        over = state == HAS_ENDED or (claim.last >= 0 and _is_over(model, beam, claim))
        return _enter_state(claim, frame, HAS_ENDED if over else IS_LOST, said, count)
    if on_trial and not is_proven(model, tune, beam, claim, leader, state == HAS_ENDED):
        return count

    inside, before = 1 - astray * (state != IS_LOST), count
    needed = _needed_share(model, tune, beam, claim.last, leader) * max(inside, 1e-9)
    if claim.last < 0:
        claim.home = leader.node
        if gather(beam, now.start, now.start + AHEAD)[0] > max(needed, MAJORITY):
            count = _announce(model, beam, claim, now.start, -1, best, said, count)
            doubt_other_keys(beam, leader.node, tune.key_cost)
    in_key = not is_other_key(leader.node, claim.home)
    if claim.last >= 0 and in_key:
        count = _catch_up(model, tune, beam, claim, needed, best, said, count)
    count = _leap(model, beam, claim, in_key, best, said, count)
    if claim.last < 0 or count > before:
        return count
    if _is_over(model, beam, claim):
        return _enter_state(claim, frame, HAS_ENDED, said, count)
    claim.confidence = confidence(beam, claim.last, gather(beam, claim.last, claim.last + 2)[0], 0.0)
    if state == IS_FOLLOWING and claim.confidence < UNSURE_BELOW:
        return _enter_state(claim, frame, IS_UNSURE, said, count)
    if IS_UNSURE <= state <= IS_LOST and claim.confidence > SURE_ABOVE:
        return _enter_state(claim, frame, IS_FOLLOWING, said, count)
    return count


@kernel(allocates=False)
def search_from_claim(parts: Parts) -> None:
    scouts, claim = parts.scouts, parts.claim
    search(parts.model, parts.tune, parts.beam, scouts, scouts.latest.struck, claim.home, claim.pace)


@kernel(allocates=False)
def follow(parts: Parts, evidence: np.ndarray, is_lost: int) -> tuple[int, int]:
    """Returns the frames used and the rows of `said` filled.

    Stops after a frame that announces a branch or a leap, so that the caller can revise the edges' chances.
    If the input `is_lost`, the beam spreads on by its timing alone, and nothing is said.
    """
    model, tune, beam, scouts, claim, said = (
        parts.model,
        parts.tune,
        parts.beam,
        parts.scouts,
        parts.claim,
        parts.said,
    )
    count = 0
    for index in range(len(evidence)):
        for row in range(ROWS):
            for lane in range(LANES):
                beam.evidence[row, IN_TUNE + lane] = evidence[index, row, lane]
        if is_lost:
            step(model, tune, beam, 0.0)
            beam.now.frame += 1
            continue
        strongest = hear(scouts, beam, tune.scout_hearing)
        beam.now.adrift = claim.state != IS_FOLLOWING and claim.state != IS_UNSURE
        beam.now.wary = (
            claim.last < 0
            or claim.state == HAS_ENDED
            or (beam.now.adrift and beam.now.away > tune.wary_seconds)
        )
        step(model, tune, beam, strongest)
        before, last = count, claim.last
        count = _speak(model, tune, beam, claim, said, count)
        if last < 0 <= claim.last:  # their odds were against waiting, not against this place
            scouts.latest.kept = 0
        look_back(beam, claim)
        # What comes straight after a recording's end may be like it, so no leap is taken until it is wary.
        is_closing = (
            claim.last >= max(model.closing, len(model.log_frames) - AROUND) and claim.state < IS_LOST
        )
        if strongest > 0 and len(scouts.places) and not is_closing:
            scouts.latest.struck = strongest
            call_at(parts.search[0], parts)
        beam.now.frame += 1
        for row in range(before, count):
            if said[row].onset >= 0:
                branches = model.first_edge[last + 1] - model.first_edge[last] > 1
                if said[row].edge < 0 or branches or said[row].onset != last + 1:
                    return index + 1, count
                last += 1
        if count + MOST_SAID > len(said):
            return index + 1, count
    return len(evidence), count
