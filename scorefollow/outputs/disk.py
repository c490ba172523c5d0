"""Files that are written while the performance goes, each on its own thread."""

import os
import queue
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import Any

from ..errors import ScorefollowError

SYNC_SECONDS = 1.0
PATIENCE = 10.0
"""Seconds to wait for a disk that has stopped answering, when the performance ends."""
_END = object()


def create(path: Path, mode: str = "w") -> FileIO:
    try:
        return FileIO(path, mode)
    except OSError as error:
        raise ScorefollowError(f"{path}: cannot be written: {error.strerror}") from None


class DiskWriter(ABC):
    """Nothing is buffered here, so whatever has been written outlives the process.

    A fault is reported once, and writing goes on if the disk recovers. With `fast`, `put` waits for the
    disk; otherwise it drops what does not fit in the backlog.
    """

    backlog = 100_000

    def __init__(self, file: FileIO, name: str, report: Callable[[str], None], fast: bool) -> None:
        self.file, self.name = file, name
        self.incomplete = False
        self.reader_left = False
        """Whether the file is a pipe whose other end was closed."""
        self._report, self._fast = report, fast
        self._failing = False
        self._queue: queue.Queue[Any] = queue.Queue(self.backlog)
        self._thread = threading.Thread(target=self._run, name=f"writing {name}", daemon=True)
        self._thread.start()

    @abstractmethod
    def write(self, items: list[Any]) -> None:
        """Called on the writer's thread, first with no items."""

    def put(self, item: Any) -> None:
        try:
            self._queue.put(item, block=self._fast)
        except queue.Full:
            self.incomplete = True
            self._fail("the disk is too slow")

    def close(self) -> None:
        patience = None if self._fast else PATIENCE
        with suppress(queue.Full):
            self._queue.put(_END, timeout=patience)
            self._thread.join(patience)
        self.incomplete |= self._failing or self._thread.is_alive()

    def write_at(self, offset: int, data: bytes) -> None:
        self.file.seek(offset)
        view = memoryview(data)
        while view:
            view = view[self.file.write(view) :]

    def _run(self) -> None:
        self._write([])
        synced = time.monotonic()
        ended = False
        while not ended:
            items = [self._queue.get()]
            items += [self._queue.get() for _ in range(self._queue.qsize())]
            ended = any(item is _END for item in items)
            self._write([item for item in items if item is not _END])
            if not self._fast and (ended or time.monotonic() - synced > SYNC_SECONDS):
                with suppress(OSError):
                    os.fsync(self.file.fileno())
                synced = time.monotonic()
        with suppress(OSError):
            self.file.close()

    def _write(self, items: list[Any]) -> None:
        try:
            self.write(items)
        except BrokenPipeError:
            self.reader_left = True
        except OSError as error:
            self._fail(error.strerror or str(error))
        else:
            if self._failing and items:
                self._failing = False
                self._report(f"{self.name}: being written again")

    def _fail(self, cause: str) -> None:
        if not self._failing:
            self._failing = True
            self._report(f"{self.name}: cannot be written: {cause}; the performance goes on")
