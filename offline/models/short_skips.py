"""Skips of a bar or two, which cost the Markov level less to race through than to leap over.

They come to light once they are timed: as a stretch that is far too fast, and was hardly heard.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..hierarchy.passages import Passage
from ..hierarchy.potentials import Observation
from .confidence import signs_of_trust
from .htcrf import Timing
from .passage_timing import Timed

SQUEEZED, LEAST_LACK = 0.45, 0.2
"""The share of its due time under which an onset is squeezed; and the seconds of that which a skip lacks."""
AROUND = 40
"""Onsets either side that set the due time."""
NEAR_A_BAR_LINE, LOOSENED = 4, 50
"""Onsets; and the frames by which the corridors widen once the skip is out."""
RETIMED = 128
"""Onsets either side of a skip that are timed again without it."""
HEARD = 2.5
"""The mean attack evidence from which a stretch was really played."""


def _squeezed(lack: NDArray[np.float64], least: float) -> list[slice]:
    """The ranges whose sums are greatest, and at least `least`."""
    found, first, stop, total, most = [], 0, 0, 0.0, 0.0
    for index, value in enumerate([*lack.tolist(), -np.inf]):
        total += value
        if total > most:
            stop, most = index + 1, total
        elif total <= 0:
            found += [slice(first, stop)] * (most >= least)
            first, total, most = index + 1, 0.0, 0.0
    return found


def _between_bars(skip: slice, bars: NDArray[np.int64]) -> slice:
    """Players skip whole bars, though the notes either side are squeezed too."""
    lines = np.append(0, np.flatnonzero(np.diff(bars)) + 1)
    ends = np.array([skip.start, skip.stop])
    nearest = lines[abs(lines[:, None] - ends).argmin(axis=0)]
    first, stop = np.where(abs(nearest - ends) <= NEAR_A_BAR_LINE, nearest, ends).tolist()
    return slice(first, stop) if first < stop else skip


def without_skipped(
    observation: Observation,
    passage: Passage,
    timed: Timed,
    timing: Timing,
    bars: NDArray[np.int64],
) -> list[tuple[Passage, NDArray[np.float64]]]:
    """The parts either side of its first skip, if any, with the margins of the onsets that are far from that.

    `bars` has the bar of each onset.
    """
    if len(frames := timed.frames) < 3 or observation.buried:
        return []
    played, written = np.diff(frames), timing.written[:-1]
    around = sliding_window_view(np.pad(played / written, AROUND, "reflect"), 2 * AROUND + 1)
    paces = np.sort(around)[:, AROUND]  # np.median would import numpy.ma
    for found in _squeezed(SQUEEZED * paces * written - played, LEAST_LACK / observation.recording.hop):
        heard = signs_of_trust(observation, passage.onsets[found], frames[found])[:, 0]
        if len(heard) > 1 and heard.mean() < HEARD:
            skip = _between_bars(found, bars[passage.onsets])
            # Notes that were wrongly squeezed get back the time that the skipped ones took.
            seam = int(frames[skip.stop if skip.stop >= found.stop else max(skip.start - 1, 0)])
            before = _part(passage, frames, slice(skip.start), passage.bounds[0], seam)
            after = _part(passage, frames, slice(skip.stop, None), seam, passage.bounds[1])
            settled = timed.margins.copy()
            settled[max(skip.start - RETIMED, 0) : skip.stop + RETIMED] = np.nan
            parts = (before, settled[: skip.start]), (after, settled[skip.stop :])
            return [part for part in parts if len(part[1])]
    return []


def _part(passage: Passage, frames: NDArray[np.int64], own: slice, low: int, high: int) -> Passage:
    kept = np.clip(frames[own], low, high)
    earliest = np.clip(passage.earliest[own] - LOOSENED, low, kept)
    latest = np.clip(passage.latest[own] + LOOSENED, kept, high)
    return Passage(passage.onsets[own], kept, earliest, latest, (low, high))
