"""Runs the show: takes the follower's events and the operator's commands, and sends what falls due."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from ..cues.model import Cue, Show
from ..cues.pages import PageTurner
from ..cues.route import Route
from ..cues.scheduler import BY_HAND, Firing, Scheduler
from ..cues.trials import Trials
from ..events import Event, State, Status
from ..files.journal import Entry
from ..follower.follower import Follower
from .dispatcher import Dispatcher

LISTED = 8
"""How many coming and fired cues the operator sees."""
STREAM_SECONDS, FAST_STREAM_SECONDS = 0.1, 5.0


class Conductor:
    """All but `cue_names`, `trials.named` and `dispatcher.health` belongs to the analysis thread."""

    def __init__(
        self,
        follower: Follower,
        show: Show,
        dispatcher: Dispatcher,
        note: Callable[[Entry], None],
        report: Callable[[str], None],
        *,
        start: float | None,
        fast: bool,
    ) -> None:
        self.dispatcher = dispatcher
        self.cue_names = tuple(dict.fromkeys(cue.name for cue in show.cues))
        self.scheduler = Scheduler(
            show.cues, Route(follower.score), follower.time_of, start, follower.spread_of
        )
        self.trials = Trials(show.cues, follower.score)
        self._pages, self._note, self._report = show.pages, note, report
        self._turner = PageTurner(self.scheduler, show.pages)
        # A reader that takes only "next" and "previous" is assumed to show the starting page.
        self._page_shown = 0 if show.pages.goto else self._turner.page
        self._page_streamed = self._turner.page
        self._fired: deque[dict[str, Any]] = deque(maxlen=LISTED)
        self._stream_seconds = FAST_STREAM_SECONDS if fast else STREAM_SECONDS
        self._stream_at = 0.0

    def step(self, events: Sequence[Event], status: Status, horizon: float) -> None:
        """`horizon` is the time of input up to which things are sent now, each for its own moment."""
        scheduler, dispatcher = self.scheduler, self.dispatcher
        was_waiting = scheduler.moves.onset is None
        for event in events:
            scheduler.hear(event)
            dispatcher.stream_event(event)
        if was_waiting and scheduler.moves.onset is not None:
            self._warn_of_disarmed()
        self._send(scheduler.tick(status.time, horizon, status.confidence))
        self._turn_pages(status.time)
        playing = scheduler.is_moving and status.state in (State.FOLLOWING, State.UNSURE)
        dispatcher.advance_clocks(status, horizon, playing)
        if status.time >= self._stream_at:
            self._stream_at = (
                math.floor(status.time / self._stream_seconds + 1e-6) + 1
            ) * self._stream_seconds
            dispatcher.stream_status(status)

    def obey(self, command: str, cue_name: str | None, now: float) -> None:
        if command == "start":
            self.scheduler.arm_all()
            self.trials.rewind()
        elif command == "resume":
            self._warn_of_disarmed()
        if command in ("start", "hold", "resume"):
            self.scheduler.hold(command == "hold", now)
        elif command in ("mute", "unmute"):
            self.dispatcher.muted = command == "mute"
        elif command == "fire":
            self.scheduler.fire(cue_name, now)
        elif command == "next":
            self.scheduler.step_over(now)
        elif command == "previous":
            self.scheduler.list.step_back()

    def test(self, cues: Sequence[Cue] | None, now: float) -> None:
        """Sends `cues`, or the next in turn, and leaves the scheduler as it is."""
        if self.dispatcher.muted:
            self._report("not tested: the outputs are muted")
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

    def view(self) -> dict[str, Any]:
        cues = self.scheduler.list
        return {
            "page": self._turner.score_page,
            "muted": self.dispatcher.muted,
            "next_cues": [_describe(cues.occurrences[group[0]].cue) for group in cues.standing_by(LISTED)],
            "fired_cues": list(self._fired),
            "disarmed": cues.disarmed(),
        }

    def _warn_of_disarmed(self) -> None:
        if count := self.scheduler.list.disarmed():
            cues = "1 cue ahead was" if count == 1 else f"{count} cues ahead were"
            self._report(f"{cues} fired by hand or stepped over, and will not fire; start arms every cue")

    def _send(self, firings: list[Firing]) -> None:
        for firing in firings:
            cue = firing.cue
            kind = "muted" if firing.outcome == "cue" and self.dispatcher.muted else firing.outcome
            if kind == "cue":
                self.dispatcher.send_cue(cue, firing.time)
                if not cue.periodic:
                    self._fired.append(
                        _describe(cue) | {"time": firing.time, "manual": firing.how == BY_HAND}
                    )
            self._note(Entry(firing.time, kind, cue.name, cue.quarter, firing.offset, firing.how))
        unfired = [firing for firing in firings if firing.outcome != "cue" and not firing.cue.periodic]
        if unfired:
            names = ", ".join(firing.cue.name for firing in unfired[:3])
            more = f" and {len(unfired) - 3} more" if unfired[3:] else ""
            self._report(f"not fired: {names}{more} ({unfired[0].how})")

    def _turn_pages(self, now: float) -> None:
        self._turner.update(now)
        page = self._turner.page
        if self.dispatcher.muted:
            return
        if page != self._page_streamed:
            self._page_streamed = page
            self.dispatcher.stream_page(page)
        if self._pages.output and page != self._page_shown:
            self.dispatcher.turn_page(self._pages, self._page_shown, page, now)
            self._note(Entry(now, "page", str(page)))
            self._page_shown = page


def _describe(cue: Cue) -> dict[str, Any]:
    return {"name": cue.name, "at": cue.at, "quarter": cue.quarter}
