"""In the alignment, quarter 3 is played at 3.5 s and 7.5 s, and quarter 7.5 at 12 s."""

import csv
import json
from dataclasses import replace

import pytest

from scorefollow.cli.refine import unfired_lines
from scorefollow.files.journal import Entry
from scorefollow.offline.export.documents import json_document
from scorefollow.offline.export.onsets import cue_csv, unfired_csv
from scorefollow.offline.export.result import Result
from scorefollow.offline.results.refinement import compare
from tests.offline.made_alignments import PLAYED, made_alignment

WHOLE = made_alignment()
LIVE = [replace(onset, emitted=onset.time + 0.03) for onset in WHOLE.onsets]


def unfired(*journal, alignment=WHOLE, live=LIVE):
    return [(cue.name, cue.reason, cue.due) for cue in compare(alignment, live, journal).unfired]


def test_a_cue_that_the_players_skipped():
    skipped = made_alignment([(0, 2), (7.5, 3)])
    journal = Entry(3, "dropped", "a", 3.0, 0.0, "jumped over")
    assert unfired(journal, alignment=skipped) == [("a", "jumped over", None)]


def test_a_muted_pass_is_not_excused_by_the_other():
    journal = Entry(3.3, "muted", "a", 3.0, -0.2, "ahead"), Entry(7.3, "cue", "a", 3.0, -0.2)
    assert unfired(*journal) == [("a", "the outputs were muted", pytest.approx(3.3))]


def test_a_cue_tried_by_hand_before_the_start_excuses_nothing():
    tried = Entry(0, "cue", "a", 7.5, 0.0, "by hand"), Entry(0, "command", "start")
    assert unfired(*tried, Entry(12, "muted", "a", 7.5)) == [("a", "the outputs were muted", 12)]


@pytest.mark.parametrize("kind", ["dropped", "withheld"])
def test_a_cue_that_fired_after_all_is_not_listed(kind):
    assert unfired(Entry(11, kind, "a", 7.5), Entry(13, "cue", "a", 7.5)) == []


def test_what_a_lost_follower_never_reached_was_due_all_the_same():
    journal = Entry(16, "unreached", "a", 3.0, 0.0, "pass 2")
    assert unfired(journal, live=LIVE[:5]) == [("a", "never reached on pass 2", 7.5)]
    stopped = made_alignment(PLAYED[:5])
    assert unfired(journal, alignment=stopped, live=LIVE[:5]) == [("a", "never reached on pass 2", None)]


def test_what_one_run_never_reached_the_next_may():
    assert unfired(Entry(5, "unreached", "a", 7.5), Entry(12, "cue", "a", 7.5)) == []


def test_they_are_printed_and_written():
    refinement = compare(WHOLE, LIVE, [Entry(14, "withheld", "=a", 7.5, 0.0, "confidence under 0.8")])
    assert unfired_lines(refinement) == [
        "cue =a at 3:2 did not fire (confidence under 0.8): it was due at 12.00 s",
        "cues: 0 fired; 1 did not, 1 of them at a place played",
    ]
    [row] = csv.DictReader(unfired_csv(Result(WHOLE, refinement)).splitlines())
    assert (row["name"], row["bar"], row["due"], row["kind"]) == ("'=a", "3", "12.0000", "withheld")
    assert cue_csv(Result(WHOLE, refinement)) == "name,quarter,bar,beat,fired,due,late,detail\n"
    assert json.loads(json_document(Result(WHOLE, refinement)))["unfired"][0]["due"] == 12
