"""Runs the show: takes the follower's events and the operator's commands, and sends what falls due."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..cues.model import Cue, Show
from ..cues.pages import PageTurner
from ..cues.places import place_name
from ..cues.revision import Revision
from ..cues.route import Route
from ..cues.scheduler import BY_HAND, Firing, Scheduler
from ..cues.trials import Trials
from ..events import Event, State, Status
from ..files.journal import Entry
from ..follower.follower import Follower
from ..sound.players import Step
from .dispatcher import Dispatcher

LISTED = 8
"""How many coming and fired cues the operator sees."""
STREAM_SECONDS, FAST_STREAM_SECONDS = 0.1, 5.0


class Conductor:
    """It belongs to the analysis thread, but for the names of its cues and pages, and `dispatcher.health`."""

    def __init__(
        self,
        follower: Follower,
        show: Show,
        dispatcher: Dispatcher,
        note: Callable[[Entry], None],
        report: Callable[[str], None],
        *,
        fast: bool,
    ) -> None:
        self.show, self.dispatcher = show, dispatcher
        self.cue_names = tuple(dict.fromkeys(cue.name for cue in show.cues))
        self.scheduler = Scheduler(
            show.cues, Route(follower.score), follower.time_of, None, follower.spread_of
        )
        self.trials = Trials(show.cues, follower.score)
        self._pages, self._note, self._report = show.pages, note, report
        self.turner = PageTurner(self.scheduler, show.pages)
        self.assume_page()
        self._fired: deque[dict[str, Any]] = deque(maxlen=LISTED)
        self._stream_seconds = FAST_STREAM_SECONDS if fast else STREAM_SECONDS
        self._stream_at = 0.0
        self.accompaniment: Step | None = None
        """Its latest step, with the time at which that is heard."""

    def assume_page(self) -> None:
        """A reader that takes only "next" and "previous" is taken to show the page that is waited at."""
        self.turner.update(0.0)
        self._page_shown = 0 if self._pages.goto else self.turner.page
        self._page_streamed = self.turner.page

    def announce(self, number: int, name: str) -> None:
        """This piece of a programme is now on."""
        self.dispatcher.stream_piece(number, name)
        self._page_streamed = 0
        self._page_shown = 0 if self._pages.goto else self._page_shown

    def revise(
        self, show: Show, revision: Revision, trials: Trials, dispatcher: Dispatcher, now: float
    ) -> None:
        """Goes on with another version of the show."""
        self._send(self.scheduler.revise(revision, now))
        dispatcher.take_over(self.dispatcher)
        self.show, self.dispatcher, self.trials = show, dispatcher, trials
        self.cue_names = tuple(dict.fromkeys(cue.name for cue in show.cues))
        if show.pages != self._pages:
            is_same_reader = (show.pages.output, show.pages.breaks) == (
                self._pages.output,
                self._pages.breaks,
            )
            turner = PageTurner(self.scheduler, show.pages)
            turner.take_over(self.turner, now)
            self._pages, self.turner = show.pages, turner
            if not is_same_reader or show.pages.goto or not self._page_shown:
                self.assume_page()

    def remark_on_pass(self) -> None:
        """A place was named without its pass."""
        route, distance = self.scheduler.route, self.scheduler.moves.distance
        quarter = route.quarter_at(distance)
        if len(route.distances(quarter)) > 1 and any(
            each.cue.passes for each in self.scheduler.list.occurrences
        ):
            place, taken = place_name(route.score, quarter), route.pass_at(distance)
            self._report(
                f'bar {place} is taken as pass {taken}; for another, say "{place} pass {1 + (taken == 1)}"'
            )

    def recall(self, entry: Entry) -> None:
        """Takes up the page and the fired cues from a row of an earlier run's journal."""
        if entry.kind == "from":
            self.assume_page()
        elif entry.kind == "page" and entry.name.isdecimal():
            self._page_shown = 0 if self._pages.goto else int(entry.name)
            self.turner.update(entry.time)
            self.turner.hand.let_go()
            if entry.detail == BY_HAND:
                self.turner.hand.show(int(entry.name), entry.time)
        elif entry.kind == "cue" and entry.quarter is not None:
            for index in self.scheduler.list.at(entry.name, entry.quarter)[:1]:
                self._list_as_fired(self.scheduler.list.occurrences[index].cue, entry.time, entry.detail)

    def step(self, events: Sequence[Event], status: Status, horizon: float) -> None:
        """`horizon` is the time of input up to which things are sent now, each for its own moment."""
        scheduler, dispatcher = self.scheduler, self.dispatcher
        was_waiting = scheduler.moves.onset is None
        for event in events:
            scheduler.hear(event)
            dispatcher.stream_event(event)
        if step := self.accompaniment:
            scheduler.lead(step.quarter, step.time, step.speed, status.time)
            status = self.as_played(status)
        if was_waiting and scheduler.moves.onset is not None:
            self._warn_of_disarmed()
        self._send(scheduler.tick(status.time, horizon, status.confidence))
        self._turn_pages(status.time)
        is_under_way = scheduler.is_moving or scheduler.moves.is_led
        playing = is_under_way and status.state in (State.FOLLOWING, State.UNSURE)
        dispatcher.advance_clocks(status, horizon, playing)
        if status.time >= self._stream_at:
            self._stream_at = (
                math.floor(status.time / self._stream_seconds + 1e-6) + 1
            ) * self._stream_seconds
            dispatcher.stream_status(status)

    @property
    def is_at_rest(self) -> bool:
        """Whether a `step` can send only the stream, until an event, a command or an accompaniment."""
        return not self.dispatcher.has_clocks and self.scheduler.is_at_rest() and self.turner.is_at_rest()

    def as_played(self, status: Status) -> Status:
        """The follower's status, but at the accompaniment's place while that leads."""
        place, step = self.scheduler.moves.onset, self.accompaniment
        if not (place and step and self.scheduler.moves.is_led):
            return status
        status = replace(status, quarter=place.quarter, bar=place.bar, beat=place.beat, tempo=place.tempo)
        return (
            replace(status, state=State.FOLLOWING, confidence=1.0)
            if step.is_sounding or step.speed
            else status
        )

    def obey(self, command: str, argument: str | None, now: float) -> None:
        if command in ("start", "goto"):
            self.turner.hand.let_go()
        elif command == "turn" and argument:
            self.turner.hand.show(float(argument), now)
        elif command in ("turn", "back"):
            self.turner.hand.step(1 if command == "turn" else -1, now)
        if command in ("start", "mute"):
            self.dispatcher.clear_screens()
        if command == "start":
            self.scheduler.arm_all()
            self.trials.rewind()
        elif command == "resume":
            self._warn_of_disarmed()
        if command in ("start", "hold", "resume"):
            self.scheduler.hold(command == "hold", now)
        elif command in ("mute", "unmute"):
            self.dispatcher.board.muted = command == "mute"
        elif command == "fire":
            self.scheduler.fire(argument, now)
        elif command == "next":
            self.scheduler.step_over(now)
        elif command == "previous":
            self.scheduler.list.step_back()

    def test(self, cues: Sequence[Cue] | None, now: float) -> None:
        """Sends `cues`, or the next in turn, and leaves the scheduler as it is."""
        if self.dispatcher.muted:
            self._report("not tested: the outputs are muted")
            return
        if not (self.trials.listed if cues is None else self.trials.holds(cues)):
            self._report("not tested: the show changed at that moment")
            return
        count = ""
        if cues is None:
            waiting = self.scheduler.list
            standing_by = (waiting.occurrences[group[0]].cue for group in waiting.standing_by(1))
            turn = self.trials.in_turn(next(standing_by, None))
            cues, count = self.trials.listed[turn], f" ({turn + 1} of {len(self.trials.listed)})"
        for cue in cues:
            self.dispatcher.send_cue(cue, now)
            self._note(Entry(now, "test", cue.name, cue.quarter))
        self._report(f"tested: {cues[0].name}{count}")

    def finish(self, now: float) -> float:
        """Sends the late cues that are still counting down, and returns the seconds until the last."""
        firings = self.scheduler.finish(now)
        self._send(firings)
        return self.dispatcher.seconds_until(firings[-1].time) if firings else 0.0

    def linger(self, now: float, horizon: float) -> bool:
        """Another piece is on. Sends this one's last cues, and returns whether more may come."""
        self._send(self.scheduler.tick(now, horizon, 0.0))
        if self.scheduler.has_pending:
            return True
        self._say_unfired(self.leave(now), "the piece is over")
        return False

    def leave(self, now: float) -> list[Firing]:
        """Notes in the journal, and returns, the cues that will now not fire."""
        firings = self.scheduler.leave(now)
        self._send(firings, quietly=True)
        return firings

    def view(self) -> dict[str, Any]:
        cues, route, distance = self.scheduler.list, self.scheduler.route, self.scheduler.moves.distance
        is_repeated = len(route.distances(route.quarter_at(distance))) > 1
        return {
            "pass": route.pass_at(distance) if is_repeated else None,
            "page": self.turner.score_page,
            "copy": self.turner.view(),
            "step": route.step_at(distance),
            "muted": self.dispatcher.muted,
            "next_cues": [_describe(cues.occurrences[group[0]].cue) for group in cues.standing_by(LISTED)],
            "fired_cues": list(self._fired),
            "disarmed": cues.disarmed(),
        }

    def _warn_of_disarmed(self) -> None:
        if count := self.scheduler.list.disarmed():
            cues = "1 cue ahead was" if count == 1 else f"{count} cues ahead were"
            self._report(f"{cues} fired by hand or stepped over, and will not fire; start arms every cue")

    def _send(self, firings: list[Firing], quietly: bool = False) -> None:
        for firing in firings:
            cue = firing.cue
            kind = "muted" if firing.outcome == "cue" and self.dispatcher.muted else firing.outcome
            if kind == "cue":
                self.dispatcher.send_cue(cue, firing.time)
                self._list_as_fired(cue, firing.time, firing.how)
            self._note(Entry(firing.time, kind, cue.name, cue.quarter, firing.offset, firing.how))
        if firings and not quietly:
            self._say_unfired(firings)

    def _list_as_fired(self, cue: Cue, time: float, how: str) -> None:
        if not cue.periodic:
            self._fired.append(_describe(cue) | {"time": time, "manual": how == BY_HAND})

    def _say_unfired(self, firings: list[Firing], why: str = "") -> None:
        unfired = [firing for firing in firings if firing.outcome != "cue" and not firing.cue.periodic]
        if unfired:
            names = ", ".join(firing.cue.name for firing in unfired[:3])
            more = f" and {len(unfired) - 3} more" if unfired[3:] else ""
            self._report(f"not fired: {names}{more} ({why or unfired[0].how})")

    def _turn_pages(self, now: float) -> None:
        self.turner.update(now)
        page = self.turner.page
        if self.dispatcher.muted:
            return
        if page != self._page_streamed:
            self._page_streamed = page
            self.dispatcher.stream_page(page)
        if page != self._page_shown and (self._pages.output or self._pages.copy or self._pages.turns):
            if self._pages.output:
                self.dispatcher.turn_page(self._pages, self._page_shown, page, now)
            self._note(Entry(now, "page", str(page), detail=BY_HAND * self.turner.hand.is_in_charge))
            self._page_shown = page


def _describe(cue: Cue) -> dict[str, Any]:
    return {"name": cue.name, "at": cue.at, "quarter": cue.quarter}
