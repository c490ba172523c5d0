"""The hidden-tempo CRF: each onset has a tempo, which sets what its duration costs and may drift to the next.

Maximising over the duration and over the previous tempo one after the other is exact, and costs durations
times tempi plus tempi squared for each candidate, where doing both at once would cost their product.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scorefollow.features.graph import OnsetGraph
from scorefollow.kernels import kernel

from ..hierarchy.passages import Passage
from ..hierarchy.settings import AlignSettings
from .candidate_frames import Lattice
from .tempo_rows import TEMPI, best_of_rows, best_of_steps

NEVER = np.float32(-1e30)
BELOW_ALL = np.float32(-3e38)
"""Under any sum of NEVERs, so that a search for the best always finds one."""
TEMPO_STEP = 0.07
"""Of the grid of log pace, which is centred on the passage's own."""
REMEMBERED = 512
"""Durations whose costs are kept, since many pairs of candidates lie equally far apart."""


class Timing(NamedTuple):
    """For a passage of K onsets and Q tempi. Durations are in frames."""

    paces: np.ndarray
    """(Q,): the log of played over written duration, in even steps. Q is at most TEMPI."""
    written: np.ndarray
    """(K,): each onset's written duration."""
    spreads: np.ndarray
    """(K,): the scale of its log duration."""
    drifts: np.ndarray
    """(K,): the scale of the change of log pace at its end."""
    marks: np.ndarray
    """(K,): the change of written log pace at its end, which the player may ignore."""
    shortest: np.ndarray
    """(K,): its least duration."""
    cushion: float
    duration_weight: float
    tempo_weight: float
    tempo_break: float


@dataclass(frozen=True)
class Path:
    potential: float
    nodes: NDArray[np.int64]
    """For each onset, its index in the lattice."""
    tempi: NDArray[np.int64]
    margins: NDArray[np.float32]
    """For each node, by how much the best path through it falls short; empty unless asked for."""


def passage_timing(graph: OnsetGraph, passage: Passage, settings: AlignSettings, hop: float) -> Timing:
    onsets = passage.onsets
    written = graph.seconds[onsets] / hop
    span = min(8, len(onsets) - 1)
    elapsed = np.concatenate([[0.0], np.cumsum(written[:-1])])
    ratios = (passage.frames[span:] - passage.frames[: len(onsets) - span] + 1) / (
        elapsed[span:] - elapsed[: len(onsets) - span] + 1
    )
    centre = np.log(np.sort(ratios)[len(ratios) // 2])
    seconds = written * hop * np.exp(centre)
    spreads = np.sqrt((settings.duration_spread * graph.strictness[onsets]) ** 2 + graph.slack[onsets])
    # Never much under a step of the grid, or the tempo could not move in a fast run.
    drifts = np.sqrt(settings.tempo_drift * np.minimum(seconds, 3) + (0.4 * TEMPO_STEP) ** 2)
    return Timing(
        centre + TEMPO_STEP * (np.arange(TEMPI) - TEMPI // 2),
        written,
        spreads,
        drifts,
        graph.tempo_marks[onsets],
        np.diff(passage.frames, append=1 << 40)
        .clip(0, np.minimum(0.25 * seconds, 0.03) // hop)
        .astype(np.int64),
        settings.duration_cushion / hop,
        settings.duration_weight,
        settings.tempo_weight,
        settings.tempo_break,
    )


def decode(lattice: Lattice, timing: Timing, *, margins: bool = False) -> Path:
    if len(timing.paces) > TEMPI:
        raise ValueError(f"a timing has at most {TEMPI} tempi")
    nodes, tempi = np.empty((2, len(timing.written)), np.int64)
    shortfalls = np.empty(len(lattice.frames) if margins else 0, np.float32)
    return Path(_decode(lattice, timing, nodes, tempi, shortfalls), nodes, tempi, shortfalls)


@kernel(fastmath=True, error_model="numpy", inline="always")
def robust_cost(deviation: np.float32) -> np.float32:
    """Quadratic near zero and linear far out, so that a fermata is dear but not ruinous."""
    return np.sqrt(np.float32(1) + deviation * deviation) - np.float32(1)


class _Tables(NamedTuple):
    """What one onset's duration and tempo cost. Tempi beyond the timing's own pad each row, and never win."""

    logs: np.ndarray
    """Of each duration, cushioned."""
    expected: np.ndarray
    """For each tempo, the log duration in scales."""
    costs: np.ndarray
    """A row over the tempi for each duration met lately, at that duration modulo REMEMBERED."""
    durations: np.ndarray
    """Which duration each row is for."""
    places: np.ndarray


@kernel(fastmath=True, error_model="numpy")
def _expect(timing: Timing, onset: int, tables: _Tables) -> None:
    for tempo in range(len(timing.paces)):
        lasting = timing.written[onset] * np.exp(timing.paces[tempo]) + timing.cushion
        tables.expected[tempo] = np.log(lasting) / timing.spreads[onset]
    for place in range(REMEMBERED):
        tables.durations[place] = -1


@kernel(fastmath=True, error_model="numpy")
def _changes(timing: Timing, onset: int, direction: int, changes: np.ndarray) -> None:
    """The cost of each number of steps from this onset's tempo to the next, from 1 - TEMPI up; or back."""
    paces, mark, scale = timing.paces, np.float32(timing.marks[onset]), np.float32(1 / timing.drifts[onset])
    weight, most = np.float32(timing.tempo_weight), np.float32(timing.tempo_break)
    apart = direction * (paces[-1] - paces[0]) / max(len(paces) - 1, 1)
    for index in range(len(changes)):
        step = np.float32(apart * (index + 1 - TEMPI))
        changes[index] = min(weight * robust_cost(min(abs(step), abs(step + mark)) * scale), most)


@kernel(fastmath=True, error_model="numpy")
def _extend(
    timing: Timing,
    onset: int,
    tables: _Tables,
    frames: np.ndarray,
    node: int,
    first: int,
    stop: int,
    values: np.ndarray,
    best: np.ndarray,
) -> None:
    """For each tempo, the best `values` of some nodes, less the cost of the time between them and `node`."""
    logs, expected, costs, durations, places = tables
    weight, scale, at = np.float32(timing.duration_weight), np.float32(1 / timing.spreads[onset]), np.uint64
    for tempo in range(TEMPI):
        best[tempo] = NEVER
    while first < stop:
        count, nearest = 0, frames[at(first)]
        while first + count < stop and frames[at(first + count)] - nearest < REMEMBERED:  # no two share a row
            duration = abs(frames[at(node)] - frames[at(first + count)])
            place = at(duration) % at(REMEMBERED)
            if durations[place] != duration:
                durations[place], scaled = duration, logs[at(duration)] * scale
                for tempo in range(TEMPI):
                    costs[place, tempo] = weight * robust_cost(scaled - expected[tempo])
            places[at(count)] = place
            count += 1
        best_of_rows(best, values, first, costs, places, count)
        first += count


@kernel(fastmath=True, error_model="numpy")
def _change_tempo(
    timing: Timing, best: np.ndarray, changes: np.ndarray, values: np.ndarray, node: int
) -> None:
    top, low, high = NEVER, 0, len(timing.paces)
    for tempo in range(high):
        top = max(top, best[tempo])
    broken = top - np.float32(timing.tempo_break)
    while low < high and best[low] <= broken:
        low += 1
    while low < high and best[high - 1] <= broken:
        high -= 1
    for tempo in range(TEMPI):
        values[np.uint64(node), tempo] = broken
    best_of_steps(values, node, best, changes, low, high - low)


@kernel(fastmath=True, error_model="numpy")
def _decode(
    lattice: Lattice, timing: Timing, nodes: np.ndarray, tempi: np.ndarray, margins: np.ndarray
) -> float:
    first, frames, gains = lattice
    onsets, size, weight = len(nodes), len(timing.paces), np.float32(timing.duration_weight)
    low, high = frames[0], frames[0]
    for frame in frames:
        low, high = min(low, frame), max(high, frame)
    logs, expected = np.empty(high - low + 1, np.float32), np.zeros(TEMPI, np.float32)
    for duration in range(len(logs)):
        logs[duration] = np.log(duration + timing.cushion)
    costs = np.empty((REMEMBERED, TEMPI), np.float32)
    tables = _Tables(logs, expected, costs, np.empty(REMEMBERED, np.int64), np.empty(len(frames), np.int64))
    best, changes = np.empty(TEMPI, np.float32), np.empty(2 * TEMPI, np.float32)
    forward, total = np.zeros((len(frames), TEMPI), np.float32), np.float64(0)
    for onset in range(onsets):
        before = max(onset - 1, 0)
        _expect(timing, before, tables)
        _changes(timing, before, 1, changes)
        top, stop = NEVER, first[before]
        for node in range(first[onset], first[onset + 1]):
            if onset:
                while stop < first[onset] and frames[node] - frames[stop] >= timing.shortest[before]:
                    stop += 1
                _extend(timing, before, tables, frames, node, first[before], stop, forward, best)
                _change_tempo(timing, best, changes, forward, node)
            for tempo in range(size):
                forward[np.uint64(node), tempo] += gains[node]
                top = max(top, forward[np.uint64(node), tempo])
        total += top  # taken out, so that single precision suffices however long the passage
        _lower(forward, first[onset], first[onset + 1], top)

    for onset in range(onsets - 1, -1, -1):
        last, top, scale = onset == onsets - 1, BELOW_ALL, np.float32(1 / timing.spreads[onset])
        _expect(timing, onset, tables)
        _changes(timing, onset, -1, changes)
        for node in range(first[onset], first[onset + 1]):
            duration = 0 if last else frames[nodes[onset + 1]] - frames[node]
            if last or duration >= timing.shortest[onset]:
                for tempo in range(size):
                    value = forward[np.uint64(node), tempo]
                    if value > top and not last:
                        value -= weight * robust_cost(logs[duration] * scale - expected[tempo])
                        value -= changes[tempo - tempi[onset + 1] + TEMPI - 1]
                    if value > top:
                        top, nodes[onset], tempi[onset] = value, node, tempo

    # Backward. Once a row of `forward` has given its margin, it holds the node's future by previous tempo.
    for onset in range(onsets - 1 if len(margins) else -1, -1, -1):
        _expect(timing, onset, tables)
        _changes(timing, max(onset - 1, 0), -1, changes)
        top, start, stop = NEVER, first[onset + 1], first[min(onset + 2, onsets)]
        for node in range(first[onset], first[onset + 1]):
            while start < stop and frames[start] - frames[node] < timing.shortest[onset]:
                start += 1
            _extend(timing, onset, tables, frames, node, start, stop, forward, best)
            through = BELOW_ALL
            for tempo in range(size):
                future = best[tempo] if onset < onsets - 1 else np.float32(0)
                through = max(through, forward[np.uint64(node), tempo] + future)
                best[tempo] = future + gains[node]
            margins[node], top = through, max(top, through)
            _change_tempo(timing, best, changes, forward, node)
        for node in range(first[onset], first[onset + 1]):
            margins[node] = top - margins[node]
        _lower(forward, first[onset], first[onset + 1], top)
    return total


@kernel(fastmath=True)
def _lower(values: np.ndarray, first: int, stop: int, by: np.float32) -> None:
    for node in range(first, stop):
        for tempo in range(TEMPI):
            values[np.uint64(node), tempo] -= by
