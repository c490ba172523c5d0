"""The cues are replaced in the middle of a piece."""

from dataclasses import replace

import pytest

from scorefollow.cues.cue_list import CueList
from scorefollow.cues.model import Cue
from scorefollow.cues.revision import Revision
from scorefollow.cues.route import Route
from scorefollow.cues.scheduler import Scheduler
from scorefollow.events import Onset, State
from scorefollow.outputs.base import Message
from tests.engine.takes import minuet


def cue(name, quarter, **more):
    return Cue(name, "", quarter, "desk", [Message(name)], **more)


class Run:
    """The minuet at a quarter a second."""

    def __init__(self, *cues, start=None):
        self.scheduler = Scheduler(cues, Route(minuet()), lambda quarter: None, start)
        self.now, self.firings = 0.0, []

    def play(self, start, stop):
        onsets = [quarter for quarter in minuet().onsets.tolist() if start <= quarter < stop]
        for quarter, following in zip(onsets, [*onsets[1:], stop], strict=True):
            self.scheduler.hear(Onset(self.now, quarter, "", 1, (), 60, 1, self.now, State.FOLLOWING))
            self.firings += self.scheduler.tick(self.now, self.now + 0.01, 1)
            self.now += following - quarter
        return self

    def revise(self, *cues):
        revision = Revision(self.scheduler.list, CueList(cues, self.scheduler.route))
        self.firings += self.scheduler.revise(revision, self.now)
        return self

    def names(self, outcome="cue"):
        return [firing.cue.name for firing in self.firings if firing.outcome == outcome]


@pytest.mark.parametrize("moment", [0, 3, 4, 7, 10, 12, 47])
def test_reloading_the_same_cues_changes_nothing(moment):
    cues = [cue("a", 3), cue("early", 9, offset_seconds=-2.5), cue("late", 6, offset_seconds=5), cue("b", 3)]
    cues += [cue("beats", 9, offset_quarters=2), cue("second", 3, passes=frozenset([2]))]
    plain = Run(*cues).play(0, 48).play(0, 20)
    revised = Run(*cues).play(0, moment) if moment else Run(*cues)
    revised.revise(cue("never", 90), *map(replace, cues)).play(moment, 48).play(0, 20)
    assert revised.firings == plain.firings and len(plain.firings) == 11


def test_new_cues_fire_only_ahead_and_fired_ones_not_again_wherever_they_go():
    run = Run(cue("a", 3), cue("b", 6), cue("gone", 15), cue("c", 18), cue("by hand", 21)).play(0, 9)
    run.scheduler.fire("by hand", run.now)
    run.play(9, 10)
    renamed = replace(cue("b", 13), name="bar 5")
    run.revise(cue("behind", 0), cue("a", 12), renamed, cue("new", 16), cue("c", 4), cue("by hand", 24))
    assert run.play(10, 48).names() == ["a", "b", "by hand", "new"]
    assert run.names("dropped") == ["c"]
    assert run.play(0, 30).names()[4:] == ["behind", "c", "a", "bar 5", "new", "by hand"]


def test_a_cue_that_counts_down_takes_its_new_delay_or_is_reported():
    run = Run(cue("a", 3, offset_seconds=10), cue("b", 3, offset_seconds=10)).play(0, 6)
    run.revise(cue("a", 3, offset_seconds=6)).play(6, 20)
    assert [(f.cue.name, f.outcome, f.time) for f in run.firings] == [("b", "dropped", 6), ("a", "cue", 9)]


def test_a_cue_added_before_the_starting_place_counts_as_jumped_over():
    run = Run(cue("a", 3, skipped="last"), start=12.0)
    assert run.revise(cue("a", 3, skipped="last"), cue("b", 6, skipped="last")).play(12, 15).names() == ["b"]
