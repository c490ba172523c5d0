"""MusicXML, partwise or timewise, to a Draft."""

import re
from itertools import pairwise
from typing import IO
from xml.etree.ElementTree import Element

from scorefollow.score.drafting.draft import (
    TICKS,
    ChordSymbol,
    Draft,
    Head,
    Measure,
    Note,
    beat_ticks,
    octave_clef,
    tidy,
    to_number,
)
from scorefollow.score.drafting.harmony import STEPS, musicxml_chord
from scorefollow.score.limits import MAX_PARTS, BadScore
from scorefollow.score.model import ARPEGGIO, FERMATA, GRACE, STACCATO, SUNG, TREMOLO, TRILL

from ..xml_stream import elements
from . import signs
from .divisions import opening_divisions
from .similes import Similes
from .tablature import Tablature

_HEADER = {"work-title", "movement-title", "credit", "score-part", "software"}
_FLAGS = {
    "fermata": FERMATA,
    "arpeggiate": ARPEGGIO,
    "tremolo": TREMOLO,
    **dict.fromkeys(["staccato", "staccatissimo", "spiccato"], STACCATO),
    **dict.fromkeys(["trill-mark", "mordent", "inverted-mordent", "shake", "wavy-line"], TRILL),
    **dict.fromkeys(["turn", "inverted-turn", "delayed-turn", "delayed-inverted-turn"], TRILL),
}
_ACCIDENTALS = {"sharp": "1", "flat": "-1", "double-sharp": "2", "sharp-sharp": "2", "flat-flat": "-2"}
_DRUMS = re.compile(r"drum|perc|cymbal|snare|triang|tamb|batter|schlag|piatti|cassa", re.IGNORECASE)
_HARMONICS: dict[str, Head] = {
    "base-pitch": "base",
    "touching-pitch": "touched",
    "sounding-pitch": "sounding",
}
NEGATIVE = "a note with a negative duration is given the length that its shape shows"


def read_musicxml(file: IO[bytes]) -> Draft:
    draft = Draft()
    listed: dict[str, Element] = {}
    readers: dict[object, PartReader] = {}
    titles: dict[str, str] = {}

    def reader_of(part: Element, key: object) -> PartReader:
        if key not in readers:
            in_order = list(listed.values())[len(readers) :] if "id" not in part.attrib else []
            readers[key] = PartReader(draft, listed.get(part.get("id", ""), next(iter(in_order), None)))
        return readers[key]

    for element, path in elements(file, _HEADER | {"measure"}):
        if element.tag == "measure" and path[-1].tag == "part":
            reader = reader_of(path[-1], path[-1])
            reader.read(element, element, reader.bars_read)
        elif element.tag == "measure":
            index = len(draft.measures)
            for place, part in enumerate(element.iterfind("part")):
                reader_of(part, part.get("id", place)).read(element, part, index)
        elif element.tag == "score-part" and len(listed) <= MAX_PARTS:
            listed[element.get("id", "")] = element
        elif element.tag == "software":
            draft.doubles_octaves |= "direct export" in tidy(element.text).lower()  # from Sibelius
        elif element.tag != "credit":
            titles[element.tag] = tidy(element.text)
        elif element.findtext("credit-type") == "title":
            titles.setdefault("credit", tidy(element.findtext("credit-words")))
    names = dict.fromkeys(filter(None, (titles.get("work-title"), titles.get("movement-title"))))
    draft.title = ": ".join(names) or titles.get("credit", "")
    return draft


class PartReader:
    """Holds what carries over from one bar of a part to the next."""

    def __init__(self, draft: Draft, listing: Element | None) -> None:
        listing = Element("score-part") if listing is None else listing
        name = tidy(listing.findtext("part-name")) or listing.findtext(".//instrument-name") or ""
        self.bars_read = 0
        self._draft = draft
        self._part = draft.add_part(name)
        self._drums = tidy(listing.findtext(".//midi-channel")) == "10" or bool(_DRUMS.search(name))
        self._kit = {
            each.get("id"): key - 1
            for each in listing.iter("midi-instrument")
            if (key := _count(each.find("midi-unpitched")) or 0) > 0
        }
        """The key of each unpitched instrument."""
        program = tidy(listing.findtext(".//midi-program"))
        if program.isdecimal() and 0 < int(program) <= 128:
            draft.programs[self._part] = int(program) - 1
        self._divisions: float | None = None
        self._meter: tuple[int, float] | None = None
        self._durations: dict[str | None, int] = {}
        self._shifts: dict[str | None, tuple[int, ...]] = {None: (0,)}
        """By staff: semitones from the written pitch to each that sounds."""
        self._drum_staves: set[str] = set()
        self._clefs: dict[str, tuple[str, int]] = {}
        """By staff: the sign, and the octaves by which it is shifted."""
        self._tablature = Tablature(name)
        self._similes = Similes()
        self._tie_times: dict[int, tuple[int, ...]] = {}
        self._has_chords = False
        self._cursor = self._chord_start = 0
        self._chord_is_grace: bool | None = None
        """None where there is no note for <chord/> to join."""
        self._overshoot = 0
        """How far the cursor is ahead of the file's own count, after a negative duration."""

    def read(self, heading: Element, content: Element, index: int) -> None:
        if index == len(self._draft.measures):
            self._draft.add_measure(heading.get("text") or heading.get("number", ""))
            self._draft.measures[index].uncounted = heading.get("implicit") == "yes"
        measure = self._draft.measures[index]
        notes, labels = measure.note_count(), measure.label_count()
        self._cursor = self._chord_start = self._overshoot = 0
        self._chord_is_grace = None
        try:
            if (time := content.find("attributes/time")) is not None:
                self._meter = signs.read_meter(time)
            if divisions := opening_divisions(content, self._divisions, self._meter or measure.meter):
                self._divisions, self._durations = divisions, {}
            self._free_chord_signs(content)
            for element in content:
                self._read_element(element, measure)
                if self._cursor > measure.length:
                    measure.length = self._cursor
        except BadScore as error:
            raise BadScore(f"bar {measure.number}: {error}") from None
        for staff in self._tablature.copies_too_low(self._similes.staves):
            copies = set(self._similes.staves.pop(staff))
            measure.notes = [note for note in measure.notes if note not in copies]
        beats, beat_length = self._meter or (4, 1.0)
        self._similes.close_bar(measure, beats, beat_ticks(beat_length))
        if len(self._clefs) == 1 and (
            clef := octave_clef(*self._clefs.get("1", ("", 0)), self._shifts[None][0])
        ):
            measure.octave_clefs[self._part] = clef
        self.bars_read += 1
        self._draft.count(measure.note_count() - notes, measure.label_count() - labels)

    def _free_chord_signs(self, content: Element) -> None:
        """A note cannot sound with a rest. If the bar has room for it, it comes after."""
        pairs = pairwise(content.findall("note"))
        if not any(a.find("rest") is not None and b.find("chord") is not None for a, b in pairs):
            return
        room = whole = self._meter[0] * beat_ticks(self._meter[1]) if self._meter else 0
        strays: list[Element] = []
        follows_rest = False
        for element in (*content, Element("backup")):
            if element.tag == "backup":
                for note in strays if room >= 0 else ():
                    note[:] = [child for child in note if child.tag != "chord"]
                room, strays, follows_rest = whole, [], False
            elif element.tag in ("note", "forward") and element.find("grace") is None:
                is_joined, is_rest = element.find("chord") is not None, element.find("rest") is not None
                if is_stray := is_joined and follows_rest and not is_rest:
                    strays.append(element)
                room -= self._duration(element) if is_stray or not is_joined else 0
                follows_rest = is_rest and not is_joined

    def _read_element(self, element: Element, measure: Measure) -> None:
        match element.tag:
            case "note":
                self._read_note(element, measure)
            case "backup":
                length = self._duration(element)
                self._cursor = max(
                    self._cursor - (length + self._overshoot if self._overshoot else abs(length)), 0
                )
                self._chord_is_grace, self._overshoot = None, 0
            case "forward":
                self._cursor = max(self._cursor + self._duration(element), 0)
                self._chord_is_grace = None
            case "attributes":
                self._read_attributes(element, measure)
            case "direction":
                signs.read_direction(element, measure, self._cursor, self._place(element))
                measure.dynamics += [(self._cursor, self._part, mark) for mark in signs.dynamics_in(element)]
            case "sound":
                signs.read_sound(element, measure, self._cursor)
            case "barline":
                signs.read_barline(element, measure, self._cursor)
            case "print":
                measure.new_page |= element.get("new-page") == "yes"
            case "harmony":
                self._has_chords = True
                pitches = musicxml_chord(element, self._shifts[None][0])
                if pitches is not None:
                    measure.chords.append(ChordSymbol(self._place(element), pitches))

    def _ticks(self, text: str | None) -> int:
        if text not in self._durations:
            if len(self._durations) > 1000:
                self._durations.clear()
            count = round(to_number(text, "a duration") * 10**6)
            self._durations[text] = count * TICKS // round((self._divisions or 1) * 10**6)
        return self._durations[text]

    def _duration(self, element: Element) -> int:
        text = element.findtext("duration")
        return signs.written_duration(element) if text is None else self._ticks(text)

    def _place(self, element: Element) -> int:
        return max(self._cursor + self._ticks(element.findtext("offset") or "0"), 0)

    def _read_attributes(self, attributes: Element, measure: Measure) -> None:
        if (text := attributes.findtext("divisions")) is not None:
            self._divisions, self._durations = to_number(text, "divisions"), {}
            if self._divisions < 1e-3:
                raise BadScore("divisions must be above 0")
        if (time := attributes.find("time")) is not None and measure.meter is None:
            measure.meter = signs.read_meter(time)
            measure.unmetered = time.find("senza-misura") is not None
        self._tablature.read_attributes(attributes)
        for style in attributes.iterfind("measure-style"):
            self._similes.read_style(style, self._cursor)
        for clef in attributes.iterfind("clef"):
            octaves = round(to_number(clef.findtext("clef-octave-change") or "0", "a clef's octave"))
            self._clefs[clef.get("number", "1")] = (tidy(clef.findtext("sign")), octaves)
            self._drum_staves.discard(clef.get("number", "1"))
            if self._drums and tidy(clef.findtext("sign")) == "percussion":
                self._drum_staves.add(clef.get("number", "1"))
        for transpose in attributes.iterfind("transpose"):
            shift = round(
                to_number(transpose.findtext("chromatic") or "0", "a transposition")
                + 12 * to_number(transpose.findtext("octave-change") or "0", "a transposition")
            )
            double = transpose.find("double")
            doubled = () if double is None else (shift + (12 if double.get("above") == "yes" else -12),)
            if "number" not in transpose.attrib:
                self._shifts.clear()
            self._shifts[transpose.get("number")] = (shift, *doubled)

    def _advance(self, note: Element, is_grace: bool, measure: Measure) -> int:
        """Moves the cursor past the note, unless it joins a chord. Returns its length."""
        duration = stated = 0 if is_grace else self._duration(note)
        if stated < 0:  # Finale evens out an overfull tuplet in this way
            duration = signs.written_duration(note) or -stated
            measure.doubts.append(NEGATIVE)
        if note.find("chord") is None or self._chord_is_grace not in (is_grace, not duration):
            self._chord_start, self._chord_is_grace = self._cursor, not duration
            self._cursor += duration
            self._overshoot += duration - stated
        return duration

    def _read_note(self, note: Element, measure: Measure) -> None:
        flags = 0 if note.find("grace") is None else GRACE
        duration = self._advance(note, bool(flags), measure)
        ties = note.findall("tie")
        marks: dict[str, Element] = {}
        for notations in note.findall("notations"):
            for mark in notations.iter():
                flags |= _FLAGS.get(mark.tag, 0)
                marks[mark.tag] = mark
                if mark.tag == "tied":
                    ties.append(mark)
        if "dynamics" in marks or flags & (TRILL | TREMOLO):
            measure.dynamics += [(self._chord_start, self._part, mark) for mark in signs.dynamics_in(note)]
        pitch, shape = note.find("pitch"), note.findtext("notehead")
        staff = (note.findtext("staff") or "1").strip()
        if pitch is None or (self._has_chords and shape == "slash") or staff in self._drum_staves:
            if flags & FERMATA:
                measure.pauses.append(self._chord_start)
            if self._kit and duration and not any(tie.get("type") == "stop" for tie in ties):
                self._read_drum(note, measure)
            return
        written = _written_pitch(pitch, note)
        flags |= (0 if duration else GRACE) | (0 if note.find("lyric") is None else SUNG)
        tied_on, tied_back, held = self._tied(ties, written) if ties else (False, False, ())
        is_hidden, is_cue = note.get("print-object") == "no", note.find("cue") is not None
        head = "hidden" if is_hidden or shape == "none" else _head(shape, marks) if shape or marks else ""
        string, times = _count(marks.get("string")) or 0, signs.times_through(note)
        shifts = self._shifts.get(staff) or self._shifts[None]
        if shifts[0] <= -12 and self._tablature.is_at_pitch(
            staff, written, string, _count(marks.get("fret"))
        ):
            shifts = tuple(shift + 12 for shift in shifts)
        notes = measure.notes if not is_cue else measure.ornament_notes if is_hidden else measure.cue_notes
        for shift in shifts:
            place = (self._chord_start, duration, written + shift, self._part)
            notes.append(Note(*place, flags, tied_on, tied_back, head, string, times, held))
            if not is_cue:
                self._similes.add(staff, notes[-1])

    def _read_drum(self, note: Element, measure: Measure) -> None:
        if note.find("unpitched") is not None and note.find("cue") is None:
            names = [each.get("id") for each in note.iterfind("instrument")] or list(self._kit)[:1]
            measure.drums += [(self._chord_start, self._kit[name]) for name in names if name in self._kit]

    def _tied(self, ties: list[Element], pitch: int) -> tuple[bool, bool, tuple[int, ...]]:
        """On, back, and the times through on which alone it is tied back. Either end of a tie may say."""
        on, back = (
            [signs.times_through(tie) for tie in ties if tie.get("type") in (kind, "continue")]
            for kind in ("start", "stop")
        )
        held = max([*back, self._tie_times.pop(pitch, ())]) if back else ()
        if on:
            self._tie_times[pitch] = max(on)
        return bool(on), bool(back), held


def _head(shape: str | None, marks: dict[str, Element]) -> Head:
    stated = next((head for name, head in _HARMONICS.items() if name in marks), None)
    if stated or tidy(shape) != "diamond":
        return stated or ("artificial" if "artificial" in marks else "")
    return "touched" if "artificial" in marks else "diamond"


def _count(mark: Element | None) -> int | None:
    text = "" if mark is None else tidy(mark.text)
    return int(text) if text.isdecimal() and len(text) < 3 else None


def _written_pitch(pitch: Element, note: Element) -> int:
    """Microtones go to the nearest semitone. A printed accidental counts where <alter> is left out."""
    step = (pitch.findtext("step") or "").strip().upper()
    if step not in STEPS:
        raise BadScore(f"{tidy(step)[:20]!r} is not the name of a note")
    alter = pitch.findtext("alter") or _ACCIDENTALS.get(note.findtext("accidental", ""))
    octave = round(to_number(pitch.findtext("octave"), "an octave"))
    return 12 * (octave + 1) + STEPS[step] + (round(to_number(alter, "an accidental")) if alter else 0)
