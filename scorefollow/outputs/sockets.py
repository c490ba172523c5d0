"""Packets over UDP, and over TCP in either of OSC's framings."""

import socket
import struct
import time
from collections import deque

from ..ports.hosts import resolve
from ..ports.system import watch_for_pulled_cable
from .reply_port import ReplyPort

TIMEOUT = 1.0
"""Seconds for which a receiver may keep a connection or a packet waiting."""
REFUSAL_WAIT = 0.2
"""Seconds after a UDP packet within which a refusal is expected, if nothing listens."""
LONGEST_REPLY = 2**20


def frame_slip(packet: bytes) -> bytes:
    return b"\xc0" + packet.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def frame_length(packet: bytes) -> bytes:
    return struct.pack(">I", len(packet)) + packet


def unframe_slip(data: bytes) -> tuple[list[bytes], bytes]:
    """The whole packets, and the rest."""
    *frames, rest = data.split(b"\xc0")
    return [each.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb") for each in frames if each], rest


def unframe_length(data: bytes) -> tuple[list[bytes], bytes]:
    packets, at = [], 0
    while (end := at + 4 + int.from_bytes(data[at : at + 4])) <= len(data):
        packets.append(data[at + 4 : end])
        at = end
    return packets, data[at:]


FRAMINGS = {"slip": (frame_slip, unframe_slip), "length": (frame_length, unframe_length)}


class Connection:
    def __init__(self, host: str, port: int) -> None:
        self.host, self.port = host, port
        self.trouble = ""
        self.replies: deque[bytes] | None = None
        """Put a queue here to keep what the receiver sends back."""
        self._socket: socket.socket | None = None

    @property
    def is_open(self) -> bool:
        return self._socket is not None

    def open(self) -> None:
        raise NotImplementedError

    def send(self, packet: bytes) -> None:
        raise NotImplementedError

    def check(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _take(self, data: bytes) -> bool:
        if self.replies is not None:
            self.replies.append(data)
        return bool(data)

    def _read_replies(self) -> bool:
        """Returns whether the last thing read was empty, as at the end of a stream."""
        assert self._socket is not None
        self._socket.setblocking(False)
        try:
            return not all(self._take(self._socket.recv(65536)) for _ in range(100))
        except BlockingIOError:
            return False
        finally:
            self._socket.settimeout(TIMEOUT)


class UdpConnection(Connection):
    """A refusal shows as trouble, but the next packet is sent all the same: only that can clear it."""

    _unanswered_since: float | None = None

    def open(self) -> None:
        family, address = resolve(self.host, self.port)
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._socket.settimeout(TIMEOUT)
        # Connected, so that the system reports refusals.
        self._socket.connect(address)

    def send(self, packet: bytes) -> None:
        assert self._socket is not None
        try:
            self._socket.send(packet)
        except ConnectionError:
            # That was the refusal of an earlier packet, and this one has not left.
            self._refused()
            self._socket.send(packet)
        self._unanswered_since = self._unanswered_since or time.monotonic()

    def check(self) -> None:
        try:
            self._read_replies()
        except ConnectionError:
            self._refused()
        if self._unanswered_since and time.monotonic() - self._unanswered_since > REFUSAL_WAIT:
            self.trouble, self._unanswered_since = "", None

    def reply_port(self, port: int) -> ReplyPort:
        assert self._socket is not None
        return ReplyPort(self._socket, port)

    def _refused(self) -> None:
        self.trouble, self._unanswered_since = f"nothing listens on UDP {self.host}:{self.port}", None


class TcpConnection(Connection):
    def __init__(self, host: str, port: int, framing: str) -> None:
        super().__init__(host, port)
        self._frame, self._unframe = FRAMINGS[framing]
        self._partial = b""

    def _take(self, data: bytes) -> bool:
        if self.replies is not None:
            packets, rest = self._unframe(self._partial + data)
            self.replies += packets
            self._partial = rest if len(rest) < LONGEST_REPLY else b""
        return bool(data)

    def open(self) -> None:
        family, address = resolve(self.host, self.port)
        self._socket = link = socket.socket(family, socket.SOCK_STREAM)
        link.settimeout(TIMEOUT)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        watch_for_pulled_cable(link)
        self._partial = b""
        link.connect(address)
        # A port with no listener can be handed out as our own end, and then connects to itself.
        if link.getsockname() == link.getpeername():
            raise ConnectionRefusedError("Connection refused")

    def send(self, packet: bytes) -> None:
        assert self._socket is not None
        self.check()
        try:
            self._socket.sendall(self._frame(packet))
        except TimeoutError:
            # Closing will now throw away what the receiver has not taken.
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            raise TimeoutError("the receiver has stopped reading") from None

    def check(self) -> None:
        if self._read_replies():
            raise ConnectionResetError("the receiver closed the connection")
