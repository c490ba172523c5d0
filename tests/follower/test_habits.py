from dataclasses import replace

import numpy as np
import pytest

from scorefollow import Follower
from scorefollow.demo.synthesis import Playing, perform
from scorefollow.features.graph import score_to_graph
from scorefollow.follower.habits import Habits
from tests.music import make_score

SCORE = make_score([(quarter, 1, 60 + quarter % 7) for quarter in range(80)])
GRAPH = score_to_graph(SCORE)


def after(durations, unknown=1.0):
    habits = Habits(SCORE, GRAPH, unknown)
    for onset, seconds in enumerate(durations):
        habits.learn(onset, seconds)
    return habits


def test_who_lingers_on_the_second_beat_is_expected_to_again():
    bar = [0.5, 0.7, 0.5, 0.5]
    assert after(bar * 16).expected(np.arange(64, 68), None) == pytest.approx(bar, rel=0.06)


def test_one_stop_teaches_little():
    expected = after([0.5] * 21 + [6.0] + [0.5] * 2).expected(np.arange(24, 28), None)
    assert expected == pytest.approx([0.5] * 4, rel=0.06)


def test_a_duration_that_is_not_final_counts_but_is_not_kept():
    habits, coming = after([0.5] * 20), np.array([21])
    usual = habits.expected(coming, None)
    assert habits.expected(coming, (20, 0.65)) > 1.05 * usual
    assert habits.expected(coming, None) == usual


def test_a_rehearsed_score_is_given_no_habits():
    expected = after([0.5, 0.7, 0.5, 0.5] * 10, unknown=0.0).expected(np.arange(40, 44), None)
    assert np.ptp(expected) < 0.03


def test_a_ritardando_that_is_not_written_widens_the_spread():
    def spread_after(played):
        follower = Follower(SCORE)
        last = next(row for row in played.onsets if row.quarter == 20)
        follower.process(played.samples[: int((last.time + 0.2) * played.sample_rate)])
        return follower.spread_of(21)

    playing, slower = Playing(rubato=0), ((0, 120), (18, 90), (19, 55))
    steady, slowed = (perform(score, range(7), playing) for score in (SCORE, replace(SCORE, tempos=slower)))
    assert spread_after(slowed) > 3 * spread_after(steady)
