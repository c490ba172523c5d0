"""The piece that is on, and the changes from one to another. It belongs to the analysis thread."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..events import Event, Onset, State, StateChange
from ..files.journal import Entry
from ..inputs.source import TICK, Chunk
from .live_piece import LivePiece, pass_text
from .lull import is_lull
from .notices import Notices
from .records import Records
from .succession import CHOSEN, HEARD_AGAIN, RESUMED, Change, Succession

CATCH_UP = 5.0
"""Seconds. The cues of a piece that takes over count as jumped over if their place is longer ago."""
PULSE, PAGE_PULSE = 0.1, 0.05
"""Seconds between views. While no cue or page can fall due, the hops between them are only listened to.

A page samples the views on a clock of its own, and its cursor would stumble if it met one twice.
"""
BY_PROGRAMME = "by the programme"


def _whole_ticks(seconds: float) -> float:
    return max(round(100 * seconds) / 100, TICK)


class Stage:
    """`seconds` is the time of the first input, which is not zero for a run that is resumed."""

    def __init__(
        self,
        pieces: Sequence[LivePiece],
        first: int,
        records: Records,
        notices: Notices,
        seconds: float = 0.0,
    ) -> None:
        self.pieces, self.piece, self.seconds = pieces, pieces[first], seconds
        self.held = False
        self.onset_count = 0
        self.pulse = PULSE
        self.may_rest = True
        """Otherwise the piece's `status` is up to date after every chunk."""
        self._is_at_rest, self._pulse_at = False, 0.0
        self._is_lull: bool | None = None
        """None until it is asked for."""
        self._records, self._notices = records, notices
        self._lingering: list[LivePiece] = []
        """Pieces that are over, but for late cues."""
        self.succession = Succession(pieces, self.piece) if self.piece.number else None
        records.piece = self.piece.number
        if seconds:
            self.piece.listen_afresh(seconds)
        if self.piece.accompanist:
            self.piece.accompanist.enter(is_under_way=bool(seconds))

    @property
    def now(self) -> float:
        return self.piece.status.time

    @property
    def is_in_lull(self) -> bool:
        if not self._is_at_rest:
            return False
        if self._is_lull is None:
            piece = self.piece
            self._is_lull = piece.conductor is None or is_lull(piece.conductor, piece.status.state)
        return self._is_lull

    def analyse(self, chunk: Chunk, seconds: float, ahead: float) -> bool:
        """`chunk` ends at `seconds`; what falls due within `ahead` is sent. Returns whether to show it."""
        self.seconds, is_pulse = seconds, seconds >= self._pulse_at
        events: list[Event] = []
        for latest in self.piece.by_stretches(chunk):
            if latest or is_pulse or not self._is_at_rest:
                events += latest
                self._record(latest)
                self.piece.attend(latest, _whole_ticks(ahead))
                self._is_at_rest = self.may_rest and not self._lingering and self.piece.is_at_rest
                self._is_lull = None
        if is_pulse:
            # The follower's clock trails the input by up to a tick.
            self._pulse_at = (math.floor(self.now / self.pulse + 1e-6) + 1) * self.pulse + TICK - 1e-6
        if self.succession is None:
            return is_pulse or bool(events)
        self._linger(self.now + _whole_ticks(ahead))
        change = self.succession.step(chunk, events, seconds, self.held)
        if change and not self.piece.is_led:
            self.enter(change)
        return is_pulse or bool(events or change)

    def wake(self) -> None:
        """Before anything but `analyse` touches the piece."""
        if self._is_at_rest:
            self._is_at_rest, self.piece.status = False, self.piece.follower.status

    def obey(self, name: str, value: Any, reason: str = "") -> None:
        self.wake()
        piece, now = self.piece, self.now
        if name == "test" and piece.conductor:
            piece.conductor.test(value, now)
            return
        place, detail = (value[0], pass_text(value[1])) if name == "goto" else (None, value or reason)
        self._records.note(Entry(now, "command", name, place, detail=detail))
        if name in ("start", "hold", "resume"):
            self.held = name == "hold"
        if name in ("start", "hold", "goto") and self.succession and not reason:
            self.succession.trust_operator()
        piece.obey(name, value, now)
        if piece.conductor:
            piece.conductor.step([], piece.status, now)

    def choose(self, piece: LivePiece) -> None:
        self.enter(Change(piece, CHOSEN))

    def enter(self, change: Change) -> None:
        assert self.succession is not None
        self.wake()
        before, piece, now = self.piece, change.piece, self.now
        if before.accompanist:
            before.accompanist.leave()
        if before.conductor:
            if change.how == CHOSEN and before.status.state != State.ENDED:
                before.conductor.scheduler.hold(True, now)
            before.conductor.dispatcher.stop_clocks()
            if (change.how != CHOSEN or self.succession.played) and before not in self._lingering:
                self._lingering.append(before)
        if piece in self._lingering:
            self._lingering.remove(piece)
            if piece.conductor and change.how != HEARD_AGAIN:
                piece.conductor.leave(now)
        self._linger(now)
        self.succession.enter(change)
        if change.heard is None:
            piece.listen_afresh(self.seconds)
        if change.how != HEARD_AGAIN:
            piece.rewind_show(now)
        self.piece, self._records.piece = piece, piece.number
        if piece.accompanist:
            piece.accompanist.enter(is_under_way=change.heard is not None)
        self.announce(change.how)
        if change.heard is None and (self.held or piece.waits):
            self.obey("hold", None, BY_PROGRAMME)
        elif self.held:
            self.obey("resume", None, BY_PROGRAMME)
        self._catch_up(list(change.heard.latest) if change.heard else [])
        self.remark_on_introduction()

    def announce(self, how: str) -> None:
        piece = self.piece
        self._records.note(Entry(self.now, "piece", piece.name, detail=how))
        self._records.note_show(self.now)
        if how == RESUMED:
            state = "carries on"
        elif piece.status.state != State.WAITING:
            state = "is being played"
        else:
            state = "stands by until you say start" if self.held or piece.waits else "stands by"
        self._notices.add(f"piece {piece.number} of {len(self.pieces)}, {piece.name}, {state}")
        if piece.conductor:
            piece.conductor.announce(piece.number or 0, piece.name)

    def remark_on_introduction(self) -> None:
        accompanist = self.piece.accompanist
        if accompanist and accompanist.has_introduction and (accompanist.intro_after is None or self.held):
            self._notices.add("say start to hear the introduction; otherwise it joins in at the first note")

    def finish(self) -> float:
        """The input has ended. Sends the late cues, and returns the seconds until the last."""
        self.wake()
        conductors = [piece.conductor for piece in (*self._lingering, self.piece) if piece.conductor]
        return max((conductor.finish(self.now) for conductor in conductors), default=0.0)

    def leave(self) -> None:
        """Notes in the journal every cue that was still to come."""
        self.wake()
        for piece in (*self._lingering, self.piece):
            if piece.conductor:
                piece.conductor.leave(self.now)
                piece.conductor.dispatcher.stop_clocks()
        self._records.note_stop(self.now)

    def _record(self, events: Sequence[Event]) -> None:
        for event in events:
            self._records.add_event(event)
            self.onset_count += isinstance(event, Onset)

    def _catch_up(self, heard: list[Onset]) -> None:
        """Announces now what a piece followed before it was on."""
        status = self.piece.status
        state, onsets = StateChange(self.now, status.state), [replace(o, emitted=self.now) for o in heard]
        self._record([state, *onsets])
        if self.piece.conductor:
            recent = [onset for onset in onsets if onset.time > self.now - CATCH_UP] or onsets[-1:]
            self.piece.conductor.step([state, *recent], status, self.now)

    def _linger(self, horizon: float) -> None:
        for piece in list(self._lingering):
            if piece.conductor and not piece.conductor.linger(self.now, horizon):
                self._lingering.remove(piece)
