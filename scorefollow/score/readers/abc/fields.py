"""The values of ABC's fields: keys, meters, lengths, tempos and the order of parts."""

import re
from fractions import Fraction

from scorefollow.score import limits

SHARPS = "FCGDAEB"
ACCIDENTALS = {"^^": 2, "^": 1, "=": 0, "_": -1, "__": -2}
MOST_SECTIONS = 1000
_MODES = {
    "maj": 0,
    "ion": 0,
    "lyd": 1,
    "mix": -1,
    "dor": -2,
    "m": -3,
    "min": -3,
    "aeo": -3,
    "phr": -4,
    "loc": -5,
}
_KEY = re.compile(
    r"\s*([A-G])([#b]?)\s*((?i:maj|ion|lyd|mix|dor|min|aeo|phr|loc)[a-zA-Z]*|[mM](?![a-z]))?(?![a-z]{2})"
)
_CLEF = re.compile(r"(?:clef\s*=\s*|(?<![\w=]))(treble|bass|alto|tenor|baritone|perc)\d?([-+]8)?(?![\w=])")
_PROPERTY = re.compile(r'(\w+)\s*=\s*("[^"]*"|\S+)')


def read_key(text: str) -> tuple[int, dict[str, int]] | None:
    """Sharps in the signature, and each step's accidental. None if the text names no key."""
    if re.match(r"\s*H[Pp]\b", text):  # Highland pipes
        fifths = 2
    elif re.match(r"\s*(?:none\b|$)", text, re.IGNORECASE):
        fifths = 0
    elif found := _KEY.match(text):
        mode = _MODES[(found[3] or "maj")[:3].lower()]
        fifths = SHARPS.index(found[1]) - 1 + 7 * {"#": 1, "b": -1, "": 0}[found[2]] + mode
        text = text[found.end() :]
    else:
        return None
    steps = {step: (fifths + 6 - index) // 7 for index, step in enumerate(SHARPS)}
    if re.search(r"\bexp\b", text):
        fifths, steps = 0, {}
    for added in re.findall(r"(?:^|\s)((?:(?:\^\^?|__?|=)[A-Ga-g])+)(?!\w)", text):
        steps |= {step.upper(): ACCIDENTALS[sign] for sign, step in re.findall(r"([\^_=]+)([A-Ga-g])", added)}
    return fifths, steps


def read_clef(text: str) -> tuple[str, int] | None:
    """Its name, and the octaves by which it moves the notes."""
    found = _CLEF.search(re.sub(r'"[^"]*"', "", text))
    return (found[1], {"+8": 1, "-8": -1}.get(found[2], 0)) if found else None


def read_properties(text: str) -> dict[str, str]:
    return {name: value.strip('"') for name, value in _PROPERTY.findall(text)}


def read_meter(text: str) -> tuple[str, int] | None:
    """The upper number, which may be a sum, and the lower. None for free meter."""
    text = {"C": "4/4", "C|": "2/2"}.get(text.strip(), text)
    found = re.match(r"\s*\(?(\d{1,3}(?:\+\d{1,3}){0,20})\)?\s*/\s*(\d{1,3})", text)
    return (found[1], int(found[2])) if found and int(found[2]) and re.search("[1-9]", found[1]) else None


def bar_length(meter: tuple[str, int] | None) -> Fraction:
    return Fraction(sum(map(int, meter[0].split("+"))), meter[1]) if meter else Fraction(1)


def read_length(text: str) -> Fraction:
    """From "3", "3/2", "/" or "//"; 1 if it is empty."""
    found = re.fullmatch(r"(\d{0,4})((?:/\d{0,4}){0,8})", text)
    numbers = [int(found[1] or 1), *(int(n or 2) for n in found[2].split("/")[1:])] if found else [0]
    if not all(numbers):
        raise limits.BadScore(f"{text[:20]!r} is not a length")
    length = Fraction(numbers[0])
    for divisor in numbers[1:]:
        length /= divisor
    return length


def read_tempo(text: str, unit: Fraction) -> tuple[str, float | None]:
    """Its words, and quarters a minute. With no beat named, the number counts `unit`s."""
    words = " ".join(re.findall(r'"([^"]*)"', text))
    found = re.search(r"(?:([\d/ ]+|[CL]\d?)\s*=)?\s*(\d{1,4})\s*$", re.sub(r'"[^"]*"', "", text)[:100])
    if not found:
        return words or text.strip(), None
    beats = (found[1] or "C").split() or ["C"]
    beat = unit * read_length(beats[0][1:]) if beats[0][0] in "CL" else sum(map(read_length, beats))
    return words, float(4 * beat * int(found[2]))


def read_plan(text: str) -> tuple[str, ...]:
    """From "A2B(CD)3". Empty if the field is a remark."""
    text = re.sub(r"[ .]", "", text[:200])
    if not re.fullmatch(r"(?:[A-Z()]\d{0,2})+", text):
        return ()
    while (found := re.search(r"([A-Z])(\d+)", text)) or (found := re.search(r"\(([A-Z]*)\)(\d*)", text)):
        text = text[: found.start()] + found[1] * int(found[2] or 1) + text[found.end() :]
        limits.check_count(len(text), MOST_SECTIONS, "parts in a tune's order")
    return tuple(text) if text.isalpha() else ()
