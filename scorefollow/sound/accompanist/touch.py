"""How written notes are played: trills and tremolos as their strokes, and how long each note sounds."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ...score.expression import BEAM, FIRST, LIFTED, PRESSED, SECOND, SHAKE
from ...score.model import FERMATA, GRACE, NOTE, STACCATO, TREMOLO, TRILL, Score

STACCATO_LENGTH = 0.5
QUICKEST = 0.06
"""Seconds between the strokes of a trill or a tremolo, at the written tempo."""
TRILL_QUARTERS, DOTTED = 1 / 16, (0.75, 0.375)
MOST_STROKES = 512
"""Of one note. A longer one is held."""
LONGEST_PEDAL = 32.0
"""Quarters. A pedal that is not lifted by then is lifted at the end of its own bar."""
TINY = 1e-4


def spelled_out(score: Score) -> NDArray[np.void]:
    """`score.others`, with a note for each stroke of a trill or a tremolo."""
    marks: dict[tuple[float, int], list[str]] = defaultdict(list)
    for each in score.expression.dynamics:
        marks[each.quarter, each.part].append(each.mark)
    notes, strokes = score.others, []
    is_plain = np.ones(len(notes), bool)
    for index in np.flatnonzero((notes["flags"] & (TRILL | TREMOLO) > 0) & (notes["flags"] & GRACE == 0)):
        quarter, _, _, part, flags = notes[index].tolist()
        kind = BEAM if flags & TREMOLO else SHAKE
        mark = next((each for each in marks[quarter, part] if each.startswith(kind)), None)
        if mark and (spelled := _strokes(score, notes[index], mark)):
            is_plain[index] = False
            strokes += spelled
    notes = np.concatenate([notes[is_plain], np.array(strokes, NOTE)])
    return notes[np.argsort(notes["quarter"], kind="stable")]


def _strokes(score: Score, note: np.void, mark: str) -> list[tuple[float, float, int, int, int]]:
    quarter, length, pitch, part, flags = note.tolist()
    step = TRILL_QUARTERS if mark == SHAKE else 0.5 ** mark.count(BEAM)
    if is_pair := mark.endswith((FIRST, SECOND)):  # they stand one after the other, and alternate throughout
        quarter, length = quarter - length * mark.endswith(SECOND), 2 * length
    elif mark != SHAKE and length < 1:  # its flags count as strokes
        step *= length / 1.5 if length in DOTTED else length
    pace = float(np.diff(score.seconds_at([quarter, quarter + length]))[0]) / length
    while step * pace < QUICKEST:
        step *= 2
    count = 2 * round(length / step / 2) if is_pair else round(length / step)
    if not 2 + (mark == SHAKE) <= count <= MOST_STROKES or quarter < score.bars[0].start:
        return []
    pitches, step = [pitch] * count, length / count
    if mark == SHAKE:  # it begins and ends on the written note
        pitches[1:-1:2] = [_upper_note(score, quarter, pitch)] * len(pitches[1:-1:2])
        pitches = pitches[: count - 1 + count % 2]
    starts = [quarter + nth * step for nth in range(len(pitches))]
    rows = [(start, step, each, part, 0) for start, each in zip(starts, pitches, strict=True)]
    rows[-1] = starts[-1], quarter + length - starts[-1], pitches[-1], part, flags & FERMATA
    return rows[mark.endswith(SECOND) :: 1 + is_pair]


def _upper_note(score: Score, quarter: float, pitch: int) -> int:
    """The tone or the semitone above: whichever any part has nearer to that place, in any octave."""

    def distance(upper: int) -> float:
        found = (notes["quarter"][notes["pitch"] % 12 == upper % 12] for notes in (score.notes, score.others))
        return min(float(abs(quarters - quarter).min(initial=np.inf)) for quarters in found)

    return min(pitch + 2, pitch + 1, key=distance)


def lengths(score: Score, part: int, notes: NDArray[np.void]) -> NDArray[np.float64]:
    """The quarters for which a part's notes sound. The pedal holds the keys, so no controller can stick."""
    ends = notes["quarter"] + notes["duration"] * np.where(notes["flags"] & STACCATO, STACCATO_LENGTH, 1)
    marks = [
        each for each in score.expression.dynamics if each.part == part and each.mark in (PRESSED, LIFTED)
    ]
    places = np.array([*sorted({each.quarter for each in marks}), np.inf])
    for down in (each.quarter for each in marks if each.mark == PRESSED):
        up = places[np.searchsorted(places, down, side="right")]
        if up - down > LONGEST_PEDAL:
            bar = score.bars[score.bar_index(down)]
            up = bar.start + bar.length
        ends[(down + TINY < ends) & (ends < up)] = up
    return ends - notes["quarter"]
