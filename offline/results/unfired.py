"""The cues that did not fire, and whether their places were played."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scorefollow.files.journal import Entry

KINDS = ("dropped", "withheld", "muted", "unreached")
NEAR = 5.0
"""Seconds within which a row of the journal is about a playing of its place."""
MADE_UP = 10.0
"""Seconds within which a firing makes up for a row that said there was none, as after a false jump."""
FOLLOWED = 0.75
"""Seconds to an onset that was announced, within which the follower knew where the players were."""


@dataclass(frozen=True, slots=True)
class UnfiredCue:
    """Times are seconds of the recording."""

    name: str
    quarter: float
    time: float
    """When the engine gave it up."""
    kind: str
    """One of `KINDS`, as in the journal."""
    due: float | None
    """When it should have fired; None if its place is not in the recording."""
    detail: str = ""

    @property
    def reason(self) -> str:
        if self.kind == "unreached":
            return "never reached" + f" on {self.detail}" * bool(self.detail)
        return "the outputs were muted" if self.kind == "muted" else self.detail or self.kind


def find_unfired(
    journal: Sequence[Entry],
    playings: Callable[[float], list[float]],
    followed: Sequence[float],
    last_announced: float,
) -> list[UnfiredCue]:
    """`playings` gives the times at which a quarter was played; `followed` has those that were announced."""
    firings: dict[tuple[str, float | None], list[tuple[Entry, float]]] = defaultdict(list)
    rearmed = math.inf  # a cue that was fired before a start, as in trying it out, is due again after it
    for entry in reversed(journal):
        if entry.kind == "cue":
            firings[entry.name, entry.quarter].append((entry, rearmed))
        elif (entry.kind, entry.name) == ("command", "start"):
            rearmed = entry.time
    # What one run never reached, the next may have.
    stopped = max([last_announced, *(entry.time for entry in journal if entry.kind == "unreached")]) - 1e-3
    found = []
    for entry in journal:
        if (
            entry.kind not in KINDS
            or entry.quarter is None
            or (entry.kind == "unreached" and entry.time < stopped)
        ):
            continue
        fired, times = firings[entry.name, entry.quarter], playings(entry.quarter)
        served = {_nearest(firing, [time for time in times if time < until]) for firing, until in fired}
        missed = [time for time in times if time not in served and _is_meant(entry, time, followed)]
        is_made_up = any(0 <= firing.time - entry.time <= MADE_UP for firing, _ in fired) or any(
            abs(time - entry.time) <= NEAR for time in times if entry.kind != "unreached"
        )
        if missed or not is_made_up:
            played = min(missed, key=lambda time: abs(time - entry.time), default=None)
            due = None if played is None else played + (entry.offset or 0.0)
            found.append(UnfiredCue(entry.name, entry.quarter, entry.time, entry.kind, due, entry.detail))
    return found


def _nearest(firing: Entry, playings: list[float]) -> float | None:
    return min(playings, key=lambda time: abs(time + (firing.offset or 0.0) - firing.time), default=None)


def _is_meant(entry: Entry, played: float, followed: Sequence[float]) -> bool:
    """Whether a row may be about this playing: it was at the time, or earlier and the follower missed it."""
    if entry.kind != "unreached" and -NEAR <= entry.time - played <= NEAR + max(entry.offset or 0.0, 0.0):
        return True
    index = bisect_left(followed, played - FOLLOWED)
    was_followed = index < len(followed) and followed[index] <= played + FOLLOWED
    is_after_all = not followed or played > followed[-1]
    return played < entry.time + NEAR and (is_after_all or not was_followed)
