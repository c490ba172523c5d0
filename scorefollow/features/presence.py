"""Evidence for a score that has less than is heard: whether its own notes are there, whatever else is."""

import numpy as np
from numpy.typing import NDArray

from ..kernels import kernel
from .evidence import rough_log
from .grid import LANES

SURE, SPREAD = np.float32(0.5), np.float32(36)
"""The sustain evidence from which a frame counts in full; and the lanes of an even spread: three octaves."""


@kernel(fastmath=True, error_model="numpy")
def hear_presence(sustain: np.ndarray, usual: np.ndarray, rate: float, floor: float, out: np.ndarray) -> None:
    """Each pitch's log of what is heard now over what usually is. Then `usual` moves on by a frame."""
    total = mean = np.float32(0)
    for lane in range(LANES):
        total += sustain[lane]
        mean += usual[lane]
    # Silence says nothing of any pitch, and the first sound after it is measured against an even spread.
    sure, least, even = (
        min(total / SURE, np.float32(1)),
        np.float32(floor),
        np.float32(max(float(total - mean), 0.0)) / SPREAD,
    )
    for lane in range(LANES):
        out[lane] = sure * rough_log((sustain[lane] + least) / (usual[lane] + even + least))
        usual[lane] += np.float32(rate) * (sustain[lane] - usual[lane]) + np.float32(1e-20)


def presences(sustain: np.ndarray, rate: float, floor: float) -> NDArray[np.float32]:
    """The same for every frame of a recording."""
    _hear_all(sustain, np.zeros(LANES, np.float32), rate, floor, out := np.empty(sustain.shape, np.float32))
    return out


@kernel()
def _hear_all(sustain: np.ndarray, usual: np.ndarray, rate: float, floor: float, out: np.ndarray) -> None:
    for frame in range(len(sustain)):
        hear_presence(sustain[frame], usual, rate, floor, out[frame])
