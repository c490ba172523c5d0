"""Which time through a place is meant, when the players have gone on unheard."""

from collections.abc import Iterable
from typing import TypeVar

ONWARD_ONSETS = 16
"""For which the last known place still decides the pass, in case the first find was wrong."""
BACKWARD_COST = 12
"""How much less likely it is that they went back than that they went on as far."""

Position = TypeVar("Position", int, float)


def nearest_onward(passes: Iterable[Position], last_known: float, gone: float = 0.0) -> Position:
    """Positions are along the score as it is played. The players are thought to have `gone` on so far."""
    return min(passes, key=lambda at: abs(at - last_known - gone) + BACKWARD_COST * max(last_known - at, 0))
