"""Decodes a file on another core, while the caller starts up or analyses what came before."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .pcm import Samples

AT_FIRST, LATER = 12, 2
"""Chunks that may wait. Starting up takes about as long as decoding the first ones."""


class ReadAhead:
    """It begins at once. `read` gives the next chunk, and empty ones after the end."""

    def __init__(self, read: Callable[[], Samples]) -> None:
        self._read, self._thread = read, ThreadPoolExecutor(1, "decoder")
        self._coming = deque(self._thread.submit(read) for _ in range(AT_FIRST))

    def __iter__(self) -> Iterator[Samples]:
        while len(chunk := self._coming.popleft().result()):
            if len(self._coming) < LATER:
                self._coming.append(self._thread.submit(self._read))
            yield chunk

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)


def in_blocks(chunks: Iterable[Samples], frames: int) -> Iterator[Samples]:
    """The same samples, `frames` at a time. Only the last block may be shorter."""
    parts: list[Samples] = []
    lacking = frames
    for chunk in chunks:
        while len(chunk) >= lacking:
            yield np.concatenate([*parts, chunk[:lacking]]) if parts else chunk[:lacking]
            parts, chunk, lacking = [], chunk[lacking:], frames
        if len(chunk):
            parts.append(chunk)
            lacking -= len(chunk)
    if parts:
        yield np.concatenate(parts)
