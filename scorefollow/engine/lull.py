"""In a lull no receiver waits on the next notes, so the analysis wakes once for several hops.

Each hop is still analysed by itself, so a lull changes only when that is done, and nothing of its result.
"""

import math
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING

from ..events import State
from ..inputs.source import TICK

if TYPE_CHECKING:
    from .conductor import Conductor

HOPS, SLACK = 3, 0.003
"""Taken at one waking; and the seconds allowed for the last of them to come late."""


def is_lull(conductor: "Conductor", state: State) -> bool:
    """For a show at rest: whether it has no receiver, or none is due anything for over a bar."""
    if not conductor.dispatcher.board.has_links:
        return True
    if state != State.FOLLOWING or conductor.dispatcher.has_streams or not conductor.scheduler.is_moving:
        return False
    route, here = conductor.scheduler.route, conductor.scheduler.moves.distance
    coming = route.onset_after(here)
    far = route.onset_after(coming + route.full_bar(here))
    # Near a repeat sign or the end, the next note may be another than the one that is expected.
    steps = range(max(route.step_at(here) - 1, 0), route.step_at(far) + 1)
    if far == math.inf or any(map(route.other_exits, steps)):
        return False
    return conductor.scheduler.is_at_rest(far - coming) and conductor.turner.is_at_rest(far - coming)


class Doze:
    def __init__(self) -> None:
        self._bell = threading.Lock()
        self._bell.acquire()

    def rouse(self) -> None:
        """From any thread. It ends this doze, or else the next."""
        with suppress(RuntimeError):
            self._bell.release()

    def after(self, arrived: float) -> int:
        """Sleeps on from the hop that `arrived` then. Returns how many to read before anything else."""
        if not self._bell.acquire(True, max(arrived + HOPS * TICK + SLACK - time.monotonic(), 0.0)):
            return HOPS
        return min(int((time.monotonic() - arrived) / TICK), HOPS)
