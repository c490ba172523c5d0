"""Other keys, singers' octaves, and scores that have less than is heard: live and offline."""

from dataclasses import replace

import numpy as np
import pytest
import soxr

from scorefollow import Follower, ScorefollowError, State
from scorefollow.demo.synthesis import Playing, perform
from scorefollow.features.reference import Reference
from scorefollow.follower.entering import doubt_other_keys
from scorefollow.follower.readings import IN_TUNE, PARTIAL
from scorefollow.follower.state import new_beam
from scorefollow.inputs.audio_file import open_audio
from scorefollow.kernels import given
from scorefollow.offline import align
from scorefollow.offline.hierarchy.followed import followed_passage
from scorefollow.offline.hierarchy.settings import AlignSettings
from scorefollow.recorded.listening import listen
from scorefollow.score.model import SUNG
from tests.music import follow, judged, make_score, onsets, tune

RATE = 16000
SCORE = tune(12)
IS_TUNE = SCORE.notes["pitch"] >= 60


def with_notes(notes, **more):
    return replace(SCORE, notes=np.sort(notes, order=["quarter", "pitch"]), **more)


def song(octave=0):
    notes = SCORE.notes.copy()
    notes["part"], notes["flags"] = ~IS_TUNE, IS_TUNE * SUNG
    notes["pitch"] += octave * IS_TUNE
    return with_notes(notes, parts=("Figaro", "Piano"))


def melody_and_band():
    random = np.random.default_rng(3)
    chords = [(q, 0.5, int(p), 0, 0) for q in np.arange(0, 48, 0.5) for p in random.choice(range(43, 90), 3)]
    band = with_notes(np.concatenate([SCORE.notes, np.array(chords, SCORE.notes.dtype)]))
    melody, played = with_notes(SCORE.notes[IS_TUNE]), perform(band)
    return melody, replace(played, onsets=tuple(row for row in played.onsets if row.quarter in melody.onsets))


@pytest.mark.parametrize("semitones", [-12, -5, -3, 2, 7, 12])
def test_the_key_is_found_within_the_first_bar(semitones):
    played, follower = perform(SCORE, playing=Playing(transposition=semitones)), Follower(SCORE)
    events = follower.process(played.samples)
    assert [row.quarter for row in onsets(events)] == [row.quarter for row in played.onsets]
    assert judged(events, [row for row in played.onsets if row.quarter >= 4]).within(0.1) > 0.97
    assert (follower.status.transposition, follower.status.partial) == (semitones, False)
    assert follower.status.tuning == pytest.approx(440, abs=2)


def test_a_stated_key_is_prompt_and_rules_out_the_others():
    played = perform(SCORE, playing=Playing(transposition=-4))
    assert onsets(follow(SCORE, played.samples, transpose=-4))[0].emitted < played.onsets[0].time + 0.1
    assert not onsets(follow(SCORE, played.samples, transpose=0))


@pytest.mark.parametrize("transpose", [25, -25, 1.5, "3", float("nan")])
def test_a_key_that_cannot_be_is_refused(transpose):
    with pytest.raises(ScorefollowError, match="whole semitones"):
        Follower(SCORE, transpose=transpose)


def test_the_key_is_kept_after_a_go_to():
    playing, follower = Playing(transposition=-3), Follower(SCORE)
    follower.process(perform(SCORE, range(4), playing).samples)
    follower.go_to(32)
    again, began = perform(SCORE, [8, 9], playing), follower.status.time
    first = onsets(follower.process(again.samples))[0]
    assert first.quarter == 32 and first.emitted - began < again.onsets[0].time + 0.2


def test_players_who_sink_by_a_tone_are_followed_all_the_way():
    score = tune(48)
    played, stream = perform(score), soxr.ResampleStream(RATE, RATE, 1, vr=True)
    blocks, slowed, ends = np.array_split(played.samples, 200), [], [0]
    for index, block in enumerate(blocks):
        stream.set_io_ratio(RATE * 2 ** (-2 * index / len(blocks) / 12), RATE)
        slowed.append(stream.resample_chunk(block))
        ends.append(ends[-1] + len(block))
    clock = np.array(ends) / RATE, np.cumsum([0, *map(len, slowed)]) / RATE
    truth = [replace(row, time=float(np.interp(row.time, *clock))) for row in played.onsets]
    follower = Follower(score)
    assert judged(follower.process(np.concatenate(slowed)), truth).within(0.3) > 0.99
    assert follower.status.transposition == -2


@pytest.mark.parametrize("semitones", [0, -4])
def test_a_sung_part_may_sound_an_octave_down(semitones):
    played, follower = perform(song(-12), playing=Playing(transposition=semitones)), Follower(song())
    events = follower.process(played.samples)
    assert judged(events, played.onsets).within(0.1) > 0.93
    assert all(row.state == State.FOLLOWING for row in onsets(events)[4:])
    assert follower.status.transposition == semitones


def test_a_melody_is_followed_through_a_band_unaided(tmp_path):
    melody, played = melody_and_band()
    follower = Follower(melody)
    result = judged(follower.process(played.samples), played.onsets)
    assert result.within(0.3) > 0.9 and result.false < 0.05
    assert follower.status.partial
    alignment = align(melody, played.write_audio(tmp_path / "band.wav"))
    assert judged(alignment.onsets, played.onsets).within(0.1) > 0.95
    assert (alignment.transposition, alignment.warnings) == (0, ())


@pytest.mark.parametrize("seed", range(1, 5))
def test_another_piece_does_not_start_it_in_any_key(seed):
    assert not onsets(follow(SCORE, perform(tune(12, seed=seed)).samples))


def test_a_passage_that_stands_twice_lowers_the_confidence(tmp_path):
    notes = tune(30).notes[["quarter", "duration", "pitch"]].tolist()
    twin = [(quarter + 48, length, pitch) for quarter, length, pitch in notes if 48 <= quarter < 64]
    twice = make_score([note for note in notes if not 96 <= note[0] < 112] + twin, tempos=SCORE.tempos)
    played = perform(twice, range(12, 16))
    audio = played.write_audio(tmp_path / "excerpt.wav")
    for score, low, high in ((tune(30), 0.9, 1.0), (twice, 0.3, 0.8)):
        alignment = align(score, audio)
        for rows in (onsets(follow(score, played.samples)), alignment.onsets):
            assert low < np.median([row.confidence for row in rows]) <= high
        assert any("another place" in warning for warning in alignment.warnings) == (score is twice)


def test_the_follower_offers_offline_the_whole_of_a_line_that_it_found_late(tmp_path):
    melody, played = melody_and_band()
    reference, settings = Reference(melody, "default", None), AlignSettings()
    with open_audio(played.write_audio(tmp_path / "band.wav")) as audio:
        recording = listen(audio, reference.settings, settings.sustain_lag, lambda *_: None)
    recording.attack[:600] = recording.attack.min()
    recording.sustain[:600] = recording.sustain.mean()
    shift, voicing, passage = followed_passage(reference, recording, 5)
    assert (shift, voicing, passage.onsets.tolist()) == (0, 0, list(range(len(melody.onsets))))
    frames = np.array([row.time for row in played.onsets]) / recording.hop
    assert (passage.earliest <= frames).all() and (frames <= passage.latest).all()


def test_a_lone_singers_other_octave_is_no_rival_key(tmp_path):
    """These costs tie the two at once. In a long song, chance does."""
    (preset := tmp_path / "tied.toml").write_text("[follower]\nkey_cost = 0\nvoicing_cost = 0\n")
    alone = with_notes(song().notes[song().notes["part"] == 0], parts=("Figaro",))
    played, follower = perform(alone), Follower(alone, preset=preset)
    events = follower.process(played.samples)
    assert judged(events, [row for row in played.onsets if row.quarter >= 4]).within(0.1) > 0.97
    beam = follower._tracker._beam
    held = beam.hypotheses[: beam.now.count]
    assert np.bincount(held["node"] % PARTIAL, held["weight"]).max() > 0.99


def test_a_proven_opening_takes_weight_from_other_keys_but_not_from_a_neighbouring_pitch():
    beam = new_beam(8, 1)
    beam.now.count = 3
    beam.hypotheses["node"][:3], beam.hypotheses["weight"][:3] = IN_TUNE + np.array([0, -1, 7]), 0.3
    given(doubt_other_keys, beam)(IN_TUNE, np.log(4.0))
    assert beam.hypotheses["weight"][:3] == pytest.approx([0.4, 0.4, 0.1])
