"""Which page to show: the one that the players will need a little ahead, on the route through the repeats."""

import math
from bisect import bisect_right
from typing import Any

from ..errors import ScorefollowError
from ..score.model import Score
from .by_hand import HandTurns
from .model import Pages
from .route import TINY, Route
from .scheduler import Scheduler

HALF_TURN_SHARE = 0.25
"""Of a page's music, the last part, by which the player has left its upper half."""
LONGEST_HALF_TURN = 12.0  # quarters
Timeline = list[tuple[float, float]]
"""Each distance at which another page is shown, and that page."""


def last_page(pages: Pages, score: Score) -> int:
    if pages.copy:
        return len(pages.copy.pages)
    if pages.turns:
        return max(pages.first, *(math.ceil(turn.page) for turn in pages.turns))
    return pages.first + (len(pages.breaks) or max(bar.page for bar in score.bars) - 1)


def read_page_number(text: str, last: int) -> float:
    try:
        page = float(text)
    except ValueError:
        page = math.nan
    if not 1 <= page <= last or page % 0.5:
        raise ScorefollowError(f"there is no page {text[:20]!r}; give one from 1 to {last}")
    return page


def timeline_of(pages: Pages, route: Route) -> Timeline:
    changes = sorted(_turns(pages, route), key=lambda change: change[0]) or _breaks(pages, route)
    timeline: Timeline = [(-math.inf, pages.first)]
    for distance, page in changes:
        since, before = timeline[-1]
        if pages.half and page == before + 1 and not page % 1:
            timeline += [(at, before + 0.5) for at in _half_turn(route, max(since, 0.0), distance)]
        if page != before:
            timeline.append((distance, page))
    return timeline


def _turns(pages: Pages, route: Route) -> Timeline:
    return [
        (distance, turn.page)
        for turn in pages.turns
        for nth, distance in enumerate(route.distances(turn.quarter), 1)
        if turn.nth_pass in (None, nth)
    ]


def _breaks(pages: Pages, route: Route) -> Timeline:
    score, breaks, changes = route.score, pages.breaks, []
    if not breaks and pages.copy and len(pages.copy.pages) != pages.first + score.bars[-1].page - 1:
        return []  # it is another edition
    for step, index in enumerate(route.bars):
        bar = score.bars[index]
        low, high = (
            bisect_right(breaks, bar.start + TINY),
            bisect_right(breaks, bar.start + bar.length - TINY),
        )
        changes.append((route.starts[step], float(pages.first + (low if breaks else bar.page - 1))))
        changes += [(route.distance(step, breaks[i]), pages.first + i + 1) for i in range(low, high)]
    return changes


def _half_turn(route: Route, since: float, distance: float) -> list[float]:
    """Where one goes, unless the next page is reached by a jump, which may be from the top of this one."""
    at = distance - min(HALF_TURN_SHARE * (distance - since), LONGEST_HALF_TURN)
    return [at] if since < at and route.stretch_at(at) == route.stretch_at(distance) else []


class PageTurner:
    def __init__(self, scheduler: Scheduler, pages: Pages) -> None:
        self._scheduler, self.pages = scheduler, pages
        self._timeline = timeline_of(pages, scheduler.route)
        self._distances = [distance for distance, _ in self._timeline]
        self.last = last_page(pages, scheduler.route.score)
        self._furthest = self._reached = 0.0
        self._has_begun = False
        self._longest_lead = pages.lead_beats * max(bar.beat_length for bar in scheduler.route.score.bars)
        self.hand = HandTurns(pages.first, pages.half, self.last)
        self.update(0.0)

    @property
    def page(self) -> int:
        """As the players' copy is laid out. During a half-page turn it is the page that is being left."""
        return int(self.hand.page)

    @property
    def score_page(self) -> int:
        """As the score is laid out."""
        route = self._scheduler.route
        return route.score.bars[route.bars[route.step_at(self._furthest)]].page

    def is_at_rest(self, spare: float = 0.0) -> bool:
        """Whether `update` can turn no page before the next event or command, with quarters to `spare`."""
        moves = self._scheduler.moves
        if self.hand.is_in_charge:
            return False
        if moves.onset is None or self._index + 1 == len(self._distances):
            return True
        lead = spare + self._longest_lead + self.pages.lead_seconds * moves.onset.tempo / 60
        return self._distances[self._index + 1] > moves.route.onset_after(moves.distance) + lead + TINY

    def checked(self, page: str) -> str:
        """Raises unless there is such a page."""
        return f"{read_page_number(page, self.last):g}"

    def take_over(self, old: "PageTurner", now: float) -> None:
        """The show was changed meanwhile."""
        self.update(now)
        self.hand.let_go()
        if old.hand.is_in_charge:
            self.hand.show(old.hand.page, now)

    def update(self, now: float) -> None:
        moves, route = self._scheduler.moves, self._scheduler.route
        onset, is_moving = moves.onset, self._scheduler.is_moving
        has_gone_back = onset is not None and (moves.reached < self._reached or not self._has_begun)
        if onset is None or moves.reached < self._reached:
            self._furthest = max(moves.reached, moves.distance)
        if self.pages.turns and moves.reached < route.onset_from(0.0):
            # What was turned before the first note is open already.
            self._furthest = max(self._furthest, route.onset_from(0.0))
        self._reached, self._has_begun = moves.reached, onset is not None
        if onset is not None and is_moving:
            speed = onset.tempo / 60
            here = moves.distance + max(now - onset.time, 0.0) * speed
            here = min(here, route.onset_after(moves.distance) - 2 * TINY)
            beat = route.score.bars[route.bars[route.step_at(here)]].beat_length
            ahead = here + self.pages.lead_beats * beat + self.pages.lead_seconds * speed
            # The furthest so far, so that a wavering position or tempo cannot flap a page.
            self._furthest = max(self._furthest, min(ahead, route.written_end - 2 * TINY), moves.reached)
        self._index = bisect_right(self._distances, self._furthest + TINY) - 1
        self.hand.follow(
            self._timeline[self._index][1], now, is_moving=is_moving, has_gone_back=has_gone_back
        )

    def view(self) -> dict[str, Any] | None:
        """The `copy` of a Console's snapshot."""
        copy, hand = self.pages.copy, self.hand
        if copy is None:
            return None
        later = (math.ceil(page) for _, page in self._timeline[self._index + 1 : self._index + 4])
        coming = next((page for page in later if page != self.page), None)
        return {
            "version": copy.version,
            "count": self.last,
            "half": self.pages.half,
            "page": hand.page,
            "coming": None if hand.is_in_charge else coming,
            "by_hand": hand.is_in_charge,
            "hand_time": hand.time,
        }
