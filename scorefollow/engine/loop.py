"""The engine: input -> follower -> cues -> outputs. `wiring.open_engine` builds one."""

import queue
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..console import COMMANDS
from ..errors import ScorefollowError
from ..files.journal import Entry
from ..inputs.source import Chunk, Gap, Notes, Samples, Source
from ..score.model import Score
from .input_watch import InputWatch
from .live_piece import LivePiece
from .lull import Doze
from .notices import Notices
from .records import Records
from .stage import Stage

if TYPE_CHECKING:
    from ..printed.copy import Copy
    from ..score.programme import Programme
    from .accompanying import Ensemble
    from .show_keeper import ShowKeeper
    from .sounding import Sounding
    from .switchboard import Switchboard

IDLE_WAIT = 0.02
"""Seconds between looks at the operator's commands while no input comes."""
FOR_ANY_PIECE = ("piece", "hold", "resume", "mute", "unmute")


class Engine:
    """`run` is the analysis thread: it computes and queues, and touches no socket or disk.

    The rest may be called from any thread, and makes the engine a `Console`.
    """

    def __init__(
        self,
        stage: Stage,
        source: Source,
        records: Records,
        notices: Notices,
        board: "Switchboard | None" = None,
        programme: "Programme | None" = None,
        *,
        fast: bool = False,
    ) -> None:
        self.source, self.records, self.notices = source, records, notices
        self.scores = [piece.score for piece in stage.pieces]
        self.page_url: str | None = None
        self.shows: ShowKeeper | None = None
        self.sounding: Sounding | None = None
        self.ensemble: Ensemble | None = None
        self._errands: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._stage, self._board, self._programme, self._fast = stage, board, programme, fast
        self._names = [piece.name for piece in stage.pieces if piece.number]
        self._commands: queue.SimpleQueue[tuple[LivePiece, str, Any]] = queue.SimpleQueue()
        self._picked: LivePiece | None = None
        """A piece that the operator has chosen, and that is not on yet."""
        self._stopping, self._doze = threading.Event(), Doze()
        self._arrived = 0.0
        """Of the last chunk."""
        self._first_second = self._consumed = stage.seconds
        self._dropout: Entry | None = None
        self._input = InputWatch(notices.add, source.sample_rate)
        self.publish()
        notices.listen(lambda text: records.note(Entry(stage.now, "message", detail=text)))

    @property
    def score(self) -> Score:
        return self._stage.piece.score

    @property
    def onset_count(self) -> int:
        return self._stage.onset_count

    def run(self) -> None:
        """Follows until the input ends or `stop` is called."""
        if self.sounding:
            self._stage.may_rest = False
            self.sounding.follow(self._stage)
        self.source.start(self.notices.add)
        if not self._fast:
            self.notices.add(f"listening to {self.source.name}")
        may_doze = self.source.keeps_time and not self.records.is_piped
        try:
            while not self._stopping.is_set() and not self.records.reader_left:
                while not self._errands.empty():
                    self._stage.wake()
                    self._errands.get()()
                    self.publish()
                while not self._commands.empty():
                    self._obey(*self._commands.get())
                is_dozing = may_doze and self._stage.is_in_lull
                if not self._hear(self._doze.after(self._arrived) if is_dozing else 1):
                    self._finish()
                    return
            for chunk in self.source.backlog():  # too late for cues, but it belongs in the recording
                self.records.add_input(chunk)
        finally:
            self._end_dropout()
            self._stage.leave()
            self.publish()

    def stop(self) -> None:
        self._stopping.set()
        self._doze.rouse()

    def snapshot(self) -> dict[str, Any]:
        conductor = self._stage.piece.conductor
        outputs = conductor.dispatcher.health() if conductor else []
        view = self._view
        show = self.shows and self.shows.status((view["piece"] or 1) - 1)
        return view | {"outputs": outputs, "messages": self.notices.recent(), "show": show}

    def copy(self, piece: int) -> "Copy | None":
        conductor = self._stage.pieces[piece].conductor
        return conductor.turner.pages.copy if conductor else None

    def between_notes(self, errand: Callable[[], None]) -> None:
        """Has the analysis thread call `errand`, once all that it has heard so far is dealt with."""
        self._errands.put(errand)
        self._doze.rouse()

    def command(self, name: str, argument: str | None = None) -> None:
        from ..cues.places import find_place
        from ..files.fields import suggestion

        piece = self._picked or self._stage.piece
        conductor = piece.conductor
        value: Any = argument or None
        if name not in COMMANDS:
            raise ScorefollowError(f"there is no command {name!r}; {suggestion(name, COMMANDS)}")
        if name == "goto":
            if not argument:
                raise ScorefollowError("goto needs a place, such as 17, 17:2 or mark B")
            place = find_place(piece.score, argument)
            value = place.quarter, place.nth_pass
        elif name == "piece":
            self._picked = piece = self._piece_called(argument or "next", piece)
        elif name == "fire" and argument:
            if conductor is None or argument not in conductor.cue_names:
                raise ScorefollowError(f"there is no cue called {argument!r}")
        elif name == "fire" and not self._view["next_cues"] and self._commands.empty():
            raise ScorefollowError("no cue stands by")
        elif name == "test":
            if conductor is None or not (argument or conductor.trials.listed):
                raise ScorefollowError("there is no cue to test")
            value = conductor.trials.named(argument, self._view["quarter"]) if argument else None
        elif name in ("turn", "back"):
            if conductor is None or conductor.turner.last == 1:
                raise ScorefollowError("the show has no pages to turn")
            value = conductor.turner.checked(argument) if name == "turn" and argument else None
        self._commands.put((piece, name, value))
        self._doze.rouse()

    def publish(self) -> None:
        """Readers on other threads see one whole view or the next, so no lock is needed."""
        view = {"held": self._stage.held, "pieces": self._names, "input_fault": self._input.fault}
        self._view: dict[str, Any] = self._stage.piece.view() | view

    def _piece_called(self, text: str, current: LivePiece) -> LivePiece:
        if self._programme is None or current.number is None:
            raise ScorefollowError("there is only this piece; a programme has several")
        step = {"next": 1, "previous": -1}.get(text.strip().lower())
        if step and not 1 <= current.number + step <= len(self._names):
            raise ScorefollowError(f"there is no {text.strip().lower()} piece")
        return self._stage.pieces[(current.number + step if step else self._programme.number_of(text)) - 1]

    def _hear(self, chunks: int) -> bool:
        """Analyses up to so many. False once the input has ended."""
        for _ in range(chunks):
            try:
                chunk = self.source.read(IDLE_WAIT)
            except EOFError:
                return False
            if chunk is not None:
                self._analyse(chunk)
            if not isinstance(chunk, Samples):  # the operator must not wait for more of no sound
                break
        return True

    def _analyse(self, chunk: Chunk) -> None:
        before, self._arrived = self._consumed, chunk.arrived
        timed = self._take_in(chunk)
        if self.ensemble:
            timed = self.ensemble.without_itself(timed, self._consumed)
        if self._board:
            self._board.set_time(self._consumed, chunk.arrived)
        ahead = self._consumed - before if isinstance(chunk, Samples) and not self._fast else 0.0
        is_new = self._stage.analyse(timed, self._consumed, ahead)
        self.records.add_input(chunk)
        if self.sounding:
            self.sounding.follow(self._stage, chunk)
        if is_new:
            self.publish()

    def _take_in(self, chunk: Chunk) -> Chunk:
        """Advances the log's clock, and returns the chunk with its times on that."""
        if isinstance(chunk, Gap):
            self._dropout = self._dropout or Entry(self._consumed, "dropout", chunk.cause)
            self._consumed += chunk.seconds
            return chunk
        self._end_dropout()
        if isinstance(chunk, Notes):
            self._consumed = self._first_second + chunk.until
            messages = [(self._first_second + at, data) for at, data in chunk.messages]
            return replace(chunk, messages=messages, until=self._consumed)
        self._consumed += len(chunk.samples) / self.source.sample_rate
        if not self._fast:
            self._input.hear(chunk.samples)
        return chunk

    def _end_dropout(self) -> None:
        if (dropout := self._dropout) is not None:
            self._dropout, lost = None, f"{self._consumed - dropout.time:.3f} s"
            self.records.note(Entry(dropout.time, dropout.kind, dropout.name, detail=lost))
            self.notices.add(f"drop-out: {lost} of input lost ({dropout.name})")

    def _finish(self) -> None:
        seconds = self._stage.finish()
        self._stopping.wait(0.0 if self._fast else seconds)

    def _obey(self, piece: LivePiece, name: str, value: Any) -> None:
        if name == "piece":
            self._stage.choose(piece)
            if self._picked is piece:
                self._picked = None
        elif piece is self._stage.piece or name in FOR_ANY_PIECE:
            self._stage.obey(name, value)
            if name == "goto" and not value[1] and piece.conductor:
                piece.conductor.remark_on_pass()
        else:
            self.notices.add(f"{name} was not carried out: the piece changed at that moment")
        if self.sounding:
            self.sounding.follow(self._stage, is_restarted=name in ("start", "goto"))
        self.publish()
