"""The base install, with its microphone and MIDI, needs no compiler. This asks the package index."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("system", ["x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin"])
def test_the_manuals_command_takes_wheels_alone(tmp_path_factory, system):
    pages = (ROOT / name for name in ("README.md", "docs/guides/installing.md"))
    (python,) = {re.search(r"uv tool install --python (\S+)", page.read_text("utf-8"))[1] for page in pages}

    def resolve(*options):
        command = [sys.executable, "-m", "uv", "pip", "compile", ROOT / "pyproject.toml", *options]
        command += ["--no-annotate", "--no-header", "--cache-dir", tmp_path_factory.getbasetemp() / "uv"]
        command += ["--python-platform", system, "--python-version", python, "--python", sys.executable]
        run = subprocess.run(command, capture_output=True, text=True)
        if run.returncode and "Failed to fetch" in run.stderr:
            pytest.skip("the package index cannot be reached")
        assert run.returncode == 0, run.stderr
        return dict(line.split("==") for line in run.stdout.splitlines())

    wheels = resolve("--only-binary=:all:")
    assert {"sounddevice", "python-rtmidi", "numba", "verovio"} <= set(wheels)
    # Left to itself, the installer takes the newest release, even one that it would have to compile.
    assert resolve() == wheels
