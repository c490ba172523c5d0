import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from scorefollow import ScorefollowError, load_score
from scorefollow.cues.forms import list_cues, read_form
from scorefollow.cues.show_file import ShowError, load_show
from scorefollow.demo import MINUET
from scorefollow.score.model import Label
from tests.cues.scripts import make_score

SAMPLES = Path(__file__).parent / "samples"
SCORE = make_score(
    8, texts=(Label(4, "Cue 12"), Label(4, "cue 12"), Label(9, "rescue 3"), Label(20, "cue 2.5"))
)
OSC = '[outputs.lights]\ntype = "osc"\nport = 9000\n'


def load(tmp_path, text, score=SCORE):
    (tmp_path / "show.toml").write_text(text)
    return load_show(tmp_path / "show.toml", score)


def sheet_of(show):
    return [(c.name, c.quarter, c.output, round(c.offset_seconds, 4), sent(c)) for c in show.cues]


def sent(cue):
    return ", ".join(str(message.payload) for message in cue.messages)


EXPECTED = [
    ("éclair", 7.5, "lights", -0.04, '/light/go 5 0.5 "à gauche"'),
    ("bar 17", 48, "lights", -0.04, "/bar/17 17"),
    ("bar 18", 51, "lights", -0.04, "/bar/18 18"),
    ("bar 9", 24, "synth", 0, "90 3C 64, 80 3C 00"),
    ("fenêtre", 13, "desk", -0.1205, "/eos/cue/1/1.5/fire"),
    ("warm, low", 48, "desk", 0, "/eos/cue/1/2/fire"),
]


def test_the_stored_sample():
    show = load_show(SAMPLES / "show.toml", load_score(MINUET))
    assert sheet_of(show) == EXPECTED
    assert (show.cues[0].passes, show.cues[0].skipped) == ({2}, "last")
    assert (show.cues[3].offset_quarters, show.cues[3].confidence) == (-1, 0.8)
    assert (show.pages.output, show.pages.lead_beats) == ("synth", 3)
    assert show.pedal.commands == {("control", 64): "fire", ("note", 21): "hold"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_notepad_and_excel_save_them(tmp_path, encoding):
    folder = tmp_path / "répétition 1"
    (folder / "feuilles").mkdir(parents=True)
    show = (SAMPLES / "show.toml").read_text("utf-8").replace('"cues.csv"', r"'feuilles\cues.csv'")
    sheet = "Cue sheet;;;\n\nAT;Name;Cue;Offset ms\n05:02:00;fenêtre;1,5;-120,5\n;;;\nPage 2;warm, low;2;\n"
    (folder / "show.toml").write_text(show, encoding, newline="\r\n")
    (folder / "feuilles/cues.csv").write_text(sheet, encoding, newline="\r\n")
    assert sheet_of(load_show(folder / "show.toml", load_score(MINUET))) == EXPECTED


def test_a_sheet_with_bars_beats_and_arguments(tmp_path):
    (tmp_path / "c.csv").write_text('bar,beat,args\n2,1.5,"5 0,5 ""a b"" go"\n3,,\n')
    show = load(tmp_path, OSC + '[[cues]]\nsheet = "c.csv"\naddress = "/go"\nargs = [1]\n')
    assert [(c.quarter, sent(c)) for c in show.cues] == [(4.5, '/go 5 0.5 "a b" "go"'), (8, "/go 1")]


def test_templates_are_found_beside_the_show(tmp_path):
    (tmp_path / "song.npz").touch()
    assert load(tmp_path, 'templates = "song.npz"').templates == tmp_path / "song.npz"


def test_cues_from_text_in_the_score(tmp_path):
    show = load(tmp_path, '[outputs.q]\ntype = "qlab"\n[[cues]]\ntext = "cue"\n')
    assert sheet_of(show) == [
        ("cue 12", 4, "q", 0, "/cue/12/start"),
        ("cue 2.5", 20, "q", 0, "/cue/2.5/start"),
    ]


def test_every_beat(tmp_path):
    entry = (
        '[[cues]]\nevery = "beat"\nfrom = 8\naddress = "/b"\nargs = ["{bar}", "{beat}", "{bar.__class__}"]\n'
    )
    assert [sent(c) for c in load(tmp_path, OSC + entry).cues] == [
        f'/b 8 {beat} "{{bar.__class__}}"' for beat in (1, 2, 3, 4)
    ]


@pytest.mark.parametrize(
    ("output", "cue", "expected"),
    [
        ('type = "qlab"\nworkspace = "Act1"', 'cue = "5a"', "/workspace/Act1/cue/5a/start"),
        ('type = "eos"', "cue = 2.5\nlist = 3", "/eos/cue/3/2.5/fire"),
        ('type = "eos"', 'address = "/eos/key/go_0"', "/eos/key/go_0"),
        ('type = "grandma3"', "cue = 5.0", '/gma3/cmd "Goto Sequence 1 Cue 5"'),
        ('type = "grandma3"\nprefix = ""\nsequence = 4', "cue = 5", '/cmd "Goto Sequence 4 Cue 5"'),
        ('type = "msc"\nport = "x"', "cue = 2\nlist = 10", "F0 7F 7F 02 01 01 32 00 31 30 F7"),
        (
            'type = "msc"\nport = "x"\ndevice = 1',
            'cue = 1.5\ncommand = "stop"',
            "F0 7F 01 02 01 02 31 2E 35 F7",
        ),
        ('type = "midi"\nport = "x"\nchannel = 2', "program = 5\ncontrol = 0\nvalue = 1", "B1 00 01, C1 05"),
    ],
)
def test_wire_formats(tmp_path, output, cue, expected):
    assert sent(load(tmp_path, f"[outputs.o]\n{output}\n[[cues]]\nat = 1\n{cue}\n").cues[0]) == expected


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ('[[cues]]\naddress = "/a"\nat = "99"', 6, "99"),
        ('[[cues]]\naddress = "/a"\nat = "2:9"', 6, "beat"),
        ('[[cues]]\naddress = "/a"\nat = 17:2', 6, "quotes"),
        ("[[cues]]\nat = “2”", 5, "straight quotes"),
        ('[[cues]]\nat = "2"\nadress = "/a"', 6, "did you mean address"),
        ('[[cues]]\nat = "2"\naddress = "go"', 6, "starts with /"),
        ('[[cues]]\nat = "2"\naddress = "/a"\nto = "light"', 7, "did you mean lights"),
        ('[[cues]]\nat = "2"\naddress = "/a"\nofset_ms = 3', 7, "did you mean offset_ms"),
        ('[[cues]]\nat = "2"\naddress = "/a"\noffset_ms = nan', 7, "must be a number"),
        ('[[cues]]\nat = "2"\naddress = "/a"\nconfidence = 80', 7, "from 0 to 1"),
        ('[[cues]]\nat = "2"\naddress = "/a"\npass = 2', 7, "played once"),
        ('[[cues]]\nat = "2"\naddress = "/a"\nargs = [[1]]', 7, "only numbers"),
        ('[[cues]]\nat = "2"\naddress = "/a"\nargs = [1e300]', 7, "does not fit"),
        ('[[cues]]\nat = "2"\nevery = "bar"\naddress = "/a"', 6, "keep one"),
        ('[[cues]]\ntext = "lx"\naddress = "/a"', 5, "lx 12"),
        ('[[cues]]\naddress = "/a"', 4, "no place"),
        ('[[cues]]\nsheet = "gone.csv"', 5, "no such file"),
        ('[cues]\nat = "2"', 4, "[[cues]]"),
        ('[[cue]]\nat = "2"', 4, "did you mean cues"),
        ('[outputs.b]\ntype = "qlabb"', 5, "did you mean qlab"),
        ('[outputs.b]\ntype = "osc"\nport = 70000', 6, "65535"),
        ('[outputs.b]\ntype = "osc"\nhost = "127.0.0.1:9000"', 6, "own key"),
        (
            '[outputs.b]\ntype = "grandma3"\n[[cues]]\nat = 1\nto = "b"\ncue = "1; Delete"',
            9,
            "not a cue number",
        ),
        ('[pages]\nnext = { address = "/n" }', 4, "previous"),
        ('[pedal]\nfire = "sustain"', 5, "control 64"),
    ],
)
def test_a_mistake_names_its_line_and_the_fix(tmp_path, text, line, words):
    with pytest.raises(ScorefollowError) as raised:
        load(tmp_path, OSC + text)
    assert str(raised.value).startswith(f"{tmp_path / 'show.toml'}: line {line}: ")
    assert words in str(raised.value) and "more:" not in str(raised.value)


def test_every_mistake_is_listed_with_its_own_file(tmp_path):
    shutil.copy(SAMPLES / "cues.csv", tmp_path)
    text = 'cues = [\n{ at = "9", address = "a" },\n{ sheet = "cues.csv", address = "/a" },\n]\n' + OSC
    with pytest.raises(ShowError) as raised:
        load(tmp_path, text)
    places = [mistake.removeprefix(f"{tmp_path}/").split(": ")[:2] for mistake in raised.value.mistakes]
    assert places == [["show.toml", "line 2"], ["show.toml", "line 2"], ["cues.csv", "line 3"]]


QLAB = '[outputs.q]\ntype = "qlab"\n'


def test_a_cue_number_keeps_its_digits(tmp_path):
    (tmp_path / "cues.csv").write_text("at,cue\n3,2.50\n4,\n")
    cues = '[[cues]]\nat = "2"\ncue = 1.10\n[[cues]]\nsheet = "cues.csv"\ncue = 7.00\n'
    show = load(tmp_path, QLAB + cues)
    assert [sent(cue) for cue in show.cues] == ["/cue/1.10/start", "/cue/2.50/start", "/cue/7.00/start"]
    assert show.cues[0].name == "cue 1.10"


def test_a_beat_beside_at_is_placed_or_refused(tmp_path):
    sheet = QLAB + '[[cues]]\nsheet = "cues.csv"\n'
    (tmp_path / "cues.csv").write_text('At,Beat,Cue\n2,3,1\nbar 3,"1,5",2\n4:2,2,3\n5,,4\n')
    assert [cue.at for cue in load(tmp_path, sheet).cues] == ["2:3", "3:1.5", "4:2", "5"]
    for row, cause in (
        ("2:2,,3", "at is 2:2, but beat is 3"),
        (",bar,3", "beat cannot go with every"),
        ("2,,#REF!", "beat must be"),
        (",,3", "the cue has a beat but no bar"),
    ):
        (tmp_path / "cues.csv").write_text(f"at,every,beat,cue\n{row},1\n")
        with pytest.raises(ShowError, match=f"cues.csv: line 2: {cause}"):
            load(tmp_path, sheet)


def test_a_column_that_seems_to_count_and_does_not_is_named(tmp_path):
    (tmp_path / "cues.csv").write_text("at,cue,until,delay (ms),remarks\n2,1,4,300,slow\n")
    warnings = load(tmp_path, QLAB + '[[cues]]\nsheet = "cues.csv"\n').warnings
    assert len(warnings) == 2
    assert "line 2: the column until has no effect" in warnings[0] and "delay" in warnings[1]


@pytest.mark.parametrize(
    ("row", "places"),
    [
        ("B,,3", ["3:3"]),
        ("page 1,,2", ["1:2"]),
        ("2:2.5,,2", ["2:2.5"]),
        (",bar,1", ["1", "2", "3", "4"]),
        ("2,,-", ["2"]),
        ("2:3,,3. Hamlet enters", ["2:3"]),
    ],
)
def test_a_beat_that_contradicts_nothing_is_no_mistake(tmp_path, row, places):
    (tmp_path / "cues.csv").write_text(f"at,every,beat,cue\n{row},1\n")
    score = replace(make_score(4), marks=(Label(8, "B"),))
    show = load(tmp_path, QLAB + '[[cues]]\nsheet = "cues.csv"\n', score)
    assert [cue.at for cue in show.cues] == places
    assert len(show.warnings) == (not row[-1].isdecimal())


def test_thousands_of_milliseconds_are_not_taken_for_a_decimal_in_silence(tmp_path):
    (tmp_path / "cues.csv").write_text('at,cue,offset_ms\n2,1,"0,125"\n3,2,"-1,500"\n')
    (warning,) = load(tmp_path, QLAB + '[[cues]]\nsheet = "cues.csv"\n').warnings
    assert "line 3" in warning and "write -1500" in warning


def test_the_pages_form_keeps_a_cue_numbers_digits(tmp_path):
    text = QLAB + '[[cues]]\nat = "2"\ncue = 1.10\n'
    (row,) = list_cues(load(tmp_path, text), text, SCORE)["cues"]
    assert read_form(row["keys"])["cue"] == "1.10"
