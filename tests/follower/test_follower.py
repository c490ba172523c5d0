import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from scorefollow import Follower, ScorefollowError, State, StateChange, load_score
from scorefollow.demo import MINUET
from scorefollow.demo.synthesis import Playing, perform
from scorefollow.follower import scouts
from scorefollow.score.model import TRILL, Jump, Label
from scorefollow.score.narrowing import keep_parts
from scorefollow.score.order import written_order
from tests.music import follow, judged, make_score, onsets, tune

RATE = 16000
SCORE = tune(16)
PLAYED = perform(SCORE)


def states(events):
    return [event.state for event in events if isinstance(event, StateChange) and event.state != State.UNSURE]


def shifted(truth, seconds, after=0.0):
    return [replace(row, time=row.time + seconds * (row.time >= after)) for row in truth]


def hiss(seconds):
    return np.random.default_rng(1).normal(0, 3e-4, int(seconds * RATE)).astype(np.float32)


@pytest.mark.parametrize(
    ("model", "preset"), [("mcrf-tempo", "default"), ("mcrf", "default"), ("mcrf-tempo", "heuristic")]
)
def test_it_follows_and_ends(model, preset):
    events = follow(SCORE, np.concatenate([PLAYED.samples, hiss(3)]), model=model, preset=preset)
    result = judged(events, PLAYED.onsets)
    assert result.within(0.1) > 0.95
    assert result.false == 0
    assert states(events) == [State.FOLLOWING, State.ENDED]


def test_one_part_is_followed_while_the_others_play():
    notes = SCORE.notes.copy()
    notes["part"] = notes["pitch"] < 60
    others = [(quarter, 0.5, pitch, 0, 0) for quarter in np.arange(0, 64, 0.5) for pitch in (85, 89, 94)]
    notes = np.sort(np.concatenate([notes, np.array(others, notes.dtype)]), order=["quarter", "pitch"])
    whole = replace(SCORE, notes=notes, parts=("others", "bass"))
    bass, played = keep_parts(whole, ["bass"]), perform(whole)
    truth = [row for row in played.onsets if row.quarter in bass.onsets]
    assert bass.accompanied and not keep_parts(whole, ["bass", "others"]).accompanied
    assert judged(follow(bass, played.samples), truth).within(0.3) > 0.9


def test_block_size_changes_nothing():
    follower = Follower(SCORE)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(PLAYED.samples), 1500))
    events = [event for block in np.split(PLAYED.samples, cuts) for event in follower.process(block)]
    assert events == follow(SCORE, PLAYED.samples)


def test_nothing_is_announced_from_input_that_has_not_come():
    played = perform(SCORE, playing=Playing(sample_rate=44100))
    whole = follow(SCORE, played.samples, 44100)
    for seconds in (3.217, 11.0, 20.505):
        cut = follow(SCORE, played.samples[: round(seconds * 44100)], 44100)
        assert onsets(cut) == [row for row in onsets(whole) if row.emitted <= seconds]
        assert all(row.time <= row.emitted for row in onsets(cut))


@pytest.mark.parametrize(
    "playing",
    [Playing(tuning=415), Playing(tuning=427), Playing(tuning=446), Playing(speed=0.5), Playing(speed=2)],
)
def test_it_copes_with_tuning_and_tempo(playing):
    played, follower = perform(SCORE, playing=playing), Follower(SCORE)
    events = follower.process(played.samples * 0.003)
    assert judged(events, played.onsets).within(0.1) > 0.93
    assert follower.status.tuning == pytest.approx(playing.tuning, abs=2)
    assert np.median([row.tempo for row in onsets(events)]) == pytest.approx(120 * playing.speed, rel=0.15)


def test_applause_and_tuning_do_not_start_it():
    random, time = np.random.default_rng(0), np.arange(4 * RATE) / RATE
    claps = np.convolve(
        random.random(4 * RATE) < 0.004, random.normal(size=300) * np.exp(-np.arange(300) / 60)
    )
    oboe = sum(np.sin(2 * np.pi * 440 * k * time) / k for k in range(1, 8))
    before = np.concatenate([0.05 * claps, 0.1 * oboe]).astype(np.float32)
    events = follow(SCORE, np.concatenate([before, PLAYED.samples]))
    truth = shifted(PLAYED.onsets, len(before) / RATE)
    assert onsets(events)[0].emitted > truth[0].time
    assert judged(events, truth).within(0.1) > 0.97


def test_it_holds_through_a_stop():
    first, second = perform(SCORE, list(range(6))), perform(SCORE, list(range(6, 16)))
    events = follow(SCORE, np.concatenate([first.samples, hiss(20), second.samples]), search="off")
    truth = [*first.onsets, *shifted(second.onsets, first.duration + 20)]
    assert [row.quarter for row in onsets(events)] == [row.quarter for row in truth]
    assert judged(events, truth).within(0.3) == 1


def test_a_trill_is_not_taken_for_the_notes_after_it():
    def shake(first, stop):
        return [(quarter, 0.25, 79 + step % 2) for step, quarter in enumerate(np.arange(first, stop, 0.25))]

    opening = [note for note in SCORE.notes[["quarter", "duration", "pitch"]].tolist() if note[0] < 8]
    rest = [*shake(16, 20), *((quarter, 1, 60 + quarter % 3) for quarter in range(16, 24))]
    score = make_score([*opening, (8, 8, 79), *rest], tempos=SCORE.tempos)
    score.notes["flags"][score.notes["quarter"] == 8] = TRILL
    played = perform(make_score([*opening, *shake(8, 16), *rest], tempos=SCORE.tempos))
    truth = [row for row in played.onsets if row.quarter >= 16]
    assert judged(follow(score, played.samples), truth).within(0.3) == 1


@pytest.mark.parametrize("repeat", [True, False])
def test_repeats_may_be_taken_or_not(repeat):
    score = load_score(MINUET)
    played = perform(score, written_order(score) if repeat else None)
    events = follow(score, played.samples, search="off")
    assert judged(events, played.onsets).within(0.1) > 0.96
    assert onsets(events)[-1].quarter == played.onsets[-1].quarter


def test_endings_and_a_da_capo():
    jumps = Jump(2, 4, "ending"), Jump(3, 0, "repeat"), Jump(4, 8, "fine"), Jump(7, 0, "da capo")
    score = tune(8, jumps=jumps)
    played = perform(score, written_order(score))
    events = follow(score, np.concatenate([played.samples, hiss(4)]), search="off")
    assert [row.quarter for row in onsets(events)] == [row.quarter for row in played.onsets]
    assert [row.quarter for row in onsets(events) if row.jumped] == [0, 16, 0, 16]
    assert states(events) == [State.FOLLOWING, State.ENDED]


@pytest.mark.parametrize("order", [[*range(8), *range(2, 9)], [*range(4), *range(11, 16)], range(7, 14)])
def test_it_finds_a_restart_a_skip_or_a_start_in_the_middle(order):
    played = perform(SCORE, list(order))
    result = judged(follow(SCORE, played.samples), played.onsets)
    assert result.lost < 3
    assert result.false < 0.05
    assert result.errors[-1] is not None


def test_after_a_stop_a_restart_from_the_top_is_found_by_its_second_note():
    before, again = perform(SCORE, range(5), Playing(tail=4)), perform(SCORE, range(2))
    rows = onsets(follow(SCORE, np.concatenate([before.samples, again.samples])))
    found = [row.quarter for row in rows[len(before.onsets) :]]
    assert found in ([row.quarter for row in again.onsets[missed:]] for missed in (0, 1))


def test_it_finds_a_far_place_in_a_long_score_with_the_same_room():
    score = tune(3000)
    played, follower = perform(score, [0, 1, 2, *range(2500, 2508)]), Follower(score)
    assert judged(follower.process(played.samples), played.onsets).lost < 4
    tracker, short = follower._tracker, Follower(SCORE)._tracker
    assert tracker._beam.hypotheses.shape == short._beam.hypotheses.shape
    assert tracker._scouts.nodes.shape == short._scouts.nodes.shape
    assert tracker._beam.now.count <= tracker._tunables.beam + scouts.SEEDS


@pytest.mark.parametrize(("start", "nearer"), [(8, 4), (20, 26)])
def test_of_two_identical_passages_it_takes_the_nearer(start, nearer):
    notes = [(note["quarter"], note["duration"], note["pitch"]) for note in tune(32).notes]
    twin = [(quarter + 88, length, pitch) for quarter, length, pitch in notes if 16 <= quarter < 32]
    score = make_score([note for note in notes if not 104 <= note[0] < 120] + twin, tempos=((0.0, 120.0),))
    played = perform(score, [start, start + 1, start + 2, 4, 5, 6])
    assert onsets(follow(score, played.samples, start=4.0 * start))[-1].bar == str(nearer + 3)


@pytest.mark.parametrize(
    ("search", "bar", "found"), [("off", 10, False), ("marks", 10, True), ("marks", 6, False)]
)
def test_the_search_can_be_limited(search, bar, found):
    score = tune(16, marks=(Label(40.0, "B"),))
    played = perform(score, [0, 1, bar, bar + 1, bar + 2, bar + 3])
    last = onsets(follow(score, played.samples, search=search))[-1]
    assert (last.quarter == played.onsets[-1].quarter) == found


def test_other_music_makes_it_lost_and_silent():
    own, other = perform(SCORE, [0, 1, 2, 3]).samples[: 8 * RATE], perform(tune(10, seed=5)).samples[RATE:]
    follower = Follower(SCORE)
    events = follower.process(np.concatenate([own, other]))
    lost = next(event.time for event in events if event == StateChange(event.time, State.LOST))
    assert lost < 8 + 4
    assert not [row for row in onsets(events) if row.emitted > lost]
    assert (follower.status.state, follower.status.confidence, follower.time_of(40)) == (State.LOST, 0, None)


def test_it_predicts_and_moves_smoothly():
    played, follower = perform(SCORE, playing=Playing(speed=0.8, rubato=0)), Follower(SCORE)
    assert follower.time_of(4) is None
    quarters = []
    for block in np.split(played.samples[: 12 * RATE], 600):
        follower.process(block)
        quarters.append(follower.status.quarter)
    assert 0 <= np.diff(quarters).min() <= np.diff(quarters).max() < 0.15
    ahead = next(row for row in played.onsets if row.time > 13.5)
    assert follower.time_of(ahead.quarter) == pytest.approx(ahead.time, abs=0.08)
    assert follower.time_of(1.0) is None


def test_it_predicts_through_a_repeat():
    score = tune(6, jumps=(Jump(3, 0, "repeat"),))
    played, follower = perform(score, written_order(score), Playing(rubato=0)), Follower(score)
    follower.process(played.samples[: 8 * RATE])
    again = [row.time for row in played.onsets if row.quarter == 1][1]
    assert follower.time_of(1.0) == pytest.approx(again, abs=0.12)


def test_a_drop_out_keeps_the_clock_and_the_place():
    follower = Follower(SCORE)
    events = follower.process(PLAYED.samples[: 10 * RATE]) + follower.skip(1.0)
    events += follower.process(PLAYED.samples[11 * RATE :])
    assert follower.status.time == pytest.approx(PLAYED.duration, abs=0.011)
    assert judged(events, [row for row in PLAYED.onsets if row.time > 11.6]).within(0.1) > 0.97


def test_hold_and_go_to():
    follower = Follower(SCORE, search="off")
    follower.process(PLAYED.samples[: 5 * RATE])
    follower.hold()
    assert follower.process(PLAYED.samples[5 * RATE : 9 * RATE]) == []
    follower.resume()
    follower.go_to(40)
    events = follower.process(perform(SCORE, [10, 11]).samples)
    assert states(events)[:2] == [State.WAITING, State.FOLLOWING]
    assert (onsets(events)[0].quarter, onsets(events)[0].jumped) == (40, True)


def test_midi_drives_the_same_follower_whatever_the_steps():
    messages = sorted(
        (row.time + delay, bytes([0x90, pitch, velocity]))
        for row in PLAYED.onsets
        for pitch in row.pitches
        for delay, velocity in ((0, 80), (0.15, 0))
    )
    whole = Follower(SCORE, midi=True).process_midi(messages, PLAYED.duration)
    follower, events, before = Follower(SCORE, midi=True), [], 0.0
    for until in [*np.arange(0.007, PLAYED.duration, 0.137), PLAYED.duration]:
        events += follower.process_midi([each for each in messages if before <= each[0] < until], until)
        before = until
    assert events == whole
    assert judged(events, PLAYED.onsets).within(0.05) == 1


def test_a_score_of_one_note():
    score = make_score([(0, 4, 60)])
    assert [row.quarter for row in onsets(follow(score, perform(score).samples))] == [0]


@pytest.mark.parametrize(
    "options",
    [{"model": "htcrf"}, {"search": "all"}, {"start": 1e6}, {"preset": "none"}, {"templates": "none.npz"}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ScorefollowError):
        Follower(SCORE, **options)


def test_a_lone_first_midi_note_starts_a_part():
    line = make_score([(4 * bar, 4, 60 + bar) for bar in range(4)], accompanied=True)
    (first,) = onsets(Follower(line, midi=True).process_midi([(1.0, bytes([0x90, 60, 80]))], 2.0))
    assert first.quarter == 0 and first.emitted < 1.15


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda follower: pickle.loads(pickle.dumps(follower))])
def test_a_copy_goes_on_by_itself(copied):
    follower, (begun, rest) = Follower(SCORE), np.array_split(PLAYED.samples, 2)
    follower.process(begun)
    twin, blocks = copied(follower), np.array_split(rest, len(rest) // 500)
    first, second = (
        [event for block in blocks for event in each.process(block)] for each in (twin, follower)
    )
    assert first == second and len(onsets(first)) > 10
