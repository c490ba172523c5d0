"""What the accompanist takes from the score besides the notes: marks, instruments and drums."""

import pytest

from scorefollow import load_score
from scorefollow.sound.accompanist.arrangement import DRUM_CHANNEL, arrange
from tests.score.notation import direction, midi, musicxml, note, time, words

FOUR = note("C4", 1) * 4


@pytest.fixture
def arranged(tmp_path):
    def load(content, name="piece.xml", **narrowing):
        (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        first, cached = (arrange(load_score(path, parts=["1"], **narrowing)) for _ in range(2))
        assert (first.notes.tolist(), first.programs) == (cached.notes.tolist(), cached.programs)
        return cached

    return load


def mark(name):
    return direction(f"<dynamics><{name}/></dynamics>")


def wedge(kind):
    return direction(f'<wedge type="{kind}"/>')


@pytest.mark.parametrize(
    ("bars", "expected"),
    [
        ([FOUR, FOUR], [68] * 8),
        ([mark("p") + FOUR, mark("ff") + FOUR], [50] * 4 + [102] * 4),
        (
            [mark("p") + wedge("crescendo") + FOUR + wedge("stop"), mark("mf") + FOUR],
            [50, 56, 62, 68] + [74] * 4,
        ),
        ([mark("f") + wedge("diminuendo") + FOUR + wedge("stop"), FOUR], [88, 85, 82, 79] + [76] * 4),
        ([mark("p") + words("cresc.") + FOUR, mark("pp") + FOUR], [50, 53, 56, 59] + [38] * 4),
        ([mark("p") + FOUR, mark("sfz") + FOUR], [50] * 4 + [72, 50, 50, 50]),
        ([mark("fp") + FOUR, FOUR], [88] + [50] * 7),
    ],
)
def test_marks_hairpins_and_accents_set_the_velocity(arranged, bars, expected):
    played = arranged(musicxml([time() + note("G5"), note("G5")], [time() + bars[0], bars[1]]))
    assert played.notes["velocity"].tolist() == expected


def test_a_part_keeps_its_own_marks_or_else_takes_the_soloists(arranged):
    parts = [[time() + opening + note()] for opening in (mark("f"), mark("pp"), "")]
    played = arranged(musicxml(*parts, names=["Flute", "Violoncello", "Whatever"]))
    assert played.notes[["channel", "velocity"]].tolist() == [(0, 38), (1, 88)]
    assert played.programs == {0: 42, 1: 0}


def test_a_mark_before_the_chosen_bars_still_holds(arranged):
    bars = [time() + mark("pp") + note(), note()]
    assert arranged(musicxml(bars, bars), bars="2").notes["velocity"].tolist() == [38]


MEI = """<mei xmlns="http://www.music-encoding.org/ns/mei"><music><body><mdiv><score>
<scoreDef meter.count="2" meter.unit="4">
<staffGrp><staffDef n="1" label="A"/><staffDef n="2" label="B"/></staffGrp>
</scoreDef><section><measure n="1"><staff n="1"><layer><note pname="g" oct="5" dur="2"/></layer></staff>
<staff n="2"><layer><note pname="c" oct="4" dur="4"/><note pname="d" oct="4" dur="4"/></layer></staff>
<dynam staff="2" tstamp="1">p</dynam><dynam staff="2" tstamp="2">f</dynam></measure></section></score></mdiv>
</body></music></mei>"""
KERN = "**kern\t**dynam\t**kern\n*M2/4\t*\t*M2/4\n4c\tp\t2gg\n4d\tf\t.\n*-\t*-\t*-\n"
ABC = "X:1\nM:2/4\nL:1/4\nK:C\nV:1\ng2|\nV:2\n!p!C !f!D|\n"


@pytest.mark.parametrize(
    ("text", "name"), [(MEI, "a.mei"), (KERN, "a.krn"), (ABC, "a.abc")], ids=["mei", "kern", "abc"]
)
def test_every_notation_keeps_its_dynamics(arranged, text, name):
    assert arranged(text, name).notes[["pitch", "velocity"]].tolist() == [(60, 50), (62, 88)]


def test_a_midi_file_keeps_its_velocities_programs_and_drums(arranged):
    solo, drums = "00 904840 8140 804800", "60 992470 10 892400"
    played = arranged(midi(solo, "00 c113 00 913c20 60 813c00 00 913e60 60 813e00", drums), "a.mid")
    rows = played.notes[["quarter", "channel", "pitch", "velocity"]].tolist()
    assert rows == [(0, 0, 60, 0x20), (1, 0, 62, 0x60), (1, DRUM_CHANNEL, 36, 0x70)]
    assert played.programs == {0: 0x13}


def test_musicxml_keeps_its_programs_and_drums(arranged):
    hit = '<note><unpitched/><duration>4</duration><instrument id="snare"/></note>'
    text = musicxml([time() + note()], [time() + note()], [time() + hit], names=["Solo", "Piano", "Drums"])
    for name, settings in (
        ("Piano", "<midi-program>7</midi-program>"),
        ("Drums", "<midi-unpitched>39</midi-unpitched>"),
    ):
        named = f"{name}</part-name>"
        text = text.replace(named, f'{named}<midi-instrument id="snare">{settings}</midi-instrument>')
    played = arranged(text)
    assert (played.notes[["channel", "pitch"]].tolist(), played.programs) == ([(0, 60), (9, 38)], {0: 6})


def test_an_orchestra_shares_channels_by_instrument(arranged):
    names = ["Solo", *["Violin", "Oboe"] * 10]
    played = arranged(musicxml(*[[time() + note()]] * len(names), names=names))
    assert played.programs == {0: 40, 1: 68}


def pedal(kind):
    return direction(f'<pedal type="{kind}"/>')


def adorned(name, length, ornament):
    return note(name, length, f"<notations><ornaments>{ornament}</ornaments></notations>")


@pytest.mark.parametrize(
    ("bar", "expected"),
    [
        (pedal("start") + note("C4", 1) * 2 + pedal("change") + note("D4", 1) + pedal("stop"), [2, 1, 1]),
        (note("C4", 1) + pedal("start") + note("D4", 1) + note("E4", 1), [1, 3, 2]),
    ],
    ids=["changed", "never lifted"],
)
def test_the_pedal_holds_the_notes_and_leaves_the_loudness(arranged, bar, expected):
    played = arranged(musicxml([time() + mark("f") + note("G5")], [time() + bar])).notes
    assert played["lasts"].tolist() == expected and set(played["velocity"]) == {88}


def test_the_pedal_of_mei_and_of_a_midi_file_holds_the_notes(arranged):
    marked = MEI.replace("</measure>", '<pedal staff="2" tstamp="1" dir="down"/></measure>')
    assert arranged(marked, "a.mei").notes["lasts"].tolist() == [2, 1]
    piano = "00 913c20 10 b1407f 10 b14070 10 813c00 30 913e60 30 b14000 30 813e00"
    assert arranged(midi("00 904840 8140 804800", piano), "a.mid").notes["lasts"].tolist() == [1.5, 1]


@pytest.mark.parametrize(
    ("bar", "step", "pitches"),
    [
        (adorned("E4", 1, "<trill-mark/>"), 1 / 8, [64, 65] * 3 + [64]),
        (adorned("G4", 1, "<trill-mark/>"), 1 / 8, [67, 69] * 3 + [67]),
        (adorned("E4", 1, "<mordent/>"), 1, [64]),
        (adorned("C4", 2, "<tremolo>1</tremolo>"), 1 / 2, [60] * 4),
        (
            adorned("C4", 1, '<tremolo type="start">2</tremolo>')
            + adorned("G4", 1, '<tremolo type="stop">2</tremolo>'),
            1 / 4,
            [60, 67] * 4,
        ),
    ],
    ids=["semitone", "tone", "mordent", "one note", "two notes"],
)
def test_trills_and_tremolos_are_played(arranged, bar, step, pitches):
    played = arranged(musicxml([time() + note("F5")], [time() + bar])).notes
    assert played[["quarter", "pitch"]].tolist() == [(nth * step, each) for nth, each in enumerate(pitches)]
