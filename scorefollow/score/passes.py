"""Which time through a place is meant, when the players have gone on unheard."""

from collections.abc import Iterable
from typing import TypeVar

ONWARD_ONSETS = 16
"""For which the last known place still decides the pass, in case the first find was wrong."""
BACKWARD_COST = 4
"""How much less likely it is that they went back than that they went on as far."""

Position = TypeVar("Position", int, float)


def nearest_onward(passes: Iterable[Position], last_known: Position) -> Position:
    """Positions are along the score as it is played, with its repeats."""
    return min(passes, key=lambda found: max(found - last_known, BACKWARD_COST * (last_known - found)))
