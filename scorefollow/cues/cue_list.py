"""Every firing that the route holds, in order, and which of them are still to come."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from .model import Cue
from .route import TINY, Route


@dataclass(frozen=True, slots=True)
class Occurrence:
    """One cue on one pass."""

    cue: Cue
    distance: float
    nth_pass: int


def unroll(cues: Sequence[Cue], route: Route) -> list[Occurrence]:
    found = (
        Occurrence(cue, distance, nth)
        for cue in cues
        for nth, distance in enumerate(route.distances(cue.quarter), 1)
        if not cue.passes or nth in cue.passes
    )
    return sorted(found, key=lambda occurrence: occurrence.distance)


class CueList:
    """Occurrences are known by their index. Those before `next` are past; later ones may be spent already."""

    def __init__(self, cues: Sequence[Cue], route: Route) -> None:
        self.occurrences = unroll(cues, route)
        self._route = route
        self.lead_seconds = max([0.0, *(-cue.offset_seconds for cue in cues)])
        self.lead_quarters = max([0.0, *(-cue.offset_quarters for cue in cues)])
        self.next = 0
        self.spent: set[int] = set()
        """Fired ahead of their place."""
        self.handled: dict[int, float] = {}
        """Fired or stepped over by the operator, and when."""
        self._distances = [occurrence.distance for occurrence in self.occurrences]
        listed = [index for index, found in enumerate(self.occurrences) if not found.cue.periodic]
        self._groups = [
            list(group)
            for _, group in groupby(listed, lambda i: (self._distances[i], self.occurrences[i].cue.name))
        ]
        self._group_ends = [group[-1] for group in self._groups]
        self._chosen: int | None = None

    def index_at(self, distance: float) -> int:
        """The first occurrence at or after `distance`."""
        return bisect_left(self._distances, distance - TINY)

    def boundary(self, index: int, reached: float) -> float:
        """A distance near `reached` at which `index_at` gives `index`: it parts the past from the rest."""
        low = self._distances[index - 1] + 2 * TINY if index else -math.inf
        high = self._distances[index] if index < len(self._distances) else math.inf
        return min(max(reached + 2 * TINY, low), high)

    def is_armed(self, index: int) -> bool:
        return index >= self.next and index not in self.spent and index not in self.handled

    def pass_before(self, distance: float) -> list[int]:
        """Moves up to `distance`, and returns the armed occurrences on the way."""
        passed = range(self.next, self.index_at(distance))
        armed = [index for index in passed if self.is_armed(index)]
        for index in passed:
            self.spent.discard(index)
            self.handled.pop(index, None)
            self.next = index + 1
        return armed

    def move_to(self, distance: float) -> None:
        """Arms everything from `distance` on, but for what the operator has handled."""
        self.next = self.index_at(distance)
        self.spent.clear()
        self._chosen = None

    def standing_by(self, count: int) -> list[list[int]]:
        """The next things to fire by hand. Neighbours of one name at one place go together."""
        groups = self._waiting_groups()
        return [self._groups[group] for _, group in zip(range(count), groups, strict=False)]

    def named(self, name: str, distance: float) -> list[int]:
        """The occurrences of a cue that lie nearest to `distance`."""
        found = [i for i, occurrence in enumerate(self.occurrences) if occurrence.cue.name == name]
        nearest = min((self._distances[i] for i in found), key=lambda d: abs(d - distance), default=None)
        return [i for i in found if self._distances[i] == nearest]

    def at(self, name: str, quarter: float) -> list[int]:
        """The occurrences, on every pass, of the cues of a name at a place."""
        distances = self._route.distances(quarter)
        spans = (range(self.index_at(each), self.index_at(each + 2 * TINY)) for each in distances)
        return [index for span in spans for index in span if self.occurrences[index].cue.name == name]

    def disarmed(self) -> int:
        """How many things ahead will not fire, because the operator has handled them."""
        ahead = (index for index in self.handled if index >= self.next)
        return len({(self._distances[index], self.occurrences[index].cue.name) for index in ahead})

    def handle(self, indices: Sequence[int], now: float) -> None:
        if self._chosen is not None and self._groups[self._chosen][0] in indices:
            self._chosen = self._chosen + 1 if self._chosen + 1 < len(self._groups) else None
        self.handled.update(dict.fromkeys(indices, now))

    def step_back(self) -> None:
        group = next(self._waiting_groups(), len(self._groups))
        if group > 0:
            self._chosen = group - 1
            for index in self._groups[self._chosen]:
                self.handled.pop(index, None)

    def choose(self, index: int | None) -> None:
        """Makes a past occurrence stand by; None goes back to the next one armed."""
        self._chosen = None if index is None else bisect_left(self._group_ends, index)

    @property
    def chosen(self) -> int | None:
        """The occurrence that `choose` or `step_back` made stand by."""
        return None if self._chosen is None else self._groups[self._chosen][0]

    def _waiting_groups(self) -> Iterator[int]:
        first = bisect_left(self._group_ends, self.next) if self._chosen is None else self._chosen
        for group in range(first, len(self._groups)):
            last = self._group_ends[group]
            recalled = self._chosen is not None and (group == first or last < self.next)
            if recalled or self.is_armed(last):
                yield group
