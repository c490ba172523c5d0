"""A pipe for a thread that must not wait. Another is woken only when the reader has fallen behind."""

import os
import queue
import select
import sys
import threading
from contextlib import suppress


class PromptPipe:
    """One thread calls `send`. Messages arrive whole and in order."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._is_direct = descriptor, False
        self._left: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._queued = self._written = 0

    @property
    def waiting(self) -> int:
        return self._queued - self._written

    def open(self) -> None:
        """From now on nothing else may write to it."""
        if sys.platform != "win32":  # which cannot wait for room in a pipe, except by writing
            os.set_blocking(self._descriptor, False)
            self._is_direct = True
        threading.Thread(target=self._catch_up, daemon=True).start()

    def send(self, message: bytes) -> None:
        if self._is_direct and self._queued == self._written:
            try:
                message = message[os.write(self._descriptor, message) :]
            except OSError:  # it is full, or the reader has gone
                self._leave(message)
                return
        if message:
            self._leave(message)

    def _catch_up(self) -> None:
        with suppress(OSError):  # the reader has gone
            while message := self._left.get():
                while message:
                    try:
                        message = message[os.write(self._descriptor, message) :]
                    except BlockingIOError:
                        select.select([], [self._descriptor], [])
                self._written += 1

    def _leave(self, message: bytes) -> None:
        self._queued += 1
        self._left.put(message)
