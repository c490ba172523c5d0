import csv
import json
from dataclasses import replace
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from scorefollow.errors import ScorefollowError
from scorefollow.files.onset_log import read_log
from scorefollow.offline.export.formats import FORMATS, choose_outputs, write_output
from scorefollow.offline.export.protection import Inputs, check_output
from scorefollow.offline.export.result import Result
from scorefollow.score.model import Bar
from tests.offline.made_alignments import PLAYED, SCORE, made_alignment

TIMES = [time for _, time in PLAYED]


@pytest.fixture
def export(tmp_path):
    def write(name, alignment=None, **more):
        [output] = choose_outputs([str(tmp_path / name)], [])
        write_output(output, Result(alignment or made_alignment(), **more))
        return output.path

    return write


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def struck(path):
    """(seconds, tick, pitch) of each note, and (tick, numerator, denominator) of each time signature."""
    file, seconds, tick, notes, meters = mido.MidiFile(path), 0.0, 0, [], []
    for timed, ticked in zip(file, file.merged_track, strict=True):
        seconds, tick = seconds + timed.time, tick + ticked.time
        if timed.type == "note_on":
            notes.append((seconds, tick / file.ticks_per_beat, timed.note))
        elif timed.type == "time_signature":
            meters.append((tick / file.ticks_per_beat, timed.numerator, timed.denominator))
    return [note for note in notes if note[2] not in (48, 78)], meters


def test_choosing_by_ending_or_by_name():
    def chosen(names, formats):
        return [output.format for output in choose_outputs(names, formats)]

    assert chosen(["a.CSV", "a.beats.csv", "a.Tempo.MID", "-"], []) == ["csv", "beats", "tempo-map", "csv"]
    assert chosen([], ["jams"]) == chosen(["a.xyz"], ["jams"]) == ["jams"]
    assert chosen(["a.csv", "b.csv"], ["bars", "notes"]) == ["bars", "notes"]
    assert chosen(["a.csv", "a.html"], ["bars"]) == ["bars", "report"]
    for names, formats in [(["a.xyz"], []), (["a.csv"], ["bars", "notes"]), (["a.csv", "a.png"], ["midi"])]:
        with pytest.raises(ScorefollowError, match="--format"):
            choose_outputs(names, formats)


def test_tables(export):
    assert [onset.time for onset in read_log(export("a.csv"))] == pytest.approx(TIMES, abs=1e-4)
    notes = rows(export("a.notes.csv"))
    assert len(notes) == 14
    assert list(notes[1].values()) == ["2.5000", "4.0000", "1", "1", "1", "48", "3", "'=Bass", "0.900"]
    assert notes[0]["part"] == "Flûte, 1"
    assert len(rows(export("a.beats.csv"))) == 19
    assert list(rows(export("a.bars.csv"))[3].values()) == [
        "5.5000",
        "8.5000",
        "1",
        "1",
        "1",
        "60.0",
        "0.900",
    ]


def test_json(export):
    document = json.loads(
        export("a.json", made_alignment(tuning=np.float32(442), warnings=("hm",))).read_text()
    )
    assert (document["tuning"], document["warnings"]) == (442, ["hm"])
    assert [onset["time"] for onset in document["onsets"]] == pytest.approx(TIMES, abs=1e-4)
    assert [onset["jumped"] for onset in document["onsets"]].index(True) == 5


def test_labels(export):
    assert export("a.txt").read_text().splitlines()[1] == "2.500000\t2.500000\t1:1"
    assert rows(export("a.sv.csv", every="beat"))[2] == {"TIME": "3.000000", "LABEL": "1:2"}
    markers = export("a.reaper.csv", made_alignment([(0, 59.9999), (1, 61.5)], 70), every="bar")
    assert markers.read_text() == "#,Name,Start,End,Length\nM1,0,1:00.000,,\nM2,1,1:01.500,,\n"
    assert np.loadtxt(export("a.mirex.txt"))[1:3].tolist() == [[2500, 2500, 1000, 48], [2500, 2500, 1000, 72]]


def test_retimed_midi(export):
    notes, _ = struck(export("a.mid"))
    assert [seconds for seconds, _, _ in notes] == pytest.approx(TIMES, abs=1e-3)
    assert [pitch for _, _, pitch in notes] == [67, 72, 73, 76, 76, 72, 73, 76, 76, 60]


def test_the_tempo_map_keeps_notes_on_the_grid_and_in_time(export):
    notes, meters = struck(export("a.tempo.mid"))
    assert [seconds for seconds, _, _ in notes] == pytest.approx(TIMES, abs=1e-4)
    assert [quarter - 4 for _, quarter, _ in notes] == pytest.approx(
        [0, 1, 3, 4, 13 / 3, 7, 9, 10, 31 / 3, 13.5]
    )
    assert meters == [(0, 4, 4), (4, 1, 4), (5, 3, 4), (17, 6, 8)]


def test_the_tempo_map_joins_the_halves_of_a_split_bar(export):
    halves = (Bar("1", 4, 2, 3, 1), Bar("1", 6, 1, 3, 1, lead=2))
    score = replace(SCORE, bars=(*SCORE.bars[:2], *halves, SCORE.bars[3]), jumps=())
    alignment = replace(made_alignment([(1, 2), (3, 3), (4, 4), (13 / 3, 4.2), (7.5, 6)]), score=score)
    _, meters = struck(export("a.tempo.mid", alignment))
    assert meters == [(0, 4, 4), (4, 3, 4), (10, 6, 8)]


@pytest.mark.parametrize(
    "played",
    [
        [(0, 0.0), (1, 1)],
        [(0, 0.01), (1, 1)],
        [(4, 1500), (4 + 1 / 3, 1600), (7.5, 1601)],
        [(3, 0.2), (1, 9)],
    ],
)
def test_the_tempo_map_at_the_edges(export, played):
    notes, _ = struck(export("a.tempo.mid", made_alignment(played, 2000)))
    assert [seconds for seconds, _, _ in notes] == pytest.approx([time for _, time in played], abs=1e-4)


@pytest.mark.filterwarnings("ignore")
def test_partitura_reads_the_match_file(export):
    import partitura

    performance, pairs, score = partitura.load_match(str(export("a.match")), create_score=True)
    played = {note["id"]: note for note in performance.note_array()}
    written = {note["id"]: note for note in score.note_array()}
    assert len(pairs) == len(played) == len(written) == 14
    assert all(
        written[pair["score_id"]]["pitch"] == played[pair["performance_id"]]["pitch"] for pair in pairs
    )
    assert sorted({note["onset_sec"] for note in played.values()}) == pytest.approx(TIMES, abs=1e-3)
    assert sorted({note["onset_quarter"] for note in written.values()})[:-1] == pytest.approx(
        [-1, 0, 2, 3, 10 / 3, 6, 8, 9, 28 / 3], abs=1e-3
    )
    # Partitura's rebuilt score misplaces a new metre that opens with a rest, so read the line itself.
    last = partitura.io.importmatch.load_matchfile(str(export("a.match"))).snotes[-1]
    assert (last.Measure, last.Beat, last.OnsetInBeats) == (5, 2, 13)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_jams_validates(export):
    import jams

    document = jams.load(str(export("a.jams")), validate=True, strict=True)
    assert [row.time for row in document.search(namespace="onset")[0]] == pytest.approx(TIMES, abs=1e-4)
    assert [len(document.search(namespace=name)[0].data) for name in ("beat", "note_midi")] == [19, 14]


def test_jams_has_the_pitches_that_were_played(export):
    def pitches(alignment):
        notes = json.loads(export("a.jams", alignment).read_text())["annotations"][-1]["data"]
        return [note["value"] for note in notes]

    written = made_alignment()
    assert pitches(replace(written, transposition=-3)) == [pitch - 3 for pitch in pitches(written)]


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_clicks_lie_on_the_onsets_over_the_recording(export, tmp_path, name):
    hum = 0.01 * np.sin(np.arange(16 * 8192) / 20)
    soundfile.write(tmp_path / "take.wav", hum, 8192, "FLOAT")
    mixed, rate = soundfile.read(export(name, made_alignment(audio=tmp_path / "take.wav")))
    loud = np.flatnonzero(np.abs(mixed - 55 * hum) > 0.02)
    assert loud[np.diff(loud, prepend=0) > 200] / rate == pytest.approx(TIMES, abs=1e-3)


@pytest.mark.parametrize("name", [name for name, format in FORMATS.items() if not format.needs_audio])
def test_every_format_takes_a_single_onset(export, name):
    assert export("a" + FORMATS[name].endings[0], made_alignment([(3, 1.0)])).stat().st_size > 0


def test_performances_are_protected_but_earlier_exports_are_not(export, tmp_path):
    soundfile.write(take := tmp_path / "take.wav", np.zeros(8000), 8000)
    mido.MidiFile(tracks=[mido.MidiTrack()]).save(keys := tmp_path / "keys.mid")
    samples = Path(__file__).parents[2] / "files" / "samples"
    for name in ("live.csv", "live.events.csv"):
        (tmp_path / name).write_bytes((samples / name).read_bytes())
    for path in (take, keys, tmp_path / "live.csv", tmp_path / "live.events.csv"):
        with pytest.raises(ScorefollowError, match="--overwrite"):
            check_output(path, Inputs([]), overwrite=False)
        check_output(path, Inputs([]), overwrite=True)
    for name in ("a.csv", "a.mid", "a.wav", "a.flac", "a.ogg"):
        check_output(export(name, made_alignment(audio=take)), Inputs([take]), overwrite=False)
    (tmp_path / "link.wav").hardlink_to(take)
    with pytest.raises(ScorefollowError, match="also an input"):
        check_output(tmp_path / "link.wav", Inputs([take]), overwrite=True)
