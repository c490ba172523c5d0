"""Single tokens of Humdrum's **kern and **mxhm."""

import re
from functools import lru_cache
from typing import NamedTuple

from scorefollow.score.drafting.draft import TICKS, Head, tidy
from scorefollow.score.drafting.harmony import STEPS, named_chord, text_chord
from scorefollow.score.limits import BadScore
from scorefollow.score.model import ARPEGGIO, FERMATA, GRACE, STACCATO, TRILL

_VALUE = re.compile(r"(\d{1,9})(?:%(\d{1,9}))?")
_PITCH = re.compile(r"([a-gA-G])\1*")
_FLAGS = {";": FERMATA, ":": ARPEGGIO, "'": STACCATO, "`": STACCATO, "q": GRACE, "Q": GRACE}
_FLAGS |= dict.fromkeys("tTmMwWS$O", TRILL)
_CHORD = re.compile(r"([A-G][#-]*) ([\w-]+)[^/]*(?:/([A-G][#-]*))?")


class Token(NamedTuple):
    duration: int | None
    """None where a chord's note leaves it to the first."""
    pitch: int | None
    flags: int
    tied_on: bool
    tied_back: bool
    head: Head


@lru_cache(maxsize=4096)
def read_token(text: str) -> Token:
    """One note or rest. Kern spells every accidental, and writes transposing instruments as they sound."""
    value, letters = _VALUE.search(text), None if "r" in text else _PITCH.search(text)
    if len(text) > 100 or not (value or letters or "r" in text):
        raise BadScore(f"{tidy(text)[:20]!r} is not a kern note")
    flags, duration, pitch = 0, None, None
    for sign in text:
        flags |= _FLAGS.get(sign, 0)
    if flags & GRACE:
        duration = 0
    elif value:
        # 0 is a breve and 00 a long; 3%2 is two thirds of a whole note.
        plain = (
            4 * TICKS * int(value[2] or 1) // int(value[1]) if int(value[1]) else 4 * TICKS << len(value[1])
        )
        duration = 2 * plain - (plain >> text.count("."))
    if letters:
        octave = 3 + len(letters[0]) if letters[1].islower() else 4 - len(letters[0])
        pitch = 12 * (octave + 1) + _pitch_class(letters[1].upper() + text)
    tied_on, tied_back = "[" in text or "_" in text, "]" in text or "_" in text
    return Token(duration, pitch, flags, tied_on, tied_back, "hidden" if "yy" in text else "")


def read_chord(text: str) -> tuple[int, ...] | None:
    """From "B- major-seventh/D", or a symbol as it is printed."""
    found = _CHORD.fullmatch(text)
    if not found:
        return () if text == "none" else text_chord(text)
    return named_chord(_pitch_class(found[1]), found[2], _pitch_class(found[3]) if found[3] else None)


def _pitch_class(name: str) -> int:
    return STEPS[name[0]] + name.count("#") - name.count("-")
