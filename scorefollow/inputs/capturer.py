"""The engine's end of the `capture` process."""

import json
import queue
import select
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from typing import IO, cast

from ..background import module_command
from ..errors import ScorefollowError
from . import capture
from .capture import HEADER, Request, Tap

Block = tuple[bytes, float, bool]
"""Float32 frames, when they arrived, and whether input was lost before them."""
CAN_WAIT_ON_PIPES = hasattr(select, "poll")
READ_AT_ONCE, RELAYED = 1 << 15, 100
"""Bytes; and where a thread must read them, the reads that it may be ahead. More wait in the process."""


class Capturer:
    def __init__(self, request: Request) -> None:
        command = module_command(capture.__name__, json.dumps(asdict(request)))
        # ALSA and JACK print to standard error whenever they are probed.
        self.process = subprocess.Popen(
            command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        self._to, self._from = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)
        self._relayed: queue.SimpleQueue[bytes] | None = None
        self._unread = b""
        self._has_come: Callable[[float], object]

    def granted(self) -> Request:
        try:
            answer = json.loads(self._from.readline())
        except ValueError:
            raise ScorefollowError("the audio system failed while the input was being opened") from None
        if "error" in answer:
            raise ScorefollowError(answer["error"])
        return Request(**answer)

    def start(self, tap: Tap | None, patience: float) -> bool:
        """Whether sound came within so many seconds."""
        with suppress(OSError, ValueError):
            self._to.write(json.dumps(tap and asdict(tap)).encode() + b"\n")
        if sys.platform != "win32" and CAN_WAIT_ON_PIPES:
            arrivals = select.poll()
            arrivals.register(self._from, select.POLLIN)
            self._has_come = arrivals.poll
        else:
            self._relayed = queue.SimpleQueue()
            threading.Thread(
                target=self._relay, args=[self._relayed], name="audio device", daemon=True
            ).start()
        with suppress(EOFError):
            return self._take_in(patience)
        return False

    def read(self, timeout: float) -> Block | None:
        """None if no whole block came. Raises EOFError once the process has ended."""
        while True:
            if len(unread := self._unread) >= HEADER.size:
                arrived, overflowed, size = HEADER.unpack_from(unread)
                if len(unread) >= (end := HEADER.size + size):
                    self._unread = unread[end:]
                    return unread[HEADER.size : end], arrived, overflowed
            if not self._take_in(timeout):
                return None

    def end(self) -> None:
        with suppress(OSError):
            self._to.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self.end()
        self._from.close()

    def _take_in(self, timeout: float) -> bool:
        if self._relayed:
            try:
                data = self._relayed.get(timeout=timeout)
            except queue.Empty:
                return False
        elif self._has_come(1000 * timeout):
            data = self._from.read(READ_AT_ONCE)
        else:
            return False
        if not data:
            raise EOFError
        self._unread += data
        return True

    def _relay(self, relayed: queue.SimpleQueue[bytes]) -> None:
        with suppress(ValueError, OSError):  # it was closed
            while data := self._from.read(READ_AT_ONCE):
                while relayed.qsize() > RELAYED and not self._from.closed:
                    time.sleep(0.005)
                relayed.put(data)
        relayed.put(b"")
