"""Brings a scheduler to where a run left it, from that run's log and journal."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from ..events import Onset, State, StateChange
from ..files.journal import Entry
from .route import TINY
from .scheduler import Firing, Scheduler

OUTCOMES = ("cue", "muted", "dropped", "withheld")
TEMPO_ONSETS = 100


class Replay:
    """Give it each row of the journal through `take`, and then call `finish`."""

    def __init__(self, scheduler: Scheduler, onsets: Sequence[Onset]) -> None:
        self._scheduler, self._onsets, self._unheard = scheduler, onsets, deque(onsets)
        self.start: tuple[float, int | None] = scheduler.route.score.bars[0].start, None
        """The starting place: a quarter, and its pass if one was named."""

    def take(self, entry: Entry) -> None:
        scheduler = self._scheduler
        self._hear_until(entry.time)
        if entry.kind == "state" and entry.name in tuple(State):
            scheduler.hear(StateChange(entry.time, State(entry.name)))
        elif entry.kind in OUTCOMES and entry.quarter is not None:
            scheduler.recall(entry.name, entry.quarter, entry.kind, entry.detail, entry.time)
        elif entry.kind == "resumed":
            scheduler.carry_on(entry.time, self.gone(entry.time, entry.offset or 0.0))
        elif entry.kind in ("from", "command"):
            self._obey(entry)

    def finish(self, now: float, lost: float = 0.0) -> list[Firing]:
        """Returns what the replay fired. `lost` is the seconds for which the players then went unheard."""
        self._hear_until(math.inf)
        self._scheduler.hold(False, now)
        return self._scheduler.carry_on(now, self.gone(now, lost))

    def gone(self, now: float, lost: float) -> float:
        """The quarters that the players will have played in `lost` seconds, at their tempo before `now`."""
        tempi = [onset.tempo for onset in self._onsets if onset.time < now][-TEMPO_ONSETS:]
        return lost * median(tempi) / 60 if tempi else 0.0

    def _hear_until(self, seconds: float) -> None:
        while self._unheard and (self._unheard[0].emitted or 0.0) <= seconds + 1e-4:
            self._scheduler.hear(self._with_jump(self._unheard.popleft()))

    def _obey(self, entry: Entry) -> None:
        scheduler, now = self._scheduler, entry.time
        if (entry.kind == "from" or entry.name == "goto") and entry.quarter is not None:
            number, passes = entry.detail.removeprefix("pass "), len(scheduler.route.distances(entry.quarter))
            nth_pass = int(number) if number.isdecimal() and 1 <= int(number) <= passes else None
            self.start = entry.quarter, nth_pass
            scheduler.go_to(entry.quarter, now, nth_pass)
        elif entry.name == "start":
            if scheduler.moves.onset is not None or scheduler.moves.is_looking_onward:
                scheduler.go_to(self.start[0], now, self.start[1] or 1)
            scheduler.arm_all()
        elif entry.name == "next":
            scheduler.step_over(now)
        elif entry.name == "previous":
            scheduler.list.step_back()
        if entry.name in ("start", "hold", "resume"):
            scheduler.hold(entry.name == "hold", now)

    def _with_jump(self, onset: Onset) -> Onset:
        """The log rounds the quarter, and does not say whether an onset was jumped to."""
        quarters, before = self._scheduler.route.score.onsets, self._scheduler.moves.onset
        index = min(int(quarters.searchsorted(onset.quarter - TINY)), len(quarters) - 1)
        jumped = index != (int(quarters.searchsorted(before.quarter + TINY)) if before else 0)
        return replace(onset, quarter=float(quarters[index]), jumped=jumped)
