"""What the engine takes from any input. `arrived` is when a chunk's end came in, on the monotonic clock."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

TICK = 0.01
"""Seconds of input in a chunk, when cues depend on it."""


@dataclass(slots=True)
class Samples:
    samples: NDArray[np.float32]
    arrived: float


@dataclass(frozen=True, slots=True)
class Notes:
    """MIDI channel messages with their times, and how far the input has got, in seconds of input."""

    messages: list[tuple[float, bytes]]
    until: float
    arrived: float


@dataclass(frozen=True, slots=True)
class Gap:
    """Input that was lost."""

    seconds: float
    arrived: float
    cause: str


Chunk = Samples | Notes | Gap


class Source(ABC):
    """The constructor raises for a bad name or file. Nothing comes in before `start`."""

    name: str
    sample_rate = 16000
    channels = 1
    is_midi = False
    keeps_time = False
    """Whether `Samples` come every `TICK`, and tell when they `arrived` however late they are read."""

    def __init__(self) -> None:
        self.closing = threading.Event()

    @abstractmethod
    def start(self, report: Callable[[str], None]) -> None:
        """`report` takes messages for the operator, from any thread."""

    @abstractmethod
    def read(self, timeout: float) -> Chunk | None:
        """Waits for `timeout` seconds at most. None if nothing came; raises EOFError at the end."""

    def backlog(self) -> Iterator[Chunk]:
        """What has come in by now and has not been read, if it could not be had again."""
        return iter(())

    def close(self) -> None:
        self.closing.set()
