"""Notes that are in the file and are not played as they stand: hidden ones and cues."""

from bisect import bisect_left, bisect_right
from collections import defaultdict

from ..model import ARPEGGIO, TREMOLO, TRILL
from .draft import Measure, Note

WIDEST_ORNAMENT = 4
"""Semitones from the note that it adorns."""


def settle_small_notes(measure: Measure) -> None:
    """Nobody plays an ornament as it is spelled out, so its notes only mark the one that they adorn.

    Cue notes that another part plays are only a guide. The others are cadenzas and flourishes.
    """
    if any(note.head == "hidden" for note in measure.notes):
        _set_aside_spellings(measure)
    if measure.ornament_notes:
        spelled: dict[tuple[int, int], list[int]] = defaultdict(list)
        for note in sorted(measure.ornament_notes):
            spelled[note.part, note.pitch].append(note.offset)
        for index, note in enumerate(measure.notes):
            neighbours = (spelled.get((note.part, note.pitch + step), []) for step in (-2, -1, 1, 2))
            end = note.offset + note.duration
            if any(bisect_left(times, note.offset) < bisect_left(times, end) for times in neighbours):
                measure.notes[index] = note._replace(flags=note.flags | TRILL)
    if measure.cue_notes:
        players = {(note.offset, note.pitch % 12): note.part for note in measure.notes}
        measure.notes += [
            n for n in measure.cue_notes if players.get((n.offset, n.pitch % 12), n.part) == n.part
        ]


def _set_aside_spellings(measure: Measure) -> None:
    """A hidden note under a printed one spells it out. Any other is music shown in shorthand."""
    printed: dict[int, dict[int, list[Note]]] = defaultdict(lambda: defaultdict(list))
    for note in sorted(measure.notes):
        if note.head != "hidden" and note.duration:
            printed[note.part][note.pitch].append(note)
    # A two-note tremolo is printed as one note after the other, and both sound throughout.
    shaken = {(n.part, n.pitch) for n in measure.notes if n.flags & TREMOLO and n.head != "hidden"}

    # Two voices, one head.
    shared = {(n.part, n.offset, n.pitch) for n in measure.notes if n.head != "hidden" and n.duration}
    # A part may be there for playback alone, and spell out the trills of the others.
    trills: dict[int, list[Note]] = defaultdict(list)
    for note in sorted(n for n in measure.notes if n.head != "hidden" and n.flags & TRILL):
        trills[note.pitch].append(note)

    def is_spelling(hidden: Note) -> bool:
        if (hidden.part, hidden.offset, hidden.pitch) in shared:
            return False
        for pitch, notes in (printed[hidden.part] or trills).items():
            latest = bisect_right(notes, hidden.offset, key=lambda note: note.offset) - 1
            if latest >= 0 and hidden.offset < (over := notes[latest]).offset + over.duration:
                is_near = abs(pitch - hidden.pitch) <= WIDEST_ORNAMENT
                is_adorned = over.part == hidden.part and over.flags & (TRILL | ARPEGGIO)
                if hidden.duration < over.duration and (is_near or is_adorned):
                    return True
        return (hidden.part, hidden.pitch) in shaken

    chains = _tied_together([note for note in measure.notes if note.head == "hidden"])
    measure.notes = [note for note in measure.notes if note.head != "hidden"]
    for chain in chains:
        carries_printed_tie = chain[0].tied_back or chain[-1].tied_on
        is_kept = carries_printed_tie or not is_spelling(chain[0])
        (measure.notes if is_kept else measure.ornament_notes).extend(chain)


def _tied_together(notes: list[Note]) -> list[list[Note]]:
    chains: list[list[Note]] = []
    waiting: dict[tuple[int, int, int], list[Note]] = {}
    for note in sorted(notes):
        chain = waiting.pop((note.part, note.pitch, note.offset), []) if note.tied_back else []
        if not chain:
            chains.append(chain)
        chain.append(note)
        if note.tied_on:
            waiting[note.part, note.pitch, note.offset + note.duration] = chain
    return chains
