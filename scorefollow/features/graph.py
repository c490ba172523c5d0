"""A score as the decoders see it: onsets, how long each lasts, and which may follow which."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..score.model import ARPEGGIO, FERMATA, GRACE, TRILL, Score, Transcript
from ..score.times import BREAK

GRACE_SECONDS = 0.06
RECORDED_SPREAD, BREAK_SLACK = 1.3, 1.0
"""A recording's durations have one take's chance in them already; those of its breaks say nothing."""
END = -1
_NEW_TEMPO = re.compile(r"\b((a|in|im) tempo|tempo (i|1|primo)|au mouv|erstes (tempo|zeitma))", re.IGNORECASE)
"""Words that end a ritardando."""


@dataclass(frozen=True)
class Edge:
    target: int
    """An onset, or END."""
    taken: tuple[int, ...] = ()
    """Indices of the jumps in `Score.jumps` that it takes."""
    passed: tuple[int, ...] = ()
    """Those that it lets go by."""


@dataclass(frozen=True)
class OnsetGraph:
    """Each array has one entry for each of `Score.onsets`."""

    quarters: NDArray[np.float64]
    lengths: NDArray[np.float64]
    """Quarters until the next onset."""
    seconds: NDArray[np.float64]
    """The same at the written tempo, or as rehearsed."""
    slack: NDArray[np.float64]
    """Added to the variance of its log duration: fermatas, ornaments, the ends of sections."""
    strictness: NDArray[np.float64]
    """Multiplies the usual spread of its log duration; below 1 where a rehearsal has shown the timing."""
    tempo_marks: NDArray[np.float64]
    """The change of log written seconds a quarter from this onset to the next."""
    pauses: NDArray[np.bool_]
    """Whether the players end it when they please: a fermata, or the last before a new tempo."""
    bars: NDArray[np.int64]
    branches: dict[int, list[Edge]]
    """The ways on from the last onset, and from each that has more than the way to the next."""
    twins: NDArray[np.int64]
    """For a recording, a row of the other onsets that sound the same, or of -1. A score's rows are empty."""

    def __len__(self) -> int:
        return len(self.quarters)

    def edges(self, onset: int) -> list[Edge]:
        return self.branches.get(onset) or [Edge(onset + 1)]

    def leaps(self, path: NDArray[np.int64]) -> list[int]:
        """The indices at which a path of onsets arrives by no way that is written."""
        moves = (np.flatnonzero(np.diff(path) != 1) + 1).tolist()
        return [at for at in moves if all(edge.target != path[at] for edge in self.edges(int(path[at - 1])))]

    def onset_at(self, quarter: float) -> int:
        """The first onset at or after a position, or the last."""
        return min(int(np.searchsorted(self.quarters, quarter - 1e-6)), len(self) - 1)


def score_to_graph(score: Score) -> OnsetGraph:
    quarters = score.onsets
    bounds = np.append(quarters, max(score.end, quarters[-1] + 0.25))
    lengths, seconds = np.diff(bounds), np.diff(score.seconds_at(bounds))
    pace = np.log(seconds / lengths)
    slack = np.zeros(len(quarters))
    notes = score.notes

    def onsets_of(flag: int, *, at_end: bool = False) -> NDArray[np.int64]:
        chosen = notes[notes["flags"] & flag > 0]
        places = chosen["quarter"] + (np.maximum(chosen["duration"] - 1e-3, 0) if at_end else 0)
        return np.maximum(np.searchsorted(quarters, places + 1e-6) - 1, 0)

    graces = np.bincount(np.maximum(onsets_of(GRACE) - 1, 0), minlength=len(quarters))
    extra = GRACE_SECONDS * graces
    slack += 0.5 * (extra / (seconds + extra)) ** 2
    seconds = seconds + 0.3 * extra  # most of their time is stolen, not added
    fermatas = onsets_of(FERMATA, at_end=True)
    seconds[fermatas] *= 1.4
    slack[fermatas] += 0.2
    slack[np.maximum(onsets_of(ARPEGGIO) - 1, 0)] += 0.03
    slack[onsets_of(TRILL)] += 0.01
    bars = np.searchsorted(score.bar_starts, quarters + 1e-6) - 1
    branches = _branches(score, bars)
    slack[list(branches)] += 0.03
    tempo_marks = np.append(np.diff(pace), 0.0)
    resumed = [label.quarter for label in score.texts if _NEW_TEMPO.search(label.text)]
    pauses = np.zeros(len(quarters), bool)
    pauses[np.maximum(np.searchsorted(quarters, np.array(resumed) - 1e-6) - 1, 0)] = True
    slack[pauses] += 0.05
    pauses[fermatas] = True
    timing = lengths, seconds, slack, np.ones(len(quarters)), tempo_marks, pauses
    graph = OnsetGraph(quarters, *timing, bars, branches, np.zeros((len(quarters), 0), np.int64))
    return _as_recorded(graph, score.recording) if score.recording else graph


def _as_recorded(graph: OnsetGraph, heard: Transcript) -> OnsetGraph:
    """A break may be of any length next time, and the last note does not last through the applause."""
    rows = np.searchsorted(heard.times, graph.quarters)
    lengths = np.append(graph.lengths[:-1], min(max(heard.lasting[rows[-1]], 0.25), graph.lengths[-1]))
    breaks = lengths - heard.lasting[rows] > BREAK
    twins = heard.twins[rows] - rows[0]
    return replace(
        graph,
        twins=np.where((twins >= 0) & (twins < len(graph)), twins, -1),
        lengths=lengths,
        seconds=lengths,
        slack=graph.slack + BREAK_SLACK * breaks,
        strictness=graph.strictness * RECORDED_SPREAD,
        pauses=breaks,
    )


def _branches(score: Score, bars: NDArray[np.int64]) -> dict[int, list[Edge]]:
    leaving = defaultdict(list)
    for index, jump in enumerate(score.jumps):
        leaving[jump.source].append(index)
    sources = np.searchsorted(bars, list(leaving), side="right") - 1
    first_onset = {bar: onset for onset, bar in reversed(list(enumerate(bars.tolist())))}
    branches = {}
    for onset in {*sources[sources >= 0].tolist(), len(bars) - 1}:
        # Bars of rest are walked through, with any jumps of their own.
        found: dict[int, Edge] = {}
        trail: list[tuple[int, tuple[int, ...], tuple[int, ...]]] = [(int(bars[onset]), (), ())]
        seen = set()
        while trail:
            bar, taken, passed = trail.pop(0)
            here = tuple(leaving.get(bar, ()))
            ways = [(bar + 1, taken, passed + here)] + [
                (score.jumps[j].target, (*taken, j), passed) for j in here
            ]
            for way in ways:
                target = END if way[0] >= len(score.bars) else first_onset.get(way[0])
                if target is not None:
                    found.setdefault(target, Edge(target, *way[1:]))
                elif way[0] not in seen:
                    seen.add(way[0])
                    trail.append(way)
        branches[onset] = list(found.values())
    return branches
