"""Chord symbols to the pitches that an accompanist might play."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from .draft import tidy, to_number

STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
LOWEST_BASS, LOWEST_TONE = 40, 53  # MIDI numbers; each voicing fills the octave above

# Semitones above the root, by degree.
_SCALE = {1: 0, 2: 2, 3: 4, 4: 5, 5: 7, 6: 9, 7: 10, 9: 2, 11: 5, 13: 9}
_MAJOR, _MINOR, _DIMINISHED = {1: 0, 3: 4, 5: 7}, {1: 0, 3: 3, 5: 7}, {1: 0, 3: 3, 5: 6}
_KINDS: dict[str, dict[int, int]] = {
    "major": _MAJOR,
    "minor": _MINOR,
    "augmented": _MAJOR | {5: 8},
    "diminished": _DIMINISHED,
    "dominant": _MAJOR | {7: 10},
    "major-seventh": _MAJOR | {7: 11},
    "minor-seventh": _MINOR | {7: 10},
    "diminished-seventh": _DIMINISHED | {7: 9},
    "augmented-seventh": _MAJOR | {5: 8, 7: 10},
    "half-diminished": _DIMINISHED | {7: 10},
    "major-minor": _MINOR | {7: 11},
    "major-sixth": _MAJOR | {6: 9},
    "minor-sixth": _MINOR | {6: 9},
    "suspended-second": {1: 0, 2: 2, 5: 7},
    "suspended-fourth": {1: 0, 4: 5, 5: 7},
    "Italian": {1: 0, 3: 4, 6: 10},
    "French": {1: 0, 3: 4, 4: 6, 6: 10},
    "German": _MAJOR | {6: 10},
    "Tristan": {1: 0, 4: 6, 6: 10, 9: 3},
    "pedal": {1: 0},
    "power": {1: 0, 5: 7},
}
_KINDS |= {
    f"{family}-{name}": _KINDS[seventh] | added
    for family, seventh in (("dominant", "dominant"), ("major", "major-seventh"), ("minor", "minor-seventh"))
    for name, added in (("ninth", {9: 2}), ("11th", {9: 2, 11: 5}), ("13th", {9: 2, 13: 9}))
}
_ACCIDENTALS = {"": 0, "#": 1, "b": -1}
_SYMBOL = re.compile(
    r"([A-G])([#b]?)(dim|o|°|ø|aug|\+|min|mi|m(?!a)|-)?\(?(maj|Maj|ma|M|Δ|△)?(69|6/9|5|6|7|9|11|13)?"
    r"((?:[(), ]|sus[24]?|alt|(?:add|[#b])\d{1,2})*)(?:/([A-G])([#b]?))?"
)


def voice(root: int, intervals: Iterable[int], bass: int | None = None) -> tuple[int, ...]:
    low = LOWEST_BASS + ((root if bass is None else bass) - LOWEST_BASS) % 12
    return (low, *sorted({LOWEST_TONE + (root + interval - LOWEST_TONE) % 12 for interval in intervals}))


def named_chord(root: int, kind: str, bass: int | None) -> tuple[int, ...]:
    """`kind` is one of MusicXML's names."""
    return voice(root, _KINDS.get(kind, _MAJOR).values(), bass)


def musicxml_chord(harmony: Element, shift: int) -> tuple[int, ...] | None:
    """No pitches for "no chord", and None for a harmony with no root, such as a Roman numeral."""

    def pitch_class(name: str) -> int | None:
        step = STEPS.get(tidy(harmony.findtext(f"{name}/{name}-step")))
        alter = to_number(harmony.findtext(f"{name}/{name}-alter") or "0", "an accidental")
        return None if step is None else step + round(alter) + shift

    kind, root = tidy(harmony.findtext("kind")), pitch_class("root")
    if kind == "none":
        return ()
    if root is None:
        return None
    printed = tidy(next((each.get("text") for each in harmony.iterfind("kind")), ""))
    if kind == "other" and (spelled := text_chord("C" + printed.partition("/")[0])):
        bass = re.fullmatch(r"([A-G])([#b]?)", printed.partition("/")[2])
        low = STEPS[bass[1]] + _ACCIDENTALS[bass[2]] + shift if bass else pitch_class("bass")
        if harmony.find("degree") is None:
            return voice(root, spelled[1:], low)
    tones = dict(_KINDS.get(kind, _MAJOR))
    for change in harmony.iterfind("degree"):
        degree = round(to_number(change.findtext("degree-value") or "0", "a chord degree"))
        alter = round(to_number(change.findtext("degree-alter") or "0", "an accidental"))
        how = tidy(change.findtext("degree-type"))
        if how == "subtract":
            tones.pop(degree, None)
        elif degree in _SCALE:
            tones[degree] = (tones.get(degree, _SCALE[degree]) if how == "alter" else _SCALE[degree]) + alter
    return voice(root, tones.values(), pitch_class("bass"))


def text_chord(text: str) -> tuple[int, ...] | None:
    """As `musicxml_chord`, from a symbol such as "F#m7b5/A"."""
    if text.replace(".", "").upper() == "NC":
        return ()
    found = _SYMBOL.fullmatch(text.replace("♯", "#").replace("♭", "b").replace(" ", ""))
    if not found:
        return None
    step, accidental, quality, major, size, changes, bass_step, bass_accidental = found.groups("")
    diminished = quality in ("dim", "o", "°")
    tones = dict(_MINOR if quality else _MAJOR)
    if diminished or quality == "ø":
        tones = dict(_KINDS["diminished" if diminished else "half-diminished"])
    elif quality in ("aug", "+"):
        tones = dict(_KINDS["augmented"])
    if size == "5":
        del tones[3]
    elif size.startswith("6"):
        tones |= {6: 9} if size == "6" else {6: 9, 9: 2}
    elif size or major in ("Δ", "△"):
        tones[7] = 11 if major else 9 if diminished else 10
        tones |= {9: 2, int(size): _SCALE[int(size)]} if size not in ("", "7") else {}
    for how, number in re.findall(r"(sus|add|[#b])(\d*)", changes):
        degree = int(number or 4)
        if how == "sus":
            tones.pop(3, None)
        if degree in _SCALE:
            tones[degree] = _SCALE[degree] + _ACCIDENTALS.get(how, 0)
    bass = STEPS[bass_step] + _ACCIDENTALS[bass_accidental] if bass_step else None
    return voice(STEPS[step] + _ACCIDENTALS[accidental], tones.values(), bass)
