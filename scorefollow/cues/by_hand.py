"""A page that was turned by hand, and when the automatic turns take over again."""

import math

SAME_TURN = 1.5
"""Seconds after an automatic turn within which a hand that turns the same way meant that very turn."""
KEPT = 8.0
"""Seconds for which a hand's page stays, whatever the music is thought to do."""
SETTLING = 4.0
"""Seconds for which a way back must last before it counts: a written repeat may be left out."""


def stepped(page: float, direction: int, half: bool, last: int) -> float:
    """A turn forward (1) or back (-1). Page 1.5 is the top of page 2 over the foot of page 1."""
    if direction < 0:
        return max(math.ceil(page) - 1, 1)
    return min(page + 0.5 if half else math.floor(page) + 1, last)


class HandTurns:
    """The hand's page stays until the automatic one comes to it, or the music has plainly gone elsewhere."""

    def __init__(self, automatic: float, half: bool, last: int) -> None:
        self._automatic, self._half, self._last = automatic, half, last
        self._own: float | None = None
        self.time = 0.0
        """Of the last turn by hand."""
        self._given_up_at = math.inf
        self._seen, self._turned_at = automatic, -math.inf
        """The page before the last automatic turn, which the player may still be turning from, and when."""

    @property
    def page(self) -> float:
        return self._automatic if self._own is None else self._own

    @property
    def is_in_charge(self) -> bool:
        return self._own is not None

    def step(self, direction: int, now: float) -> None:
        if now - self._turned_at < SAME_TURN and (self.page - self._seen) * direction > 0:
            self._seen = stepped(self._seen, direction, self._half, self._last)
        else:
            self.show(stepped(self.page, direction, self._half, self._last), now)

    def show(self, page: float, now: float) -> None:
        self._own = None if page == self._automatic else min(page, self._last)
        self.time, self._given_up_at, self._turned_at = now, math.inf, -math.inf

    def let_go(self) -> None:
        self._own, self._turned_at = None, -math.inf

    def follow(self, automatic: float, now: float, *, is_moving: bool, has_gone_back: bool) -> None:
        if self._own is None and automatic == self._automatic:
            return
        before, shown, own, self._automatic = self._automatic, self.page, self._own, automatic
        if own == automatic:
            self._own = None
        elif own is not None:
            is_on_its_way = min(before, own) < automatic < max(before, own)
            if automatic != before or has_gone_back:
                wait = SETTLING if automatic <= before else 0.0
                self._given_up_at = math.inf if is_on_its_way else max(self.time + KEPT, now + wait)
            if is_moving and now >= self._given_up_at:
                self._own = None
        if self.page != shown and is_moving:
            self._seen, self._turned_at = shown, now
