"""`scorefollow train`, and what `follow` and `align` make of its file."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from scorefollow import Follower, Onset, ScorefollowError, load_score
from scorefollow.cli.main import main
from scorefollow.demo import MINUET
from scorefollow.demo.synthesis import Playing, perform
from scorefollow.features.learned import read_learned, write_learned
from scorefollow.features.reference import Reference
from scorefollow.files.onset_log import read_log
from scorefollow.offline.learning.training import Source, train
from scorefollow.offline.results.evaluation import evaluate

SCORE = load_score(MINUET)
BARS = range(12)


def play(score=SCORE, bars=BARS, **playing):
    return perform(score, bars, Playing(**{"speed": 1.3} | playing))


def run(*arguments):
    return main(list(map(str, arguments)))


def share_on_time(take, templates):
    events = Follower(SCORE, templates=templates).process(take.samples)
    return evaluate([each for each in events if isinstance(each, Onset)], take.onsets, emitted=True).within(
        0.1
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, take = tmp_path_factory.mktemp("rehearsal é"), play(tuning=446)
    take.write_audio(folder / "take.wav")
    take.write_truth(folder / "truth.csv")
    soundfile.write(folder / "noise.wav", np.random.default_rng(0).normal(0, 0.1, 16000 * 20), 16000)
    soundfile.write(folder / "silent.wav", np.zeros(32000), 16000)
    (folder / "other.csv").write_text("quarter,time\n0.123,1\n1.234,2\n2.345,3\n")
    (folder / "bad.toml").write_text("[learning]\nwhim = -1\n")
    assert run("train", "-q", "--take", MINUET, folder / "take.wav", "-o", folder / "learned") == 0
    return folder


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


@pytest.mark.parametrize("method", ["md", "ml"])
@pytest.mark.parametrize("truth", [[], ["truth.csv"]])
def test_it_learns_tuning_tempo_and_sound(method, truth, tmp_path, capsys):
    assert run("train", "--method", method, "--take", MINUET, "take.wav", *truth, "-o", tmp_path / "out") == 0
    out, err = capsys.readouterr()
    assert out == "" and "100% done" in err and "warning" not in err
    assert (tmp_path / "out").stat().st_size < 30_000 and read_learned(tmp_path / "out").method == method
    plain, rehearsed = Reference(SCORE, "default", None), Reference(SCORE, "default", tmp_path / "out")
    assert 440 * 2 ** (rehearsed.tuning / 12) == pytest.approx(446, abs=2)
    played = np.diff([onset.time for onset in read_log("truth.csv")])
    np.testing.assert_allclose(rehearsed.graph.seconds[: len(played)], played, rtol=0.1, atol=0.03)
    assert not np.allclose(rehearsed.templates().sustain, plain.templates().sustain)
    assert not np.allclose(rehearsed.templates().attack, plain.templates().attack)


@pytest.mark.parametrize("method", ["md", "ml"])
def test_another_take_is_followed_better(method, tmp_path):
    """The player's own rhythm is not the written one, and notes above C5 are lost in the room."""
    tempos = tuple((float(quarter), (150.0, 80.0, 115.0)[quarter % 3]) for quarter in range(96))
    player = replace(SCORE, tempos=tempos, notes=SCORE.notes[SCORE.notes["pitch"] <= 74])
    full = replace(SCORE, tempos=tempos)
    steady = {"bars": range(16), "rubato": 0.0, "unevenness": 0.0, "speed": 1.0}
    rehearsal, concert = (
        replace(play(player, **steady, seed=seed, noise=0.003), onsets=play(full, **steady).onsets)
        for seed in (1, 2)
    )
    source = Source(SCORE, rehearsal.write_audio(tmp_path / "take.wav"), rehearsal.onsets)
    write_learned(tmp_path / "out", train([source], method).learned)
    assert 1 - share_on_time(concert, tmp_path / "out") < 0.6 * (1 - share_on_time(concert, None))


def test_a_short_take_at_another_tempo_does_no_harm(tmp_path):
    play(bars=range(4), speed=0.8).write_audio(tmp_path / "short.wav")
    assert run("train", "--take", MINUET, tmp_path / "short.wav", "-o", tmp_path / "out") == 0
    concert = play(seed=5)
    assert share_on_time(concert, tmp_path / "out") >= share_on_time(concert, None) > 0.9


@pytest.mark.parametrize("truth", [False, True])
def test_a_transposed_rehearsal_lets_the_follower_start_there(truth, tmp_path):
    take = play(transposition=-3)
    source = Source(SCORE, take.write_audio(tmp_path / "low.wav"), take.onsets if truth else None)
    learned = train([source]).learned
    assert learned.pieces[SCORE.digest].tuning == pytest.approx(-3, abs=0.1) and learned.tuning is None
    write_learned(tmp_path / "out", learned)
    assert share_on_time(play(transposition=-3, seed=1), tmp_path / "out") > 0.9


def test_several_scores_share_a_file_and_a_poor_take_is_left_out(tmp_path):
    second = load_score(MINUET, bars="17-24")
    audio = play(second, range(8)).write_audio(tmp_path / "second.wav")
    training = train([Source(SCORE, "take.wav"), Source(SCORE, "noise.wav"), Source(second, audio)])
    assert set(training.learned.pieces) == {SCORE.digest, second.digest}
    assert len(training.warnings) == 1 and "noise.wav" in training.warnings[0]


def test_a_take_of_other_music_is_refused(tmp_path):
    notes = SCORE.notes.copy()
    notes["pitch"] = np.random.default_rng(0).permutation(notes["pitch"])
    audio = play(replace(SCORE, notes=notes), range(24)).write_audio(tmp_path / "other.wav")
    with pytest.raises(ScorefollowError, match="nothing to learn"):
        train([Source(SCORE, audio)])


@pytest.mark.parametrize(
    "command", [("align", "take.wav", "-o"), ("follow", "--fast", "--input=take.wav", "--log")]
)
@pytest.mark.parametrize("narrowing", [(), ("--bars", "1-12")])
def test_follow_and_align_load_it_and_say_if_the_score_differs(command, narrowing, tmp_path, capfd):
    name, *rest = command
    assert run(name, MINUET, *rest, tmp_path / "log.csv", "--templates", "learned", *narrowing) == 0
    assert ("timing was learned on another score" in capfd.readouterr().err) == bool(narrowing)
    assert evaluate(read_log(tmp_path / "log.csv"), read_log("truth.csv")).within(0.05) > 0.9


def test_a_preset_chooses_the_papers_mapping(tmp_path, capsys):
    preset, learned = tmp_path / "mine.toml", tmp_path / "out"
    preset.write_text(
        '[pitch_content]\nrepresentation = "zpcp"\nmapping = "ml"\n[learning]\nml_iterations = 3\n'
    )
    assert run("train", "--preset", preset, "--take", MINUET, "take.wav", "-o", learned) == 0
    assert read_learned(learned).method == "ml" and read_learned(learned).pitch_mapping.shape == (12, 89)
    align = "align", MINUET, "take.wav", "--bars", "1-12", "--preset", preset, "-o", tmp_path / "log.csv"
    assert run(*align, "--templates", learned) == 0
    assert evaluate(read_log(tmp_path / "log.csv"), read_log("truth.csv")).within(0.1) > 0.9
    assert run(*align, "--templates", "learned") == 2
    assert "holds no mapping for zpcp kls" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "give SCORE AUDIO"),
        (["take.wav", "truth.csv", "more"], "give SCORE AUDIO"),
        (["take.wav", "--take", MINUET, "missing.wav"], "missing.wav"),
        (["truth.csv"], "truth.csv"),
        (["silent.wav"], "silent"),
        (["noise.wav"], "noise.wav: no stretch"),
        (["noise.wav", "truth.csv"], "times of its truth file"),
        (["take.wav", "other.csv"], "other.csv: only 0 of its 3 rows"),
        (["take.wav", "--preset", "bad.toml"], "[learning]"),
        (["take.wav", "-o", "take.wav"], "also an input"),
        (["take.wav", "-o", "noise.wav"], "holds a recording"),
        (["take.wav", "-o", "no/folder"], "no/folder"),
    ],
)
def test_a_mistake_gets_one_line(arguments, words, tmp_path, capsys):
    assert run("train", "-o", tmp_path / "out", "--take", MINUET, *arguments) == 2
    err = capsys.readouterr().err
    assert words in err and err.count("\n") == 1
    assert not (tmp_path / "out").exists()
