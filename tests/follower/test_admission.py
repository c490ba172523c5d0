"""What may start the follower, and bring it back."""

import numpy as np
import pytest

from scorefollow import Follower, State
from scorefollow.demo.synthesis import Playing, perform
from tests.music import follow, make_score, onsets, tune

SCORE = tune(12)
CHORD = (48, 55, 64, 72)


def opening_with(pitches, seed=0):
    later = tune(4, seed=seed).notes[["quarter", "duration", "pitch"]].tolist()
    return make_score([(0, 2, pitch) for pitch in pitches] + [note for note in later if note[0] >= 2])


def delay(follower, played):
    return onsets(follower.process(played.samples))[0].emitted - played.onsets[0].time


def test_the_very_first_chord_starts_it_at_once():
    score = opening_with(CHORD)
    assert 0 < delay(Follower(score), perform(score)) < 0.1


@pytest.mark.parametrize("pitches", [(64,), (45, 57, 64, 72), (53, 57, 65, 72)])
def test_a_chord_that_shares_some_notes_does_not(pitches):
    assert not onsets(follow(opening_with(CHORD), perform(opening_with(pitches, seed=3)).samples))


def test_another_key_is_prompt_only_on_the_operators_word():
    score = opening_with(CHORD)
    played, told = perform(score, playing=Playing(transposition=-3)), Follower(score)
    told.expect_start()
    assert delay(told, played) < 0.1 < delay(Follower(score), played)


def test_a_bar_that_another_piece_quotes_does_not_start_it():
    own, other = (tune(12, seed=seed).notes[["quarter", "duration", "pitch"]].tolist() for seed in (0, 7))
    quoting = [note for note in other if not 24 <= note[0] < 26] + [
        note for note in own if 24 <= note[0] < 26
    ]
    assert not onsets(follow(SCORE, perform(make_score(quoting, tempos=SCORE.tempos)).samples))


def test_it_starts_when_its_own_piece_follows_another():
    other, played = perform(tune(6, seed=2)), perform(SCORE)
    rows = onsets(follow(SCORE, np.concatenate([other.samples, played.samples])))
    assert [row.quarter for row in rows] == [row.quarter for row in played.onsets]
    assert rows[0].emitted < other.duration + played.onsets[0].time + 2


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_another_piece_after_the_end_is_not_followed(seed):
    follower = Follower(SCORE)
    follower.process(perform(SCORE, playing=Playing(tail=3)).samples)
    assert not onsets(follower.process(perform(tune(12, seed=seed)).samples))
    assert follower.status.state == State.ENDED
