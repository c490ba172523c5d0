"""Chooses the cue to test. A test sends what the cue sends, and changes nothing of what is armed."""

from collections.abc import Sequence

from ..errors import ScorefollowError
from ..score.model import Score
from .model import Cue
from .places import find_quarter
from .route import TINY

AT = " @ "
"""Between a cue's name and its place, where several cues have that name."""


class Trials:
    """A *group* is the cues of one name at one place on the same passes. They are tested together."""

    def __init__(self, cues: Sequence[Cue], score: Score) -> None:
        groups: dict[object, list[Cue]] = {}
        for cue in sorted(cues, key=lambda cue: cue.quarter):
            groups.setdefault((cue.quarter, cue.name, cue.passes), []).append(cue)
        self._score, self._groups = score, list(groups.values())
        self.listed = [group for group in self._groups if not group[0].periodic]
        """The groups that are tested in turn."""
        self._standing_by: Cue | None = None
        self._last: int | None = None

    def named(self, text: str, near: float) -> list[Cue]:
        """The group called "NAME" that lies nearest to a quarter, or "NAME @ PLACE". For any thread."""
        found = [group for group in self._groups if group[0].name == text]
        name, at, place = text.rpartition(AT)
        if not found and at:
            near = find_quarter(self._score, place)
            found = [g for g in self._groups if g[0].name == name and abs(g[0].quarter - near) < 10 * TINY]
        if not found:
            raise ScorefollowError(f"there is no cue called {text!r}")
        return min(found, key=lambda group: abs(group[0].quarter - near))

    def holds(self, group: Sequence[Cue]) -> bool:
        return any(group is each for each in self._groups)

    def in_turn(self, standing_by: Cue | None) -> int:
        """An index of `listed`: the cue that stands by, and on each further call the one after."""
        if self._last is None or standing_by is not self._standing_by:
            holding = (i for i, group in enumerate(self.listed) if any(cue is standing_by for cue in group))
            self._standing_by, self._last = standing_by, next(holding, 0)
        else:
            self._last = (self._last + 1) % len(self.listed)
        return self._last

    def rewind(self) -> None:
        self._last = None
