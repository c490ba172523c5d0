"""The hidden-tempo CRF: each onset has a tempo, which sets what its duration costs and may drift to the next.

Maximising over the duration and over the previous tempo one after the other is exact, and costs durations
times tempi plus tempi squared for each candidate, where doing both at once would cost their product.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scorefollow.features.graph import OnsetGraph
from scorefollow.kernels import kernel
from scorefollow.two_cores import both

from ..hierarchy.passages import Passage
from ..hierarchy.settings import AlignSettings
from .candidate_frames import Lattice
from .tempo_rows import TEMPI, best_of_rows, best_of_steps, top_of_row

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
    logs = np.log(np.arange(np.ptp(lattice.frames) + 1) + timing.cushion).astype(np.float32)
    widest = int(np.diff(lattice.first).max())
    pasts = np.zeros((len(lattice.frames), TEMPI), np.float32)
    forward = partial(_forward, lattice, timing, _new_tables(timing, logs, widest), pasts, nodes, tempi)
    if not margins:
        return Path(forward(), nodes, tempi, np.empty(0, np.float32))
    futures, room = np.zeros_like(pasts), np.zeros((2, widest, TEMPI), np.float32)
    potential, _ = both(
        forward, partial(_backward, lattice, timing, _new_tables(timing, logs, widest), futures, room)
    )
    futures += pasts
    _tops(futures, len(timing.paces), through := np.empty(len(futures), np.float32))
    best = np.repeat(np.maximum.reduceat(through, lattice.first[:-1]), np.diff(lattice.first))
    return Path(potential, nodes, tempi, best - through)


@kernel(fastmath=True, error_model="numpy", forceinline=True)
def robust_cost(deviation: np.float32) -> np.float32:
    """Quadratic near zero and linear far out, so that a fermata is dear but not ruinous."""
    return np.sqrt(np.float32(1) + deviation * deviation) - np.float32(1)


class _Tables(NamedTuple):
    """What one onset's duration and tempo cost. Tempi beyond the timing's own pad each row, and never win."""

    logs: np.ndarray
    """Of each duration, cushioned."""
    ratios: np.ndarray
    """For each tempo, played over written duration."""
    expected: np.ndarray
    """For each tempo, the log duration in scales."""
    costs: np.ndarray
    """A row over the tempi for each duration met lately, at that duration modulo REMEMBERED."""
    durations: np.ndarray
    """Which duration each row is for."""
    places: np.ndarray
    best: np.ndarray
    changes: np.ndarray
    """These three are room to work in."""


def _new_tables(timing: Timing, logs: NDArray[np.float32], widest: int) -> _Tables:
    expected, costs, best, changes = (
        np.zeros(shape, np.float32) for shape in (TEMPI, (REMEMBERED, TEMPI), TEMPI, 2 * TEMPI)
    )
    return _Tables(
        logs,
        np.exp(timing.paces),
        expected,
        costs,
        np.empty(REMEMBERED, np.int64),
        np.empty(widest, np.int64),
        best,
        changes,
    )


@kernel(fastmath=True, error_model="numpy")
def _expect(timing: Timing, onset: int, tables: _Tables) -> None:
    for tempo in range(len(timing.paces)):
        lasting = timing.written[onset] * tables.ratios[tempo] + timing.cushion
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
    first_row: int,
) -> None:
    """For each tempo, the best `values` of some nodes, less the cost of the time between them and `node`."""
    logs, _, expected, costs, durations, places, best, _ = tables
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
        best_of_rows(best, values, first_row, costs, places, count)
        first, first_row = first + count, first_row + count


@kernel(fastmath=True, error_model="numpy")
def _change_tempo(
    timing: Timing, best: np.ndarray, changes: np.ndarray, values: np.ndarray, node: int
) -> None:
    low, high = 0, len(timing.paces)
    broken = top_of_row(best, 0, high) - np.float32(timing.tempo_break)
    while low < high and best[low] <= broken:
        low += 1
    while low < high and best[high - 1] <= broken:
        high -= 1
    for tempo in range(TEMPI):
        values[np.uint64(node), tempo] = broken
    best_of_steps(values, node, best, changes, low, high - low)


@kernel(fastmath=True, error_model="numpy", allocates=False)
def _forward(
    lattice: Lattice, timing: Timing, tables: _Tables, pasts: np.ndarray, nodes: np.ndarray, tempi: np.ndarray
) -> float:
    first, frames, gains = lattice
    total, best, changes = 0.0, tables.best, tables.changes
    for onset in range(len(nodes)):
        before = max(onset - 1, 0)
        _expect(timing, before, tables)
        _changes(timing, before, 1, changes)
        top, stop = NEVER, first[before]
        for node in range(first[onset], first[onset + 1]):
            if onset:
                while stop < first[onset] and frames[node] - frames[stop] >= timing.shortest[before]:
                    stop += 1
                _extend(timing, before, tables, frames, node, first[before], stop, pasts, first[before])
                _change_tempo(timing, best, changes, pasts, node)
            _lower(pasts, node, node + 1, -gains[node])
            top = max(top, top_of_row(pasts, node, len(timing.paces)))
        total += float(top)  # taken out, so that single precision suffices however long the passage
        _lower(pasts, first[onset], first[onset + 1], top)
    _trace_back(lattice, timing, tables, pasts, nodes, tempi)
    return total


@kernel(fastmath=True, error_model="numpy")
def _trace_back(
    lattice: Lattice, timing: Timing, tables: _Tables, pasts: np.ndarray, nodes: np.ndarray, tempi: np.ndarray
) -> None:
    first, frames, _ = lattice
    size, weight, values = len(timing.paces), np.float32(timing.duration_weight), tables.best
    for onset in range(len(nodes) - 1, -1, -1):
        last, top, scale = onset == len(nodes) - 1, BELOW_ALL, np.float32(1 / timing.spreads[onset])
        _expect(timing, onset, tables)
        _changes(timing, onset, -1, tables.changes)
        for node in range(first[onset], first[onset + 1]):
            duration = 0 if last else frames[nodes[onset + 1]] - frames[node]
            if top_of_row(pasts, node, size) <= top or (duration < timing.shortest[onset] and not last):
                continue
            for tempo in range(TEMPI):
                values[tempo] = pasts[np.uint64(node), tempo]
            if not last:
                scaled, steps = tables.logs[duration] * scale, np.uint64(TEMPI - 1 - tempi[onset + 1])
                for tempo in range(TEMPI):
                    values[tempo] -= weight * robust_cost(scaled - tables.expected[tempo])
                    values[tempo] -= tables.changes[steps + np.uint64(tempo)]
            for tempo in range(size if top_of_row(values, 0, size) > top else 0):
                if values[tempo] > top:
                    top, nodes[onset], tempi[onset] = values[tempo], node, tempo


@kernel(fastmath=True, error_model="numpy", allocates=False)
def _backward(
    lattice: Lattice, timing: Timing, tables: _Tables, futures: np.ndarray, room: np.ndarray
) -> None:
    """`futures` are by each node's own tempo. `room` has two onsets', with gains, by the tempo before."""
    first, frames, gains = lattice
    onsets, best = len(timing.written), tables.best
    for onset in range(onsets - 1, -1, -1):
        _expect(timing, onset, tables)
        _changes(timing, max(onset - 1, 0), -1, tables.changes)
        own, later = room[onset % 2], room[1 - onset % 2]
        top, start, stop = NEVER, first[onset + 1], first[min(onset + 2, onsets)]
        for node in range(first[onset], first[onset + 1]):
            while start < stop and frames[start] - frames[node] < timing.shortest[onset]:
                start += 1
            _extend(timing, onset, tables, frames, node, start, stop, later, start - first[onset + 1])
            for tempo in range(TEMPI):
                future = best[tempo] if onset < onsets - 1 else np.float32(0)
                futures[np.uint64(node), tempo], best[tempo] = future, future + gains[node]
            top = max(top, top_of_row(best, 0, len(timing.paces)))
            _change_tempo(timing, best, tables.changes, own, node - first[onset])
        _lower(own, 0, first[onset + 1] - first[onset], top)


@kernel(fastmath=True, forceinline=True)
def _lower(values: np.ndarray, first: int, stop: int, by: np.float32) -> None:
    for node in range(first, stop):
        for tempo in range(TEMPI):
            values[np.uint64(node), tempo] -= by


@kernel(allocates=False)
def _tops(rows: np.ndarray, size: int, tops: np.ndarray) -> None:
    for row in range(len(rows)):
        tops[row] = top_of_row(rows, row, size)
