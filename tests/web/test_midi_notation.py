from dataclasses import replace

import numpy as np
import pytest

from scorefollow.score.load import load_score
from scorefollow.score.model import NOTE, Bar, Score
from scorefollow.web.engraver import can_engrave
from scorefollow.web.midi_notation.musicxml import to_musicxml
from scorefollow.web.midi_notation.spelling import spell
from tests.engine.evenings import write_midi
from tests.music import tune
from tests.web.test_engraving import engrave_and_check

DIVISIONS = [
    [0],
    [0, 1 / 2],
    [1 / 2],
    [0, 1 / 3, 2 / 3],
    [2 / 3],
    [0, 3 / 4],
    [1 / 8, 1 / 4],
    [1 / 6, 5 / 6],
    [],
]


def made(notes, bars=8, beats=4, beat=1.0):
    table = np.array(sorted((*note, 0, 0) for note in notes), NOTE)
    return Score(
        table, tuple(Bar(str(n + 1), n * beats * beat, beats * beat, beats, beat) for n in range(bars))
    )


def read_back(score, tmp_path):
    (tmp_path / "a.xml").write_text(to_musicxml(score))
    return load_score(tmp_path / "a.xml")


@pytest.mark.parametrize(
    ("seed", "beats", "beat"), [(0, 4, 1.0), (1, 3, 1.0), (2, 6, 0.5), (3, 7, 0.5), (4, 2, 2.0)]
)
def test_every_note_is_written_at_its_place_and_pitch(tmp_path, seed, beats, beat):
    random = np.random.default_rng(seed)
    divisions = [each for each in DIVISIONS if beat >= 1 or all(8 * x % 1 == 0 for x in each)]
    notes = [
        (quarter + offset, random.choice([0.1, 0.45, 1, 2.9, 6]), pitch)
        for quarter in range(int(8 * beats * beat))
        for offset in divisions[random.integers(len(divisions))]
        for pitch in random.choice(range(36, 90), random.integers(1, 4), replace=False)
    ]
    score = made(notes, 8, beats, beat)
    written = read_back(score, tmp_path)
    assert written.digest == score.digest
    assert [bar.length for bar in written.bars] == [beats * beat] * 8


def test_a_sequencers_gaps_are_closed_and_rests_and_ties_kept(tmp_path):
    played = [(0, 0.8, 62), (1, 0.4, 66), (1.5, 0.52, 69), (2, 0.95, 73), (3.5, 2.4, 74), (7, 1, 72)]
    assert read_back(made(played, 2), tmp_path).notes["duration"].tolist() == [1, 0.5, 0.5, 1, 2.5, 1]


def test_notes_are_spelt_in_their_key():
    assert [spell(70, -1), spell(70, 5), spell(71, -6), spell(65, 6)] == [
        ("B", -1, 4),
        ("A", 1, 4),
        ("C", -1, 5),
        ("E", 1, 4),
    ]


def test_a_quantised_file_is_engraved_and_one_played_freely_is_not(tmp_path):
    write_midi(tune(6), tmp_path / "a.mid")
    score = load_score(tmp_path / "a.mid")
    assert can_engrave(score) and engrave_and_check(score).kind == "engraving"
    free = score.notes.copy()
    free["quarter"] += np.random.default_rng(0).uniform(0, 0.1, len(free))
    assert not can_engrave(replace(score, notes=free))
