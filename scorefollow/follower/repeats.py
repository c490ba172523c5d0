"""Which repeats have been taken, and so which way the player is expected to go."""

from collections import Counter
from itertools import pairwise

import numpy as np

from ..features.graph import END, Edge, OnsetGraph
from ..score.model import Jump, Score
from ..score.order import written_order
from ..score.passes import ONWARD_ONSETS, nearest_onward

LIKELY, UNLIKELY = 0.7, 0.03
"""Chances of a jump that is due, and of one that is not."""
CERTAIN = 0.95
"""The chance of one way on from which a cue may be fired ahead of it."""


class Repeats:
    """`first_edge`, `targets` and `chances` list each onset's edges for the beam, and are kept up to date."""

    def __init__(self, score: Score, graph: OnsetGraph) -> None:
        self._score, self._graph = score, graph
        self._taken: Counter[int] = Counter()
        self._order = written_order(score)
        self._gone = 0
        self._expected_step = self._expecting = 0
        """The step of `_order` at which the players were said to be, and the onsets for which that holds."""
        self._ways = {onset: [e for e in edges if e.target != END] for onset, edges in graph.branches.items()}
        fan_out = np.ones(len(graph), np.int64)
        fan_out[list(self._ways)] = [len(ways) for ways in self._ways.values()]
        self.fan_out = max(int(fan_out.max()), 1)
        self.first_edge = np.concatenate([[0], np.cumsum(fan_out)])
        self.targets = np.repeat(np.arange(1, len(graph) + 1), fan_out)
        self.chances = np.ones(len(self.targets))
        for onset, ways in self._ways.items():
            self.targets[self.first_edge[onset] : self.first_edge[onset + 1]] = [way.target for way in ways]
        self._revise()

    def travel(self, source: int, edge: int) -> None:
        """The player went down this entry of `targets`."""
        self._expecting = max(self._expecting - 1, 0)
        if source in self._ways:
            self._taken.update(self._ways[source][edge - self.first_edge[source]].taken)
            self._revise()

    def expect(self, onset: int, quarter: float, nth_pass: int | None) -> None:
        """The players will come in at `onset`, the first from `quarter` on; on a stated pass, if not None."""
        steps = self._steps_of(self._score.bar_index(quarter))
        self._expecting = self._gone = 0
        if nth_pass is not None and nth_pass <= len(steps):
            self._expected_step, self._expecting = steps[nth_pass - 1], ONWARD_ONSETS
            self._count_up_to(self._expected_step)
        elif onset == 0:
            self.restart()

    def arrive(self, onset: int) -> None:
        """The player turned up here by no edge."""
        if self._expecting and (steps := self._steps_of(self._graph.bars[onset])):
            self._count_up_to(nearest_onward(steps, self._expected_step, self._gone))
        elif onset == 0:
            self.restart()
        else:
            self.leap(onset)

    def go_on(self, bars: int) -> list[int]:
        """The players may be so many bars past the stated pass by now. Returns the bars from that on."""
        self._gone = bars
        return self._order[self._expected_step :]

    def leap(self, onset: int) -> None:
        """The player turned up here unannounced: the repeats that lie ahead are due again."""
        for index, jump in enumerate(self._score.jumps):
            if jump.kind == "repeat" and jump.target >= self._graph.bars[onset]:
                del self._taken[index]
        self._revise()

    def restart(self) -> None:
        self._taken.clear()
        self._revise()

    def is_certain(self, onset: int) -> bool:
        """Whether the players have only one likely way on from an onset."""
        return bool(
            self.chances[self.first_edge[onset] : self.first_edge[onset + 1]].max(initial=0) > CERTAIN
        )

    def stretches(self, onset: int) -> list[tuple[int, int]]:
        """The first and last onset of each straight run that is expected from `onset` on."""
        taken, branches = self._taken.copy(), sorted(self._graph.branches)
        runs: list[tuple[int, int]] = []
        while onset != END and len(runs) < 16:
            last = branches[np.searchsorted(branches, onset)]
            runs.append((onset, last))
            way = max(
                self._graph.branches[last], key=lambda edge: self._chance(edge, taken), default=Edge(END)
            )
            taken.update(way.taken)
            onset = way.target
        return runs

    def _steps_of(self, bar: int) -> list[int]:
        return [step for step, played in enumerate(self._order) if played == bar]

    def _count_up_to(self, step: int) -> None:
        moves = Counter(pairwise(self._order[: step + 1]))
        counts = {index: moves[jump.source, jump.target] for index, jump in enumerate(self._score.jumps)}
        self._taken = +Counter(counts)
        self._revise()

    def _revise(self) -> None:
        for onset, ways in self._ways.items():
            total = sum(self._chance(edge, self._taken) for edge in self._graph.branches[onset])
            chances = [self._chance(way, self._taken) / total for way in ways]
            self.chances[self.first_edge[onset] : self.first_edge[onset + 1]] = chances

    def _chance(self, edge: Edge, taken: Counter[int]) -> float:
        chance = 1.0
        for index in edge.taken:
            chance *= self._jump_chance(index, taken)
        for index in edge.passed:
            chance *= 1 - self._jump_chance(index, taken)
        return max(chance, 1e-4)

    def _jump_chance(self, index: int, taken: Counter[int]) -> float:
        jumps = self._score.jumps
        jump = jumps[index]
        returned = any(jumps[other].kind in ("da capo", "dal segno") for other in taken)
        if jump.only is not None and taken[index] >= len(jump.only):
            return UNLIKELY
        if jump.kind == "repeat":
            if taken[index] >= jump.times * (2 if returned and jump.after_return else 1):
                return UNLIKELY
            if any(other.kind == "ending" and other.source < jump.source < other.target for other in jumps):
                return 1 - UNLIKELY  # whoever plays a first ending goes back
            return 0.2 if returned and not jump.after_return else LIKELY
        if jump.kind == "ending":
            if returned and jump.after_return:
                return 0.5
            back = [
                other
                for other, each in enumerate(jumps)
                if each.kind == "repeat" and each.target <= jump.source < each.source
            ]
            rounds = 1 + sum(taken[other] for other in back)
            if rounds in jump.passes or (rounds > max(jump.passes, default=0) and self._is_last_ending(jump)):
                return 1 - UNLIKELY
            return (0.8 if returned else 1 - LIKELY) if self._is_last_ending(jump) else UNLIKELY
        if jump.kind in ("coda", "fine"):
            return 1 - UNLIKELY if returned else 0.5 if jump.only else UNLIKELY
        waits = any(
            other.kind == "repeat" and other.source == jump.source and taken[i] < other.times
            for i, other in enumerate(jumps)
        )
        return UNLIKELY if taken[index] >= jump.times else 1 - LIKELY if waits else 0.9

    def _is_last_ending(self, jump: Jump) -> bool:
        return not any(
            other.kind == "ending" and other.source == jump.source and other.target > jump.target
            for other in self._score.jumps
        )
