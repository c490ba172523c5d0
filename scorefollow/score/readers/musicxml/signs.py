"""What stands around the notes in MusicXML: time signatures, directions and bar lines."""

import re
from contextlib import suppress
from xml.etree.ElementTree import Element

from scorefollow.score.drafting.draft import TICKS, Measure, Sign, SignKind, tidy, to_number
from scorefollow.score.drafting.words import dotted, ending_numbers, meter_of
from scorefollow.score.expression import (
    BEAM,
    FIRST,
    LIFTED,
    LOUDER,
    PRESSED,
    SECOND,
    SHAKE,
    SOFTER,
    STEADY,
    dynamic_in,
)
from scorefollow.score.limits import BadScore

_TYPES = {
    "maxima": 32.0,
    "long": 16.0,
    "breve": 8.0,
    "whole": 4.0,
    "half": 2.0,
    "quarter": 1.0,
    "eighth": 0.5,
}
_TYPES |= {"32nd": 1 / 8} | {f"{n}th": 4 / n for n in (16, 64, 128, 256, 512, 1024)}
_SOUNDS: dict[str, SignKind] = {
    "segno": "segno",
    "coda": "coda",
    "tocoda": "to coda",
    "fine": "fine",
    "dacapo": "da capo",
    "dalsegno": "dal segno",
}
_WEDGES = {"crescendo": LOUDER, "diminuendo": SOFTER, "stop": STEADY}
_PEDALS = {"start": PRESSED, "change": PRESSED, "stop": LIFTED}
_TREMOLO_ENDS, _BEAMS = {"start": FIRST, "stop": SECOND}, {"1": 1, "2": 2}
LATER_TEMPO = "a tempo for a later time through is not expected; it is found by listening"


def written_duration(note: Element) -> int:
    """From the note's shape, for files that leave out <duration>."""
    actual, normal = (
        max(round(to_number(note.findtext(f"time-modification/{count}-notes", "1"), "a tuplet")), 1)
        for count in ("actual", "normal")
    )
    return shape_duration(note, "type", "dot") * normal // actual


def shape_duration(element: Element, shape: str, dot: str) -> int:
    quarters = dotted(_TYPES.get(tidy(element.findtext(shape)), 0), len(element.findall(dot)))
    return round(quarters * 4096) * TICKS // 4096


def read_meter(time: Element) -> tuple[int, float] | None:
    pairs = zip(time.iterfind("beats"), time.iterfind("beat-type"), strict=False)
    return meter_of([(beats.text or "", unit.text or "") for beats, unit in pairs])


def read_direction(direction: Element, measure: Measure, cursor: int, printed_at: int) -> None:
    """An <offset> moves only the print unless it says that it sounds."""
    offset = direction.find("offset")
    place = printed_at if offset is not None and offset.get("sound") == "yes" else cursor
    sound = direction.find("sound")
    jumps = sound is not None and any(name in sound.attrib for name in _SOUNDS)
    words = []
    for element in (element for kind in direction.findall("direction-type") for element in kind):
        if element.tag == "words":
            words.append(element.text or "")
        elif element.tag == "rehearsal":
            measure.marks.append((place, tidy(element.text)))
        elif element.tag == "metronome" and (tempo := _metronome(element)):
            measure.tempos.setdefault(place, tempo)
        elif element.tag in ("segno", "coda") and not jumps:
            measure.signs.append(Sign(_SOUNDS[element.tag], place))
    if text := tidy(" ".join(words)):
        measure.words.append((place, text))
    if sound is not None:
        read_sound(sound, measure, place)


def dynamics_in(element: Element) -> list[str]:
    """The marks of a direction, or of a note's notations."""
    marks = [dynamic_in(tidy(mark.text) or mark.tag) for each in element.iter("dynamics") for mark in each]
    marks += [_WEDGES.get(wedge.get("type", "")) for wedge in element.iter("wedge")]
    marks += [_PEDALS.get(pedal.get("type", "")) for pedal in element.iter("pedal")]
    marks += [SHAKE for _ in element.iter("trill-mark")]
    for each in element.iter("tremolo"):
        marks.append(BEAM * _BEAMS.get(tidy(each.text), 3) + _TREMOLO_ENDS.get(each.get("type", ""), ""))
    return list(filter(None, marks))


def times_through(element: Element) -> tuple[int, ...]:
    """Those on which alone the element counts; none if it always does."""
    return ending_numbers(text) if (text := element.get("time-only")) else ()


def read_sound(sound: Element, measure: Measure, place: int) -> None:
    times = times_through(sound)
    with suppress(ValueError):
        if (tempo := float(sound.get("tempo", ""))) > 0 and (not times or 1 in times):
            measure.tempos[place] = tempo
        elif tempo > 0:
            measure.doubts.append(LATER_TEMPO)
    for name, kind in _SOUNDS.items():
        if sound.get(name, "no") != "no":
            measure.signs.append(Sign(kind, place, tidy(sound.get(name)) or kind, times or None))
    measure.repeat_start |= sound.get("forward-repeat") == "yes"


def _metronome(metronome: Element) -> float | None:
    unit = _TYPES.get(tidy(metronome.findtext("beat-unit")))
    rate = re.search(r"\d+(?:\.\d+)?", tidy(metronome.findtext("per-minute")))
    return dotted(unit, len(metronome.findall("beat-unit-dot"))) * float(rate[0]) if unit and rate else None


def read_barline(barline: Element, measure: Measure, cursor: int) -> None:
    side = barline.get("location", "right")
    for element in barline:
        if element.tag == "bar-style" and side == "right":
            style = tidy(element.text)
            if style in ("light-heavy", "light-light"):
                measure.barline = "final" if style == "light-heavy" else "double"
        elif element.tag == "repeat":
            _read_repeat(element, measure, side, cursor)
        elif element.tag == "ending" and element.get("type") == "start":
            numbers = ending_numbers(element.get("number", "")) or times_through(element)
            measure.ending = numbers or ending_numbers(element.text or "")
        elif element.tag == "ending":
            measure.ending_stops = True
        elif element.tag in ("segno", "coda"):
            measure.signs.append(Sign(_SOUNDS[element.tag], cursor, barline.get(element.tag, "")))
        elif element.tag == "fermata":
            measure.pauses.append(cursor - 1)


def _read_repeat(repeat: Element, measure: Measure, side: str, cursor: int) -> None:
    if repeat.get("direction") == "forward":
        if side == "right" and cursor:
            measure.repeat_starts_next = True
        else:
            measure.repeat_start = True
        return
    measure.repeat_end = True
    measure.repeats_after_return |= repeat.get("after-jump") == "yes"
    if times := repeat.get("times"):
        measure.plays = round(to_number(times, "a repeat count"))
        if measure.plays < 0:
            raise BadScore("a repeat count is negative")
