"""The engine: input -> follower -> cues -> outputs. `wiring.open_engine` builds one."""

import queue
import threading
from typing import TYPE_CHECKING, Any

from ..console import COMMANDS
from ..errors import ScorefollowError
from ..events import Event, Onset, State
from ..files.journal import Entry
from ..inputs.source import TICK, Chunk, Gap, Notes, Samples, Source
from ..score.model import Score
from .notices import Notices
from .records import Records
from .remarks import Remarks

if TYPE_CHECKING:
    from ..follower.follower import Follower
    from .conductor import Conductor

IDLE_WAIT = 0.02
"""Seconds between looks at the operator's commands while no input comes."""
VIEW_SECONDS = 0.04


class Engine:
    """`run` is the analysis thread: it computes and queues, and touches no socket or disk.

    The rest may be called from any thread, and makes the engine a `Console`.
    """

    def __init__(
        self,
        score: Score,
        source: Source,
        follower: "Follower",
        records: Records,
        notices: Notices,
        conductor: "Conductor | None" = None,
        *,
        start: float | None = None,
        fast: bool = False,
    ) -> None:
        self.score, self.source, self.records, self.notices = score, source, records, notices
        self.onset_count = 0
        self.page_url: str | None = None
        self._follower, self._conductor, self._fast = follower, conductor, fast
        self._start = score.bars[0].start if start is None else start
        self._commands: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._held = False
        self._consumed = 0.0
        self._dropout: Entry | None = None
        self._status = follower.status
        self._remarks = Remarks(notices.add, self._status.transposition, score.accompanied)
        self._publish()
        notices.listen(lambda text: records.note(Entry(self._status.time, "message", detail=text)))

    def run(self) -> None:
        """Follows until the input ends or `stop` is called."""
        self.source.start(self.notices.add)
        if not self._fast:
            self.notices.add(f"listening to {self.source.name}")
        try:
            while not self._stopping.is_set() and not self.records.reader_left:
                while not self._commands.empty():
                    self._obey(*self._commands.get())
                try:
                    chunk = self.source.read(IDLE_WAIT)
                except EOFError:
                    self._finish()
                    return
                if chunk is not None:
                    self._analyse(chunk)
        finally:
            self._end_dropout()
            self._publish()

    def stop(self) -> None:
        self._stopping.set()

    def snapshot(self) -> dict[str, Any]:
        outputs = self._conductor.dispatcher.health() if self._conductor else []
        return self._view | {"outputs": outputs, "messages": self.notices.recent()}

    def command(self, name: str, argument: str | None = None) -> None:
        from ..cues.places import find_quarter
        from ..files.fields import suggestion

        value: Any = argument or None
        if name not in COMMANDS:
            raise ScorefollowError(f"there is no command {name!r}; {suggestion(name, COMMANDS)}")
        if name == "goto":
            if not argument:
                raise ScorefollowError("goto needs a place, such as 17, 17:2 or mark B")
            value = find_quarter(self.score, argument)
        elif name == "fire" and argument:
            if self._conductor is None or argument not in self._conductor.cue_names:
                raise ScorefollowError(f"there is no cue called {argument!r}")
        elif name == "fire" and not self._view["next_cues"] and self._commands.empty():
            raise ScorefollowError("no cue stands by")
        elif name == "test":
            if self._conductor is None or not (argument or self._conductor.trials.listed):
                raise ScorefollowError("there is no cue to test")
            value = self._conductor.trials.named(argument, self._view["quarter"]) if argument else None
        self._commands.put((name, value))

    def _analyse(self, chunk: Chunk) -> None:
        before = self._consumed
        events = self._follow(chunk)
        self._status = status = self._follower.status
        for event in events:
            self.records.add_event(event)
            self.onset_count += isinstance(event, Onset)
        self._remarks.update(status)
        if self._conductor:
            self._conductor.dispatcher.set_time(self._consumed, chunk.arrived)
            ahead = self._consumed - before if isinstance(chunk, Samples) and not self._fast else 0.0
            self._conductor.step(events, status, status.time + max(round(ahead, 2), TICK))
        self.records.add_input(chunk)
        if events or status.time - self._view["time"] >= VIEW_SECONDS:
            self._publish()

    def _follow(self, chunk: Chunk) -> list[Event]:
        if isinstance(chunk, Gap):
            self._dropout = self._dropout or Entry(self._consumed, "dropout", chunk.cause)
            self._consumed += chunk.seconds
            return self._follower.skip(chunk.seconds)
        self._end_dropout()
        if isinstance(chunk, Notes):
            self._consumed = chunk.until
            return self._follower.process_midi(chunk.messages, chunk.until)
        self._consumed += len(chunk.samples) / self.source.sample_rate
        return self._follower.process(chunk.samples)

    def _end_dropout(self) -> None:
        if (dropout := self._dropout) is not None:
            self._dropout, lost = None, f"{self._consumed - dropout.time:.3f} s"
            self.records.note(Entry(dropout.time, dropout.kind, dropout.name, detail=lost))
            self.notices.add(f"drop-out: {lost} of input lost ({dropout.name})")

    def _finish(self) -> None:
        if self._conductor:
            seconds = self._conductor.finish(self._status.time)
            self._stopping.wait(0.0 if self._fast else seconds)

    def _obey(self, name: str, value: Any) -> None:
        conductor, now = self._conductor, self._status.time
        if name == "test" and conductor:
            conductor.test(value, now)
            return
        place, detail = (value, "") if name == "goto" else (None, value or "")
        self.records.note(Entry(now, "command", name, place, detail=detail))
        if name == "goto":
            self._start = value
        if name == "goto" or (name == "start" and self._status.state != State.WAITING):
            self._follower.go_to(self._start)
            if conductor:
                conductor.scheduler.go_to(self._start, now, first_pass=name == "start")
        if name in ("start", "hold", "resume"):
            self._hold(name == "hold")
        if name == "start":
            self._follower.expect_start()
        self._status = self._follower.status
        if conductor:
            conductor.obey(name, value, now)
            conductor.step([], self._status, now)
        self._publish()

    def _hold(self, held: bool) -> None:
        self._held = held
        if held:
            self._follower.hold()
        else:
            self._follower.resume()

    def _publish(self) -> None:
        """Readers on other threads see one whole view or the next, so no lock is needed."""
        status = self._status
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
            "held": self._held,
            "muted": False,
            "next_cues": [],
            "fired_cues": [],
            "disarmed": 0,
        }
        self._view: dict[str, Any] = view | (self._conductor.view() if self._conductor else {})
