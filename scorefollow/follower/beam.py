"""One frame of the causal CRF's forward pass, on a beam.

A hypothesis is a node (an onset, in one reading of the score) and the frame in which it was entered. With
`mcrf-tempo` it also carries a Gaussian over log pace, its durations over the written ones, and leaves by the
hazard of a heavy-tailed law of log duration; with `mcrf` the hazard is constant. Its attack potential counts
once, but is judged afresh at each of ATTACK_AGES as more of the note is heard. Weights are probabilities, and
share their total of 1 with two states outside the score: waiting to start, and astray.
"""

import numpy as np

from ..features.grid import ATTACK_AGES, HOP, SUSTAIN
from ..kernels import kernel
from .ambience import other_music, take_in, unheard_shares
from .entering import merge_into, slot_of, start, start_late
from .matching import (
    AGE_ROWS,
    attack_factor,
    attack_potential,
    factor_of,
    judge_stillness,
    likeness,
    match,
    restruck,
)
from .readings import ONSET, is_partial, onset_of, reading_of, shift_of
from .settings import Tunables
from .state import PRESENCE, Beam, Model
from .tempo import next_timing, prepare, survival

JUDGED_SHORT, JUDGED, SETTLED = 3, 8, ATTACK_AGES[-1]
"""The ages at which a short onset's attack and another's count as heard or not; and the last of all."""
SHORT = np.log(11.0)
"""The log of the frames under which notes blur into one another."""
LOG_AGES = np.log(np.arange(512) + 0.5)
FAINT_RATE, FAINT_STEP = 0.05, 0.5
"""Of each onset in the share of faint ones, which is thus over the last twenty; and the most of one frame."""
OVERDUE = 0.1
"""The survival under which a hypothesis is stalling."""
MOST_ABSENT, RESTING = 0.03, 0.3
"""For a partial reading: the most that a missing note costs in a frame; the share of the leak in a rest."""
SILENT, SILENT_FADE = 0.05, 0.85
"""The mean sound under which a path on trial fades, and how fast. Or a clap would hold the first onset."""
LEAST_LIKENESS = 0.2
"""Bounds what a frame costs while it is wary, for a singer who has yet to reach the note."""
PARTIAL_STRAY = 8.0
"""Added to `stray_cost`, since a part that is not heard may only be buried."""
PARTIAL_RATE, TRUSTED_FIT = HOP / 1.5, 0.03
"""Of each frame in `now.partial`. It grows only at this fit, or any music would do as the band."""
FIT_RATE, WIDEST_FIT = 0.007, 5.0
"""Of each frame in the fit, which is thus over a second and a half; and the most of one."""
MOST_ASTRAY, WARY_ASTRAY = 1e4, 1e12
"""Odds. Being astray is never so sure that a few right notes could not end it, unless it is wary."""
LEAST_WAITING = 1e-30
"""Less than this is dropped, before it decays into denormal numbers, which are slow."""
LEVEL_SHIFT, LEVELS_AN_OCTAVE = 50, 4
"""A double without its last 50 bits is its exponent and two bits more."""
MARKOV_HAZARD, MARKOV_TEMPO_GAIN = 0.5, 0.15
"""For `mcrf`: the most that leaves in one frame; and the gain of a tempo that is only reported."""


@kernel(fastmath=True, error_model="numpy")
def _move(model: Model, tune: Tunables, beam: Beam, least: float) -> int:
    """Judges attacks, and splits each hypothesis into staying and leaving. Returns the new count."""
    hypotheses, now, evidence, slots = beam.hypotheses, beam.now, beam.evidence, beam.slots
    attack, first_edge, targets, chances = model.attack, model.first_edge, model.targets, model.chances
    log_frames, marks, shortest = model.log_frames, model.tempo_marks, model.shortest
    frame, count = now.frame, now.count
    (plain, blurred, tremolo), repeated, tremolos = unheard_shares(tune, now), model.repeated, model.tremolos
    faint = judged = 0.0
    still, audible = beam.stillness, model.audible
    judge_stillness(evidence, tune.stillness_weight, still)
    for row in range(count):
        held = hypotheses[row]
        node, age, weight = held.node, frame - held.entry, held.weight
        onset = onset_of(node)
        if age <= SETTLED and AGE_ROWS[age]:
            potential = attack_potential(attack, tune, node, evidence, AGE_ROWS[age])
            potential += audible[onset] * still[AGE_ROWS[age]]
            short = held.expected < SHORT
            unheard = tremolo if tremolos[onset] else blurred if short or repeated[onset] else plain
            if now.wary and onset == now.start:  # nothing leads up to it
                unheard = tune.least_masked
            factor = attack_factor(potential, unheard)
            weight *= factor / held.attack
            held.attack = factor
            if age == (JUDGED_SHORT if short else JUDGED):
                faint, judged = (
                    faint + weight / (1 + factor_of(potential) / tune.masked_odds),
                    judged + weight,
                )
        onward = 0.0
        for edge in range(first_edge[onset], first_edge[onset + 1]):
            onward += chances[edge]
        before, error = (
            held.survival,
            (LOG_AGES[age] if age < len(LOG_AGES) else np.log(age + 0.5)) - held.expected,
        )
        if model.tracks_tempo:
            after = survival(error / held.scale, tune.haste)
        else:
            after = before * (1 - min(np.exp(-log_frames[onset]), MARKOV_HAZARD))
        alive = max(1 - onward, 0.0) + onward * before
        leaving = weight * (before - after) / alive
        held.weight, held.survival = weight * (max(1 - onward, 0.0) + onward * after) / alive, after
        if leaving > least and age >= shortest[onset]:
            if model.tracks_tempo:
                error -= 1 / (2 * age + 0.5)  # back from the end of the frame to its middle
                timing = next_timing(held, error, age, marks[onset], tune)
            else:
                timing = held.pace + MARKOV_TEMPO_GAIN * min(max(error, -1.0), 1.0), held.variance, 1.0, 0.0
            for edge in range(first_edge[onset], first_edge[onset + 1]):
                target, share = targets[edge] * ONSET + reading_of(node), leaving * chances[edge]
                count = merge_into(hypotheses, slots, count, target, frame, share, timing)
    now.judged += judged * (not now.adrift)
    rate = min(max(FAINT_RATE, (not now.adrift) / now.judged), FAINT_STEP / (judged + 1e-9))
    now.faint += now.life * rate * (faint - judged * now.faint)
    return count


@kernel(fastmath=True, error_model="numpy")
def _listen(model: Model, tune: Tunables, beam: Beam, sounding: float, strongest_attack: float) -> float:
    """Applies the sustain potentials, relative to those of other music. Returns the total weight.

    They favour any music in the same key. So while it is wary, the stricter likeness takes their place.
    """
    other, leak = other_music(tune, beam, sounding, strongest_attack)
    profiles, strict = model.profiles, tune.likeness_weight * min(sounding, 1.0)
    hypotheses, now, evidence, slots = beam.hypotheses, beam.now, beam.evidence, beam.slots
    frame, total, sustain, presence, trills = now.frame, 0.0, model.sustain, model.presence, model.trills
    # A held sound, such as tuning, matches some place for as long as it lasts. That is no reason to go there.
    stale = frame - tune.steady_seconds / HOP if now.adrift else -1.0
    most_stale = SILENT_FADE if now.wary and now.sound < SILENT else 1.0
    resting, stalled = np.exp(-RESTING * leak), np.exp(-tune.stall_cost * now.life * now.faint)
    for row in range(now.count):
        held = hypotheses[row]
        node, age = held.node, frame - held.entry
        if age < tune.attack_frames and node >= ONSET:
            node -= ONSET
        slot, onset = slots[slot_of(node)], onset_of(node)
        if slot.heard != frame or slot.heard_node != node:
            if is_partial(node):
                present = tune.presence_weight * match(presence, node, evidence, PRESENCE)
                potential = max(present, -MOST_ABSENT) - leak
            elif now.wary:
                potential = strict * max(likeness(profiles, node, evidence), LEAST_LIKENESS) - other
            else:
                potential = tune.sustain_weight * match(sustain, node, evidence, SUSTAIN) - other
            if trills[onset] >= 0:
                potential += tune.trill_weight * restruck(evidence, trills[onset] + shift_of(node))
            slot.heard_node, slot.heard, slot.factor = node, frame, factor_of(potential)
        factor = slot.factor
        if is_partial(node):
            share = model.log_sounding[onset]
            if share < 0 and age > np.exp(held.expected + share):
                factor = resting
        if held.entry < stale:
            factor = min(factor, most_stale)
        held.weight *= factor * stalled if held.survival < OVERDUE else factor
        total += held.weight
    return total


@kernel(forceinline=True)
def _level(weight: float) -> int:
    return int(np.float64(weight).view(np.int64) >> LEVEL_SHIFT)


@kernel(error_model="numpy")
def _prune(beam: Beam, total: float, width: int, depth: float) -> int:
    """Keeps the best, found from a histogram of the weights' leading bits, with no sort."""
    hypotheses, count, top = beam.hypotheses, beam.now.count, _level(total)
    levels = beam.levels[: int(depth * LEVELS_AN_OCTAVE / np.log(2)) + 2]
    for level in range(len(levels)):
        levels[level] = 0
    for row in range(count):
        levels[min(max(top - _level(hypotheses[row].weight), 0), len(levels) - 1)] += 1
    last, room = 0, width
    while last < len(levels) - 2 and levels[last] < room:
        room -= levels[last]
        last += 1
    kept = 0
    for row in range(count):
        level = max(top - _level(hypotheses[row].weight), 0)
        if level < last or (level == last and room > 0):
            room -= level == last
            hypotheses[kept] = hypotheses[row]
            kept += 1
    return kept


@kernel(error_model="numpy")
def _normalise(tune: Tunables, beam: Beam, inside: float, sounding: float) -> None:
    """Lets some of the weight `inside` the score go astray, and brings the total back to 1."""
    hypotheses, now = beam.hypotheses, beam.now
    patience = np.exp(-tune.partial_patience * now.partial * sounding * (not now.adrift))
    astray = now.astray * patience + inside * sounding * (not now.wary) * np.exp(
        -tune.stray_cost - PARTIAL_STRAY * now.partial
    )
    astray = min(astray, inside * (WARY_ASTRAY if now.wary else MOST_ASTRAY))
    total, partial = inside + now.waiting + astray, 0.0
    for row in range(now.count):
        held = hypotheses[row]
        partial += held.weight * is_partial(held.node)
        held.weight /= total
    partial /= inside + 1e-300
    if now.fit > TRUSTED_FIT or partial < now.partial:
        now.partial += PARTIAL_RATE * (partial - now.partial)
    now.waiting = now.waiting / total if now.waiting > LEAST_WAITING * total else 0.0
    now.astray = astray / total + 1e-300


@kernel(error_model="numpy")
def step(model: Model, tune: Tunables, beam: Beam, strongest_attack: float) -> None:
    """Advances by `beam.evidence`. Other music earns a share of `strongest_attack`."""
    hypotheses, now = beam.hypotheses, beam.now
    sounding = take_in(model, tune, beam)
    before = max(1 - now.waiting - now.astray, 1e-12)
    least = before * np.exp(-tune.beam_depth)
    count = start(model, tune, beam, _move(model, tune, beam, least), least)
    prepare(model, tune, hypotheses, now.count, count)
    now.count = count
    start_late(model, tune, beam)
    inside = _listen(model, tune, beam, sounding, strongest_attack)
    now.count = _prune(beam, inside, int(tune.beam), tune.beam_depth)
    _normalise(tune, beam, inside, min(sounding, 1.0))
    fit = min(max(np.log(inside / before + 1e-300), -WIDEST_FIT), WIDEST_FIT)
    now.fit += FIT_RATE * min(sounding, 1.0) * (fit - now.fit)
