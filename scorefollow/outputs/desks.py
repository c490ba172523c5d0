"""Desks that take OSC and need only a cue number. A cue with an `address` is sent as plain OSC."""

import math
import re
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from ..files.fields import Fields
from .base import Message
from .cue_numbers import read_cue_number
from .osc import OscMessage, OscOutput, read_connection
from .qlab_session import NO_ANSWER, REPLY_WAIT, Session, read_reply
from .reply_port import ReplyPort
from .sockets import UdpConnection

ANSWER_WAIT = 0.5
"""Seconds for which QLab is waited for, on connecting and on closing."""
_ADDRESS_PART = r"[^\s#*,/?\[\]{}]+"


class DeskOutput(OscOutput):
    def prepare(self, cue: Fields) -> Sequence[Message]:
        return super().prepare(cue) if "address" in cue else [Message(self.go(cue))]

    @abstractmethod
    def go(self, cue: Fields) -> OscMessage: ...


class QLabOutput(DeskOutput):
    def __init__(self, settings: Fields) -> None:
        super().__init__(read_connection(settings, 53000))
        workspace = _address_part(settings, "workspace", "")
        self._prefix = f"/workspace/{workspace}" if workspace else ""
        self._session = Session(self._prefix, settings.text("passcode", ""))
        self._connection.replies = self._replies = deque[bytes](maxlen=1000)
        self._usual_port = settings.integer("reply_port", 1, 65535, 53001)
        self._reply_port: ReplyPort | None = None

    def go(self, cue: Fields) -> OscMessage:
        return OscMessage(f"{self._prefix}/cue/{read_cue_number(cue, _ADDRESS_PART)}/start")

    def open(self) -> None:
        super().open()
        self._session.restart()
        if isinstance(self._connection, UdpConnection):
            try:
                self._reply_port, self._session.reply_port = (
                    self._connection.reply_port(self._usual_port),
                    None,
                )
            except OSError:
                self._reply_port = self._connection.reply_port(0)
                self._session.reply_port = self._reply_port.port
        self._converse_while(lambda: self._session.trouble == NO_ANSWER and not self._connection.trouble)

    def send(self, payload: OscMessage) -> None:
        self._listen()
        for message in (*self._session.due(time.monotonic(), before_cue=True), payload):
            super().send(message)
        self._session.sent(payload.address, time.monotonic())

    def check(self) -> None:
        self._listen()
        self._session.give_up(time.monotonic() - REPLY_WAIT)
        for message in self._session.due(time.monotonic()):
            super().send(message)
        self.trouble = self._session.trouble
        if self.trouble == NO_ANSWER and self._session.reply_port:
            self.trouble += f', or does at UDP port {self._usual_port}, which is in use; try protocol = "tcp"'
        self.trouble = self._connection.trouble or self.trouble

    def knock(self) -> bool:
        return False

    def remarks(self) -> Sequence[str]:
        remarks, self._session.remarks = self._session.remarks, []
        return remarks

    def close(self) -> None:
        with suppress(OSError):
            if self._session.is_awaiting and self._connection.is_open:
                self._converse_while(lambda: self._session.is_awaiting)
        self._session.give_up(math.inf)
        if self._reply_port is not None:
            self._reply_port.close()
            self._reply_port = None
        super().close()

    def _listen(self) -> None:
        try:
            self._connection.check()
        finally:  # its last words may say why it hung up
            self._replies += self._reply_port.receive() if self._reply_port else ()
            while self._replies:
                if reply := read_reply(self._replies.popleft()):
                    self._connection.trouble = ""
                    self._session.hear(reply, time.monotonic())
        if self._connection.trouble:
            self._session.miss()

    def _converse_while(self, is_waiting: Callable[[], bool]) -> None:
        deadline = time.monotonic() + ANSWER_WAIT
        self.check()
        while is_waiting() and time.monotonic() < deadline:
            time.sleep(0.002)
            self.check()


class EosOutput(DeskOutput):
    def __init__(self, settings: Fields) -> None:
        over_udp = settings.text("protocol", "").lower() == "udp"
        super().__init__(read_connection(settings, None if over_udp else 3032, "tcp", "length"))
        self._list = settings.integer("list", 1, 999, 1)

    def go(self, cue: Fields) -> OscMessage:
        return OscMessage(f"/eos/cue/{cue.integer('list', 1, 999, self._list)}/{read_cue_number(cue)}/fire")


class GrandMA3Output(DeskOutput):
    def __init__(self, settings: Fields) -> None:
        super().__init__(read_connection(settings, 8000))
        prefix = _address_part(settings, "prefix", "gma3")
        self._address = f"/{prefix}/cmd" if prefix else "/cmd"
        self._sequence = settings.integer("sequence", 1, 99999, 1)

    def go(self, cue: Fields) -> OscMessage:
        sequence = cue.integer("sequence", 1, 99999, self._sequence)
        return OscMessage(self._address, [f"Goto Sequence {sequence} Cue {read_cue_number(cue)}"])


def _address_part(settings: Fields, key: str, default: str) -> str:
    text = settings.text(key, default).strip("/")
    if text and not re.fullmatch(_ADDRESS_PART, text):
        raise settings.error(key, f"{key} becomes part of an OSC address; leave out spaces and #*,/?[]{{}}")
    return text
