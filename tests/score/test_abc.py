import re
from pathlib import Path

import pytest

from scorefollow.errors import ScorefollowError
from scorefollow.score.doubts import doubts_about
from scorefollow.score.load import load_score
from scorefollow.score.model import FERMATA, GRACE, SUNG, Label
from scorefollow.score.order import written_order
from scorefollow.web.engraving import engrave
from scorefollow.web.notation import read_notation
from tests.score.notation import struck

TUNES = Path(__file__).parent / "samples" / "tunes.abc"


def tune(music, key="C", header="M:4/4\nL:1/4"):
    return f"X:1\nT:Tune\n{header}\nK:{key}\n{music}\n"


def test_a_tune_in_two_voices():
    score = load_score(TUNES, movement=1)
    assert struck(score) == "0:62 1:48 1:66 1.33:65 1.67:67 2:70 3:72 3.75:74 4:60 4:64 7:43 7:50 7:62 8:52"
    assert [bar.number for bar in score.bars] == ["0", "1", "2", "3"]
    assert written_order(score) == [0, 1, 2, 1, 3]
    assert (score.tempos, score.texts[-1]) == (((0, 90),), Label(1, "cue 12"))
    assert score.notes["flags"][score.notes["quarter"] == 2].tolist() == [GRACE, FERMATA]
    assert score.notes["flags"][0] == SUNG
    assert not doubts_about(score)


def test_each_tune_is_a_movement_with_its_title_as_a_mark():
    score = load_score(TUNES, movement=2)
    assert score.marks == (Label(10, "Reel"),)
    assert score.onset_pitches[0] == (45, 57, 60, 64, 69)
    assert score.tempos == ((10, 100),)
    assert score.onset_pitches[5] == (78,)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_as_editors_save_it(load, encoding, line_end):
    score = load(TUNES.read_text("utf-8").replace("\n", line_end).encode(encoding), "tunes.txt")
    assert (score.digest, score.marks[0].text) == (load_score(TUNES).digest, "Kleiner Tanz für zwei")


NOTES = {
    "octaves": (tune("C, C c c'"), "0:48 1:60 2:72 3:84"),
    "lengths": (tune("C/ D// E/4 F3/2 G"), "0:60 0.5:62 0.75:64 1:65 2.5:67"),
    "a short meter's unit": (tune("C4 D4", header="M:2/4"), "0:60 1:62"),
    "broken rhythm": (tune("C<D E>>{A}F"), "0:60 0.5:62 2:64 3.75:65"),
    "a chord's length": (tune("[C2E2]3/2 G"), "0:60 0:64 3:67"),
    "an accidental holds for its bar": (tune("^F F f =F | F"), "0:66 1:66 2:78 3:65 4:65"),
    "or its octave": (tune("^F f", header="L:1/4\n%%propagate-accidentals octave"), "0:66 1:77"),
    "and through a tie": (tune("z3 ^F-|F F"), "3:66 5:65"),
    "a tie to another pitch": (tune("C-D C"), "0:60 1:62 2:60"),
    "a tie in a chord": (tune("[C-E] [CE]"), "0:60 0:64 1:64"),
    "tuplets": (tune("(3:2:2 C2D (2EF G"), "0:60 1.33:62 2:64 3.5:65 5:67"),
    "modes": (tune("F C B", "E Phrygian") + "K:Bbm\nD G C", "0:65 1:60 2:71 3:61 4:66 5:60"),
    "a key with additions": (tune("F B E", "D Phr ^f"), "0:66 1:70 2:63"),
    "changes in the line": (tune("F [K:D] F [L:1/8] F F"), "0:65 1:66 2:66 2.5:66"),
    "bars of rest": (tune("Z2 | C"), "8:60"),
    "a tenor's clef": (tune("c", "C clef=treble-8"), "0:60"),
    "a transposing voice": (tune("D", "C transpose=-2"), "0:60"),
    "voices in turn": (tune("V:1\nc4|\nV:2\nK:D\nF4|\nV:1\nf4|\nV:2\nC4|"), "0:66 0:72 4:61 4:77"),
    "drums": (tune("V:1\nc4|\nV:2 clef=perc\nF4|"), "0:72"),
    "no number": ("M:4/4\nL:1/4\nK:G\nF % G\n", "0:66"),
}


@pytest.mark.parametrize(("text", "expected"), NOTES.values(), ids=NOTES)
def test_notes(load, text, expected):
    assert struck(load(text)) == expected


@pytest.mark.parametrize(
    ("text", "order"),
    [
        (tune("C4::D4:|"), "1122"),
        (tune("|:C4:|\n|:D4|[1 E4:|[2 F4||G4|]"), "1123245"),
        (tune("C4||D4:|"), "122"),
        (tune("|::C4::|D4"), "1112"),
        (tune("C4|1,2 D4:|3 E4|]"), "121213"),
        (tune("C4|SD4!fine!||E4!D.S.!|]"), "1232"),
        (tune('C4"^Fine"||D4|]"^D.C."'), "121"),
        (tune("P:A\n|:C4:|\nP:B\nD4|]", header="L:1/4\nP:(AB)2A"), "11211211"),
    ],
)
def test_order(load, text, order):
    assert "".join(str(index + 1) for index in written_order(load(text))) == order


def test_what_is_skipped_is_said(load):
    doubts = doubts_about(load(tune("C4|D4 =|\n\nE4|F4|")))
    assert [line.split(": ", 1)[1][:24] for line in doubts] == [
        "bar 2: signs that are no",
        "bar 2: a blank line ends",
    ]


@pytest.mark.parametrize(
    ("text", "cause"), [(tune("C/0"), "line 6: '/0' is not a length"), (tune(""), "no notes")]
)
def test_refusals(load, text, cause):
    with pytest.raises(ScorefollowError, match=cause):
        load(text)


def test_it_is_engraved_bar_for_bar():
    boxes = [box for system in engrave(load_score(TUNES)).systems for box in system.boxes]
    assert [box.bar for box in boxes] == [0, 1, 2, 3, 4]
    assert re.findall(r'<measure number="(\d+)"', read_notation(TUNES))[:5] == ["0", "1", "2", "3", "1"]
