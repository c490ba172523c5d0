"""What players do that the score does not say."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from scorefollow import ScorefollowError
from scorefollow.demo.synthesis import Playing, perform
from scorefollow.offline import align
from scorefollow.offline.hierarchy import coarse_to_fine
from scorefollow.offline.hierarchy.settings import AlignSettings
from scorefollow.offline.models import exact_times
from scorefollow.recorded.listening import Recording
from scorefollow.score.model import Jump
from scorefollow.score.order import written_order
from tests.music import judged, make_score, tune

SCORE = tune(16)
RATE = 16000


@pytest.fixture
def aligned(tmp_path):
    return lambda score, played, **options: align(score, played.write_audio(tmp_path / "take.wav"), **options)


def assert_exact(alignment, played):
    assert [row.quarter for row in alignment.onsets] == [row.quarter for row in played.onsets]
    assert judged(alignment.onsets, played.onsets).within(0.05) > 0.98
    assert alignment.warnings == ()


@pytest.mark.parametrize("preset", ["default", "heuristic"])
def test_times_are_finer_than_the_frame_grid(aligned, preset):
    played = perform(SCORE)
    alignment = aligned(SCORE, played, preset=preset)
    assert_exact(alignment, played)
    found, true = (np.array([row.time for row in rows]) for rows in (alignment.onsets, played.onsets))
    assert np.std(found - true) < min(np.std(found // 0.01 * 0.01 - true), 0.006)


@pytest.mark.parametrize("order", [None, [0, 1, 2, 4, 5, 6, 7]])
def test_endings_and_a_da_capo_taken_or_not(aligned, order):
    score = tune(
        8, jumps=(Jump(2, 4, "ending"), Jump(3, 0, "repeat"), Jump(4, 8, "fine"), Jump(7, 0, "da capo"))
    )
    played = perform(score, order or written_order(score))
    assert_exact(aligned(score, played), played)


@pytest.mark.parametrize("order", [[*range(8), *range(2, 16)], [*range(4), *range(11, 16)], range(7, 12)])
def test_a_restart_a_skip_and_an_excerpt(aligned, order):
    played = perform(SCORE, list(order))
    alignment = aligned(SCORE, played)
    assert_exact(alignment, played)
    assert sum(row.jumped for row in alignment.onsets) == 1


@pytest.mark.parametrize(("semitones", "tuning"), [(-12, 440), (-5, 432), (1, 446), (7, 440), (12, 440)])
def test_transposition_and_tuning_are_found(aligned, semitones, tuning):
    played = perform(SCORE, playing=Playing(transposition=semitones, tuning=tuning))
    alignment = aligned(SCORE, played)
    assert_exact(alignment, played)
    assert (alignment.transposition, alignment.tuning) == (semitones, pytest.approx(tuning, abs=1.5))


def test_only_swelling_notes_are_drawn_toward_the_pulse(monkeypatch):
    observation = SimpleNamespace(
        recording=Recording(*np.zeros((2, 500, 4), np.float32), 5.0, 0.0),
        templates=SimpleNamespace(struck=np.ones((7, 4), np.float32)),
        settings=AlignSettings(swell_delay=0, swell_smoothing=0.5),
        buried=False,
    )
    frames = np.array([50, 100, 150, 206, 250, 300, 350])
    arguments = observation, np.arange(7), frames, np.ones(7)
    assert exact_times.exact_times(*arguments) == pytest.approx(frames / 100 + 0.005)
    monkeypatch.setattr(exact_times, "_swell", lambda *_: np.ones(7))
    assert 2.065 - 0.02 <= exact_times.exact_times(*arguments)[3] < 2.055


@pytest.mark.parametrize("skipped", [[5], [5, 6], [3, 11]])
def test_a_skipped_bar_is_not_said_to_have_been_played(aligned, skipped):
    played = perform(SCORE, [bar for bar in range(16) if bar not in skipped])
    assert_exact(aligned(SCORE, played), played)


def test_wrong_tempo_marks(aligned):
    played = perform(SCORE)
    alignment = aligned(replace(SCORE, tempos=((0.0, 40.0), (16.0, 240.0), (40.0, 60.0))), played)
    assert_exact(alignment, played)
    assert np.median([row.tempo for row in alignment.onsets]) == pytest.approx(120, rel=0.15)


def test_noise_before_and_after_and_a_long_pause(aligned):
    played, random = perform(SCORE), np.random.default_rng(0)
    stop, noise = played.onsets[40].time - 0.03, random.normal(0, 0.05, 5 * RATE)
    middle = np.insert(played.samples, int(stop * RATE), random.normal(0, 3e-4, 30 * RATE))
    truth = tuple(replace(row, time=row.time + 5 + 30 * (row.time > stop)) for row in played.onsets)
    played = replace(played, samples=np.concatenate([noise, middle, noise]), onsets=truth)
    assert_exact(aligned(SCORE, played), played)


def test_notes_that_were_not_played_have_low_confidence(aligned):
    missing = SCORE.onsets[[21, 45, 70]]
    notes = SCORE.notes[~np.isin(SCORE.notes["quarter"], missing)]
    # The first onset is as unsure, having no duration before it.
    rows = aligned(SCORE, perform(replace(SCORE, notes=notes))).onsets[1:]
    assert {row.quarter for row in sorted(rows, key=lambda row: row.confidence)[:3]} == set(missing)


def test_another_piece_is_called_so(aligned):
    assert "not seem to be of this score" in aligned(SCORE, perform(tune(16, seed=3))).warnings[0]


def test_silence_is_refused(aligned):
    with pytest.raises(ScorefollowError, match="take.wav.*silent"):
        aligned(SCORE, replace(perform(SCORE), samples=np.full(3 * RATE, 0.1, np.float32)))


@pytest.mark.parametrize("pitches", [[60], [60, 64, 67]])
def test_a_tiny_score(aligned, pitches):
    score = make_score([(quarter, 1, pitch) for quarter, pitch in enumerate(pitches)])
    played = perform(score)
    assert_exact(aligned(score, played), played)


def test_bars_are_joined_when_there_would_be_too_many_cells(aligned, monkeypatch):
    monkeypatch.setattr(coarse_to_fine, "MOST_BAR_CELLS", 200)
    played = perform(SCORE, [*range(4), *range(9, 16)])
    assert_exact(aligned(SCORE, played), played)
