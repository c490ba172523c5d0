"""A performance on a thread of its own, for a program that starts and stops one after another."""

import threading
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from ..score.model import Score
from .setup import Setup
from .wiring import open_engine

if TYPE_CHECKING:
    from ..score.programme import Programme


class Performance:
    """Opens an engine, and follows in the background until the input ends or `stop` is called.

    score, setup: as for `open_engine`. A bad setup raises ScorefollowError at once, and leaves nothing open.

    Its `engine` takes commands and gives snapshots meanwhile. However it ends, its files, ports and devices
    are closed, so that another can take them. Leaving a `with` block stops it.

    >>> from pathlib import Path
    >>> from scorefollow import load_score
    >>> from scorefollow.engine_setup import Performance, Setup
    >>> from scorefollow.demo import MINUET
    >>> from scorefollow.demo.synthesis import perform
    >>> score = load_score(MINUET)
    >>> audio = perform(score, range(4)).write_audio(Path("take.wav"))
    >>> with Performance(score, Setup(input=audio, fast=True, log=Path("live.csv"))) as performance:
    ...     performance.wait()
    True
    >>> performance.engine.snapshot()["bar"]
    '4'
    """

    def __init__(self, score: "Score | Programme", setup: Setup) -> None:
        self._opened = ExitStack()
        self.engine = self._opened.enter_context(open_engine(score, setup))
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="analysis", daemon=True)
        self._thread.start()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether it has ended, after at most `seconds`. Raises the error that ended it, if one did."""
        self._thread.join(seconds)
        if self._thread.is_alive():
            return False
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure
        return True

    def stop(self) -> None:
        """Ends it, and returns once everything is delivered and closed. Raises as `wait` does."""
        self.engine.stop()
        self.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _run(self) -> None:
        try:
            with self._opened:
                self.engine.run()
        except Exception as error:
            self._failure = error
