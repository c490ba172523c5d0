"""A process of our own, spoken to in pickles over its standard input and output."""

import os
import pickle
import queue
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, cast

from ..background import module_command


class Gone:
    """The last thing that is received: the other side has ended."""


def read(stream: IO[bytes]) -> Iterator[Any]:
    """The messages, until the stream ends."""
    with suppress(Exception):  # a process that crashes may leave anything in the pipe
        while True:
            yield pickle.load(stream)


def write(stream: IO[bytes], message: object) -> None:
    """If the reader has gone, that shows in what is received."""
    with suppress(OSError, ValueError):
        stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
        stream.flush()


class Child:
    def __init__(self, module: str) -> None:
        # Plug-ins, ALSA and JACK all print to standard error as they please.
        self.process = subprocess.Popen(
            module_command(module),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self._to, self._from = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, name=module, daemon=True).start()

    def send(self, message: object) -> None:
        write(self._to, message)

    def receive(self, timeout: float | None) -> Any:
        """None if nothing came in time."""
        with suppress(queue.Empty):
            return self._inbox.get(timeout=timeout)
        return None

    def kill(self) -> None:
        """Does not wait."""
        self.process.kill()

    def hang_up(self) -> None:
        with suppress(OSError):
            self._to.close()

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self.hang_up()

    def _listen(self) -> None:
        with self._from:
            for message in read(self._from):
                self._inbox.put(message)
        self._inbox.put(Gone())


def pipes_to_parent() -> tuple[IO[bytes], IO[bytes]]:
    """For the child: what it reads and writes. Whatever else is printed goes nowhere."""
    for name in (
        "SIGINT",
        "SIGTERM",
        "SIGHUP",
    ):  # these are for the engine, which then ends this in good order
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    return pipes
