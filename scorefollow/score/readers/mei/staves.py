"""MEI's staves: the parts that they belong to, and the pitch that a note sounds on one."""

import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from scorefollow.score import limits
from scorefollow.score.drafting.draft import Draft, OctaveClef, octave_clef, tidy, to_number
from scorefollow.score.drafting.harmony import STEPS
from scorefollow.score.drafting.words import meter_of

# Quarter tones go to a neighbouring semitone.
_ACCIDENTALS = {"n": 0, "s": 1, "f": -1, "ss": 2, "x": 2, "ff": -2, "xs": 3, "sx": 3, "ts": 3, "tf": -3}
_ACCIDENTALS |= {"ns": 1, "nf": -1, "su": 1, "sd": 1, "fu": -1, "fd": -1, "3qs": 2, "3qf": -2}
_SHARPS = "fcgdaeb"
_MODES = {"lydian": 0, "mixolydian": 2, "dorian": 3, "minor": 4, "aeolian": 4, "phrygian": 5, "locrian": 6}
_METER_SYMBOLS = {"common": ("4", "4"), "cut": ("2", "2")}


@dataclass
class Staff:
    part: int
    shift: int = 0
    is_percussion: bool = False
    key: dict[str, int] = field(default_factory=dict)
    carried: dict[tuple[str, int], int] = field(default_factory=dict)
    """Accidentals that hold to the end of the bar, by step and octave."""
    tied: dict[tuple[str, int], int] = field(default_factory=dict)
    """And those that a tie carries further."""
    defaults: dict[str, str] = field(default_factory=dict)
    """`dur.default` and `oct.default`; a layer's own have its number before the name."""
    octave_clef: OctaveClef | None = None
    last_octave: str | None = None

    def default(self, name: str, layer: str | None = None) -> str | None:
        return self.defaults.get(f"{layer} {name}", self.defaults.get(name))

    def pitch_of(
        self, note: Element, octaves: int, tied_on: bool, tied_back: bool, layer: str | None
    ) -> int | None:
        """Give the notes in order of time. `octaves` is the effect of an 8va line."""
        step = note.get("pname.ges") or note.get("pname", "")
        stated = (
            note.get("oct.ges") or note.get("oct") or self.default("oct.default", layer) or self.last_octave
        )
        if self.is_percussion or step.upper() not in STEPS or not stated:
            return None
        self.last_octave = note.get("oct", stated)
        octave = round(to_number(stated, "an octave"))
        line = (step, octave)
        written, sounded = (
            next((each.get(name) for each in (note, *note.iter("accid")) if each.get(name)), None)
            for name in ("accid", "accid.ges")
        )
        if written:
            self.carried[line] = _ACCIDENTALS.get(written, 0)
        alter = self.carried.get(line, self.key.get(step, 0))
        if sounded:
            alter = _ACCIDENTALS.get(sounded, 0)
        elif tied_back and not written:
            alter = self.tied.get(line, alter)
        if tied_on:
            self.tied[line] = alter
        octave += 0 if "oct.ges" in note.attrib else octaves
        return 12 * (octave + 1) + STEPS[step.upper()] + alter + self.shift


class Staves:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._staves: dict[str, Staff] = {}
        self._key: dict[str, int] = {}
        self._defaults: dict[str, str] = {}

    def __getitem__(self, number: str) -> Staff:
        if number not in self._staves:
            self._open(number, self._part_named(""))
        return self._staves[number]

    def start_movement(self) -> None:
        self._staves, self._key, self._defaults = {}, {}, {}

    def define(self, definition: Element) -> None:
        """Takes in a <scoreDef> or a <staffDef>."""
        if definition.tag == "scoreDef" and (key := key_of(definition)) is not None:
            self._key = key
            for staff in self._staves.values():
                staff.key = key
        if definition.tag == "scoreDef":
            for defaults in (self._defaults, *(staff.defaults for staff in self._staves.values())):
                defaults |= _defaults_in(definition)
        self._name_parts(definition, None)
        for element in definition.iter("staffDef"):
            staff = self[element.get("n", "1")]
            key = key_of(element)
            staff.key = staff.key if key is None else key
            if "trans.semi" in element.attrib:
                staff.shift = round(to_number(element.get("trans.semi"), "a transposition"))
            staff.defaults |= _defaults_in(element)
            for layer in element.iterfind("layerDef"):
                staff.defaults |= {f"{layer.get('n')} {name}": v for name, v in _defaults_in(layer).items()}
            clef, prefix = (element, "clef.") if (inner := element.find("clef")) is None else (inner, "")
            if shape := clef.get(prefix + "shape"):
                staff.is_percussion = shape == "perc"
                octaves = (clef.get(prefix + "dis") == "8") * (
                    1 if clef.get(prefix + "dis.place") == "above" else -1
                )
                is_alone = sum(other.part == staff.part for other in self._staves.values()) == 1
                staff.octave_clef = octave_clef(shape, octaves, staff.shift) if is_alone else None

    def _name_parts(self, element: Element, part: int | None) -> None:
        """Unnamed staves under one name or one brace are one part."""
        fresh = [each for each in element.iter("staffDef") if each.get("n", "1") not in self._staves]
        if not fresh:
            return
        if element.tag == "staffDef":
            self._open(element.get("n", "1"), self._part_named(_label(element)) if part is None else part)
            return
        braced = element.get("symbol") == "brace" or element.find("grpSym[@symbol='brace']") is not None
        if part is None and (braced or _label(element)) and not any(map(_label, fresh)):
            part = self._part_named(_label(element))
        for child in element:
            self._name_parts(child, part)

    def _part_named(self, name: str) -> int:
        """A later movement takes up the parts of an earlier one."""
        used = {staff.part for staff in self._staves.values()}
        for index, known in enumerate(self._draft.parts):
            if index not in used and known == (name or f"Part {index + 1}"):
                return index
        return self._draft.add_part(name)

    def _open(self, number: str, part: int) -> None:
        limits.check_count(len(self._staves) + 1, limits.MAX_PARTS, "staves")
        self._staves[number] = Staff(part, key=self._key, defaults=dict(self._defaults))


def _defaults_in(definition: Element) -> dict[str, str]:
    found = {name: definition.get(name) for name in ("dur.default", "oct.default")}
    found["oct.default"] = found["oct.default"] or definition.get("octave.default")  # before MEI 4
    return {name: value for name, value in found.items() if value}


def text_of(element: Element) -> str:
    for line_break in element.iter("lb"):
        line_break.text = " "
    return tidy("".join(element.itertext()))


def _label(element: Element) -> str:
    label = element.find("label")
    return tidy(element.get("label")) if label is None else text_of(label)


def key_of(definition: Element) -> dict[str, int] | None:
    """Semitones by step, if the element sets a key signature."""
    sign = definition if definition.tag == "keySig" else definition.find("keySig")
    if sign is not None and len(sign):
        return {each.get("pname", ""): _ACCIDENTALS.get(each.get("accid", ""), 0) for each in sign}
    text = (
        definition.get("keysig", definition.get("key.sig"))
        if sign is None
        else sign.get("sig") or _signature_of(sign)
    )
    if text is None:
        return None
    found = re.match(r"(\d)([sf])", text)
    if not found:
        return {}
    steps, alter = (_SHARPS, 1) if found[2] == "s" else (_SHARPS[::-1], -1)
    return dict.fromkeys(steps[: int(found[1])], alter)


def _signature_of(sign: Element) -> str:
    """From its key note and mode."""
    if (step := sign.get("pname", "")) not in tuple(_SHARPS):
        return "0"
    fifths = _SHARPS.index(step) + 7 * _ACCIDENTALS.get(sign.get("accid", ""), 0)
    fifths -= _MODES.get(sign.get("mode", ""), 1)
    return f"{min(abs(fifths), 7)}{'s' if fifths > 0 else 'f'}"


def meter_in(definition: Element, beat_length: float) -> tuple[int, float] | None:
    """A count with no unit keeps the `beat_length` that held before."""
    for element in definition.iter():
        if element.tag == "meterSigGrp" and element.get("func") == "mixed":
            return meter_of([(each.get("count", ""), each.get("unit", "")) for each in element])
        prefix = "" if element.tag == "meterSig" else "meter."
        count, unit = _METER_SYMBOLS.get(element.get(prefix + "sym", ""), ("", ""))
        count, unit = element.get(prefix + "count", count), element.get(prefix + "unit", unit)
        if count and (meter := meter_of([(count, unit or "4")])):
            return meter if unit else (meter[0], beat_length)
    return None
