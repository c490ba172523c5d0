"""Where the score has a passage twice, and the recording cannot tell which was played."""

import numpy as np
from numpy.typing import NDArray

from scorefollow.kernels import kernel

from .coarse_to_fine import Stage
from .forward_backward import Cells

ELSEWHERE = 3
"""Bars from the best path, beyond which another is at another place and not merely early or late."""
SOFTNESS = 8.0
"""Potentials overstate the evidence, as frames are not independent; a margin counts for this much less."""


def place_certainty(stage: Stage, bars: NDArray[np.int64]) -> NDArray[np.float64]:
    """For each frame of the level, the chance that its place is right: a half where a twin fits as well."""
    path, margins = stage.decoding.path, np.full(len(stage.decoding.path), np.inf)
    _nearest_rivals(stage.cells, stage.decoding.margins, path, bars[stage.starts[:-1]], margins)
    return 1 / (1 + np.exp(-np.where(path < 0, np.inf, margins) / SOFTNESS))


@kernel(allocates=False)
def _nearest_rivals(
    cells: Cells, margins: np.ndarray, path: np.ndarray, bars: np.ndarray, least: np.ndarray
) -> None:
    for frame in range(len(path)):
        for cell in range(cells.first[frame], cells.first[frame + 1]):
            if abs(bars[cells.labels[cell]] - bars[path[frame]]) > ELSEWHERE:
                least[frame] = min(least[frame], margins[cell])
