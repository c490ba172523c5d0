"""Where the pitch that sounds is not the one in the file: harmonics, and an octave given twice."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median

from ..instruments import instrument_named
from .draft import Draft, Head, Measure, Note

# Semitones above the string's own pitch: what sounds, by where it is touched.
_NODES = {12: 12, 7: 19, 19: 19, 5: 24, 24: 24, 4: 28, 9: 28, 16: 28, 28: 28, 3: 31, 31: 31}
_HARMONIC_HEADS = ("diamond", "touched", "base", "sounding", "artificial")
UNKNOWN_HARMONIC = "a harmonic whose pitch cannot be worked out is read as written"
GUESSED_HARMONIC = (
    "a diamond head a fourth over a note is read as a harmonic; name the part as its instrument"
)


def sound_harmonics(measures: Sequence[Measure], parts: Sequence[str]) -> None:
    held: dict[tuple[int, int], Head] = {}
    for measure in measures:
        if held or any(note.head in _HARMONIC_HEADS for note in measure.notes):
            _carry_heads(measure, held)
            _sound_harmonics(measure, parts)


def _carry_heads(measure: Measure, held: dict[tuple[int, int], Head]) -> None:
    """A tied harmonic may be marked on its first note only. `held` is by part and pitch."""
    measure.notes.sort()
    for index, note in enumerate(measure.notes):
        head = held.pop((note.part, note.pitch), "")
        if head and note.tied_back and not note.head:
            note = measure.notes[index] = note._replace(head=head)
        if note.tied_on and note.head in _HARMONIC_HEADS:
            held[note.part, note.pitch] = note.head


def _sound_harmonics(measure: Measure, parts: Sequence[str]) -> None:
    marked = {(n.part, n.offset, n.duration) for n in measure.notes if n.head in _HARMONIC_HEADS}
    if not marked:
        return
    chords: dict[tuple[int, int, int], list[Note]] = defaultdict(list)
    notes, measure.notes = measure.notes, []
    for note in notes:
        key = (note.part, note.offset, note.duration)
        (chords[key] if key in marked else measure.notes).append(note)
    for (part, _, _), chord in chords.items():
        instrument = instrument_named(parts[part])
        chord = _with_touched_note(sorted(chord), instrument is None, measure)
        measure.notes += _sounding(chord, instrument.strings if instrument else (), measure)


def _with_touched_note(chord: list[Note], is_unknown: bool, measure: Measure) -> list[Note]:
    """Of two notes that make a harmonic, the upper is touched, though the file may not say so."""
    if len(chord) != 2:
        return chord
    low, high = chord
    heads, interval = (low.head, high.head), high.pitch - low.pitch
    if is_unknown and heads == ("", "diamond") and interval == 5:
        measure.doubts.append(GUESSED_HARMONIC)
    elif (
        not (low.head in ("", "base", "artificial") and interval in (3, 4, 5, 7))
        or high.head in ("base", "sounding")
        or {"base", "artificial"}.isdisjoint(heads)
    ):
        return chord
    return [low._replace(head="base"), high._replace(head="touched")]


def _sounding(chord: list[Note], strings: tuple[int, ...], measure: Measure) -> Iterator[Note]:
    """A diamond alone means a touched string only for a bow: a pianist presses that key silently."""
    touched = [note for note in chord if note.head == "touched" or (note.head == "diamond" and strings)]
    if any(note.head == "sounding" for note in chord):
        stopped = [_stopped_under(note, chord) for note in touched]
        yield from (n for n in chord if n.head != "base" and n not in touched and n not in stopped)
        return
    rest = [note for note in chord if note not in touched]
    for note in touched:
        if base := _stopped_under(note, rest):
            rest.remove(base)
            pitch = base.pitch + _NODES[note.pitch - base.pitch]
            if not any(other.pitch > note.pitch and (other.pitch - pitch) % 12 == 0 for other in rest):
                tied_on, tied_back = base.tied_on or note.tied_on, base.tied_back or note.tied_back
                yield base._replace(
                    pitch=pitch, flags=base.flags | note.flags, tied_on=tied_on, tied_back=tied_back
                )
            continue
        # The same node lies on several strings; unless one is named, the lowest overtone is the usual one.
        named = strings[note.string - 1 : note.string] if note.string else ()
        nodes = [(_NODES[note.pitch - s], s) for s in named or strings if note.pitch - s in _NODES]
        if not nodes:
            measure.doubts.append(UNKNOWN_HARMONIC)
        yield note._replace(pitch=sum(min(nodes))) if nodes else note
    if not touched and any(note.head == "base" for note in chord):
        measure.doubts.append(UNKNOWN_HARMONIC)
    yield from rest


def _stopped_under(touched: Note, chord: list[Note]) -> Note | None:
    below = [
        note
        for note in chord
        if note.head in ("", "base", "artificial") and touched.pitch - note.pitch in _NODES
    ]
    # Of a double stop's notes, the one marked as the base, or else the one a fourth below.
    return max(below, key=lambda n: (n.head == "base", touched.pitch - n.pitch == 5, n.pitch), default=None)


def undo_doubled_octaves(draft: Draft) -> None:
    """Some programs write a tenor at the pitch that sounds, and then give the clef's 8 as a transposition."""
    for part in {part for measure in draft.measures for part in measure.octave_clefs}:
        measures = [measure for measure in draft.measures if part in measure.octave_clefs]
        notes = [(n.pitch, m.octave_clefs[part]) for m in measures for n in m.notes if n.part == part]
        if not notes:
            continue
        strays = [0, 0]
        if instrument := instrument_named(draft.parts[part]):
            reach = range(instrument.lowest, instrument.highest + 1)
            strays = [sum(pitch - undo * c.shift not in reach for pitch, c in notes) for undo in (0, 1)]
        if not all(clef.has_eight for _, clef in notes):
            is_doubled = draft.doubles_octaves and strays[1] + len(notes) // 10 < strays[0]
        elif strays[0] != strays[1]:
            is_doubled = strays[1] < strays[0]
        else:
            # Octaves from the middle of the staff, in the clef's direction: about 1 if the 8 counted twice.
            astray = median((pitch - clef.middle) / clef.shift for pitch, clef in notes)
            is_doubled = draft.doubles_octaves and astray > 0.25
        if is_doubled:
            for measure in measures:
                shift = measure.octave_clefs[part].shift
                for held in (measure.notes, measure.ornament_notes, measure.cue_notes):
                    held[:] = [n._replace(pitch=n.pitch - shift) if n.part == part else n for n in held]
