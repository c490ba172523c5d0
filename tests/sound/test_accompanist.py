"""It plays as a partner would."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from scorefollow import Onset, State
from scorefollow.engine.remarks import Remarks
from scorefollow.features.grid import LANES, LOWEST_PITCH
from scorefollow.score.model import FERMATA, GRACE, NOTE, STACCATO, Jump, Occasional
from scorefollow.sound.accompanist.accompanist import UPBEAT, Accompanist
from scorefollow.sound.accompanist.aligned import aligned_steps
from scorefollow.sound.accompanist.ear import Attack, Key, Promptness
from tests.sound.duet import Duet, Loudspeaker
from tests.sound.songs import BASS, MELODY, as_midi, as_sound, assert_clean, song, sung, tone

REPEAT = (Jump(1, 0, "repeat"),)


def played(score, notes, until, **options):
    duet = Duet(score, midi=True, **options).hear_midi(as_midi(notes), until)
    assert_clean(duet.messages)
    return duet


def eighths(first, stop):
    return np.arange(first, stop, 0.5).tolist()


def quarters(duet):
    return [onset.quarter for onset in duet.onsets]


@pytest.mark.parametrize("ahead", [0.0, 0.04])
def test_it_sounds_with_a_steady_soloist_and_not_after(ahead):
    score = song("SSSSSS")
    duet = Duet(score, ahead=ahead).hear(as_sound(sung(score, pace=0.4), 10.5))
    announced = {event.quarter: event.emitted for event in duet.heard if isinstance(event, Onset)}
    for quarter in range(18, 24):
        assert duet.times[quarter] + ahead == approx(0.5 + 0.4 * quarter, abs=0.015)
        assert duet.times[quarter] < announced[quarter]


def test_the_notes_between_an_unsteady_soloists_lie_evenly():
    score, random = song("SSSSSS"), np.random.default_rng(1)
    notes = [(time + random.uniform(-0.025, 0.025), *rest) for time, *rest in sung(score, pace=0.45)]
    duet = played(score, notes, 12)
    assert quarters(duet) == eighths(0, 24)
    times = np.array([onset.time for onset in duet.onsets])[6:]
    assert abs(times[2::2] - [time for time, *_ in notes[4:]]).max() < 0.05
    assert (times[1:-1:2] - times[:-2:2]) / np.diff(times[::2]) == approx(0.5, abs=0.08)


def test_it_goes_with_a_ritardando():
    score = song("SSSS")
    times = 0.5 + np.cumsum([0, *np.geomspace(0.4, 0.7, 15)])
    duet = played(score, [(time, *rest) for time, (_, *rest) in zip(times, sung(score), strict=True)], 11)
    assert [duet.times[quarter] for quarter in range(16)] == approx(times, abs=0.05)
    assert quarters(duet) == eighths(0, 16)


def test_it_leads_an_introduction_when_asked_and_waits_at_the_entry():
    score = song("-SS")
    duet, notes = Duet(score, midi=True), as_midi(sung(score, 4, at=4.4))
    assert not duet.hear_midi(notes, 1).messages and duet.accompanist.has_introduction
    duet.accompanist.lead()
    duet.hear_midi(notes, 9)
    assert [duet.times[q] for q in eighths(0, 4)] == approx(1 + UPBEAT + np.arange(8) / 4, abs=0.03)
    assert duet.times[4] == approx(4.4, abs=0.04) and quarters(duet) == eighths(0, 12)
    assert {step.speed for step in duet.steps if 3.7 < step.time < 4.4} == {0}


def test_unasked_it_joins_in_at_the_soloists_first_note():
    score = song("-S")
    assert quarters(played(score, sung(score, 4), 3)) == eighths(4, 8)


def test_it_leads_an_interlude_and_a_postlude_at_the_soloists_tempo():
    score = song("SS--S-")
    duet = played(score, sung(score, 0, 8, pace=0.35) + sung(score, 16, at=6.5, pace=0.35), 10)
    assert quarters(duet) == eighths(0, 24) and duet.times[16] == approx(6.5, abs=0.04)
    for alone in (eighths(8, 16), eighths(20, 24)):
        assert np.diff([duet.times[quarter] for quarter in alone]) == approx(0.175, rel=0.08)


def test_an_early_entry_is_joined_and_nothing_is_crammed_in():
    score = song("S-S")
    duet = played(score, sung(score, 0, 4) + sung(score, 8, at=3.7), 7)
    assert duet.times[8] == approx(3.7, abs=0.2) and not {7.0, 7.5} & set(quarters(duet))
    assert np.diff([onset.time for onset in duet.onsets]).min() > 0.1


def test_a_soloist_who_rushes_a_note_does_not_make_it_snatch():
    score = song("SSS")
    times = played(score, sung(score, 0, 8, pace=0.6) + sung(score, 8, at=5.08, pace=0.6), 8).times
    assert times[8] - times[7.5] > 0.18 and times[9] == approx(5.68, abs=0.05)


def test_a_rooms_noise_does_not_hold_up_the_first_chord():
    score = song("S")
    sound = bowed(sung(score, 0, 1, at=3), 3.5, 0.01)
    sound += lfilter([1e-3], [1, -0.8], np.random.default_rng(0).normal(size=len(sound)))
    assert Duet(score).hear(sound).times[0] == approx(3, abs=0.1)


def test_it_holds_its_chord_through_a_fermata():
    score = song("SSS", fermata=7)
    *before, (time, pitch, _) = sung(score, 0, 8)
    duet = Duet(score).hear(bowed([*before, (time, pitch, 4.0), *sung(score, 8, at=8.2)], 10.2, 0.01))
    assert duet.times[8] == approx(8.2, abs=0.05)
    assert not [time for time, _ in duet.messages if 4.5 < time < 8.19]


@pytest.mark.parametrize("is_taken", [True, False])
def test_a_repeat_is_taken_or_left_with_the_soloist(is_taken):
    score = song("SSS", jumps=REPEAT)
    duet = played(score, sung(score, 0, 8) + sung(score, 0 if is_taken else 8, at=4.5), 11)
    assert quarters(duet) == eighths(0, 8) + eighths(0 if is_taken else 8, 12)
    assert [round(step.quarter) for step in duet.steps if step.jumped and step.time > 1] == [
        0 if is_taken else 8
    ]


def test_a_repeat_inside_an_interlude_is_played_with_the_notes_of_each_pass():
    score = song("S-S", jumps=(Jump(1, 1, "repeat"),), occasional=(Occasional(5.0, BASS[3], 1, (2,)),))
    duet = played(score, sung(score, 0, 4) + sung(score, 8, at=6.6), 9)
    assert quarters(duet) == [*eighths(0, 5), *eighths(5.5, 8), *eighths(4, 12)]


def test_it_goes_back_with_a_restart():
    score = song("SSSSS")
    duet = played(score, sung(score, 0, 14) + sung(score, 4, at=10), 19)
    assert [onset.quarter for onset in duet.onsets if onset.time > 11.9] == eighths(8, 20)
    assert duet.times[19] == approx(17.5, abs=0.04)


@pytest.mark.parametrize(("key", "stated", "expected"), [(-3, None, -3), (-12, None, 0), (-14, -14, -2)])
def test_it_takes_the_singers_key_but_not_their_octave(key, stated, expected):
    score = song("SS")
    duet = played(score, sung(score, key=key), 5, transpose=stated)
    assert len(duet.onsets) >= 10
    assert all(each.pitches == (BASS[int(2 * each.quarter) % 7] + expected,) for each in duet.onsets)


@pytest.mark.parametrize(
    ("rehearsed", "expected"), [(0.53, (0, True)), (-2.9, (-3, False)), (-0.6, (0, True))]
)
def test_a_rehearsal_between_two_keys_is_doubted(rehearsed, expected):
    key = Key(rehearsed, False)
    assert (key.semitones, key.is_doubtful) == expected


@pytest.mark.parametrize(("hertz", "remarks"), [(429, 0), (415, 1)])
def test_a_pitch_between_two_keys_is_not_called_another_key(hertz, remarks):
    said, status = [], Duet(song("S"), midi=True).follower.status
    operator = Remarks(said.append, 0, True)
    for time in range(5):
        operator.update(replace(status, time=time, state=State.FOLLOWING, transposition=-1, tuning=hertz))
    assert len(said) == remarks


def test_a_few_flat_notes_do_not_change_the_key_and_a_sunken_choir_does():
    key = Key(0, False)
    for heard in [0, -1, -1, -1, 0, -0.6, -1, 0]:
        key.hear(heard, False)
    assert key.semitones == 0
    for _ in range(12):
        key.hear(-1.05, False)
    assert key.semitones == -1


@pytest.mark.parametrize("bars", ["SSSSSS", "SSS--S"])
def test_it_falls_silent_within_a_bar_of_a_stop_and_comes_back(bars):
    score = song(bars)
    duet = played(score, sung(score, 0, 10) + sung(score, 10, 12, at=9), 8.9)
    assert duet.messages[-1][0] < 5.5 + 2 and not duet.steps[-1].is_sounding
    assert duet.hear_midi(as_midi(sung(score, 10, 12, at=9)), 10).times[11] == approx(9.5, abs=0.04)


def test_it_does_not_run_on_into_the_next_movement():
    score = song("S--S", movements=(0, 2))
    assert quarters(played(score, sung(score, 0, 4), 7)) == eighths(0, 8)


def test_staccato_is_short_and_a_grace_note_comes_before_its_beat():
    score = song("SS")
    others = np.concatenate([np.array([(6, 0, BASS[5] + 1, 1, GRACE)], NOTE), score.others])
    others["flags"][others["quarter"] == 5] |= STACCATO
    duet = played(replace(score, others=np.sort(others, order="quarter")), sung(score), 5)
    sent = {(data[0], data[1]): time for time, data in duet.messages if 2.9 < time < 3.6}
    assert sent[0x80, BASS[3]] - sent[0x90, BASS[3]] == approx(0.125, abs=0.03)
    assert sent[0x90, BASS[5]] - sent[0x90, BASS[5] + 1] == approx(0.06, abs=0.03)


def test_a_rehearsal_gives_the_tempo_of_the_introduction_and_of_an_interlude():
    score = song("-S-S")
    duet = Duet(score, midi=True)
    seconds = duet.follower.graph.seconds * np.where(np.arange(8) == 3, 1.1, 1.4)
    graph = replace(duet.follower.graph, seconds=seconds)
    duet.follower.partner = rehearsed = Accompanist(score, graph, duet.steps.append, Key(0, False))
    rehearsed.enter()
    rehearsed.lead()
    duet.hear_midi(as_midi(sung(score, 4, 8, at=3.3, pace=0.7)), 9)
    assert np.diff([duet.times[q] for q in eighths(0, 4)]) == approx(0.35, abs=0.01)
    assert np.diff([duet.times[q] for q in eighths(8, 12)]) == approx(0.275, abs=0.01)


def test_hold_takes_up_an_interlude_where_it_stopped_and_mute_keeps_the_place():
    score = song("S--S")
    duet, notes = Duet(score, midi=True), as_midi(sung(score, 0, 4))
    duet.hear_midi(notes, 3.1).follower.hold()
    assert_clean(duet.messages)
    duet.hear_midi(notes, 5).follower.resume()
    assert quarters(duet.hear_midi(notes, 6.1)) == eighths(0, 7)
    duet.accompanist.is_muted = lambda: True
    assert_clean(duet.hear_midi(notes, 7.1).messages)
    duet.accompanist.is_muted = lambda: False
    assert quarters(duet.hear_midi(notes, 8.4)) == eighths(0, 7) + eighths(9, 11.5)


@pytest.mark.parametrize("seed", range(4))
def test_whatever_happens_no_note_is_doubled_stuck_or_crammed_in(seed):
    score, random = song("-SSS-SSS", fermata=11, jumps=REPEAT), np.random.default_rng(seed)
    notes, at = [], 0.5
    while at < 14:
        first, count, pace = random.integers(28), random.integers(3, 12), random.uniform(0.3, 0.6)
        notes += sung(score, first, first + count, at, pace)
        at += count * pace + random.choice([0, 0, 0.7, 2])
    notes = as_midi(
        [(time + random.normal(0, 0.02), *rest) for time, *rest in notes if random.random() > 0.1]
    )
    duet = Duet(score, midi=True)
    follower = duet.follower
    mishaps = [follower.hold, lambda: follower.go_to(16), lambda: follower.skip(0.7), duet.accompanist.lead]
    for until in (4, 8, 12):
        duet.hear_midi(notes, until)
        mishaps[random.integers(len(mishaps))]()
        follower.resume()
    duet.hear_midi(notes, 18).accompanist.stop()
    assert_clean(duet.messages)
    assert all(step.time <= time <= step.time + 0.0101 for step in duet.steps for time, _ in step.messages)
    assert len(duet.onsets) > 5 and np.diff([onset.time for onset in duet.onsets]).min() > 0.06
    for before, onset in zip(duet.onsets, duet.onsets[1:], strict=False):
        assert onset.quarter != before.quarter or onset.time - before.time > 0.5


def in_a_hall(score, notes, seconds, leads=False):
    hall = np.append(1, 0.02 * np.random.default_rng(0).normal(size=16000) * np.geomspace(1, 1e-3, 16000))
    speaker = Loudspeaker(lambda pitch: 2.5 * tone(pitch), hall, 16000 * seconds)
    duet = Duet(score, speaker)
    if leads:
        duet.accompanist.lead()
    return duet.hear(as_sound(notes, seconds))


def test_hearing_its_own_introduction_it_meets_the_first_note():
    score = song("-SS")
    duet = in_a_hall(score, sung(score, 4, at=2.8), 5, leads=True)
    assert quarters(duet)[:16] == eighths(0, 8)
    assert [duet.times[quarter] for quarter in range(4, 8)] == approx([2.8, 3.3, 3.8, 4.3], abs=0.06)


def test_hearing_its_own_fermata_it_meets_an_early_first_note():
    score = song("--S")
    others = score.others[(score.others["quarter"] <= 1) | (score.others["quarter"] >= 8)]
    others["duration"][2], others["flags"][2] = 7, FERMATA
    duet = in_a_hall(replace(score, others=others), sung(score, 8, at=2), 3, leads=True)
    assert duet.times[8] == approx(2, abs=0.06)


def bowed(notes, seconds, rise):
    sound = as_sound([], seconds)
    for time, pitch, length in notes:
        age = np.arange(round(16000 * length)) / 16000
        phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * age
        shape = np.minimum(0.15 + age / rise, 1) * np.minimum((length - age) / 0.03, 1)
        sound[round(16000 * time) :][: len(age)] += (
            0.1 * shape * sum(np.sin(n * phase) / n for n in range(1, 5))
        )
    return sound


def test_a_note_that_swells_is_met_later_than_a_crisp_one():
    score = song("SS")
    crisp, swelling = (Duet(score).hear(bowed(sung(score), 4.6, rise)).times[7] - 4 for rise in (0.01, 0.4))
    assert abs(crisp) < 0.035 and 0.035 < swelling < 0.11


def test_a_bowed_note_that_begins_faintly_is_met_once_it_can_be_heard():
    score = song("SS")
    *before, (time, pitch, length) = sung(score)
    clear, faint = (
        bowed(before, 4.6, 0.4) + gain * bowed([(time, pitch, length)], 4.6, 0.4) for gain in (1, 0.15)
    )
    assert 0.03 < Duet(score).hear(faint).times[7] - Duet(score).hear(clear).times[7] < 0.15


def test_it_asks_for_more_certainty_while_it_is_on_time_and_for_less_when_late():
    promptness, needed = Promptness(), []
    for late in [-0.02] * 50 + [0.03] * 50:
        promptness.judge(late)
        needed.append(promptness.needed)
    assert needed[0] < needed[49] < 0.5 and needed[-1] == Promptness().needed


def test_a_bowed_note_is_repeated_when_the_bow_turns_and_not_when_it_is_due():
    score = song("SSS")
    score.notes["pitch"][8] = score.notes["pitch"][7]
    notes = [*sung(score, 0, 7), (4.0, int(score.notes["pitch"][7]), 1.2), *sung(score, 8, at=5.2)]
    assert Duet(score).hear(bowed(notes, 7.3, 0.4)).times[8] == approx(5.25, abs=0.07)


def test_a_bowed_note_that_is_held_on_is_not_left_when_a_trace_of_the_next_passes_for_it():
    score = song("SSS")
    *before, (time, pitch, _) = sung(score, 0, 8)
    sound = bowed([*before, (time, pitch, 1.2), *sung(score, 8, 10, at=5.3)], 6.3, 0.4)
    sound += 0.05 * bowed([(4.5, MELODY[8], 0.04)], 6.3, 0.01)
    assert Duet(score).hear(sound).times[8] == approx(5.35, abs=0.1)


def test_hearing_itself_it_plays_an_interlude_out_and_takes_no_note_of_its_own_for_the_entry():
    score = song("SSS--SSS", doubled=True)
    echoed = score.notes[12:][["quarter", "duration", "pitch"]].tolist()[:8]
    others = np.concatenate([score.others, np.array([(q - 8, *rest, 1, 0) for q, *rest in echoed], NOTE)])
    score = replace(score, others=np.sort(others, order="quarter"))
    duet = in_a_hall(score, sung(score, 0, 12, pace=0.35) + sung(score, 20, at=8.1, pace=0.35), 9)
    assert [quarter for quarter in quarters(duet) if 11 <= quarter < 22] == eighths(11, 22)
    assert duet.times[20] == approx(8.1, abs=0.06)


def test_hearing_itself_double_the_tune_it_keeps_time_and_stops_with_the_soloist():
    score = song("SSSSSS", doubled=True)
    duet = in_a_hall(score, sung(score, 0, 14, pace=0.45), 11)
    assert [duet.times[q] for q in range(2, 14)] == approx(0.5 + 0.45 * np.arange(2, 14), abs=0.05)
    assert_clean(duet.messages)
    assert duet.messages[-1][0] < 0.5 + 0.45 * (14 + 4)


def test_a_note_far_weaker_than_the_soloists_may_be_its_own():
    attack, lane, ghosts = Attack(), 72 - LOWEST_PITCH, []
    attack.hear(72, 0.0, 0)
    for frame, level in enumerate([1.0] * 45 + [0.5] * 10 + [0.1] * 10):
        bands = level * np.eye(LANES)[lane]
        attack.listen(SimpleNamespace(time=frame / 100, bands=bands, sounding=bands))
        ghosts.append(attack.is_ghost([lane], 10))
    assert ghosts == [False] * 64 + [True]


def test_an_alignment_is_accompanied_exactly_and_through_its_restart():
    score = song("-SS-")
    rows = [(2.0 + 0.4 * step, 4 + step) for step in range(6)] + [
        (9 + 0.6 * step, 8 + step) for step in range(4)
    ]
    steps = list(aligned_steps(score, [Onset(time, q, "", 1, (), 120, 1) for time, q in rows], -14))
    onsets = [onset for step in steps for onset in step.onsets]
    assert_clean([message for step in steps for message in step.messages])
    assert [onset.quarter for onset in onsets] == eighths(0, 10) + eighths(8, 16)
    assert [onset.time for onset in onsets] == approx(
        [*(0.4 + 0.2 * np.arange(20)), *(9 + 0.3 * np.arange(16))]
    )
    assert onsets[0].pitches == (BASS[0] - 2,) and sum(step.jumped for step in steps) == 2
