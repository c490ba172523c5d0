"""The base install, with its microphone and MIDI, needs no compiler. This asks the package index."""

import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[1] / "pyproject.toml"


@pytest.mark.parametrize("system", ["x86_64-pc-windows-msvc", "aarch64-apple-darwin"])
def test_it_resolves_from_wheels_alone(tmp_path, system):
    command = [sys.executable, "-m", "uv", "pip", "compile", PROJECT, "--only-binary=:all:", "--no-annotate"]
    command += ["--python-platform", system, "--python-version", "3.12", "--python", sys.executable]
    run = subprocess.run([*command, "--cache-dir", tmp_path], capture_output=True, text=True)
    if run.returncode and "Failed to fetch" in run.stderr:
        pytest.skip("the package index cannot be reached")
    assert run.returncode == 0, run.stderr
    names = {line.partition("==")[0] for line in run.stdout.splitlines()}
    assert {"sounddevice", "python-rtmidi", "numba", "verovio"} <= names
