"""The frames at which each onset of a passage may begin, each with all of its observation potential.

A segment's sustain potential is a difference of running sums. So along any path the sums telescope, and
what is left belongs to the moments of entry: the attack there, plus the running sum of the onset left, less
that of the onset entered. A timing model then adds only potentials of durations.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scorefollow.kernels import kernel
from scorefollow.two_cores import both

from ..hierarchy.forward_backward import dot
from ..hierarchy.passages import Passage
from ..hierarchy.potentials import Observation

SAME_PEAK, TAKEN = 2, 1e6
"""Frames either side of a candidate that add nothing to it, and the cost that rules them out."""
SAME_STRETCH, CROWDING = 30, 0.5
"""Frames either side that add a little less than far ones, and by how much."""
EVEN_SHARE = 3
"""One candidate in this many is spread evenly, for an onset whose attack cannot be heard."""
GUIDE_STEP = 3
"""Frames between the candidates about a guide, which take the larger share."""
GAIN_SHARE = 0.1
"""Of the running sustain in a frame's merit. More would heap all candidates where one segment fits best."""


class Lattice(NamedTuple):
    first: np.ndarray
    frames: np.ndarray
    """For each onset of the passage in turn, its candidate frames, ascending."""
    gains: np.ndarray
    """The log potential of each, up to a constant for each onset."""


def build_lattice(
    observation: Observation,
    passage: Passage,
    candidates: int | None = None,
    guide: NDArray[np.int64] | None = None,
) -> Lattice:
    """Every frame of each corridor; or about `candidates` of them: the likeliest peaks and an even spread.

    With a `guide`, the spread lies about that, so that a steady path is there at every offset.
    """
    recording, templates, settings = observation.recording, observation.templates, observation.settings
    widths = passage.latest - passage.earliest + 1
    limit = candidates or int(widths.max())
    weights = np.array(
        [
            observation.sustain_weight,
            settings.attack_weight,
            settings.other_sustain,
            observation.attack_ceiling,
        ]
    )
    evidence = recording.sustain, recording.attack, templates.sustain, templates.attack
    corridors = passage.onsets, passage.frames, passage.earliest, passage.latest
    guided = passage.onsets[:0] if guide is None else guide

    def part(start: int, stop: int) -> Lattice:
        room = int(np.minimum(widths[start:stop], limit + 2).sum())
        made = Lattice(
            np.zeros(stop - start + 1, np.int64), np.empty(room, np.int64), np.empty(room, np.float32)
        )
        _fill(*evidence, weights, *corridors, guided, limit, start, made)
        return Lattice(made.first, made.frames[: made.first[-1]], made.gains[: made.first[-1]])

    middle = int(np.searchsorted(np.cumsum(widths), widths.sum() / 2))
    early, late = both(lambda: part(0, middle), lambda: part(middle, len(widths)))
    late = late._replace(first=late.first[1:] + early.first[-1])
    return Lattice(*map(np.concatenate, zip(early, late, strict=True)))


def around(passage: Passage, frames: NDArray[np.int64], radius: int | NDArray[np.int64]) -> Passage:
    """The passage with narrow corridors about a path."""
    earliest, latest = (
        np.maximum(frames - radius, passage.earliest),
        np.minimum(frames + radius, passage.latest),
    )
    return Passage(passage.onsets, frames, earliest, latest, passage.bounds)


@kernel()
def _choose(
    attacks: np.ndarray, gains: np.ndarray, anchor: int, guided: bool, centre: int, limit: int
) -> np.ndarray:
    width = len(gains)
    chosen = np.full(width, width <= limit)
    if width <= limit:
        return chosen
    chosen[anchor] = True
    spread = limit - limit // EVEN_SHARE if guided else limit // EVEN_SHARE
    for index in range(spread):
        step = (
            centre + GUIDE_STEP * (index - spread // 2) if guided else (2 * index + 1) * width // (2 * spread)
        )
        chosen[min(max(step, 0), width - 1)] = True
    merits = attacks + gains
    for _ in range(limit - spread):
        best, most = 0, merits[0]
        for index in range(width):
            if merits[index] > most:
                best, most = index, merits[index]
        chosen[best] = True
        for index in range(max(best - SAME_STRETCH, 0), min(best + SAME_STRETCH + 1, width)):
            merits[index] -= TAKEN if abs(index - best) <= SAME_PEAK else CROWDING
    return chosen


@kernel(fastmath=True)
def _fill(
    sounding: np.ndarray,
    beginning: np.ndarray,
    sustain: np.ndarray,
    attack: np.ndarray,
    weights: np.ndarray,
    onsets: np.ndarray,
    anchors: np.ndarray,
    earliest: np.ndarray,
    latest: np.ndarray,
    guide: np.ndarray,
    limit: int,
    start: int,
    lattice: Lattice,
) -> None:
    """For as many onsets from `start` as the lattice has room for."""
    first, frames, kept_gains = lattice
    sustain_weight, attack_weight, other_sustain, most = weights
    change, ceiling, count = np.empty((1, sustain.shape[1]), np.float32), np.float32(min(most, 1e30)), 0
    for index in range(start, start + len(first) - 1):
        onset = onsets[index]
        for lane in range(sustain.shape[1]):
            change[0, lane] = (sustain[onsets[index - 1], lane] if index else other_sustain) - sustain[
                onset, lane
            ]
        width, summed = latest[index] - earliest[index] + 1, 0.0
        attacks, gains = np.empty(width), np.empty(width)
        for step in range(width):
            frame, struck = earliest[index] + step, np.float32(0)
            for lane in range(attack.shape[1]):
                struck += attack[np.uint64(onset), lane] * min(beginning[np.uint64(frame), lane], ceiling)
            attacks[step] = attack_weight * struck
            gains[step] = attacks[step] + summed
            summed += sustain_weight * dot(change, 0, sounding, frame)
        anchor = anchors[index] - earliest[index]
        centre = guide[index] - earliest[index] if len(guide) else 0
        for step, chosen in enumerate(
            _choose(attacks, GAIN_SHARE * gains, anchor, len(guide) > 0, centre, limit)
        ):
            if chosen:
                frames[count], kept_gains[count] = earliest[index] + step, gains[step] - gains[anchor]
                count += 1
        first[index - start + 1] = count
