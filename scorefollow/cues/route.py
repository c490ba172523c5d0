"""The score unrolled. A *distance* is quarters played from the start, with every written jump taken."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import accumulate

from ..score.model import Score
from ..score.order import written_order

TINY = 1e-4
"""Quarters within which two positions are the same."""


class Route:
    """A *step* is one playing of one bar."""

    def __init__(self, score: Score) -> None:
        self.score = score
        order = written_order(score)
        # A bar that the written jumps never reach may be played all the same.
        self.bars = [*order, *sorted(set(range(len(score.bars))) - set(order))]
        self.starts = [0.0, *accumulate(score.bars[bar].length for bar in self.bars)]
        self.written_end = self.starts[len(order)]
        self.steps_of: dict[int, list[int]] = defaultdict(list)
        self.stretches: list[int] = []
        """For each step, how many jumps come before it."""
        self._onsets: list[float] = []
        onsets = score.onsets.tolist()
        for step, bar in enumerate(self.bars):
            self.steps_of[bar].append(step)
            self.stretches.append(self.stretches[-1] + (bar != self.bars[step - 1] + 1) if step else 0)
            start, length = score.bars[bar].start, score.bars[bar].length
            inside = onsets[bisect_left(onsets, start - TINY) : bisect_left(onsets, start + length - TINY)]
            self._onsets += [self.starts[step] + quarter - start for quarter in inside]

    def distances(self, quarter: float) -> list[float]:
        """Where a written position comes on each pass."""
        return [self.distance(step, quarter) for step in self.steps_of[self.score.bar_index(quarter)]]

    def distance(self, step: int, quarter: float) -> float:
        """The distance of `quarter`, read straight on from the bar of `step`."""
        return self.starts[step] + quarter - self.score.bars[self.bars[step]].start

    def pass_at(self, distance: float) -> int:
        """The time through its bar, counted from 1."""
        step = self.step_at(distance)
        return self.steps_of[self.bars[step]].index(step) + 1

    def step_at(self, distance: float) -> int:
        return min(max(bisect_right(self.starts, distance + TINY) - 1, 0), len(self.bars) - 1)

    def quarter_at(self, distance: float) -> float:
        step = self.step_at(distance)
        return self.score.bars[self.bars[step]].start + distance - self.starts[step]

    def stretch_at(self, distance: float) -> int:
        return self.stretches[self.step_at(distance)]

    def full_bar(self, distance: float) -> float:
        """Quarters in a whole bar of the time signature there."""
        bar = self.score.bars[self.bars[self.step_at(distance)]]
        return bar.beats * bar.beat_length

    def onset_after(self, distance: float) -> float:
        index = bisect_right(self._onsets, distance + TINY)
        return self._onsets[index] if index < len(self._onsets) else math.inf

    def onset_from(self, distance: float) -> float:
        return self.onset_after(distance - 2 * TINY)

    def onsets_between(self, low: float, high: float) -> int:
        """How many onsets come after `low`, up to and with `high`."""
        return bisect_right(self._onsets, high + TINY) - bisect_right(self._onsets, low + TINY)

    def other_exits(self, step: int) -> list[int]:
        """The steps, other than the next, to which the score allows going from the end of `step`."""
        bar = self.bars[step]
        targets = {bar + 1, *(jump.target for jump in self.score.jumps if jump.source == bar)}
        exits = []
        for target in sorted(targets - {len(self.score.bars), *self.bars[step + 1 : step + 2]}):
            earlier = [other for other in self.steps_of[target] if other <= step]
            later = [other for other in self.steps_of[target] if other > step]
            exits.append(later[0] if later and (target > bar or not earlier) else earlier[-1])
        return exits

    def likely_distance(self, quarter: float, origin: float) -> float:
        """The pass meant by someone at `origin` who skips or goes back to `quarter`."""
        distances = self.distances(quarter)
        if quarter > self.quarter_at(origin):
            return next((distance for distance in distances if distance > origin), distances[0])
        step = self.step_at(origin)
        is_repeating = self.steps_of[self.bars[step]][0] != step
        same = [distance for distance in distances if self.stretch_at(distance) == self.stretches[step]]
        return same[0] if is_repeating and same else distances[0]
