"""Plays a whole piece to a page, faster than real time, and notes what a reader could not have seen."""

from scorefollow.score.order import written_order
from scorefollow.web.upcoming_bars import UpcomingBars

AHEAD = 2.0  # seconds
FRAME = 0.25  # seconds

# A bar is in sight if both of its ends are uncovered, in the page or in a preview.
WATCH = """(frames) => {
    const boxOf = (node) => node.getBoundingClientRect();
    const isSeen = (node) => {
        const box = boxOf(node);
        const corners = [[box.left + 6, box.top + 4], [box.right - 6, box.bottom - 4]];
        return corners.every(([x, y]) => document.elementFromPoint(x, y) === node);
    };
    const copies = (bar) => [...document.querySelectorAll(`[data-bar="${bar}"]`)].filter(isSeen);
    const faults = {hidden: [], moved: []};
    let spots = new Map();
    for (const {place, needed} of frames) {
        view.show(place);
        const seen = new Map(needed.map((bar) => [bar, copies(bar).map(boxOf)]));
        for (const [bar, boxes] of seen) {
            const stays = (old) => boxes.some((box) => Math.hypot(box.x - old.x, box.y - old.y) < 3);
            const before = spots.get(bar) ?? [];
            if (!boxes.length) faults.hidden.push([place.quarter, bar]);
            else if (before.length && !before.some(stays)) faults.moved.push([place.quarter, bar]);
        }
        spots = seen;
    }
    return faults;
}"""


def frames_of(score, tempo):
    """Each has the place, and the indices of the bar being played and of those that start within `AHEAD`."""
    order, upcoming, pace = written_order(score), UpcomingBars(score), 60 / tempo
    for step, index in enumerate(order):
        bar, played = score.bars[index], 0.0
        while played < bar.length:
            ahead = upcoming.bars_after(index, step=step)
            needed, left = [index], bar.length - played
            for later in order[step + 1 :]:
                if left * pace > AHEAD + FRAME:
                    break
                needed.append(later)
                left += score.bars[later].length
            place = {"quarter": bar.start + played, "ahead": ahead, "tempo": tempo, "turning": False}
            yield {"place": place, "needed": needed}
            played += FRAME / pace


def read_through(page, score, tempo):
    """{"hidden": [...], "moved": [...]}: the quarter and the bar index of each fault."""
    return page.evaluate(WATCH, list(frames_of(score, tempo)))
