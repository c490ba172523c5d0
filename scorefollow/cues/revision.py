"""Finds each cue of a show again in a later version of it, so that what has fired stays fired."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable

from .cue_list import CueList, Occurrence


def _sends(found: Occurrence) -> Hashable:
    return found.cue.output, tuple(str(message.payload) for message in found.cue.messages)


def _fixed_place(found: Occurrence) -> float | None:
    """A cue for every bar or beat is never one that was moved."""
    return found.distance if found.cue.periodic else None


# From the surest to the loosest. A cue with no name of its own is renamed by being moved.
_LIKENESSES: tuple[Callable[[Occurrence], Hashable], ...] = (
    lambda found: (found.distance, found.cue.name, _sends(found)),
    lambda found: (found.distance, found.cue.name, found.cue.output),
    lambda found: (found.distance, _sends(found)),
    lambda found: (found.nth_pass, found.cue.name, _sends(found)),
    lambda found: (found.nth_pass, found.cue.name, found.cue.output),
    lambda found: (found.distance, found.cue.name),
    lambda found: (found.nth_pass, _sends(found)),
    lambda found: (found.distance, found.cue.output),
)


class Revision:
    """It reads only what never changes in the old list, so any thread can make one."""

    def __init__(self, old: CueList, new: CueList) -> None:
        self.list = new
        self.heirs: dict[int, int] = {}
        """The new index of each old occurrence that is still there."""
        lost, fresh = dict(enumerate(old.occurrences)), dict(enumerate(new.occurrences))
        for likeness in _LIKENESSES:
            candidates: dict[Hashable, deque[int]] = defaultdict(deque)
            for index, found in fresh.items():
                candidates[_fixed_place(found), likeness(found)].append(index)
            for index, found in list(lost.items()):
                if alike := candidates.get((_fixed_place(found), likeness(found))):
                    self.heirs[index] = alike.popleft()
                    del lost[index], fresh[self.heirs[index]]
        self.moved = {
            index: heir
            for index, heir in self.heirs.items()
            if old.occurrences[index].distance != new.occurrences[heir].distance
        }

    def of(self, indices: Iterable[int]) -> list[int]:
        return sorted(self.heirs[index] for index in indices if index in self.heirs)
