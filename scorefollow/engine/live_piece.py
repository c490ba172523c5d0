"""One piece as it is performed: its follower, its show, and the place at which it starts."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ..events import Event, State, StateChange, Status
from ..inputs.source import Chunk, Gap, Samples
from .remarks import Remarks

if TYPE_CHECKING:
    from ..follower.follower import Follower
    from ..sound.accompanist.accompanist import Accompanist
    from .conductor import Conductor

Start = tuple[float, int | None]
"""A quarter, and its pass if one is named."""


class LivePiece:
    """`number` is None outside a programme. With `waits`, it stands by on hold."""

    def __init__(
        self,
        follower: "Follower",
        conductor: "Conductor | None",
        say: Callable[[str], None],
        number: int | None = None,
        name: str = "",
        waits: bool = False,
    ) -> None:
        self.follower, self.conductor, self.score = follower, conductor, follower.score
        self.number, self.name, self.waits = number, name, waits
        self.status = follower.status
        self.start: Start = self.score.bars[0].start, None
        self.is_resumed = False
        """Whether it waits where an earlier run stopped, and not at `start`."""
        self.accompanist: Accompanist | None = None
        self._say = say
        self.remarks = Remarks(say, self.status.transposition, self.score.accompanied)

    def listen(self, chunk: Chunk) -> list[Event]:
        events = [event for events in self.by_stretches(chunk) for event in events]
        self.status = self.follower.status
        return events

    def by_stretches(self, chunk: Chunk) -> Iterable[list[Event]]:
        """Only a long chunk of a file has more than one. It leaves `status` as it was."""
        if isinstance(chunk, Samples):
            return self.follower.by_stretches(chunk.samples)
        if isinstance(chunk, Gap):
            return [self.follower.skip(chunk.seconds)]
        return [self.follower.process_midi(chunk.messages, chunk.until)]

    def attend(self, events: Sequence[Event], ahead: float) -> None:
        """Brings `status` up to date, and sends what falls due within `ahead` seconds."""
        self.status = status = self.follower.status
        self.remarks.update(status)
        if self.conductor:
            self.conductor.step(events, status, status.time + ahead)

    @property
    def is_at_rest(self) -> bool:
        return self.accompanist is None and (self.conductor is None or self.conductor.is_at_rest)

    @property
    def is_led(self) -> bool:
        """Whether the accompanist plays on alone, as in a postlude."""
        return self.accompanist is not None and self.accompanist.is_leading

    @property
    def played(self) -> Status:
        """Where the music is, which in an introduction or an interlude is the accompaniment's place."""
        return self.conductor.as_played(self.status) if self.conductor else self.status

    def listen_afresh(self, seconds: float) -> None:
        """Waits at the beginning. The next input comes at `seconds`."""
        self.follower.reset(seconds)
        self.status, self.is_resumed = self.follower.status, False

    def rewind_show(self, now: float) -> None:
        self.start = self.score.bars[0].start, None
        self.remarks = Remarks(self._say, self.status.transposition, self.score.accompanied)
        if self.conductor:
            self.conductor.scheduler.hear(StateChange(now, State.WAITING))
            self.conductor.scheduler.go_to(self.start[0], now, 1)
            self.conductor.obey("start", None, now)

    def begin_at(self, start: Start, now: float) -> None:
        """As `--from`: the players' pages are open there already."""
        self.obey("goto", start, now)
        if self.conductor:
            self.conductor.assume_page()

    def obey(self, name: str, value: Any, now: float) -> None:
        """Carries out a command of the transport. The conductor's next step sends what comes of it."""
        if name == "goto":
            self.start = value
        was_led = self.conductor is not None and self.conductor.scheduler.moves.is_led
        is_under_way = self.status.state != State.WAITING or self.is_resumed or was_led
        if name == "goto" or (name == "start" and is_under_way):
            quarter, nth_pass = self.start
            self.follower.go_to(quarter, nth_pass)
            self.is_resumed = False
            if self.conductor:
                self.conductor.scheduler.go_to(quarter, now, nth_pass or (1 if name == "start" else None))
        if name == "hold":
            self.follower.hold()
        elif name in ("start", "resume"):
            self.follower.resume()
        if name == "start" and self.accompanist:
            self.accompanist.wait_at(self.start[0], self.start[1] or 1)
            self.accompanist.lead()
        if name == "start" and not (self.accompanist and self.accompanist.has_introduction):
            self.follower.expect_start()
        self.status = self.follower.status
        if self.conductor:
            self.conductor.obey(name, value, now)

    def view(self) -> dict[str, Any]:
        status = self.played
        view: dict[str, Any] = {
            "time": float(status.time),
            "state": status.state.value,
            "quarter": float(status.quarter),
            "bar": status.bar,
            "beat": float(status.beat),
            "page": self.score.bars[self.score.bar_index(status.quarter)].page,
            "tempo": float(status.tempo),
            "confidence": float(status.confidence),
            "level": float(status.level),
            "transposition": status.transposition,
            "piece": self.number,
            "pass": None,
            "muted": False,
            "next_cues": [],
            "fired_cues": [],
            "disarmed": 0,
        }
        return view | (self.conductor.view() if self.conductor else {})


def pass_text(nth_pass: int | None) -> str:
    """As the journal has it."""
    return f"pass {nth_pass}" if nth_pass else ""
