"""Max-product forward-backward for a Markov CRF over a graph of labels, on chosen cells only.

Beside the labels stands one state, OUTSIDE, for whatever is not this score: talk, applause, or the moment of
a skip. Leaving the score and coming back each have a cost, which is lower at the score's own ends.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scorefollow.kernels import kernel
from scorefollow.two_cores import both

OUTSIDE = -1
NEVER = -1e30


class Labels(NamedTuple):
    """Potentials are logarithms. A label may always follow itself."""

    sustain: np.ndarray
    """(labels, lanes), met in every frame."""
    attack: np.ndarray
    """(labels, lanes), met in the frame of entry; or no rows, for a level without attacks."""
    first_edge: np.ndarray
    sources: np.ndarray
    """For each label in turn, the labels that may come before it."""
    edge_potentials: np.ndarray
    arrivals: np.ndarray
    """For each label, the potential of coming to it from outside; `departures` of going outside from it."""
    departures: np.ndarray


class Level(NamedTuple):
    """The frames of one level, with the weights of the potentials already applied."""

    sustain: np.ndarray
    attack: np.ndarray
    outside: np.ndarray
    """The potential of OUTSIDE in each frame."""


class Cells(NamedTuple):
    first: np.ndarray
    labels: np.ndarray
    """For each frame in turn, the labels that are tried."""

    def frames(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(len(self.first) - 1, dtype=np.int32), np.diff(self.first))

    def where(self, kept: NDArray[np.bool_]) -> "Cells":
        chosen = np.flatnonzero(kept)
        return Cells(np.searchsorted(chosen, self.first), self.labels[chosen])


def all_cells(frames: int, labels: int) -> Cells:
    return Cells(np.arange(frames + 1) * labels, np.tile(np.arange(labels, dtype=np.int32), frames))


@dataclass(frozen=True)
class Decoding:
    potential: float
    path: NDArray[np.int32]
    """The best label of each frame, or OUTSIDE."""
    margins: NDArray[np.float32]
    """For each cell, by how much the best path through it falls short of the best of all."""


def decode(labels: Labels, level: Level, cells: Cells) -> Decoding:
    margins, futures = (np.empty(len(cells.labels), np.float32) for _ in range(2))
    path, (before, after) = np.empty(len(level.sustain), np.int32), np.empty((2, len(level.sustain)))
    potential, _ = both(
        partial(_forward, labels, level, cells, margins, before, path),
        partial(_backward, labels, level, cells, futures, after),
    )
    _to_margins(cells.first, potential - before - after, futures, margins)
    return Decoding(potential, path, margins)


@kernel(fastmath=True, forceinline=True)
def dot(templates: np.ndarray, label: int, frames: np.ndarray, frame: int) -> float:
    total = np.float32(0)
    for lane in range(templates.shape[1]):
        total += templates[np.uint64(label), lane] * frames[np.uint64(frame), lane]
    return float(total)


@kernel(fastmath=True)
def _forward(
    labels: Labels, level: Level, cells: Cells, pasts: np.ndarray, bases: np.ndarray, path: np.ndarray
) -> float:
    """`bases` gets the value of OUTSIDE in each frame, and `pasts` each cell's less that, to be small."""
    sustain, attack, first_edge, sources, edge_potentials, arrivals, departures = labels
    sounding, beginning, outside = level
    first, tried = cells
    frames, attacks = len(sounding), len(attack) > 0
    origins, outside_origins = np.empty(len(tried), np.int32), np.empty(frames, np.int32)
    values, cell_of = np.full(len(sustain), NEVER), np.zeros(len(sustain), np.int32)
    base = 0.0
    for frame in range(frames + 1):
        before = range(first[max(frame - 1, 0)], first[frame])
        away, origin = 0.0, OUTSIDE
        for cell in before:
            values[tried[cell]], cell_of[tried[cell]] = pasts[cell], cell
            if pasts[cell] + departures[tried[cell]] > away:
                away, origin = pasts[cell] + departures[tried[cell]], cell
        if frame == frames:
            base += away
            break
        away += outside[frame]
        base += away
        bases[frame], outside_origins[frame] = base, origin
        for cell in range(first[frame], first[frame + 1]):
            label = tried[cell]
            best, source = arrivals[label], OUTSIDE
            for edge in range(first_edge[label], first_edge[label + 1]):
                if values[sources[edge]] + edge_potentials[edge] > best:
                    best, source = values[sources[edge]] + edge_potentials[edge], cell_of[sources[edge]]
            if attacks:
                best += dot(attack, label, beginning, frame)
            if values[label] >= best:
                best, source = values[label], cell_of[label]
            pasts[cell], origins[cell] = best + dot(sustain, label, sounding, frame) - away, source
        for cell in before:
            values[tried[cell]] = NEVER
    for frame in range(frames - 1, -1, -1):
        path[frame] = OUTSIDE if origin == OUTSIDE else tried[origin]
        origin = outside_origins[frame] if origin == OUTSIDE else origins[origin]
    return base


@kernel(fastmath=True)
def _backward(labels: Labels, level: Level, cells: Cells, futures: np.ndarray, bases: np.ndarray) -> None:
    """`bases` gets the future of leaving after each frame, and `futures` each cell's less that."""
    sustain, attack, first_edge, sources, edge_potentials, arrivals, departures = labels
    sounding, beginning, outside = level
    first, tried = cells
    # `values` holds the best future of each label by way of a cell of the next frame.
    values, staying, stamps = np.empty(len(sustain)), np.empty(len(sustain)), np.full(len(sustain), -2)
    away = left = 0.0
    for frame in range(len(sounding) - 1, -1, -1):
        bases[frame] = left
        for cell in range(first[frame], first[frame + 1]):
            label = tried[cell]
            future = departures[label] + left
            if stamps[label] == frame:
                future = max(future, values[label])
            futures[cell] = future - left
            staying[label] = values[label] = future + dot(sustain, label, sounding, frame)
            stamps[label] = frame - 1
        away = left = away + outside[frame]  # a label that leaves spends the next frame outside
        for cell in range(first[frame], first[frame + 1]):
            label = tried[cell]
            entering = staying[label] + (dot(attack, label, beginning, frame) if len(attack) else 0.0)
            away = max(away, arrivals[label] + entering)
            for edge in range(first_edge[label], first_edge[label + 1]):
                source, future = sources[edge], edge_potentials[edge] + entering
                if stamps[source] != frame - 1 or future > values[source]:
                    values[source], stamps[source] = future, frame - 1


@kernel(allocates=False)
def _to_margins(first: np.ndarray, best: np.ndarray, futures: np.ndarray, pasts: np.ndarray) -> None:
    for frame in range(len(best)):
        for cell in range(np.uint64(first[frame]), np.uint64(first[frame + 1])):
            pasts[cell] = best[frame] - pasts[cell] - futures[cell]
