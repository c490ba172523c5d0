"""A UDP port at which a desk answers, whichever port it was sent from. Several outputs may share one."""

import socket
import threading
from collections import deque
from contextlib import suppress

BACKLOG = 1000
_lock = threading.Lock()
_listeners: dict[tuple[str, int], list["ReplyPort"]] = {}


class ReplyPort:
    """Listens only on the address from which `link` sends, and hears only its peer.

    Raises OSError if another program has the port. Port 0 is any that is free.
    """

    def __init__(self, link: socket.socket, port: int) -> None:
        host, _, *scope = link.getsockname()
        self._peer = link.getpeername()[0]
        self._packets: deque[bytes] = deque(maxlen=BACKLOG)
        with _lock:
            if sharers := _listeners.get((host, port)):
                self._socket: socket.socket = sharers[0]._socket
            else:
                self._socket = socket.socket(link.family, socket.SOCK_DGRAM)
                try:
                    self._socket.bind((host, port, *scope))
                except OSError:
                    self._socket.close()
                    raise
                self._socket.setblocking(False)
            self.port: int = self._socket.getsockname()[1]
            self._address = (host, self.port)
            _listeners.setdefault(self._address, []).append(self)

    def receive(self) -> list[bytes]:
        with _lock:
            with suppress(OSError):
                for _ in range(BACKLOG):
                    packet, (sender, *_) = self._socket.recvfrom(65536)
                    for listener in _listeners[self._address]:
                        if listener._peer == sender:
                            listener._packets.append(packet)
            return [self._packets.popleft() for _ in range(len(self._packets))]

    def close(self) -> None:
        with _lock:
            _listeners[self._address].remove(self)
            if not _listeners[self._address]:
                del _listeners[self._address]
                self._socket.close()
