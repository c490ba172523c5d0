"""The transport over OSC: /scorefollow/COMMAND, on UDP."""

import ipaddress
import re
import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Self

from pythonosc.osc_message import OscMessage

from ..console import COMMANDS, Console
from ..errors import ScorefollowError
from ..ports.hosts import resolve

PREFIX = "/scorefollow/"
MAX_NESTING = 4
_PLAIN_MESSAGE = re.compile(rb"/[^\0]*\0+(,[ifdhsTFN]*\0.*)?", re.DOTALL)


class OscControl:
    """Beyond loopback it obeys only `senders`: addresses, or networks such as 10.0.0.0/24."""

    def __init__(self, host: str, port: int, senders: Sequence[str] = ()) -> None:
        try:
            self._senders = [ipaddress.ip_network(sender.strip(), strict=False) for sender in senders]
        except ValueError as error:
            raise ScorefollowError(f"--control-from: {error}") from None
        family, address = resolve(host, port)
        if not ipaddress.ip_address(address[0]).is_loopback and not senders:
            raise ScorefollowError(f"--control {host}:{port} is open to the network; list who may send with "
                                   "--control-from ADDRESS")  # fmt: skip
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.bind(address)
        except OSError as error:
            self._socket.close()
            raise ScorefollowError(f"--control: cannot listen on {host}:{port}: {error.strerror}") from None
        self._socket.settimeout(0.1)
        self.port: int = self._socket.getsockname()[1]
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, console: Console, report: Callable[[str], None]) -> None:
        self._thread = threading.Thread(target=self._run, args=[console, report], name="control", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._thread is not None:
            self._thread.join()
        self._socket.close()

    def _run(self, console: Console, report: Callable[[str], None]) -> None:
        while not self._closing.is_set():
            try:
                packet, sender = self._socket.recvfrom(65536)
            except OSError:
                continue
            if self._senders and not any(ipaddress.ip_address(sender[0]) in net for net in self._senders):
                continue
            for name, argument in commands_in(packet):
                try:
                    console.command(name, argument)
                except ScorefollowError as error:
                    report(f"OSC control: {error}")


def commands_in(packet: bytes) -> Iterator[tuple[str, str | None]]:
    """Whatever is malformed or unknown is left out."""
    for message in _messages(packet, MAX_NESTING):
        name, args = message.address.removeprefix(PREFIX), message.params
        if name not in COMMANDS:
            continue
        if name == "goto" and args:
            yield name, ":".join(f"{a:g}" if isinstance(a, float) else str(a) for a in args[:2])
        elif name == "piece" and args and args[0] != 0:
            yield name, f"{args[0]:g}" if isinstance(args[0], float) else str(args[0])
        elif name in ("fire", "test") and args and isinstance(args[0], str):
            yield name, args[0]
        elif not args or args[0] != 0:  # a button sends 1 when pressed, and 0 when let go
            yield name, None


def _messages(packet: bytes, depth: int) -> Iterator[OscMessage]:
    # python-osc's own bundle parser trusts the sizes in a packet.
    if packet.startswith(b"#bundle\0") and depth:
        at = 16
        while at + 4 < len(packet):
            end = at + 4 + int.from_bytes(packet[at : at + 4], "big")
            if end <= len(packet):
                yield from _messages(packet[at + 4 : end], depth - 1)
            at = end
    elif len(packet) <= 4096 and len(packet) % 4 == 0 and _PLAIN_MESSAGE.fullmatch(packet):
        try:
            message = OscMessage(packet)
        except Exception:  # it raises several kinds
            return
        yield message
