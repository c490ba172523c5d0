"""What `follow` refuses, and `check` and `init`."""

import os
import socket
import subprocess
import sys

import mido
import numpy as np
import pytest
import soundfile

from scorefollow.cli.init import TEMPLATES
from scorefollow.cli.main import main
from scorefollow.demo import MINUET
from scorefollow.files.onset_log import read_log
from tests.engine.takes import osc_show
from tests.receivers import LOOPBACK, free_port


@pytest.fixture
def folder(tmp_path, short_wav, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "take.wav").write_bytes(short_wav.read_bytes())
    (tmp_path / "cut.wav").write_bytes(short_wav.read_bytes()[:30000])
    (tmp_path / "empty.wav").touch()
    (tmp_path / "words.wav").write_text("not audio")
    (tmp_path / "old.csv").write_text("time,quarter,emitted\n1,0,1\n")
    (tmp_path / "old.wav").write_bytes(b"RIFF")
    soundfile.write("silent.wav", np.full(200_000, 0.1), 16000)
    mido.MidiFile(tracks=[mido.MidiTrack([mido.Message("control_change")])]).save("silent.mid")
    osc_show(tmp_path / "far.toml", free_port(), bars=(98, 99))
    return tmp_path


def refusal(capfd, *options):
    assert main(["follow", str(MINUET), *options]) == 2
    out, err = capfd.readouterr()
    assert out == "" and err.count("\n") == 1
    return err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--input gone.wav", "gone.wav: no such file"),
        ("--input empty.wav", "empty.wav: the file is empty"),
        ("--input cut.wav", "truncated"),
        ("--input words.wav", "words.wav"),
        ("--input silent.wav", "silent.wav: the audio is silent"),
        ("--input silent.mid", "silent.mid"),
        ("--input take.wav --channel 2", "no channel 2"),
        ("--input take.wav --show far.toml", "far.toml: line 6"),
        ("--input take.wav --from 99", "99"),
        ("--input take.wav --part tuba", "tuba"),
        ("--input take.wav --templates gone.npz", "gone.npz"),
        ("--input take.wav --preset gone", "gone"),
        ("--input take.wav --log gone/a.csv", "gone/a.csv: cannot be written"),
        ("--input take.wav --log old.csv", "--overwrite"),
        ("--input take.wav --record old.wav", "--overwrite"),
        ("--input take.wav --record take.wav --overwrite", "is read by this command"),
        ("--input take.wav --log new.wav", "two outputs"),
        ("--input take.wav --record a.mp3", ".wav"),
        ("--input take.wav --osc nowhere", "HOST:PORT"),
        ("--input take.wav --device x", "not allowed"),
        ("--fast", "--input"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(folder, capfd, options, words):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert words in refusal(capfd, "--log", "new.csv", "--record", "new.wav", *options.split())
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("option", "kind"), [("--control", socket.SOCK_DGRAM), ("--web", socket.SOCK_STREAM)]
)
def test_a_port_in_use(folder, capfd, option, kind):
    with socket.socket(socket.AF_INET, kind) as holder:
        holder.bind((LOOPBACK, 0))
        port = str(holder.getsockname()[1])
        assert port in refusal(capfd, "--input", "take.wav", "--log", "new.csv", option, port)
    assert not (folder / "new.csv").exists()


@pytest.mark.parametrize(("options", "library"), [([], "sounddevice"), (["--midi-in", "keys"], "rtmidi")])
def test_a_missing_library_is_named(capfd, monkeypatch, tmp_path, options, library):
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    for name in ("pyaudio", "sounddevice"):  # these are loaded in a helper process
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    assert library in refusal(capfd, *options)


def test_overwriting_when_asked_and_a_journal_left_without_its_log(folder):
    command = ["follow", str(MINUET), "--input", "take.wav", "--fast", "--log", "old.csv"]
    assert main([*command, "--record", "old.wav", "--overwrite"]) == 0
    assert soundfile.info("old.wav").frames == soundfile.info("take.wav").frames
    (folder / "old.csv").unlink()
    assert main([*command, "--model", "mcrf"]) == 0
    assert len(read_log("old.csv")) > 5


@pytest.mark.parametrize("template", TEMPLATES)
def test_each_shipped_show_passes_check(tmp_path, capsys, template):
    show = str(tmp_path / "show.toml")
    assert main(["init", template, "-o", show]) == 0
    assert main(["init", template, "-o", show]) == 2
    capsys.readouterr()
    assert main(["init", template]) == 0
    assert capsys.readouterr().out == (tmp_path / "show.toml").read_text()
    assert main(["check", str(MINUET), "--show", show]) == 0
    out, err = capsys.readouterr()
    assert "bars 1-16, 1-32" in out and ("SENDS" in out or "turning to tablet" in out) and err == ""


def test_check_lists_every_mistake(folder, capsys):
    assert main(["check", str(MINUET), "--show", "far.toml"]) == 2
    assert [line.split(": ")[2] for line in capsys.readouterr().err.splitlines()] == ["line 6", "line 12"]


def test_check_opens_the_templates_that_a_show_names(folder, capsys):
    (folder / "show.toml").write_text('templates = "old.csv"\n')
    assert main(["check", str(MINUET), "--show", "show.toml"]) == 2
    assert "old.csv" in capsys.readouterr().err


def test_a_reader_that_leaves_gets_no_traceback(folder):
    command = [sys.executable, "-m", "scorefollow", "evaluate", "old.csv", "old.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
