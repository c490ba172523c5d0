"""Which bars come next, so that the page can show a repeat's first line before the player needs it."""

from bisect import bisect_left
from collections import defaultdict

from ..score.model import Score
from ..score.order import written_order

BARS_AHEAD = 64  # more than a system holds


class UpcomingBars:
    """Keeps the player's place in the written order of bars, which tells a first pass from a second."""

    def __init__(self, score: Score) -> None:
        self._bar_count = len(score.bars)
        self._order = written_order(score)
        self._visits: dict[int, list[int]] = defaultdict(list)
        for step, bar in enumerate(self._order):
            self._visits[bar].append(step)
        self._jumps = {(jump.source, jump.target) for jump in score.jumps}
        self._step = 0

    def bars_after(self, bar: int, *, waiting: bool = False, step: int | None = None) -> list[int]:
        """Moves to a bar index and returns those expected after it. Waiting at the top starts afresh.

        `step` is where the last note lay in the written order, if the engine knows.
        """
        visits = self._visits.get(bar)
        if not visits:
            return list(range(bar + 1, min(bar + 1 + BARS_AHEAD, self._bar_count)))
        current = self._order[self._step]
        later = visits[min(bisect_left(visits, self._step), len(visits) - 1)]
        if step is not None:
            self._step = min(visits, key=lambda visit: abs(visit - step - 0.25))
        elif waiting and visits[0] == 0:
            self._step = 0
        elif bar >= current or (current, bar) in self._jumps:
            self._step = later
        else:  # the follower wavered or the player went back: the same pass
            self._step = min(visits, key=lambda visit: abs(visit - self._step))
        return self._order[self._step + 1 : self._step + 1 + BARS_AHEAD]
