"""From the Markov level's best path to the passages played: repeats unrolled, each onset in a corridor."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scorefollow.features.graph import OnsetGraph
from scorefollow.kernels import kernel

from .coarse_to_fine import Stage
from .forward_backward import OUTSIDE

LONGEST_OMISSION = 8
CORRIDOR_SECONDS = 6.0
CORRIDOR_GAP_SECONDS = 1.5
CORRIDOR_MARGIN_SECONDS = 0.12


@dataclass(frozen=True)
class Passage:
    """Onsets played one after another with no unwritten leap. Times are frames of the recording."""

    onsets: NDArray[np.int64]
    frames: NDArray[np.int64]
    """Where the Markov path put each."""
    earliest: NDArray[np.int64]
    latest: NDArray[np.int64]
    bounds: tuple[int, int] = (0, 0)
    """The frames that its neighbours and the recording leave to it."""


def _runs(graph: OnsetGraph, stage: Stage) -> list[list[tuple[int, float]]]:
    """Each unbroken run's onsets and frames; those inside a label, or passed over, are interpolated."""
    path, starts = stage.decoding.path, stage.starts.tolist()
    changes = np.flatnonzero(np.diff(path, prepend=OUTSIDE, append=OUTSIDE)).tolist()
    labels = [*path[changes[:-1]].tolist(), OUTSIDE]
    elapsed = np.concatenate([[0.0], np.cumsum(graph.lengths)]).tolist()
    runs: list[list[tuple[int, float]]] = []
    for index, (entry, leaving) in enumerate(zip(changes, changes[1:], strict=False)):
        label, following = labels[index], labels[index + 1]
        if label == OUTSIDE:
            continue
        if index == 0 or labels[index - 1] == OUTSIDE:
            runs.append([])
        first, stop = starts[label], starts[label + 1]
        if label < following <= label + LONGEST_OMISSION:
            written = any(edge.target == starts[following] for edge in graph.edges(stop - 1))
            stop = stop if written else starts[following]
        pace = (leaving - entry) / (elapsed[stop] - elapsed[first])
        runs[-1] += [
            (k, (entry + pace * (elapsed[k] - elapsed[first])) * stage.stride) for k in range(first, stop)
        ]
    return runs


def find_passages(graph: OnsetGraph, stage: Stage, log_eta: float, hop: float, length: int) -> list[Passage]:
    """`hop` and `length` are the recording's."""
    kept = stage.cells.where(stage.decoding.margins <= log_eta + 1e-2)
    order = np.argsort(kept.labels, kind="stable")
    kept_frames = kept.frames()[order].astype(np.int64) * stage.stride
    first = np.searchsorted(kept.labels[order], np.arange(len(stage.starts)))
    reach, gap, margin = (
        round(s / hop) for s in (CORRIDOR_SECONDS, CORRIDOR_GAP_SECONDS, CORRIDOR_MARGIN_SECONDS)
    )
    runs, passages = _runs(graph, stage), []
    for index, run in enumerate(runs):
        onsets, frames = (np.array(column).astype(np.int64) for column in zip(*run, strict=True))
        labels = np.searchsorted(stage.starts, onsets, side="right") - 1
        earliest, latest = frames.copy(), frames.copy()
        _widen(first, kept_frames, labels, reach, gap, earliest, latest)
        low = int(runs[index - 1][-1][1]) + 1 if index else 0
        high = int(runs[index + 1][0][1]) - 1 if index + 1 < len(runs) else length - 1
        earliest, latest = (
            np.maximum(earliest - margin, low),
            np.minimum(latest + stage.stride + margin, high),
        )
        frames = np.minimum(frames, length - 1)
        corridors = np.minimum(earliest, frames), np.maximum(latest, frames)
        passages.append(Passage(onsets, frames, *corridors, (min(low, frames[0]), max(high, frames[-1]))))
    return passages


@kernel()
def _widen(
    first: np.ndarray,
    kept: np.ndarray,
    labels: np.ndarray,
    reach: int,
    gap: int,
    earliest: np.ndarray,
    latest: np.ndarray,
) -> None:
    for index, label in enumerate(labels):
        frame = earliest[index]
        for cell in range(first[label], first[label + 1]):
            if latest[index] < kept[cell] <= min(latest[index] + gap, frame + reach):
                latest[index] = kept[cell]
        for cell in range(first[label + 1] - 1, first[label] - 1, -1):
            if earliest[index] > kept[cell] >= max(earliest[index] - gap, frame - reach):
                earliest[index] = kept[cell]
