"""The file that `scorefollow train` writes. The sample is of the minuet's first 12 bars, at A = 446 Hz."""

import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from scorefollow import ScorefollowError, load_score
from scorefollow.demo import MINUET
from scorefollow.features.learned import read_learned, write_learned
from scorefollow.features.learned_file import LARGEST
from scorefollow.features.reference import Reference
from scorefollow.follower.rehearsed import rehearsed_settings
from scorefollow.follower.settings import FollowerSettings

SAMPLE = Path(__file__).with_name("minuet-version-1.npz")
SCORE = load_score(MINUET)
PLAIN = Reference(SCORE, "default", None)


def altered(folder, header=None, members=None):
    with zipfile.ZipFile(SAMPLE) as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
    contents["header.json"] = json.dumps(json.loads(contents["header.json"]) | (header or {}))
    with zipfile.ZipFile(folder / "altered", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (contents | (members or {})).items():
            archive.writestr(name, content)
    return folder / "altered"


def saved(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def same_templates(first, second):
    return all(map(np.allclose, vars(first.templates()).values(), vars(second.templates()).values()))


def test_the_sample_opens_and_is_written_back_the_same(tmp_path):
    reference = Reference(SCORE, "default", SAMPLE)
    assert reference.warnings == () and reference.tuning == pytest.approx(0.23, abs=0.05)
    assert reference.graph.seconds[:30].sum() == pytest.approx(PLAIN.graph.seconds[:30].sum() / 1.3, rel=0.15)
    assert (reference.graph.strictness[:30] < 1).all() and (reference.graph.strictness[-30:] == 1).all()
    write_learned(tmp_path / "copy", read_learned(SAMPLE))
    with np.load(SAMPLE, allow_pickle=False) as old, np.load(tmp_path / "copy", allow_pickle=False) as new:
        assert all(np.array_equal(old[name], new[name]) for name in old)


def test_corrections_move_with_a_transposition():
    reference = Reference(SCORE, "default", SAMPLE)
    written, higher = reference.templates(), reference.templates(2)
    np.testing.assert_allclose(higher.attack[:, 2:], written.attack[:, :-2], atol=0.05)
    np.testing.assert_allclose(higher.sustain[:, 2:], written.sustain[:, :-2], atol=0.05)


def test_another_score_gets_the_sound_but_not_the_timing():
    other = load_score(MINUET, bars="17-32")
    reference, plain = Reference(other, "default", SAMPLE), Reference(other, "default", None)
    assert "another score (minuet.musicxml)" in reference.warnings[0]
    np.testing.assert_array_equal(reference.graph.seconds, plain.graph.seconds)
    assert reference.tuning and not same_templates(reference, plain)
    assert rehearsed_settings(FollowerSettings(), reference) == FollowerSettings()


def test_a_mended_pitch_keeps_the_timing():
    notes = SCORE.notes.copy()
    notes["pitch"][-1] += 24
    mended, whole = (
        Reference(replace(SCORE, notes=notes), "default", SAMPLE),
        Reference(SCORE, "default", SAMPLE),
    )
    np.testing.assert_array_equal(mended.graph.seconds, whole.graph.seconds)
    assert mended.rehearsed == whole.rehearsed > 0 and "timing still applies" in mended.warnings[0]
    assert not Reference(replace(SCORE, notes=notes, source=SAMPLE), "default", SAMPLE).rehearsed


def test_other_tempo_marks_do_not_make_another_score():
    marked = Reference(replace(SCORE, tempos=((0.0, 40.0),)), "default", SAMPLE)
    np.testing.assert_array_equal(marked.graph.seconds, Reference(SCORE, "default", SAMPLE).graph.seconds)


def test_midi_and_another_front_end_get_the_timing_but_not_the_sound(tmp_path):
    midi = Reference(SCORE, "default", SAMPLE, sound=False)
    assert midi.rehearsed and midi.tuning is None and not midi.warnings and same_templates(midi, PLAIN)
    other = Reference(SCORE, "default", altered(tmp_path, {"front_end": "spectral"}))
    assert other.rehearsed and "spectral front end" in other.warnings[0] and same_templates(other, PLAIN)


def test_faint_rehearsed_onsets_are_announced_sooner(tmp_path):
    usual = FollowerSettings()
    settings = rehearsed_settings(usual, Reference(SCORE, "default", altered(tmp_path, {"faintness": 0.3})))
    assert settings.announce_mass < usual.announce_mass and settings.tempo_drift < usual.tempo_drift


@pytest.mark.parametrize(
    ("header", "members", "words"),
    [
        ({"version": 2}, {}, "version 2 is newer"),
        ({"version": "one"}, {}, "damaged"),
        ({"format": "weights"}, {}, "damaged"),
        ({"tuning": float("nan")}, {}, "damaged"),
        ({"pieces": [1]}, {}, "damaged"),
        ({}, {"header.json": "[" * 100_000}, "damaged"),
        ({}, {"mappings/attack.npy": saved(np.array([print]))}, "damaged"),
        ({}, {"mappings/attack.npy": saved(np.zeros((3, 96), "f4"))}, "damaged"),
        ({}, {"mappings/attack.npy": saved(np.full((96, 96), np.nan, "f4"))}, "damaged"),
        (
            {},
            {"more.npy": saved(np.zeros(1, "f4")).replace(b"(1,), }         ", b"(9999999999,), }")},
            "damaged",
        ),
        ({}, {"more.npy": saved(np.zeros(1, "f4")).replace(b"}", b" ")}, "damaged"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_file_with_wrong_contents_is_refused(header, members, words, tmp_path):
    with pytest.raises(ScorefollowError, match=f"altered: .*{words}"):
        read_learned(altered(tmp_path, header, members))


def test_a_huge_missing_or_foreign_file_is_refused(tmp_path):
    with open(tmp_path / "large", "wb") as file:
        file.truncate(LARGEST + 1)
    bomb = altered(tmp_path, members={"more.npy": bytes(LARGEST)})
    cases = {tmp_path / "large": "64 MB", bomb: "64 MB", tmp_path / "none": "no such", tmp_path: "directory"}
    for path, words in (cases | {MINUET: "not a file that"}).items():
        with pytest.raises(ScorefollowError, match=words):
            read_learned(path)


def test_a_cut_or_garbled_file_is_refused_or_unharmed(tmp_path):
    content, random, path = SAMPLE.read_bytes(), np.random.default_rng(0), tmp_path / "bad"
    for length in range(0, len(content), 97):
        path.write_bytes(content[:length])
        with pytest.raises(ScorefollowError):
            read_learned(path)
    for place in random.integers(0, len(content), 300):
        path.write_bytes(content[:place] + random.bytes(1) + content[place + 1 :])
        try:
            assert read_learned(path).tuning == pytest.approx(0.23, abs=0.05)
        except ScorefollowError as error:
            assert "\n" not in str(error)
