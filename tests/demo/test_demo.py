"""The demo, here and installed outside the checkout, where it borrows this environment's dependencies."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
import soundfile

from scorefollow.cli.main import main

ROOT = Path(__file__).parents[2]
PACKAGES = ("scorefollow", "offline", "config")
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]
FIRST_HALF = ["/light/go 1", "/light/go 2"]
CUES = [*FIRST_HALF, *FIRST_HALF, "/page 2", "/sample/play bell", "/light/go 0"]


def check_demo(output):
    assert re.findall(r"cue received at 127\.0\.0\.1:\d+: (.*)", output) == CUES
    assert len(re.findall(r"ms (?:early|late)", output)) == len(CUES)
    live, refined = (
        re.search(rf"{name} +([\d.]+) ms.* ([\d.]+)%", output) for name in ("announced", "refined")
    )
    assert float(refined[1]) < float(live[1]) < 100
    assert min(float(live[2]), float(refined[2])) > 90


def test_the_demo_keeps_its_files_in_a_new_folder_only(tmp_path, capsys):
    assert main(["demo", "-o", str(tmp_path / "démo 1")]) == 0
    check_demo(capsys.readouterr().out)
    assert {"take.wav", "live.csv", "refined.csv", "report.html"} <= set(os.listdir(tmp_path / "démo 1"))
    solo, accompaniment, duet = (
        soundfile.read(tmp_path / "démo 1" / f"{name}.wav")[0] for name in ("solo", "accompaniment", "duet")
    )
    assert duet.shape == (len(solo), 2) and 0.1 < accompaniment.std() / solo.std() < 3
    assert main(["demo", "-o", str(tmp_path / "démo 1")]) == 2


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that building leaves nothing in the checkout."""
    folder = tmp_path_factory.mktemp("repository")
    for name in PACKAGES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for step in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Snapshot"]):
        subprocess.run(["git", *step], cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, repository], check=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_file_of_the_packages(repository, wheel):
    sources = [path.relative_to(repository) for name in PACKAGES for path in (repository / name).rglob("*.*")]
    wanted = {
        ("" if path.parts[0] == "scorefollow" else "scorefollow/") + path.as_posix() for path in sources
    }
    with zipfile.ZipFile(wheel) as archive:
        assert wanted - set(archive.namelist()) == set()


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_when_installed_from(source, repository, wheel, tmp_path):
    venv.create(home := tmp_path / "venv")
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    # A path in a .pth file does not run the .pth files found there, so the checkout stays out of sight.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    requirement = wheel if source == "wheel" else f"git+{repository.as_uri()}"
    python = home / "bin/python"
    install = [python, *PIP[1:], "install", *OFFLINE, "--ignore-installed", "--no-compile", requirement]
    subprocess.run(install, cwd=tmp_path, check=True)
    borrow_compiled_kernels(packages / "scorefollow")
    how = {"cwd": tmp_path, "text": True, "env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}}
    where = subprocess.check_output(
        [python, "-c", "import scorefollow.offline as m; print(m.__file__)"], **how
    )
    assert where.startswith(str(packages))
    if source == "wheel":
        check_demo(subprocess.check_output([home / "bin/scorefollow", "demo"], **how))
        return
    with zipfile.ZipFile(wheel) as archive:  # with the same files as the wheel, it does the same
        names = [name for name in archive.namelist() if name.startswith("scorefollow/")]
        assert all((packages / name).read_bytes() == archive.read(name) for name in names)
    assert "usage: scorefollow demo" in subprocess.check_output(
        [home / "bin/scorefollow", "demo", "-h"], **how
    )


def borrow_compiled_kernels(installed):
    """Saves compiling them for each install: the cache holds for any copy of the same source."""
    for name in PACKAGES[:2]:
        for cache in (ROOT / name).rglob("__pycache__/scorefollow.*"):
            shutil.copytree(
                cache, installed / cache.relative_to(ROOT / name if name == "scorefollow" else ROOT)
            )
