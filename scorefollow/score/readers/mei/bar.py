"""One MEI measure: its layers, and the ties, ornaments and words that point into them."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Set
from dataclasses import dataclass, field, replace
from xml.etree.ElementTree import Element

from scorefollow.score import limits
from scorefollow.score.drafting.draft import (
    TICKS,
    ChordSymbol,
    Measure,
    Note,
    Sign,
    SignKind,
    beat_ticks,
    to_number,
)
from scorefollow.score.drafting.harmony import text_chord
from scorefollow.score.drafting.words import dotted
from scorefollow.score.expression import LIFTED, LOUDER, PRESSED, SHAKE, SOFTER, STEADY, dynamic_in
from scorefollow.score.model import ARPEGGIO, FERMATA, GRACE, TRILL

from .layers import Event, Layer, Surroundings, bars_repeated, children
from .stamps import stamp_offset
from .staves import Staves, key_of, meter_in, text_of
from .tuplets import RUNNING_ON, ends_of, reference

_FLAGS = {"fermata": FERMATA, "arpeg": ARPEGGIO, "trill": TRILL, "mordent": TRILL, "turn": TRILL}
_SIGNS: dict[str, SignKind] = {
    "segno": "segno",
    "coda": "coda",
    "fine": "fine",
    "daCapo": "da capo",
    "dalSegno": "dal segno",
}
_HAIRPINS = {"cres": LOUDER, "dim": SOFTER}
_PEDALS = {"down": PRESSED, "bounce": PRESSED, "up": LIFTED}
_OCTAVES = {"8": 1, "15": 2, "22": 3}
MOST_REPEATED = 32  # bars that one sign stands for
UNPLACED = "notes between rests or spaces that have no value are placed by guess"
LOST_TUPLET = "a tuplet whose time stamps fit no notes is left out"
SIGN_IN_EACH = "a sign that repeats two bars stands in both; if it means two more each time, number the bars"
MOST_STAMPED = 500
NO_PITCH = "notes with no pitch name or octave are left out"
Place = tuple[int, int]  # the index of a bar, and an offset in it


@dataclass
class Line:
    """A tie or an 8va line that has begun and not ended."""

    start: Place
    end: Place | None
    end_id: str
    octaves: int = 0


@dataclass
class BarReader:
    staves: Staves
    originals: dict[str, Element]
    meter: tuple[int, float] = (4, 1.0)
    _index: int = -1
    _events: dict[str, list[Event]] = field(default_factory=dict)
    """The present bar's, by staff."""
    _by_id: dict[str, list[Event]] = field(default_factory=dict)
    _tie_ends: set[str | tuple[str, Place]] = field(default_factory=set)
    _octave_lines: dict[str, Line] = field(default_factory=dict)
    _history: dict[str, deque[list[tuple[str | None, Note]]]] = field(
        default_factory=lambda: defaultdict(lambda: deque(maxlen=MOST_REPEATED))
    )
    """Each staff's last bars, with each note's layer, for bar-repeat signs."""
    _repeating: dict[str, tuple[int, int]] = field(default_factory=dict)
    """By staff: how many bars a sign repeats, and how many of them are still to come."""
    _next_meter: tuple[int, float] | None = None
    _last_length: int = 0
    _spans: dict[str, list[Element]] = field(default_factory=dict)
    """The whole file's tuplets that name both their ends, by the first. They may stand in any bar."""

    def gather_spans(self, measure: Element) -> None:
        for span in children(measure):
            if span.tag == "tupletSpan" and all(ends_of(span)):
                self._spans.setdefault(ends_of(span)[0], []).append(span)

    @property
    def bars_owed(self) -> int:
        """What a sign for several bars still stands for, if every staff that plays had one."""
        playing = {number for number, events in self._events.items() if any(map(_is_note, events))}
        return 0 if playing else max((left for _, left in self._repeating.values()), default=0)

    def has_notes_under_sign(self, element: Element) -> bool:
        """Whether the measure is new music, and no blank one that is left for the sign before it."""
        staves = (each for each in children(element) if each.tag == "staff")
        for place, staff in enumerate(staves):
            back, _ = self._repeating.get(staff.get("n", str(place + 1)), (0, 0))
            for each in staff.iter() if back else ():
                if each.tag in ("note", "rest", "mRest", "multiRest") or bars_repeated(each) not in (0, back):
                    return True
                if each.tag == "multiRpt" and "n" not in element.attrib:
                    return True
        return False

    def repeat_into(self, measure: Measure) -> None:
        self._index += 1
        self._events = {number: [] for number in self._events}
        for number in self._events:
            self._add_notes(number, 0, measure)

    def read(self, element: Element, measure: Measure) -> int:
        """Fills in the measure. Returns how many bars it stands for: several in a multi-bar rest."""
        self._index += 1
        content, is_alone = list(children(element)), self.bars_owed > 0
        layers = self._read_layers(
            content, measure, element.get("metcon") == "false" or element.get("n") == "0"
        )
        self._events = {
            n: [event for layer in voices for event in layer.events] for n, voices in layers.items()
        }
        self._by_id = defaultdict(list)
        for event in (event for events in self._events.values() for event in events):
            for name in event.ids:
                self._by_id[name].append(event)
        measure.length = max((layer.length for voices in layers.values() for layer in voices), default=0)
        self._last_length = measure.length
        for control in content:
            if control.tag != "staff":
                self._read_control(control, measure)
        for number, voices in layers.items():
            repeats = max((layer.repeats_bars for layer in voices), default=0)
            if repeats and number in self._repeating and not measure.numbered and is_alone:
                measure.doubts.append(SIGN_IN_EACH)
            resting = {layer.number for layer in voices if repeats and layer.rests and not layer.repeats_bars}
            self._add_notes(number, repeats, measure, resting)
        return max((layer.bars_of_rest for voices in layers.values() for layer in voices), default=1)

    def _read_layers(
        self, content: list[Element], measure: Measure, is_short: bool
    ) -> dict[str, list[Layer]]:
        """By staff."""
        staves = {
            staff.get("n", str(place + 1)): self.originals.get(reference(staff, "copyof"), staff)
            for place, staff in enumerate(each for each in content if each.tag == "staff")
        }
        self._take_meter(list(staves.values()), measure)
        beat = beat_ticks(self.meter[1])
        begun = (span for name in self._by_id for span in self._spans.get(name, ()))
        spans = self._spans
        if spans:
            spans[RUNNING_ON] = [span for span in begun if ends_of(span)[1] not in self._by_id]
        stamped = [each for each in content if each.tag == "tupletSpan" and not all(ends_of(each))]
        limits.check_count(len(stamped), MOST_STAMPED, "tuplets placed by time stamps in one bar")
        stamped.sort(key=lambda span: stamp_offset(span.get("tstamp", "1"), beat))
        layers: dict[str, list[Layer]] = {}
        count = 0
        for number, staff in staves.items():
            layers[number], before = [], []
            if staff.find(".//beatRpt") is not None or staff.find(".//halfmRpt") is not None:
                before = [
                    replace(e, offset=e.offset - self._last_length) for e in self._events.get(number, ())
                ]
            voices = list(children(staff))
            taken = {voice.get("n") for voice in voices if voice.tag == "layer"}
            free = (str(n) for n in range(1, len(voices) + 1) if str(n) not in taken)
            is_shared = sum(voice.tag == "layer" for voice in voices) > 1
            for voice in voices:
                if voice.tag == "staffDef":
                    self.staves.define(voice)
                    continue
                name = voice.get("n") or (next(free) if voice.tag == "layer" else "")
                value = self.staves[number].default("dur.default", name)
                own = [span for span in stamped if _may_be_in(span, number, name)]
                around = (spans, self.originals, value, before, own, is_shared)
                layers[number].append(Layer(voice, name, Surroundings(self.meter[0] * beat, beat, *around)))
                count += layers[number][-1].size
                limits.check_count(count, limits.MAX_NOTES // 5, "notes in one bar")
        every = [layer for voices in layers.values() for layer in voices]
        length = max((layer.stated_length for layer in every if not layer.gaps), default=0)
        starts = [layer.first_stamp for layer in every if layer.first_stamp is not None]
        if set(stamped).difference(*(layer.placed_spans for layer in every)):
            measure.doubts.append(LOST_TUPLET)
        for layer in every:
            layer.place(length or self.meter[0] * beat, min(starts, default=0) if is_short else None)
            if layer.is_guess:
                measure.doubts.append(UNPLACED)
        return layers

    def _take_meter(self, staves: list[Element], measure: Measure) -> None:
        """A time signature in a layer holds for this bar, or after its notes for the next."""
        meter, self._next_meter = None if measure.meter else self._next_meter, None
        for layer in (layer for staff in staves for layer in children(staff)):
            is_late = False
            for child in _unbeamed(layer) if layer.tag == "layer" else [layer]:
                if child.tag not in ("meterSig", "meterSigGrp", "staffDef"):
                    is_late |= child.tag not in ("clef", "keySig", "sb", "pb", "barLine", "annot")
                elif is_late:
                    self._next_meter = meter_in(child, self.meter[1])
                else:
                    meter = meter_in(child, self.meter[1]) or meter
        if meter:
            measure.meter = self.meter = meter

    def _offset(self, beat: str) -> int:
        return stamp_offset(beat, beat_ticks(self.meter[1]))

    def _end(self, control: Element) -> Place | None:
        found = re.fullmatch(r"(?:(\d{1,6})m\s*\+\s*)?([\d.]+)", control.get("tstamp2", ""))
        return (self._index + int(found[1] or 0), self._offset(found[2])) if found else None

    def _read_control(self, control: Element, measure: Measure) -> None:
        names = f"{control.get('startid', '')} {control.get('plist', '')}".replace("#", "").split()
        events = [event for name in dict.fromkeys(names) for event in self._by_id.get(name, ())]
        offset = events[0].offset if events else self._offset(control.get("tstamp", "1"))
        staff = (control.get("staff", "").split() or ["1"])[0]
        if not names and "tstamp" in control.attrib:
            at_place = (e for e in self._events.get(staff, ()) if abs(e.offset - offset) < TICKS // 100)
            events = [event for event in at_place if not event.flags & GRACE]
        match control.tag:
            case tag if tag in _FLAGS:
                for event in events:
                    event.flags |= _FLAGS[tag]
                if tag == "trill" and staff in self._events:
                    measure.dynamics.append((offset, self.staves[staff].part, SHAKE))
            case "pedal" if staff in self._events and control.get("func", "sustain") == "sustain":
                if mark := _PEDALS.get(control.get("dir", "")):
                    measure.dynamics.append((offset, self.staves[staff].part, mark))
            case "tie":
                for event in events:
                    event.tie += "i"
                end = self._end(control)
                self._tie_ends.add(reference(control, "endid") or ((staff, end) if end else ""))
            case "octave":
                octaves = _OCTAVES.get(control.get("dis", ""), 0) * (
                    -1 if control.get("dis.place") == "below" else 1
                )
                end_id = reference(control, "endid")
                self._octave_lines[staff] = Line((self._index, offset), self._end(control), end_id, octaves)
            case "harm" if (pitches := text_chord(text_of(control))) is not None:
                measure.chords.append(ChordSymbol(offset, pitches))
            case "dynam" | "hairpin" if staff in self._events:
                self._read_dynamic(control, measure, offset, self.staves[staff].part)
            case "reh":
                measure.marks.append((offset, text_of(control)))
            case "dir" | "tempo" | "repeatMark":
                measure.words.append((offset, text_of(control)))
                if kind := _SIGNS.get(control.get("func", "")):
                    measure.signs.append(Sign(kind, offset))
                if tempo := tempo_of(control, self.meter[1]):
                    measure.tempos[offset] = tempo

    def _read_dynamic(self, control: Element, measure: Measure, offset: int, part: int) -> None:
        """A hairpin that runs into later bars is taken to end as if they were as long as this one."""
        if mark := _HAIRPINS.get(control.get("form", "")) or dynamic_in(text_of(control)):
            measure.dynamics.append((offset, part, mark))
        if control.tag == "hairpin" and (end := self._end(control)):
            bar = self.meter[0] * beat_ticks(self.meter[1])
            measure.dynamics.append(((end[0] - self._index) * bar + end[1], part, STEADY))

    def _add_notes(
        self, number: str, repeats_bars: int, measure: Measure, resting: Set[str] = frozenset()
    ) -> None:
        staff, history = self.staves[number], self._history[number]
        staff.carried.clear()
        back, left = self._repeating.pop(number, (0, 0))
        if repeats_bars and repeats_bars != back:
            back = left = repeats_bars
        notes: list[tuple[str | None, Note]] = []
        if 0 < back <= len(history) and (repeats_bars or not any(map(_is_note, self._events[number]))):
            playing = {event.layer for event in self._events[number] if _is_note(event)} | resting
            notes = [(layer, note) for layer, note in history[-back] if layer not in playing]
            whole = self.meter[0] * beat_ticks(self.meter[1])
            measure.length = max([measure.length, whole, *(note.offset + note.duration for _, note in notes)])
            if left > 1:
                self._repeating[number] = (back, left - 1)
        if staff.octave_clef:
            measure.octave_clefs[staff.part] = staff.octave_clef
        line = self._octave_lines.get(number)
        if line and line.end_id in self._by_id:
            line.end = (self._index, self._by_id[line.end_id][0].offset)
        for event in sorted(self._events[number], key=lambda e: (e.offset, _is_note(e), e.duration > 0)):
            if event.element.tag == "keySig":
                staff.key = key_of(event.element) or {}
                staff.carried.clear()
                continue
            place = (self._index, event.offset)
            under_line = line and line.start <= place and (place <= line.end if line.end else line.end_id)
            tied_on = "i" in event.tie or "m" in event.tie
            tied_back = (
                "t" in event.tie
                or "m" in event.tie
                or not self._tie_ends.isdisjoint({*event.ids, (number, place)})
            )
            pitch = staff.pitch_of(
                event.element, line.octaves if line and under_line else 0, tied_on, tied_back, event.layer
            )
            if pitch is not None:
                written = (event.offset, event.duration, pitch, staff.part, event.flags)
                notes.append((event.layer, Note(*written, tied_on, tied_back, event.head)))
                continue
            if _is_note(event) and not staff.is_percussion:
                measure.doubts.append(NO_PITCH)
            if event.flags & FERMATA:
                measure.pauses.append(event.offset)
        measure.notes += (note for _, note in notes)
        history.append(notes)


def _may_be_in(span: Element, staff: str, layer: str) -> bool:
    return staff in span.get("staff", staff).split() and layer in span.get("layer", layer).split()


def _unbeamed(layer: Element) -> Iterator[Element]:
    for child in children(layer):
        yield from children(child) if child.tag in ("beam", "tuplet") else [child]


def _is_note(event: Event) -> bool:
    return event.element.tag == "note"


def tempo_of(element: Element, beat_length: float) -> float | None:
    """Quarters a minute, from a <tempo> or a <scoreDef>."""
    if "midi.bpm" in element.attrib:
        return to_number(element.get("midi.bpm"), "a tempo")
    if "mm" not in element.attrib:
        return None
    unit, dots = element.get("mm.unit", ""), element.get("mm.dots", "")
    quarters = 4 / int(unit) if re.fullmatch(r"[1-9]\d{0,2}", unit) else beat_length
    return to_number(element.get("mm"), "a tempo") * dotted(quarters, int(dots) if dots in ("1", "2") else 0)
