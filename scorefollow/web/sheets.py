"""The drawing of each piece: a piano roll at first, and its engraving once that is ready."""

import gzip
import threading
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from ..score.model import Score
from .engraver import Engraver, EngravingError, can_engrave
from .piano_roll import draw_roll
from .sheet import sheet_to_json


class Drawing(NamedTuple):
    gzipped: bytes
    about: dict[str, Any]
    """Its version, which a page fetches when it changes, and a notice about it."""


class Sheets:
    """A context manager that engraves one piece at a time, from the one that is `shown` on."""

    def __init__(self, scores: Sequence[Score]) -> None:
        self.shown = 0
        """The index of the piece that is on."""
        self._scores, self._drawings = scores, [Drawing(b"", {})] * len(scores)
        for index, score in enumerate(scores):  # before the performance, as drawing holds the GIL
            roll = gzip.compress(sheet_to_json(draw_roll(score), score).encode(), 1)
            self._publish(index, roll, "Engraving the score…" if can_engrave(score) else "")
        self._waiting = {index for index, score in enumerate(scores) if can_engrave(score)}
        self._lock = threading.Lock()
        self._job: tuple[int, Engraver] | None = None
        self._thread = threading.Thread(target=self._engrave_all, name="engraving", daemon=True)

    @property
    def current(self) -> Drawing:
        return self._drawings[self.shown]

    def __enter__(self) -> Self:
        self._job = self._next_job()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._waiting.clear()
            if self._job is not None:
                self._job[1].cancel()
        self._thread.join()

    def _next_job(self) -> tuple[int, Engraver] | None:
        if not self._waiting:
            return None
        index = min(self._waiting, key=lambda index: (index - self.shown) % len(self._scores))
        self._waiting.remove(index)
        return index, Engraver(self._scores[index])

    def _engrave_all(self) -> None:
        while self._job is not None:
            index, engraver = self._job
            try:
                self._publish(index, engraver.run(), "")
            except EngravingError as error:
                self._publish(index, self._drawings[index].gzipped, error.notice)
            with self._lock:
                self._job = self._next_job()

    def _publish(self, index: int, gzipped: bytes, notice: str) -> None:
        self._drawings[index] = Drawing(gzipped, {"version": zlib.crc32(gzipped, index), "notice": notice})
