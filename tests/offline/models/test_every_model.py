import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from scorefollow import load_score
from scorefollow.demo import MINUET
from scorefollow.demo.synthesis import Performance, Playing, perform
from scorefollow.errors import ScorefollowError
from scorefollow.files.onset_log import read_log
from scorefollow.offline import align
from scorefollow.offline.hierarchy.choices import MODELS, PRUNINGS
from scorefollow.offline.paper.options import load_method
from scorefollow.offline.results.evaluation import evaluate
from scorefollow.presets import read_preset
from tests.offline.recordings import COMMAND, scorefollow

PRESETS = ("default", "paper")
TOLERANCES = {"blcrf": 0.3, "mcrf-sustain": 0.15}


@pytest.fixture(scope="module")
def score():
    return load_score(MINUET, bars="17-32")


@pytest.fixture(scope="module")
def repeated(tmp_path_factory):
    take = perform(load_score(MINUET), [*range(16), *range(32)], Playing(speed=1.4))
    return take, take.write_audio(tmp_path_factory.mktemp("models") / "repeated.wav")


@pytest.fixture(scope="module")
def short(score, tmp_path_factory):
    take = perform(score, playing=Playing(speed=1.4, seed=1))
    return take, take.write_audio(tmp_path_factory.mktemp("models") / "short.wav")


def paper_with(folder, **changes):
    """The paper preset as a file, with the settings of some tables changed."""
    lines = []
    for table, settings in read_preset("paper").items():
        values = settings | changes.get(table, {})
        lines += [f"[{table}]", *(f"{k} = {v!r}".replace("True", "true") for k, v in values.items())]
    (folder / "preset.toml").write_text("\n".join(lines))
    return folder / "preset.toml"


def assert_sensible(alignment, take, tolerance=0.1):
    assert [row.quarter for row in alignment.onsets] == [row.quarter for row in take.onsets]
    assert (np.diff([row.time for row in alignment.onsets]) >= 0).all()
    assert evaluate(alignment.onsets, take.onsets).within(tolerance) > 0.9
    assert all(0 <= row.confidence <= 1 and row.tempo > 0 for row in alignment.onsets)
    assert all(0 < share <= 1 for share in alignment.explored.values())
    assert not alignment.warnings


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("model", MODELS)
def test_every_model_aligns_the_minuet_with_its_repeat(repeated, model, preset):
    score, (take, audio) = load_score(MINUET), repeated
    assert_sensible(align(score, audio, model=model, preset=preset), take, TOLERANCES.get(model, 0.1))


@pytest.mark.parametrize("model", ["smcrf", "hgm", "msdtw"])
def test_the_heuristic_front_end_serves_other_models_too(score, short, model):
    take, audio = short
    assert_sensible(align(score, audio, model=model, preset="heuristic"), take)


@pytest.mark.parametrize("model", ["mcrf", "smcrf", "htcrf"])
def test_so_does_each_crf_with_a_neighbourhood(score, short, model, tmp_path):
    take, audio = short
    preset = paper_with(tmp_path, paper={"neighbourhood": 1.0})
    assert_sensible(align(score, audio, model=model, preset=preset), take)


@pytest.mark.parametrize(
    "text",
    [
        '[paper]\ntiming = "published"\ntempogram_weight = 1\nneighbourhood = 0.1',
        '[paper]\nfeatures = "published"',
        *(
            f'[pitch_content]\nrepresentation = "{representation}"\ndivergence = "{divergence}"'
            for representation, divergence in [
                ("ps", "kl1"),
                ("fbsg", "kls"),
                ("cqtsg", "kl2"),
                ("mpcp", "kls"),
            ]
        ),
    ],
)
def test_a_preset_may_combine_any_features_and_timing(score, short, text, tmp_path):
    take, audio = short
    (tmp_path / "mine.toml").write_text(text)
    alignment = align(score, audio, preset=tmp_path / "mine.toml")
    assert_sensible(alignment, take)
    assert alignment.onsets != align(score, audio).onsets


@pytest.mark.parametrize("pruning", PRUNINGS)
def test_the_paper_preset_takes_every_pruning(score, short, pruning):
    take, audio = short
    assert_sensible(align(score, audio, model="mcrf", preset="paper", pruning=pruning), take)


@pytest.mark.parametrize("model", ["htcrf", "hgm"])
def test_the_published_features_follow_tuning_and_transposition(score, model, tmp_path):
    take = perform(score, playing=Playing(tuning=450, transposition=-3, sample_rate=22050))
    alignment = align(score, take.write_audio(tmp_path / "take.wav"), model=model, preset="paper")
    assert alignment.transposition == -3
    assert_sensible(alignment, take)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("model", MODELS)
def test_every_model_aligns_two_bars_and_survives_one_chord(model, preset, tmp_path):
    score = load_score(MINUET, bars="1-2")
    take = perform(score, playing=Playing(lead_in=0.0, tail=0.0))
    alignment = align(score, take.write_audio(tmp_path / "take.wav"), model=model, preset=preset)
    assert evaluate(alignment.onsets, take.onsets).within(0.3) > 0.7
    chord = replace(score, notes=score.notes[score.notes["quarter"] == 0], bars=score.bars[:1])
    take = perform(chord)
    rows = align(chord, take.write_audio(tmp_path / "chord.wav"), model=model, preset=preset).onsets
    assert [row.time for row in rows] == pytest.approx([take.onsets[0].time], abs=0.3)


@pytest.mark.parametrize(("model", "preset"), [("mcrf", "default"), ("dtw", "default"), ("hgm", "paper")])
def test_other_music_is_warned_about(score, model, preset, tmp_path):
    notes = score.notes.copy()
    notes["pitch"] = np.random.default_rng(0).integers(45, 85, len(notes))
    audio = perform(replace(score, notes=notes), range(16)).write_audio(tmp_path / "other.wav")
    assert "not seem to be of this score" in align(score, audio, model=model, preset=preset).warnings[0]


def test_silence_is_refused_under_the_paper_preset(score, tmp_path):
    audio = Performance(np.zeros(32000, np.float32), 16000, ()).write_audio(tmp_path / "silence.wav")
    with pytest.raises(ScorefollowError, match="silent"):
        align(score, audio, preset="paper")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[paper]\nneighbourhood = 1", "need timing"),
        ("[paper]\ntempi = []", "tempi"),
        ('[paper]\ntempi = ["fast"]', "tempi"),
        ('[paper]\nfeatures = "chroma"', "features"),
        ("[paper]\nbeam = 0", "beam must be above zero"),
        ("[paper]\nonset_weight = nan", "onset_weight must be finite"),
        ("[hgm]\nhop = 5", "hop"),
        ("[hgm]\nspectrum_weight = 0\nevidence_weight = 0", "both be zero"),
        ('[pitch_content]\nmapping = "md"', "--templates"),
    ],
)
def test_a_bad_preset_is_refused_with_its_cause(text, cause, tmp_path):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(ScorefollowError, match=cause):
        load_method(tmp_path / "bad.toml")


def test_the_command_line_takes_a_model_and_a_pruning_with_audio_from_a_pipe(short, tmp_path):
    take, audio = short
    options = "--model", "hgm", "--preset", "paper", "--pruning", "radii", "--eta", "1000", "--bars", "17-32"
    command = [*COMMAND, "align", MINUET, "-", "-o", tmp_path / "log.csv", *options]
    run = subprocess.run(command, input=audio.read_bytes(), capture_output=True)
    assert run.returncode == 0 and b"search space explored: bar 100%, beat" in run.stderr
    assert evaluate(read_log(tmp_path / "log.csv"), take.onsets).within(0.1) > 0.9


def test_follow_takes_the_paper_preset(repeated, tmp_path):
    take, audio = repeated
    run = scorefollow(
        tmp_path, "follow", MINUET, "--input", audio, "--fast", "--preset=paper", "--log=log.csv"
    )
    assert run.returncode == 0, run.stderr
    assert evaluate(read_log(tmp_path / "log.csv"), take.onsets).within(0.1) > 0.9


def test_the_default_model_imports_no_other(short):
    code = "import sys, scorefollow as s, scorefollow.offline as o; "
    code += "o.align(s.load_score(sys.argv[1]), sys.argv[2]); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code, MINUET, short[1]], capture_output=True, text=True)
    parts = ("offline.models.", "offline.paper.", "offline.hierarchy.beam_pruning")
    assert all(find_spec(f"scorefollow.{part.rstrip('.')}") for part in parts)
    loaded = {name for name in run.stdout.split() if any(part in name for part in parts)}
    models = "htcrf", "candidate_frames", "passage_timing", "short_skips", "exact_times", "confidence"
    models += "default_model", "steady_guide", "tempo_rows"
    needed = [*(f"models.{name}" for name in models), "paper.settings", "paper.options"]
    assert loaded == {f"scorefollow.offline.{name}" for name in needed}


def test_a_learned_mapping_is_used_by_the_published_features(score, short, tmp_path):
    take, audio = short
    preset = paper_with(tmp_path, pitch_content={"representation": "cqtsg", "divergence": "kls"})
    truth, learned = take.write_truth(tmp_path / "truth.csv"), tmp_path / "learned.npz"
    options = "--bars", "17-32", "--preset", preset, "-o", learned
    run = scorefollow(tmp_path, "train", "--take", MINUET, audio, truth, *options)
    assert run.returncode == 0, run.stderr
    other = perform(score, playing=Playing(seed=5))
    audio = other.write_audio(tmp_path / "other.wav")
    alignment = align(score, audio, model="mcrf-sustain", preset=preset, templates=learned)
    assert_sensible(alignment, other, 0.15)
    heuristic = align(score, audio, model="mcrf-sustain", preset=preset)
    assert [row.time for row in alignment.onsets] != [row.time for row in heuristic.onsets]


def test_the_hybrid_model_waits_through_a_pause(score, short, tmp_path):
    take, _ = short
    cut = int((take.onsets[30].time - 0.02) * take.sample_rate)
    samples = np.insert(take.samples, cut, np.resize(take.samples[:8000], 6 * take.sample_rate))
    later = [replace(row, time=row.time + 6 * (index >= 30)) for index, row in enumerate(take.onsets)]
    paused = Performance(samples, take.sample_rate, tuple(later))
    assert_sensible(align(score, paused.write_audio(tmp_path / "paused.wav"), model="hgm"), paused)
