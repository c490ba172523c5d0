"""Whether to take up a place while another piece, or no music at all, may be what is heard.

The beam's odds alone would not do: some place, in some key, fits a few seconds of almost any music. So the
path that leads is kept on trial, and is judged by how it has fared as a whole.
"""

import numpy as np

from ..features.grid import HOP, LANES
from ..kernels import kernel
from .ambience import SILENCE
from .matching import HEARING_AGE, likeness, match
from .readings import PARTIAL, is_other_key, is_partial, onset_of, reading_of, shift_of, voicing_of
from .settings import Tunables
from .state import PRESENCE, Beam, Claim, Hypothesis, Model

SAME_PATH, FAILED = 4, -6.0
"""Onsets by which the lead may move, and log odds to which it may fall, within one trial."""
LEAST_OUTSIDE = 1e-20
"""Keeps the odds of a path on trial within what a few wrong notes can undo."""
WORST_ATTACK, BEST_ATTACK = -3.0, 8.0
OPENING_ONSETS, RESUMING_ONSETS = 2, 8
"""From the place waited at, and from the one where it was lost: a path that begins there is expected."""
BY_ODDS, BY_ATTACKS, BY_LIKENESS, BY_ALIKE_SECONDS, BY_PRESENT_SECONDS = 3.06, 0.89, 3.59, 5.07, 1.39
BY_NOTES, BY_FREEDOM, BY_PACE, BY_OTHER_MUSIC = 1.22, -5.41, -2.44, -2.56
BY_PARTIAL, BY_THICKNESS, BY_KEY, BY_PLACE = 0.97, -0.34, -5.68, -1.71
"""Of a logistic regression on right and wrong pieces. Lengths and counts enter as logarithms."""
CHANCE_LIKENESS, LONGEST_TRIAL = 0.55, 4.0
"""What another piece's best path reaches; and the seconds after which it would have failed."""
QUIET_FRAMES, CALM_SECONDS = 100, 1.5
"""A first chord begins the music if the room was quiet this lately, after no more other music than this."""
LEAST_WEIGHT, CUED_SOUND = 0.12, 0.85
GROWN, YOUTH, STALE, STALENESS = 8, 0.06, 10, 0.024
"""A first chord must be more alike, by so much a frame, until it is grown and once it is stale."""
EACH_DOUBLING, AMID_SOUND, OTHER_KEY = 0.055, 0.08, 0.3
"""It need be less alike for each doubling of its notes; and more after other sound, or in another key."""
FIRST_SOUND = 35
"""Frames. The operator's word is for what breaks the silence, not for talk or applause that goes on."""
OWN_FRAMES = 20
"""Of sound, which may be the chord's own beginning."""


@kernel()
def watch(model: Model, beam: Beam, leader: Hypothesis) -> None:
    """Adds this frame to the trial, which begins afresh when another path leads."""
    now, trial, node = beam.now, beam.trial, leader.node
    now.astray = max(now.astray, LEAST_OUTSIDE)
    outside, onset = now.waiting + now.astray, onset_of(node)
    trial.odds = np.log(max(1 - outside, LEAST_OUTSIDE) / outside)
    moved = abs(onset - onset_of(trial.node)) > SAME_PATH or is_other_key(node, trial.node)
    if moved or trial.odds < FAILED or trial.frame != now.frame - 1:
        trial.first, trial.judged, trial.other_music = onset, -1, now.away
        trial.seconds = trial.likeness = trial.presence = trial.attacks = 0.0
    trial.node, trial.frame, heard = node, now.frame, HOP * now.sounding
    trial.seconds += heard
    trial.likeness += heard * likeness(model.profiles, node, beam.evidence)
    trial.presence += heard * match(model.presence, node, beam.evidence, PRESENCE)
    if now.frame - leader.entry >= HEARING_AGE and onset > trial.judged:
        trial.judged = onset
        trial.attacks += min(max(np.log(leader.attack), WORST_ATTACK), BEST_ATTACK)


@kernel()
def _log_notes(model: Model, node: int) -> float:
    total = np.float32(0)
    for lane in range(LANES):
        total += model.profiles[voicing_of(node), onset_of(node), lane]
    return 2 * np.log(max(float(total), 1.0))


@kernel()
def _is_first_chord(model: Model, tune: Tunables, beam: Beam) -> bool:
    """Any chord of the same key fits fairly well, so it must be the very one."""
    now = beam.now
    cued = now.cued and (now.frame - now.broken < FIRST_SOUND or now.frame - now.stirred > SILENCE)
    if now.sounding < tune.start_sound * (CUED_SOUND if cued else 1.0):
        return False
    if not (cued or (now.frame - now.quiet < QUIET_FRAMES and now.away < CALM_SECONDS)):
        return False
    for row in range(now.count):
        held = beam.hypotheses[row]
        in_key = shift_of(held.node) == shift_of(now.start_reading)
        if onset_of(held.node) == now.start and held.weight > LEAST_WEIGHT and (in_key or cued):
            age = now.frame - held.entry
            needed = tune.cued_likeness + OTHER_KEY * (not in_key) if cued else tune.start_likeness
            needed += YOUTH * max(GROWN - age, 0) + STALENESS * min(max(age - STALE, 0), STALE)
            needed += AMID_SOUND * (now.frame - now.quiet > OWN_FRAMES)
            needed -= EACH_DOUBLING * _log_notes(model, held.node) / np.log(2)
            if likeness(model.profiles, held.node, beam.evidence) >= needed:
                return True
    return False


@kernel()
def _merit(model: Model, tune: Tunables, beam: Beam, leader: Hypothesis) -> float:
    trial, reading = beam.trial, reading_of(leader.node)
    counted, whole = min(trial.seconds, LONGEST_TRIAL), trial.seconds + HEARING_AGE * HOP
    merit = BY_ODDS * np.log1p(trial.odds) + BY_ATTACKS * np.log1p(max(trial.attacks, 0.0))
    merit += BY_NOTES * _log_notes(model, leader.node) + BY_OTHER_MUSIC * np.log1p(trial.other_music)
    merit += BY_FREEDOM * leader.freedom + BY_PACE * abs(leader.pace - beam.now.start_pace)
    if not is_partial(reading):
        alike = trial.likeness / whole
        return merit + BY_LIKENESS * alike + BY_ALIKE_SECONDS * (alike - CHANCE_LIKENESS) * counted
    thickness = model.reading_costs[reading] - model.reading_costs[reading ^ PARTIAL] - tune.partial_cost
    merit += BY_PARTIAL + BY_THICKNESS * max(thickness, 0.0)
    return merit + BY_PRESENT_SECONDS * trial.presence / whole * counted


@kernel()
def is_proven(
    model: Model, tune: Tunables, beam: Beam, claim: Claim, leader: Hypothesis, ended: bool
) -> bool:
    now, trial = beam.now, beam.trial
    if trial.odds <= 0 or now.sounding < tune.start_sound / 2:
        return False
    if claim.last < 0 and onset_of(leader.node) == now.start and _is_first_chord(model, tune, beam):
        return True
    if claim.last < 0:
        expected, key = 0 <= trial.first - now.start <= OPENING_ONSETS, now.start_reading
    else:
        expected, key = abs(trial.first - claim.last) <= RESUMING_ONSETS and not ended, claim.home
    merit = _merit(model, tune, beam, leader) + BY_PLACE * (not expected)
    return merit + BY_KEY * is_other_key(leader.node, key) > tune.start_proof
