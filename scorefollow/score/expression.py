"""What a score says of how it sounds, which only an accompanist needs: instruments, marks and drums."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

STROKE = np.dtype([("quarter", "f8"), ("pitch", "u1"), ("part", "i2"), ("velocity", "u1")])
DRUMS = -1
"""In place of a stroke's part. Its pitch is then a key of the General MIDI kit."""
LOUDER, SOFTER, STEADY = "<", ">", "|"
"""The start of a crescendo and of a diminuendo, and the end of a hairpin."""
PRESSED, LIFTED = "Ped.", "*"
"""Of the sustaining pedal."""
SHAKE, BEAM, FIRST, SECOND = "tr", "/", "(", ")"
"""A trill. A tremolo has a BEAM for each of its strokes, and then FIRST or SECOND if it has two notes."""
_LEVEL = re.compile(r"p{1,6}|f{1,6}|m[pf]|s?f{1,3}p{1,2}|sfzp|s?f{1,3}z|sff?|rfz?")
_LOUDER = re.compile(r"\bcres(c\w*)?\b", re.IGNORECASE)
_SOFTER = re.compile(r"\b(dim|dimin\w*|decres\w*|morendo|smorz\w*)\b", re.IGNORECASE)


class Dynamic(NamedTuple):
    quarter: float
    part: int
    mark: str
    """Such as "mf" or "sfz"; or LOUDER, SOFTER or STEADY; or one of the pedal, a trill or a tremolo."""

    @property
    def is_loudness(self) -> bool:
        return self.mark not in (PRESSED, LIFTED, SHAKE) and not self.mark.startswith(BEAM)


@dataclass(frozen=True, eq=False)
class Expression:
    programs: tuple[tuple[int, int], ...] = ()
    """(part, General MIDI program from 0), where the file names one."""
    dynamics: tuple[Dynamic, ...] = ()
    """In order of place."""
    strokes: NDArray[np.void] = field(default_factory=lambda: np.zeros(0, STROKE))
    """The velocity of each note of a MIDI file, and the drums of any score. Zero where it is not stated."""


def dynamic_in(text: str) -> str | None:
    """The mark that some words stand for, such as "p dolce" or "poco a poco cresc."."""
    if _LOUDER.search(text):
        return LOUDER
    if _SOFTER.search(text):
        return SOFTER
    return next((word for word in text.replace(".", " ").split()[:3] if _LEVEL.fullmatch(word)), None)
