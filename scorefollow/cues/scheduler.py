"""Decides when each cue fires. It is a function of the follower's events, and knows no clock or socket."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..events import Event, Onset, State
from .cue_list import CueList
from .model import Cue
from .moves import Checkpoint, MoveReader
from .revision import Revision
from .route import TINY, Route
from .timing import SOONEST, SpreadOf, TimeOf, Timing

CONFIDENCE_WAIT = 2.0
"""Seconds past its time for which a cue waits for the confidence that it demands."""
BY_HAND = "by hand"

Outcome = Literal["cue", "dropped", "withheld", "unreached"]


@dataclass(frozen=True, slots=True)
class Firing:
    cue: Cue
    time: float
    offset: float
    """The seconds after its place at which it was meant to fire."""
    how: str
    outcome: Outcome = "cue"


@dataclass(slots=True)
class _Countdown:
    """An occurrence whose place has been played, and which has yet to fire."""

    index: int
    due: float
    how: str
    anchor: float | None = None
    """For a cue late by beats: the distance that it waits for. `due` is then an estimate."""


class Scheduler:
    """Give it each event through `hear`, and call `tick` every few milliseconds of input."""

    def __init__(
        self,
        cues: Sequence[Cue],
        route: Route,
        time_of: TimeOf,
        start: float | None,
        spread_of: SpreadOf = lambda quarter: 0.0,
    ) -> None:
        self.route = route
        self.moves = MoveReader(route, 0.0)
        self.list = CueList(cues, route)
        self._timing = Timing(self.moves, time_of, spread_of)
        self._state, self._confidence, self._held = State.WAITING, 0.0, False
        self._countdowns: list[_Countdown] = []
        self._jumped_over: list[int] = []
        self._jumped_by_operator: list[int] = []
        self._stepped_over: set[int] = set()
        self._fired_at: dict[int, float] = {}
        self._firings: list[Firing] = []
        if start is not None:
            self.go_to(start)

    @property
    def is_moving(self) -> bool:
        """Whether the last onset says where the players are now."""
        moves = self.moves
        has_begun = moves.is_led or self._state != State.WAITING
        return moves.onset is not None and not moves.interrupted and has_begun

    @property
    def has_pending(self) -> bool:
        """Whether a cue may still fire with no further note, once the piece has ended."""
        if self._countdowns or not self.is_moving or self._state != State.ENDED:
            return bool(self._countdowns)
        stop = self.list.index_at(min(self.route.onset_after(self.moves.distance), self._end_of_stretch()))
        return any(map(self.list.is_armed, range(self.list.next, stop)))

    def is_at_rest(self, spare: float = 0.0) -> bool:
        """Whether `tick` can fire nothing before the next event or command, with quarters to `spare`."""
        if self._countdowns or self._firings:
            return False
        return not self.is_moving or self.list.index_at(self._reach(math.inf) + spare) <= self.list.next

    def hear(self, event: Event) -> None:
        if isinstance(event, Onset):
            self._state = event.state or State.FOLLOWING
            if not self._held and self._state not in (State.LOST, State.WAITING):
                self._hear_onset(event)
        else:
            self._state = event.state
            self.moves.interrupted |= event.state in (State.LOST, State.WAITING)

    def lead(self, quarter: float, time: float, speed: float, now: float) -> None:
        """The accompaniment sounds `quarter` at `time`, and goes on at `speed` quarters a second."""
        moves, route = self.moves, self.route
        if speed <= 0:  # it waits for an entry or the next movement, or else the piece is over
            moves.interrupted |= moves.is_led and route.onset_after(moves.reached) < math.inf
        elif not self._held and moves.lead(
            Onset(time, quarter, *route.score.locate(quarter), (), 60 * speed, 1.0)
        ):
            self._confidence = 1.0
            self._stepped_over.intersection_update(self.list.handled)
            self._settle_jumped_over(now)
            self._pass(moves.distance, now, "between notes", "between notes")

    def tick(self, now: float, horizon: float, confidence: float) -> list[Firing]:
        """Everything that falls due up to `horizon`, a little after `now`, in order of time."""
        if self._state != State.ENDED and not self.moves.is_led:
            self._confidence = confidence
        if self.list.next < len(self.list.occurrences) and self.is_moving:
            self._look_ahead(now, horizon)
        self._count_down(now, horizon)
        firings, self._firings = self._firings, []
        return sorted(firings, key=lambda firing: firing.time)

    def finish(self, now: float) -> list[Firing]:
        """The input has ended: late cues whose place was played still fire."""
        self.moves.interrupted = True
        return self.tick(now, math.inf, self._confidence)

    def hold(self, held: bool, now: float) -> None:
        self._held = held
        if held:
            self.moves.interrupted = True
            self._cancel(now, "held")

    def go_to(self, quarter: float, now: float = 0.0, nth_pass: int | None = None) -> None:
        """With no `nth_pass`, the likely one from where the players are."""
        route, origin = self.route, self.moves.distance
        distances = route.distances(quarter)
        distance = distances[nth_pass - 1] if nth_pass else route.likely_distance(quarter, origin)
        self._cancel(now, "the operator went elsewhere")
        self._jumped_over = [index for index in self._jumped_over if index < self.list.index_at(distance)]
        self._jumped_over += self.list.pass_before(distance)
        if self.moves.reached > distance - TINY:
            self.list.handled.clear()
        self.list.move_to(distance)
        self.moves.wait_at(distance)
        self._jumped_by_operator = list(self._jumped_over)

    def arm_all(self) -> None:
        """Takes back what the operator has fired or stepped over since the wait began."""
        self.list.handled.clear()
        self.list.choose(None)
        if self.moves.onset is None:
            self._jumped_over = list(self._jumped_by_operator)

    def fire(self, name: str | None, now: float) -> None:
        """Fires the named cue, or the one that stands by."""
        chosen = self.list.standing_by(1) if name is None else [self.list.named(name, self.moves.distance)]
        for indices in chosen:
            self._take_over(indices, now)
            self._firings += [Firing(self.list.occurrences[i].cue, now, 0.0, BY_HAND) for i in indices]

    def step_over(self, now: float) -> None:
        for indices in self.list.standing_by(1):
            self._take_over(indices, now)
            self._stepped_over.update(index for index in indices if index >= self.list.next)

    def leave(self, now: float) -> list[Firing]:
        """The performance stops here. Returns each cue that was still to fire, once."""
        self._cancel(now, "stopped")
        cues = self.list
        left: dict[int, Firing] = {}
        ahead = (i for i in range(cues.next, len(cues.occurrences)) if cues.is_armed(i))
        for index in sorted({*self._jumped_over, *ahead, *self._stepped_over.intersection(cues.handled)}):
            occurrence = cues.occurrences[index]
            if not (cue := occurrence.cue).periodic:
                how = f"pass {occurrence.nth_pass}" if occurrence.nth_pass > 1 else ""
                left.setdefault(id(cue), Firing(cue, now, self._offset(cue), how, "unreached"))
        firings, self._firings = [*self._firings, *left.values()], []
        return firings

    def recall(self, name: str, quarter: float, outcome: str, how: str, now: float) -> None:
        """For a replay of the past: the journal says that this became of a cue."""
        cues = self.list
        if how == BY_HAND:
            standing = [cues.occurrences[group[0]].cue for group in cues.standing_by(1)]
            is_standing = any(cue.name == name and abs(cue.quarter - quarter) < TINY for cue in standing)
            if not any(cues.handled.get(index) == now for index in cues.at(name, quarter)):
                self.fire(None if is_standing else name, now)
            return
        found = cues.at(name, quarter)
        self._countdowns = [countdown for countdown in self._countdowns if countdown.index not in found]
        if found and outcome != "dropped" and how not in ("delayed", "jumped over"):
            away = {i: abs(cues.occurrences[i].distance - self.moves.distance) for i in found}
            nearest = [index for index in found if away[index] == min(away.values())]
            cues.spent.update(index for index in nearest if index >= cues.next)
            if not cues.occurrences[nearest[0]].cue.periodic:
                cues.choose(nearest[0] if outcome == "withheld" else None)

    def carry_on(self, now: float, gone: float = 0.0) -> list[Firing]:
        """Ends a replay of the past, and returns what it fired. Cues that were counting down are missed.

        The players are thought to have `gone` on by so many quarters since.
        """
        self._jumped_over += [countdown.index for countdown in self._countdowns]
        self._countdowns, self._state = [], State.WAITING
        if self.moves.onset is not None:
            self.moves.look_onward(now, gone)
        firings, self._firings = self._firings, []
        return firings

    def revise(self, revision: Revision, now: float) -> list[Firing]:
        """Goes on with another version of the cues. Returns what is left to say of the old ones."""
        old, new, heirs, moved = self.list, revision.list, revision.heirs, revision.moved
        new.next = new.index_at(old.boundary(old.next, self.moves.reached))
        counting = {countdown.index: countdown for countdown in self._countdowns}
        for index, heir in moved.items():
            if heir < new.next and (old.is_armed(index) or index in counting) and self.moves.onset:
                self._emit(index, now, "moved to a place already played", "dropped")
        done = [i for i in moved if i < old.next and i in self._fired_at and i not in counting]
        new.spent = {
            i for i in revision.of([*done, *(old.spent - (counting.keys() & moved))]) if i >= new.next
        }
        new.handled = {heirs[i]: time for i, time in old.handled.items() if i in heirs}
        new.choose(None if old.chosen is None else heirs.get(old.chosen))
        self._countdowns = []
        for index, countdown in counting.items():
            if index not in heirs:
                self._emit(index, now, "taken out of the show", "dropped")
            elif index not in moved:
                was, cue = old.occurrences[index].cue, new.occurrences[heirs[index]].cue
                due, anchor = countdown.due + self._offset(cue) - self._offset(was), countdown.anchor
                anchor = None if anchor is None else anchor + cue.offset_quarters - was.offset_quarters
                self._countdowns.append(_Countdown(heirs[index], due, countdown.how, anchor))
        is_untouched = self.moves.onset is None and not (self._fired_at or old.handled)
        for jumped in (self._jumped_over, self._jumped_by_operator):
            jumped[:] = range(new.next) if is_untouched else [i for i in revision.of(jumped) if i < new.next]
        self._stepped_over = set(revision.of(self._stepped_over))
        self._fired_at = {heirs[i]: time for i, time in self._fired_at.items() if i in heirs}
        self.moves.revise_mementos(
            lambda then: (
                new.index_at(old.boundary(then.memento[0], then.reached)),
                revision.of(then.memento[1]),
            )
        )
        firings, self._firings, self.list = self._firings, [], new
        return firings

    def _take_over(self, indices: list[int], now: float) -> None:
        self._stepped_over.difference_update(indices)
        self.list.handle(indices, now)
        self._countdowns = [countdown for countdown in self._countdowns if countdown.index not in indices]
        self._jumped_over = [index for index in self._jumped_over if index not in indices]

    def _hear_onset(self, onset: Onset) -> None:
        now = onset.time if onset.emitted is None else onset.emitted
        self._count_down(now, now, anchored=False)
        self._confidence = onset.confidence
        cues, origin = self.list, self.moves.reached
        self._stepped_over.intersection_update(cues.handled)
        move = self.moves.advance(onset, (cues.next, frozenset(cues.spent)))
        if move.undo is not None:
            self._undo(move.undo, move.distance)
            origin = move.undo.reached
        if move.left_at is not None and move.entered_at is not None:
            for index in cues.pass_before(move.left_at):
                self._start(index, "caught up", shift=move.entered_at - move.left_at)
        if move.entered_at is not None:
            self._enter(move.entered_at, origin, move.unwritten, now)
        self._settle_jumped_over(now)
        self._pass(move.distance, now, "on its note", "caught up")
        self._count_down(now, now, anchored=False)

    def _pass(self, distance: float, now: float, how_there: str, how_before: str) -> None:
        cues = self.list
        for index in cues.pass_before(distance + 2 * TINY):
            self._start(
                index, how_there if cues.occurrences[index].distance > distance - TINY else how_before
            )
        for index in sorted(index for index in self._stepped_over if index < cues.next):
            self._emit(index, now, "stepped over", "dropped")

    def _undo(self, checkpoint: Checkpoint, distance: float) -> None:
        """A cue that the false jump set off shortly before its time is not fired a second time."""
        cues = self.list
        cues.next, spent = checkpoint.memento
        near = cues.index_at(distance + self.moves.wavering.memory / self._timing.pace)
        fired = [i for i in range(cues.next, near) if self._fired_at.get(i, -1.0) >= checkpoint.jump_time]
        self._countdowns = [countdown for countdown in self._countdowns if countdown.index < cues.next]
        cues.spent = {*spent, *fired}

    def _enter(self, distance: float, origin: float, unwritten: bool, now: float) -> None:
        cues = self.list
        for countdown in self._countdowns:
            countdown.anchor = None
        if distance > origin:
            passed = cues.pass_before(distance)
            self._jumped_over += passed if unwritten else []
            for index in [] if unwritten else passed:
                cue = cues.occurrences[index].cue
                if not cue.periodic and (cue.passes or len(self.route.distances(cue.quarter)) == 1):
                    self._emit(index, now, "its pass was left out", "dropped")
            cues.choose(None)
            return
        # What the operator has only just fired was meant for the place that the follower now finds.
        cues.handled = {
            i: time for i, time in cues.handled.items() if now - time < self.moves.wavering.memory
        }
        self._jumped_over = [index for index in self._jumped_over if index < cues.index_at(distance)]
        cues.move_to(distance)

    def _settle_jumped_over(self, now: float) -> None:
        occurrences = self.list.occurrences
        skipped = [index for index in self._jumped_over if not occurrences[index].cue.periodic]
        self._jumped_over = []
        last = {
            occurrences[i].cue.output: occurrences[i] for i in skipped if occurrences[i].cue.skipped == "last"
        }
        for index in skipped:
            cue = occurrences[index].cue
            is_last = cue.skipped == "last" and occurrences[index].distance == last[cue.output].distance
            if is_last or cue.skipped == "all":
                self._countdowns.append(_Countdown(index, now, "jumped over"))
            else:
                self._emit(index, now, "jumped over", "dropped")

    def _start(self, index: int, how: str, place_time: float | None = None, shift: float = 0.0) -> None:
        """The place of an occurrence has been played. `shift` is the length of a jump made since."""
        occurrence = self.list.occurrences[index]
        cue, distance = occurrence.cue, occurrence.distance + shift
        due = (self._timing.steady(distance) if place_time is None else place_time) + self._offset(cue)
        anchor = distance + cue.offset_quarters if cue.offset_quarters > 0 else None
        self._countdowns.append(_Countdown(index, due, "delayed" if self._offset(cue) > 0 else how, anchor))

    def _look_ahead(self, now: float, horizon: float) -> None:
        """Sets off the cues that are early, or that stand where no note starts."""
        cues, timing = self.list, self._timing
        for index in range(cues.next, cues.index_at(self._reach(horizon))):
            if not cues.is_armed(index):
                continue
            cue, distance = cues.occurrences[index].cue, cues.occurrences[index].distance
            due = timing.due(distance + cue.offset_quarters, cue.offset_seconds)
            ripe = due is not None and due <= horizon and self._confidence >= cue.confidence
            if due is not None and ripe and timing.is_worth_guessing(distance, max(-self._offset(cue), 0.0)):
                cues.spent.add(index)
                self._emit(index, max(due, now), "ahead" if self._offset(cue) < 0 else "between notes")
            elif (place := timing.due(distance, 0.0)) is not None and place <= horizon:
                cues.spent.add(index)
                self._start(index, "between notes", place)

    def _reach(self, horizon: float) -> float:
        """The furthest distance whose cue may be due by `horizon`."""
        here, quickest = self.moves.distance, self._timing.pace * SOONEST
        lead = self.list.lead_seconds / quickest + self.list.lead_quarters
        elapsed = (horizon - self._timing.steady(here)) / quickest
        limit = min(here + elapsed, self.route.onset_after(here)) + lead + 2 * TINY
        return min(limit, self._end_of_stretch()) if self._state == State.ENDED else limit

    def _end_of_stretch(self) -> float:
        """The furthest distance that is reached from here without a jump."""
        step, stretches = self.route.step_at(self.moves.distance), self.route.stretches
        while step + 1 < len(stretches) and stretches[step + 1] == stretches[step]:
            step += 1
        return self.route.starts[step + 1]

    def _count_down(self, now: float, horizon: float, anchored: bool = True) -> None:
        waiting = []
        for countdown in self._countdowns:
            cue = self.list.occurrences[countdown.index].cue
            due: float | None = countdown.due
            if countdown.anchor is not None and self.is_moving:
                due = self._timing.due(countdown.anchor, cue.offset_seconds) if anchored else None
            trusted = not cue.confidence or (self.is_moving and self._confidence >= cue.confidence)
            if due is None or due > horizon:
                waiting.append(countdown)
            elif trusted:
                self._emit(countdown.index, max(due, now), countdown.how)
            elif horizon < due + CONFIDENCE_WAIT:
                waiting.append(countdown)
            else:
                self._emit(countdown.index, now, f"confidence under {cue.confidence:g}", "withheld")
        self._countdowns = waiting

    def _cancel(self, now: float, why: str) -> None:
        for countdown in self._countdowns:
            self._emit(countdown.index, now, why, "dropped")
        self._countdowns = []

    def _offset(self, cue: Cue) -> float:
        return cue.offset_seconds + cue.offset_quarters * self._timing.pace

    def _emit(self, index: int, time: float, how: str, outcome: Outcome = "cue") -> None:
        cue = self.list.occurrences[index].cue
        self._firings.append(Firing(cue, time, self._offset(cue), how, outcome))
        if outcome == "cue":
            self._fired_at[index] = time
        if outcome != "dropped" and not cue.periodic:
            self.list.choose(index if outcome == "withheld" else None)
