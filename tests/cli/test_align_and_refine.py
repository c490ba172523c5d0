import json
import shutil
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
import soundfile

from scorefollow.cli.main import main
from scorefollow.files.journal import HEADER, Entry, format_entry
from scorefollow.files.onset_log import format_row, header, read_log
from scorefollow.offline.export.formats import FORMATS
from scorefollow.offline.results.evaluation import evaluate
from tests.offline.recordings import record, rows, scorefollow

SCORE = "minuet.musicxml"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    take = record(folder)
    live = [replace(o, time=o.time + 0.2, emitted=o.time + 0.23) for o in take.onsets]
    (folder / "live.csv").write_text(header(True) + "".join(format_row(onset, True) for onset in live))
    early, late = take.onsets[10], take.onsets[50]
    cues = [
        Entry(early.time - 0.3, "cue", "one", early.quarter),
        Entry(late.time + 0.4, "cue", "two", late.quarter),
    ]
    (folder / "live.events.csv").write_text(HEADER + "".join(map(format_entry, cues)))
    return folder, take


@pytest.fixture
def take(recorded, tmp_path, monkeypatch):
    shutil.copytree(recorded[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return recorded[1]


def test_the_log_goes_to_stdout_and_the_rest_to_stderr(take, tmp_path, capsys):
    assert main(["align", SCORE, "take.wav"]) == 0
    out, err = capsys.readouterr()
    (tmp_path / "out.csv").write_text(out)
    assert out.startswith(header(False))
    assert evaluate(read_log("out.csv"), take.onsets).within(0.05) > 0.95
    assert all(words in err for words in ("%", "A = 4", "transposition: 0", "search space explored"))


def test_refine_writes_every_format_and_times_the_cues(take, tmp_path, capsys):
    names = ["out é" + format.endings[0] for format in FORMATS.values()]
    assert main(["refine", SCORE, "take.wav", "live.csv", *(f"--output={name}" for name in names)]) == 0
    assert all((tmp_path / name).stat().st_size > 30 for name in names)
    corrections = [float(row["correction"]) for row in rows(tmp_path / "out é.csv")]
    assert np.median(corrections) == pytest.approx(-0.2, abs=0.02)
    lateness = [float(row["late"]) for row in rows(tmp_path / "out é.cue-timing.csv")]
    assert lateness == pytest.approx([-0.3, 0.4], abs=0.03)
    assert [line.split()[-1] for line in capsys.readouterr().out.splitlines()] == ["early", "late"]


def test_raw_standard_input_with_an_output_that_reads_it_again(take, tmp_path):
    stereo = np.stack([np.zeros_like(take.samples), take.samples], axis=1)
    stereo.astype("<f4").tofile("take.raw")
    with open("take.raw", "rb") as raw:
        arguments = [
            "-",
            "--raw",
            "f32le:16000:2",
            "--channel",
            "2",
            "-o",
            "out.json",
            "-o",
            "clicks.wav",
            "-q",
        ]
        run = scorefollow(tmp_path, "align", SCORE, *arguments, stdin=raw)
    assert (run.returncode, run.stderr) == (0, "")
    assert len(json.loads((tmp_path / "out.json").read_text())["onsets"]) == len(take.onsets)
    assert soundfile.info("clicks.wav").frames == len(take.samples)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("align none.mxl take.wav", "none.mxl"),
        ("align minuet.musicxml none.wav", "none.wav: no such file"),
        ("align minuet.musicxml minuet.musicxml", "not audio"),
        ("align minuet.musicxml silence.wav -o out.csv", "silen"),
        ("align minuet.musicxml take.wav --channel 2", "no channel 2"),
        ("align minuet.musicxml take.wav --eta -1", "--eta"),
        ("align minuet.musicxml take.wav --templates none.npz", "none.npz"),
        ("align minuet.musicxml take.wav -o out.csv -o nowhere/out.json", "no folder nowhere"),
        ("align minuet.musicxml take.wav -o out.pdf", "out.pdf: no format"),
        ("align minuet.musicxml take.wav -o out.csv -o out.csv", "twice"),
        ("align minuet.musicxml take.wav -o take.wav --overwrite", "also an input"),
        ("align minuet.musicxml take.wav -o silence.wav", "holds a recording"),
        ("align minuet.musicxml take.wav -o live.csv", "holds a live log"),
        ("align minuet.musicxml take.wav -o out.cue-timing.csv", "needs a live log"),
        ("refine minuet.musicxml take.wav live.csv -o live.csv", "live.csv"),
        ("refine minuet.musicxml take.wav take.wav", "not a text file"),
        ("refine minuet.musicxml take.wav live.events.csv", "a journal"),
        ("refine minuet.musicxml take.wav live.csv --bars 1-4", "not a log of"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(take, tmp_path, capsys, arguments, cause):
    soundfile.write("silence.wav", np.zeros(160_000), 16000)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(arguments.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def imported_by(*arguments):
    script = "import sys, atexit; from scorefollow.cli.main import main; "
    script += "atexit.register(lambda: print(*sys.modules)); sys.exit(main(sys.argv[1:]))"
    run = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    return set(run.stdout.splitlines()[-1].split())


def test_a_plain_alignment_imports_nothing_that_it_does_not_need(take):
    modules = imported_by("align", SCORE, "take.wav", "-o", "out.csv")
    unwanted = {"mido", "matplotlib", "verovio", "pythonosc", "soundfile", "distributed"}
    assert all(map(find_spec, unwanted)), "a name that no module has would prove nothing"
    assert "scorefollow.offline.aligner" in modules and not modules & unwanted


@pytest.mark.parametrize("command", ["align", "refine", "evaluate", "batch", "demo"])
def test_help_imports_no_numpy(command):
    assert "numpy" not in imported_by(command, "--help")


@pytest.mark.parametrize("flaw", ["opposite phase", "DC offset", "NaNs", "8 kHz", "192 kHz"])
def test_awkward_audio_aligns(tmp_path, monkeypatch, flaw):
    monkeypatch.chdir(tmp_path)
    take = record(tmp_path, speed=2, sample_rate={"8 kHz": 8000, "192 kHz": 48000}.get(flaw, 16000))
    samples, rate = take.samples.copy(), take.sample_rate
    if flaw == "opposite phase":
        samples = np.stack([samples, -samples], axis=1)
    elif flaw == "DC offset":
        samples = samples / 20 + 0.5
    elif flaw == "NaNs":
        samples[::9973], samples[5::30011] = np.nan, np.inf
    elif flaw == "192 kHz":
        samples, rate = np.repeat(samples, 4), 4 * rate
    soundfile.write("take.wav", samples, rate, "FLOAT")
    assert main(["align", SCORE, "take.wav", "-o", "out.csv", "-o", "clicks.wav"]) == 0
    assert evaluate(read_log("out.csv"), take.onsets).within(0.05) > 0.95
