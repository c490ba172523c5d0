import pytest

from scorefollow.cli.main import main
from scorefollow.score.doubts import doubts_about
from scorefollow.score.instruments import instrument_named
from tests.score.notation import BACKWARD, FINAL, midi, musicxml, note, time, words

N = note("C5")
FAULTY = musicxml(
    [time() + N + words("Fine"), note("C5", 9), note("C2", 1), N + words("D.C. al Fine"), N, N],
    names=["Flute"],
)
DOUBTS = [
    "piece.xml: bar 2: much longer than the time signature; it lasts 9 of 4 quarters",
    "piece.xml: bar 3: much shorter than the time signature; it lasts 1 of 4 quarters",
    "piece.xml: bars 5-6: never reached in the written order; check the repeats and jumps",
    "piece.xml: bar 3: the part Flute lies outside its instrument's range, down to C2; "
    "check its octave and transposition",
]


def test_each_doubt_names_its_bars_also_from_the_cache(load):
    assert doubts_about(load(FAULTY)) == doubts_about(load(FAULTY)) == DOUBTS


def test_only_the_chosen_bars_count(load):
    assert doubts_about(load(FAULTY, bars="1-2")) == DOUBTS[:1]


def test_a_bar_number_that_returns_has_its_movement(load):
    score = load(musicxml([time() + N, N + FINAL, N, note("C5", 6), N], numbers=[1, 2, 1, 2, 3]))
    assert "bar 2 of movement 2: much longer" in doubts_about(score)[0]


@pytest.mark.parametrize(
    "bars",
    [
        [time() + note("C5", 1), N, note("C5", 3) + BACKWARD, note("C5", 1), N, note("C5", 3)],
        [time() + N, note("C5", 3), note("C5", 1), N],
        [N, note("C5", 11), N],
        [time() + N, "<attributes><time><senza-misura/></time></attributes>" + note("C5", 30), N],
    ],
    ids=["pickups", "a bar in two halves", "no time signature", "a cadenza"],
)
def test_sound_scores_raise_none(load, bars):
    assert doubts_about(load(musicxml(bars, names=["Flute"]))) == []


@pytest.mark.parametrize(
    ("name", "pitch", "is_within"),
    [
        ("Violin II", 48, False),
        ("Violoncello", 36, True),
        ("Bass Clarinet in B♭", 36, True),
        ("Clarinet 1", 36, False),
        ("Flute 2 / Piccolo", 106, True),
        ("Alto Sax", 40, False),
        ("Double Bass", 28, True),
        ("Tenor", 38, False),
        ("English Horn", 40, False),
    ],
)
def test_ranges(name, pitch, is_within):
    instrument = instrument_named(name)
    assert (instrument.lowest <= pitch <= instrument.highest) == is_within


@pytest.mark.parametrize("name", ["Part 1", "Tenor Recorder", "Viola da gamba", "Synth Bass", "Alto Flute"])
def test_an_unsure_name_has_no_range(name):
    assert instrument_named(name) is None


def test_check_and_follow_warn(tmp_path, capfd):
    score, take = tmp_path / "piece.xml", tmp_path / "take.mid"
    score.write_text(FAULTY)
    take.write_bytes(midi("00 904840 60 804800"))
    warnings = []
    for command in (["check"], ["follow", "--input", str(take), "--fast"]):
        assert main([*command, str(score)]) == 0
        warnings.append([line[line.find("piece.xml") :] for line in capfd.readouterr().err.splitlines()])
    assert warnings[0] == warnings[1][:4] == DOUBTS
