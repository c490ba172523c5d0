import csv
import json
from dataclasses import replace

import pytest

from scorefollow.files.journal import Entry
from scorefollow.offline.export.documents import json_document
from scorefollow.offline.export.onsets import cue_csv, onset_csv
from scorefollow.offline.export.result import Result
from scorefollow.offline.results.refinement import compare
from tests.offline.made_alignments import made_alignment

ALIGNMENT = made_alignment()
LIVE = [
    replace(o, time=o.time + 0.03, emitted=o.time + 0.05, quarter=round(o.quarter, 3))
    for o in ALIGNMENT.onsets
]


def test_a_missed_onset_does_not_take_the_row_of_the_other_pass():
    corrections = compare(ALIGNMENT, LIVE[:1] + LIVE[2:]).corrections
    assert [pair.correction for pair in corrections] == pytest.approx([-0.03, None] + [-0.03] * 8)


def test_cues_are_timed_on_their_own_pass_with_their_own_offset():
    journal = [
        Entry(2.0, "state", "following", 0.0),
        Entry(3.04, "cue", "between notes", 2.0),
        Entry(6.2, "cue", "meant to be ahead", 2.0, -0.25),
        Entry(6.0, "cue", "after the repeat", 7.0),
        Entry(14.6, "cue", "final bar line", 10.0),
    ]
    assert [cue.late for cue in compare(ALIGNMENT, LIVE, journal).cues] == pytest.approx(
        [0.04, -0.05, -5.5, 0.1]
    )


def test_a_cue_whose_place_was_not_played():
    [cue] = compare(made_alignment([(0, 2), (1, 2.5)]), LIVE[:2], [Entry(3, "cue", "x", 8.0)]).cues
    assert (cue.due, cue.late) == (None, None)


def test_a_log_of_another_take_or_of_nothing_is_warned_of():
    assert compare(ALIGNMENT, LIVE).alignment.warnings == ()
    assert (
        "another take"
        in compare(ALIGNMENT, [replace(o, time=o.time + 60) for o in LIVE]).alignment.warnings[0]
    )
    assert "no onsets" in compare(ALIGNMENT, []).alignment.warnings[0]


def test_what_is_written():
    result = Result(ALIGNMENT, compare(ALIGNMENT, LIVE[1:], [Entry(2.9, "cue", "=go", 2.0)]))
    missed, heard, *_ = csv.DictReader(onset_csv(result).splitlines())
    assert (missed["live_time"], missed["correction"]) == ("", "")
    assert (heard["time"], heard["live_time"], heard["correction"]) == ("2.5000", "2.5300", "-0.0300")
    assert cue_csv(result).splitlines()[1] == "'=go,2,1,2,2.9000,3.0000,-0.1000,"
    document = json.loads(json_document(result))
    assert (document["onsets"][1]["live_emitted"], document["cues"][0]["late"]) == (2.55, -0.1)
