"""With a beam wide enough to hold everything, the forward pass must equal a sum over all paths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from scorefollow.features.grid import ATTACK_AGES, HOP, LANES, ROWS
from scorefollow.follower import beam
from scorefollow.follower.readings import IN_TUNE, ONSET
from scorefollow.follower.settings import FollowerSettings
from scorefollow.follower.state import Model, new_beam

ONSETS, FRAMES = 4, 9
EDGES = [[(1, 1.0)], [(2, 0.6), (0, 0.4)], [(3, 1.0)], [(2, 0.3)]]
EXACT = FollowerSettings(
    beam=5000,
    beam_depth=200.0,
    least_masked=0.1,
    most_masked=0.1,
    haste=0.0,
    start_cost=1.0,
    bustle_cost=0.0,
    stall_cost=0.0,
    blur_gain=0.0,
    freedom_rate=0.0,
    lag_share=0.0,
    stray_cost=600.0,
    other_sustain=0.0,
    tempo_spread=0.0,
    tempo_drift=0.0,
    tempo_surprise=0.0,
)


def problem(seed, tracks_tempo, edges=EDGES):
    random = np.random.default_rng(seed)
    sustain, attack = random.normal(0, 0.3, (2, ONSETS, LANES)).astype(np.float32)
    flat = [edge for each in edges for edge in each]
    model = Model(
        sustain=sustain[None],
        attack=attack[None],
        presence=np.zeros_like(sustain[None]),
        profiles=np.zeros_like(sustain[None]),
        log_frames=np.log(random.uniform(2, 4, ONSETS)),
        log_sounding=np.zeros(ONSETS),
        slack=random.uniform(0, 0.1, ONSETS),
        strictness=np.ones(ONSETS),
        tempo_marks=np.zeros(ONSETS),
        pauses=np.zeros(ONSETS, bool),
        audible=random.random(ONSETS),
        repeated=np.zeros(ONSETS, bool),
        tremolos=np.zeros(ONSETS, bool),
        trills=np.array([-1, 40, -1, -1]),
        shortest=np.array([0.0, 0.0, 2.0, 0.0]),
        first_edge=np.cumsum([0, *map(len, edges)]),
        targets=np.array([target for target, _ in flat]),
        chances=np.array([chance for _, chance in flat]),
        aliases=np.arange(ONSET),
        reading_costs=np.where(np.arange(ONSET) == IN_TUNE, 0.0, np.inf),
        introduced=False,
        closing=ONSETS,
        usual_rate=0.01,
        presence_floor=0.03,
        tracks_tempo=tracks_tempo,
    )
    evidence = random.normal(0, 0.5, (FRAMES, ROWS, LANES)).astype(np.float32)
    evidence[:, 0] = abs(evidence[:, 0])
    evidence[::3, 1:] -= 1.5
    attack -= attack.mean(axis=1, keepdims=True)
    return model, evidence


def run(model, evidence, settings):
    state = new_beam(settings.beam, 2)
    for frame in evidence:
        state.evidence[:ROWS, IN_TUNE:-IN_TUNE] = frame
        beam.step(model, settings.for_kernels(), state, 0.0)
        state.now.frame += 1
    return state.hypotheses[: state.now.count], state.now.waiting


def enumerate_paths(model, evidence, settings):
    """The posterior over (onset, entry frame) in the last frame, and of still waiting."""
    last, totals = len(evidence) - 1, np.zeros((ONSETS, len(evidence)))

    def lasts_beyond(onset, frames):
        written = np.exp(model.log_frames[onset])
        if not model.tracks_tempo:
            return (1 - 1 / written) ** frames
        noise = (
            settings.duration_spread**2 + (settings.duration_jitter / HOP / written) ** 2 + model.slack[onset]
        )
        return stats.t.sf(np.log((frames + 0.5) / written) / np.sqrt(noise), 2) if frames else 1.0

    def observed(onset, entry, stop, age):
        heard = [max(onset - (frame - entry < settings.attack_frames), 0) for frame in range(entry, stop)]
        factor = np.exp(
            settings.sustain_weight * (model.sustain[0, heard] * evidence[entry:stop, 0]).sum(dtype=float)
        )
        for frame, each in enumerate(heard, start=entry):
            if (lane := model.trills[each]) >= 0:
                factor *= np.exp(settings.trill_weight * max(*evidence[frame, 4, lane : lane + 3], 0))
        if ages := [each for each in ATTACK_AGES if each <= age]:
            attack = settings.attack_weight * model.attack[0, onset] @ evidence[entry + ages[-1], len(ages)]
            if len(ages) > 1:
                stillness = min(evidence[entry + ages[-1], len(ages)].max(), 0)
                attack += settings.stillness_weight * model.audible[onset] * stillness
            factor *= settings.least_masked + (1 - settings.least_masked) * np.exp(attack)
        return factor

    def walk(onset, entry, weight):
        onward = sum(chance for _, chance in EDGES[onset])
        staying = 1 - onward + onward * lasts_beyond(onset, last - entry)
        totals[onset, entry] += weight * staying * observed(onset, entry, last + 1, last - entry)
        for frames in range(max(int(model.shortest[onset]), 1), last - entry + 1):
            leaving = lasts_beyond(onset, frames - 1) - lasts_beyond(onset, frames)
            leaving *= observed(onset, entry, entry + frames, frames)
            for target, chance in EDGES[onset]:
                walk(target, entry + frames, weight * leaving * chance)

    start = np.exp(-settings.start_cost)
    for entry in range(len(evidence)):
        walk(0, entry, (1 - start) ** entry * start)
    waiting = (1 - start) ** len(evidence)
    return totals / (totals.sum() + waiting), waiting / (totals.sum() + waiting)


@pytest.mark.parametrize("tracks_tempo", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_forward_pass_equals_enumeration(seed, tracks_tempo):
    model, evidence = problem(seed, tracks_tempo)
    hypotheses, waiting = run(model, evidence, EXACT)
    posterior = np.zeros((ONSETS, FRAMES))
    for row in hypotheses:
        posterior[row.node // ONSET, row.entry] += row.weight
    expected, expected_waiting = enumerate_paths(model, evidence, EXACT)
    assert np.allclose(posterior, expected, rtol=1e-3, atol=1e-9)
    assert waiting == pytest.approx(expected_waiting, rel=1e-3)


def test_a_hypothesis_takes_its_tempo_from_its_durations():
    model, evidence = problem(0, True, [[(1, 1.0)], [(2, 1.0)], [(3, 1.0)], []])
    settings = replace(EXACT, tempo_spread=0.5, start_cost=1e-9)  # every path starts in the first frame
    hypotheses, _ = run(model, evidence[:7], settings)
    second = hypotheses[hypotheses.node // ONSET == 1]
    second = second[np.argsort(second.entry)][:3]
    errors = np.log(second.entry) - model.log_frames[0]
    assert np.all(np.diff(second.pace) > 0)
    assert np.all((second.pace / errors > 0) & (second.pace / errors < 1))
    assert np.all(second.variance < 0.25)


def test_a_narrow_beam_keeps_the_best():
    model, evidence = problem(1, True)
    wide, _ = run(model, evidence, EXACT)
    narrow, _ = run(model, evidence, replace(EXACT, beam=12))
    assert len(narrow) == 12 < len(wide)
    assert len({rows[rows.weight.argmax()].item()[:2] for rows in (wide, narrow)}) == 1
