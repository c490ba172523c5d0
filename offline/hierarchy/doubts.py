"""Plain warnings about an alignment that should not be trusted."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from scorefollow.events import Onset
from scorefollow.features.graph import OnsetGraph
from scorefollow.score.model import Score

from .readings import Reading

NOT_THIS_SCORE = "the recording does not seem to be of this score"
LEAST_LIKENESS, CLEAR_LIKENESS, LEAST_PARTIAL_LIKENESS = 0.3, 0.6, 0.18
"""Another piece reaches about 0.2 and the right one 0.8; as a partial score, 0.13 and 0.4."""
SURE, FAIR = 0.93, 0.65
"""Mean confidences: one that outweighs a poor likeness, and the least for a partial score."""
LISTENED_SECONDS, MOST_COMPARED = 0.5, 2000
"""Of each onset's sound; and onsets, taken evenly."""
LEAST_COVERED = 0.4
LEAST_ONSETS_A_LEAP = 12
TWINNED, LEAST_TWINNED = 0.75, 8
"""The certainty under which an onset may be its twin, and the fewest of those that are worth a warning."""


def likeness(reading: Reading, rows: Sequence[Onset], quarters: NDArray[np.float64]) -> float:
    """The mean correlation of what sounds after an onset with what should, less what always sounds."""
    recording, step = reading.recording, -(-len(rows) // MOST_COMPARED)
    firsts = np.minimum([row.time / recording.hop for row in rows], len(recording) - 1).astype(np.int64)
    stops = np.clip(
        np.append(firsts[1:], len(recording)), firsts + 3, firsts + int(LISTENED_SECONDS / recording.hop)
    )
    firsts, stops = firsts[::step], np.minimum(stops[::step], len(recording))
    sums = [np.add.reduce(recording.sustain[span]) for span in map(slice, firsts.tolist(), stops.tolist())]
    heard = np.array(sums) / (stops - firsts).astype(np.float32)[:, None]
    written = reading.observation.templates.profiles()[
        np.searchsorted(quarters, [row.quarter for row in rows[::step]])
    ]
    if len(set(map(bytes, written))) > 3:  # or the mean would take away the little that there is
        heard, written = heard - heard.mean(axis=0), written - written.mean(axis=0)
    squares = np.square(heard).sum(axis=1) * np.square(written).sum(axis=1)
    return float(np.mean((heard * written).sum(axis=1) / np.sqrt(squares + 1e-9)))


def _is_unlike(alike: float, confidence: float, partial: bool, whole: bool) -> bool:
    """`whole` tells that nearly all of the score was found, in one passage."""
    if confidence >= SURE:
        return False
    if partial:
        return alike < LEAST_PARTIAL_LIKENESS or confidence < FAIR
    return alike < LEAST_LIKENESS or (alike < CLEAR_LIKENESS and not whole)


def doubts(reading: Reading, rows: Sequence[Onset], graph: OnsetGraph) -> tuple[str, ...]:
    quarters = graph.quarters
    recording, most = reading.recording, len(rows) >= 0.8 * len(quarters)
    if not rows:
        return (f"{NOT_THIS_SCORE}: no passage of it was found",)
    sounding = recording.sustain.sum(axis=1)
    covered = np.zeros(len(recording), bool)
    for row in rows:
        covered[int(row.time / recording.hop) : int((row.time + 2) / recording.hop)] = True
    share = float(sounding[covered].sum() / max(sounding.sum(), 1e-9))
    confidence = float(np.mean([row.confidence for row in rows]))
    leaps = len(graph.leaps(np.searchsorted(quarters, [row.quarter for row in rows])))
    unlike = _is_unlike(likeness(reading, rows, quarters), confidence, reading.partial, most and not leaps)
    if unlike or (leaps > 2 and len(rows) < LEAST_ONSETS_A_LEAP * leaps):
        return (f"{NOT_THIS_SCORE}: mean confidence is {confidence:.2f}, with {leaps} leaps",)
    if share < LEAST_COVERED and not most:
        return (f"{NOT_THIS_SCORE}: only {share:.0%} of its music matches",)
    return ()


def twin_doubts(score: Score, rows: Sequence[Onset], certainty: NDArray[np.float64]) -> tuple[str, ...]:
    twinned = np.flatnonzero(certainty < TWINNED)
    if len(twinned) < max(LEAST_TWINNED, len(rows) / 3):
        return ()
    first, advice = rows[twinned[0]], "choose with --bars"
    place = f"the score's {first.quarter:.1f} s" if score.recording else f"bar {first.bar}"
    return (f"the music from {first.time:.1f} s fits another place as well as {place}; {advice}",)
