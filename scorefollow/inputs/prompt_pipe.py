"""A pipe for a thread that must not wait. Another is woken only when the reader has fallen behind."""

import os
import queue
import select
import sys
from contextlib import suppress


class PromptPipe:
    """One thread calls `send`, and one other `catch_up`. Messages arrive whole and in order."""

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

    def send(self, message: bytes) -> None:
        if self._is_direct and self._queued == self._written:
            try:
                message = message[os.write(self._descriptor, message) :]
            except OSError:  # it is full, or `catch_up` will meet the same fault
                self._leave(message)
                return
        if message:
            self._leave(message)

    def catch_up(self, timeout: float | None = None) -> None:
        """Writes one message that could not go at once, if there is one within `timeout` seconds."""
        with suppress(queue.Empty):
            message = self._left.get(timeout=timeout)
            while message:
                try:
                    message = message[os.write(self._descriptor, message) :]
                except BlockingIOError:
                    select.select([], [self._descriptor], [])
            self._written += 1

    def _leave(self, message: bytes) -> None:
        self._queued += 1
        self._left.put(message)
