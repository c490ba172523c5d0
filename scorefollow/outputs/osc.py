"""OSC outputs."""

import re
import struct
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from pythonosc.osc_message_builder import BuildError, OscMessageBuilder

from .base import Message, Output
from .sockets import FRAMINGS, Connection, TcpConnection, UdpConnection

if TYPE_CHECKING:
    from ..files.fields import Fields

MAX_PACKET = 8192


class OscMessage(NamedTuple):
    address: str
    args: Sequence[bool | int | float | str] = ()

    def __str__(self) -> str:
        return " ".join([self.address, *(f'"{a}"' if isinstance(a, str) else str(a) for a in self.args)])

    def encode(self) -> bytes:  # type: ignore[override]
        builder = OscMessageBuilder(self.address)
        for value in self.args:
            builder.add_arg(value)
        return builder.build().dgram


class OscOutput(Output):
    def __init__(self, connection: Connection, streams: bool = False) -> None:
        self._connection, self.streams = connection, streams

    def prepare(self, cue: "Fields") -> Sequence[Message]:
        if "address" not in cue:
            raise cue.missing("address", 'an OSC cue needs an address; add one, such as address = "/go"')
        message = OscMessage(cue.text("address"), cue.values("args"))
        if not re.fullmatch(r"/[^\s#]*", message.address):
            raise cue.error("address", "an OSC address starts with / and has no spaces; put values in args")
        try:
            fits = len(message.encode()) <= MAX_PACKET and "\0" not in str(message)
        except (BuildError, OverflowError, ValueError, struct.error):
            fits = False
        if not fits:
            raise cue.error("args", f"args does not fit in an OSC message of up to {MAX_PACKET} bytes")
        return [Message(message)]

    def open(self) -> None:
        self._connection.open()

    def send(self, payload: OscMessage) -> None:
        self._connection.send(payload.encode())

    def knock(self) -> bool:
        """Sends what no receiver acts on, if only a refusal can show that none is there. Returns whether."""
        if is_blind := isinstance(self._connection, UdpConnection):
            self.send(OscMessage("/scorefollow/doctor"))
        return is_blind

    def check(self) -> None:
        self._connection.check()
        self.trouble = self._connection.trouble

    def close(self) -> None:
        self._connection.close()


def read_connection(
    settings: "Fields", port: int | None = None, protocol: str = "udp", framing: str = "slip"
) -> Connection:
    """The arguments are the receiver's defaults."""
    host = settings.text("host", "127.0.0.1")
    if not re.fullmatch(r"[\w.-]+|[\da-fA-F.]*:[\da-fA-F.]*:[\w:.%]*", host):
        raise settings.error("host", f"{host!r} is not a host name or IP address; the port has its own key")
    port = settings.integer("port", 1, 65535, port)
    if settings.choice("protocol", ("udp", "tcp"), protocol) == "tcp":
        return TcpConnection(host, port, settings.choice("framing", FRAMINGS, framing))
    if "framing" in settings:
        raise settings.error("framing", 'framing is for TCP; add protocol = "tcp", or leave framing out')
    return UdpConnection(host, port)


def osc_output(settings: "Fields") -> OscOutput:
    return OscOutput(read_connection(settings), settings.flag("stream"))
