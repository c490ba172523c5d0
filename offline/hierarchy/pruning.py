"""Which cells of a decoded level are kept, and the cells of the next level that lie under them."""

import numpy as np
from numpy.typing import NDArray

from scorefollow.kernels import kernel

from .forward_backward import OUTSIDE, Cells, Decoding

ROUNDING = 1e-2
"""Margins are single precision, so those of the best path are not quite zero."""


def keep_labels(cells: Cells, decoding: Decoding, tolerance: float) -> Cells:
    """The cells that lie on a path within `tolerance` of the best."""
    return cells.where(decoding.margins <= tolerance + ROUNDING)


def keep_equal_counts(cells: Cells, decoding: Decoding, tolerance: float) -> Cells:
    """As published in 2011: every frame keeps as many labels as the frame that needs the most."""
    count = np.diff(keep_labels(cells, decoding, tolerance).first).max()
    frames = cells.frames()
    ranks = np.empty(len(frames), np.int64)
    ranks[np.lexsort((decoding.margins, frames))] = np.arange(len(frames)) - cells.first[frames]
    return cells.where(ranks < count)


def keep_radii(cells: Cells, decoding: Decoding, tolerance: float, labels: int, most: int) -> Cells | None:
    """As published in 2010: the narrowest band about the best path that holds every path within `tolerance`.

    A frame that the best path spends outside the score keeps the span of its own good labels.
    None if that makes more than `most` cells.
    """
    kept, path = keep_labels(cells, decoding, tolerance), decoding.path
    frames, inside = kept.frames(), path != OUTSIDE
    offsets = (kept.labels - path[frames])[inside[frames]]
    low = np.where(inside, np.maximum(path + offsets.min(initial=0), 0), labels)
    high = np.where(inside, np.minimum(path + offsets.max(initial=0), labels - 1), -1)
    np.minimum.at(low, frames, kept.labels)
    np.maximum.at(high, frames, kept.labels)
    widths = np.maximum(high - low + 1, 0)
    first = np.concatenate([[0], np.cumsum(widths)])
    if first[-1] > most:
        return None
    return Cells(first, (np.arange(first[-1]) + np.repeat(low - first[:-1], widths)).astype(np.int32))


def expand(kept: Cells, children: NDArray[np.int64], parents: NDArray[np.int64], most: int) -> Cells | None:
    """The finer cells under the kept ones and their neighbours, or None if they are more than `most`.

    `children` has the first finer label of each coarse one; `parents` the coarse frame of each finer one.
    """
    first = np.zeros(len(parents) + 1, np.int64)
    _expand(kept, children, parents, Cells(first, np.empty(0, np.int32)))
    if first[-1] > most:
        return None
    _expand(kept, children, parents, cells := Cells(first, np.empty(first[-1], np.int32)))
    return cells


@kernel()
def _expand(coarse: Cells, children: np.ndarray, parents: np.ndarray, fine: Cells) -> None:
    """With no room for the `fine` labels, it only counts them."""
    (kept_first, kept), (first, labels) = coarse, fine
    coarse_frames, coarse_labels, filling = len(kept_first) - 1, len(children) - 1, len(labels) > 0
    stamps, count = np.full(coarse_labels, -1), 0
    for frame, parent in enumerate(parents):
        if frame and parent == parents[frame - 1]:
            size = first[frame] - first[frame - 1]
            for index in range(size * filling):
                labels[count + index] = labels[count + index - size]
            count += size
        else:
            for cell in range(kept_first[max(parent - 1, 0)], kept_first[min(parent + 2, coarse_frames)]):
                for label in range(max(kept[cell] - 1, 0), min(kept[cell] + 2, coarse_labels)):
                    if stamps[label] != frame:
                        stamps[label] = frame
                        for child in range(children[label], children[label + 1]):
                            if filling:
                                labels[count] = child
                            count += 1
        first[frame + 1] = count
