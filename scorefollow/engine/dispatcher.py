"""Hands cues, page turns, the OSC stream and the clock to the outputs' threads. It never blocks."""

import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from ..cues.model import Cue, Pages
from ..events import Onset, State, StateChange, Status
from ..outputs.base import Destination, Message
from ..outputs.link import Link
from ..outputs.midi_clock import STOP, MidiClock
from ..outputs.osc import OscMessage
from ..outputs.sound import Action, SoundOutput
from ..outputs.text import TextOutput, Words
from .switchboard import Switchboard

PAGE_GAP = 0.15
"""Seconds between turns when several pages are turned at once."""
MOST_SOUNDED = 10_000


class Dispatcher:
    """For one show. `links` has the connection of each of its outputs, by name."""

    def __init__(
        self, board: Switchboard, destinations: Sequence[Destination], links: Mapping[str, Link]
    ) -> None:
        self.board, self._destinations, self._links = board, destinations, links
        self._streams = [links[each.name] for each in destinations if each.output.streams]
        self._clocks = {links[to.name]: MidiClock(to.latency) for to in destinations if to.output.clocks}
        self._latencies = {links[to.name]: to.latency for to in destinations}
        outputs = {name: link.destination.output for name, link in links.items()}
        self._screens = {name: output for name, output in outputs.items() if isinstance(output, TextOutput)}
        self._mixed = {name for name, output in outputs.items() if isinstance(output, SoundOutput)}
        self.sounded: deque[tuple[float, Action]] = deque(maxlen=MOST_SOUNDED)
        """Sound cues and their times, until they are taken to the mixer."""
        self.sound_fault = "it needs follow with --audio-out"

    @property
    def muted(self) -> bool:
        return self.board.muted

    @property
    def links(self) -> list[Link]:
        return list(self._links.values())

    def take_over(self, old: "Dispatcher") -> None:
        """MIDI clocks that both versions of a show have run on, and the old one's others stop."""
        for link in self._clocks.keys() & old._clocks.keys():
            if self._latencies[link] == old._latencies[link]:
                self._clocks[link] = old._clocks.pop(link)
        old.stop_clocks()

    def seconds_until(self, input_time: float) -> float:
        return max(self.board.origin + input_time - time.monotonic(), 0.0)

    def health(self) -> list[dict[str, Any]]:
        faults = [
            (each, self.sound_fault if each.name in self._mixed else self._links[each.name].fault)
            for each in self._destinations
        ]
        return [
            {"name": to.name, "type": to.type, "up": not fault, "detail": fault}
            | ({"words": self._screens[to.name].words} if to.name in self._screens else {})
            for to, fault in faults
        ]

    def clear_screens(self) -> None:
        for name in self._screens:
            self._links[name].send(Message(Words(), release=True), 0.0)

    def show_again(self, cue: Cue, seconds_ago: float) -> None:
        """Puts back the words of a cue that an earlier run fired, for what is left of their time."""
        for message in cue.messages if cue.output in self._screens else ():
            words = Words(message.payload.text, message.payload.seconds - seconds_ago)
            self._links[cue.output].send(Message(words, release=True), 0.0)

    def send_cue(self, cue: Cue, at: float) -> None:
        if cue.output not in self._mixed:
            self._send(self._links[cue.output], cue.messages, at, "" if cue.periodic else cue.name)
        elif not self.muted:
            self.sounded.extend((at, message.payload) for message in cue.messages)
        self._stream("cue", [cue.name], at)

    def turn_page(self, pages: Pages, shown: int, wanted: int, at: float) -> None:
        link, label = self._links[pages.output], f"page {wanted}"
        if pages.goto:
            self._send(link, pages.goto[wanted], at, label)
            return
        for turn in range(abs(wanted - shown)):
            self._send(link, pages.next if wanted > shown else pages.previous, at + turn * PAGE_GAP, label)

    def stream_page(self, page: int) -> None:
        self._stream("page", [page])

    def stream_piece(self, number: int, name: str) -> None:
        self._stream("piece", [number, name])

    def stream_event(self, event: Onset | StateChange) -> None:
        if isinstance(event, Onset):
            self._stream("onset", [float(event.quarter), event.bar, float(event.beat)])
        else:
            self._stream("state", [event.state.value])

    def stream_status(self, status: Status) -> None:
        if status.state in (State.FOLLOWING, State.UNSURE):
            self._stream("position", [float(status.quarter), status.bar, float(status.beat)])
            self._stream("tempo", [float(status.tempo)])
        self._stream("status", [status.state.value, float(status.confidence)])

    @property
    def has_streams(self) -> bool:
        return bool(self._streams)

    @property
    def has_clocks(self) -> bool:
        return bool(self._clocks)

    def advance_clocks(self, status: Status, horizon: float, running: bool) -> None:
        for link, clock in self._clocks.items():
            for at, data in clock.advance(status, horizon, running and not self.muted):
                link.send(Message(data, release=data == STOP), self.board.origin + at)

    def stop_clocks(self) -> None:
        for link, clock in self._clocks.items():
            for data in clock.stop():
                link.send(Message(data, 0.05, release=True), 0.0)

    def _stream(self, name: str, args: list[Any], at: float = 0.0) -> None:
        for link in self._streams:
            self._send(link, [Message(OscMessage(f"/scorefollow/{name}", args))], at)

    def _send(self, link: Link, messages: Sequence[Message], at: float, label: str = "") -> None:
        for message in () if self.muted else messages:
            link.send(message, self.board.origin + at, "" if message.release else label)
