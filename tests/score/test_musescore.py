"""Against the MuseScore that is installed, which also writes the projects that are read."""

import os
import struct
import subprocess

import pytest

from scorefollow.demo import MINUET
from scorefollow.errors import ScorefollowError
from scorefollow.score.load import load_score
from scorefollow.score.order import written_order
from scorefollow.score.readers import musescore
from scorefollow.web.notation import read_notation
from tests.score.notation import struck, zipped

installed = pytest.mark.skipif(not musescore.find_musescore(), reason="MuseScore is not installed")
FUTURE = '<museScore version="99.0"><Score/></museScore>'


def guitar_pro_3(frets):
    """One bar of quarters on the top string."""

    def numbers(*values):
        return struct.pack(f"<{len(values)}i", *values)

    def text(value, size):
        return bytes([len(value)]) + value.ljust(size, b"\0")

    header = text(b"FICHIER GUITAR PRO v3.00", 30) + (numbers(1) + b"\0") * 8 + numbers(0) + b"\0"
    channels = (numbers(25) + bytes([13, 8, 0, 0, 0, 0, 0, 0])) * 64
    track = b"\0" + text(b"Guitar", 40) + numbers(6, 64, 59, 55, 50, 45, 40, 0, 1, 1, 2, 24, 0, 0)
    beats = b"".join(bytes([0, 0, 0x40, 0x20, 1, fret]) for fret in frets)
    return header + numbers(120, 0) + channels + numbers(1, 1) + bytes([3, 4, 4]) + track + numbers(4) + beats


@installed
@pytest.mark.parametrize("suffix", [".mscz", ".mscx"])
def test_a_project_is_the_score_that_it_was_made_from(tmp_path, monkeypatch, suffix):
    project = tmp_path / f"minuet{suffix}"
    command = [musescore.find_musescore()[0], "-o", project, MINUET]
    subprocess.run(
        command, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"}, capture_output=True, check=True
    )
    project = project.rename(tmp_path / "-no extension")
    score, original = load_score(project), load_score(MINUET)
    assert (score.digest, written_order(score)) == (original.digest, written_order(original))
    monkeypatch.delattr(musescore, "_convert")  # what follows comes from the cache
    assert load_score(project).digest == original.digest
    assert read_notation(project).startswith("<score-partwise")


@installed
def test_guitar_pro(load):
    assert struck(load(guitar_pro_3([0, 1, 3, 5]), "riff.gp3")) == "0:64 1:65 2:67 3:69"


@installed
def test_a_project_that_is_too_new(load):
    with pytest.raises(ScorefollowError, match="a MuseScore project; export it as MusicXML.*newer version"):
        load(FUTURE)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (FUTURE, "MuseScore project"),
        (
            zipped({"META-INF/container.xml": '<a><rootfile full-path="a.mscx"/></a>', "a.mscx": FUTURE}),
            "project",
        ),
        (guitar_pro_3([0] * 4), "Guitar Pro file"),
        (b"BCFZ\0\0", "Guitar Pro file"),
        (zipped({"Content/score.gpif": "<GPIF/>"}), "Guitar Pro file"),
    ],
    ids=["mscx", "mscz", "gp3", "gpx", "gp"],
)
def test_without_musescore_the_user_is_told_to_export(load, monkeypatch, content, kind):
    monkeypatch.setattr(musescore, "find_musescore", list)
    with pytest.raises(ScorefollowError, match=f"{kind}; export it as MusicXML .* or install MuseScore"):
        load(content)
