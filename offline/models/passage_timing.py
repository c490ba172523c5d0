"""Times the onsets of a passage with the hidden-tempo decoder: on a few frames, then on all near the best."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..hierarchy.passages import Passage
from ..hierarchy.potentials import Observation
from . import htcrf
from .candidate_frames import around, build_lattice
from .confidence import confidences, rival_margins, signs_of_trust
from .exact_times import exact_times
from .steady_guide import anchors, reopened, steady_guide

FINE_RADIUS = 6
"""Frames either side of the first pass's path in which the second tries every one."""
SECOND_LOOKS, MORE_CANDIDATES = 2, 3
"""For unsure onsets: how many more passes there may be, and with how many times the candidates."""


class Placement(NamedTuple):
    """Each array has an entry for each onset of a passage."""

    onsets: NDArray[np.int64]
    times: NDArray[np.float64]
    trust: NDArray[np.float64]


class Timed(NamedTuple):
    frames: NDArray[np.int64]
    margins: NDArray[np.float64]
    """Of each onset's frame over its rivals."""
    tried: int
    """Nodes of all lattices."""
    strain: float
    """What the durations and the changes of tempo cost."""


def place_by_timing(
    observation: Observation,
    passage: Passage,
    timing: htcrf.Timing,
    settled: NDArray[np.float64] | None = None,
) -> Timed:
    """An onset that has a `settled` margin, and not NaN, keeps that and its frame, unless it is unsure."""
    candidates, hop = observation.settings.candidates, observation.recording.hop
    if settled is not None:
        passage = around(passage, passage.frames, np.where(np.isnan(settled), len(observation.recording), 0))
    lattice = build_lattice(observation, passage, candidates)
    path = htcrf.decode(lattice, timing, margins=True)
    frames, tried, searched = lattice.frames[path.nodes], len(lattice.frames), passage
    margins = rival_margins(lattice, path.margins, frames, hop)
    if settled is not None:
        margins = np.where(np.isnan(settled), margins, settled)
    for _ in range(SECOND_LOOKS):
        sure = anchors(confidences(signs_of_trust(observation, passage.onsets, frames), margins))
        if sure.all() or len(sure) < 2:
            break
        guide = steady_guide(frames, timing.written, sure)
        searched = reopened(passage, frames, guide, sure)
        lattice = build_lattice(observation, searched, MORE_CANDIDATES * candidates, guide)
        path = htcrf.decode(lattice, timing, margins=True)
        before, frames, tried = frames, lattice.frames[path.nodes], tried + len(lattice.frames)
        margins = np.where(
            np.diff(lattice.first) > 1, rival_margins(lattice, path.margins, frames, hop), margins
        )
        if abs(frames - before).max() <= FINE_RADIUS:
            break
    corridors = np.minimum(passage.earliest, searched.earliest), np.maximum(passage.latest, searched.latest)
    fine = build_lattice(
        observation, around(Passage(passage.onsets, frames, *corridors), frames, FINE_RADIUS)
    )
    path = htcrf.decode(fine, timing)
    strain = float(fine.gains[path.nodes].sum()) - path.potential
    return Timed(fine.frames[path.nodes], margins, tried + len(fine.frames), strain)


def polished(
    observation: Observation,
    onsets: NDArray[np.int64],
    frames: NDArray[np.int64],
    margins: NDArray[np.float64] | None = None,
    written: NDArray[np.float64] | None = None,
) -> Placement:
    trust = confidences(signs_of_trust(observation, onsets, frames), margins)
    return Placement(onsets, exact_times(observation, onsets, frames, written), trust)
