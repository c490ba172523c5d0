"""Tells when a fretted part's pitches are already those that sound, whatever its transposition says."""

from collections.abc import Mapping
from itertools import pairwise
from xml.etree.ElementTree import Element

from scorefollow.score.drafting.draft import Note, tidy, to_number
from scorefollow.score.drafting.harmony import STEPS

GUITAR, BASS = (64, 59, 55, 50, 45, 40), (43, 38, 33, 28)


class Tablature:
    def __init__(self, name: str) -> None:
        self._usual = BASS if "bass" in name.lower() else GUITAR
        self._tuning: tuple[int, ...] = ()
        """From the first string."""
        self._capo = 0
        self._staves: set[str] = set()
        self._at_pitch: dict[str, bool] = {}

    def read_attributes(self, attributes: Element) -> None:
        for clef in attributes.iterfind("clef"):
            staff = clef.get("number", "1")
            self._at_pitch.pop(staff, None)
            (self._staves.add if tidy(clef.findtext("sign")) == "TAB" else self._staves.discard)(staff)
        for details in attributes.iterfind("staff-details"):
            self._capo = round(to_number(details.findtext("capo") or str(self._capo), "a capo"))
            lines = {
                to_number(line.get("line", "0"), "a string"): _open_pitch(line)
                for line in details.iterfind("staff-tuning")
            }
            self._tuning = tuple(lines[line] for line in sorted(lines, reverse=True)) or self._tuning

    def is_at_pitch(self, staff: str, written: int, string: int, fret: int | None) -> bool:
        """The string and the fret say which octave sounds. A note without them goes with those before it."""
        tuning = self._tuning or (self._usual if staff in self._staves else ())
        if fret is not None and 0 < string <= len(tuning):
            fretted = tuning[string - 1] + fret - 12 * self._is_written_high(tuning)
            self._at_pitch[staff] = written - fretted - self._capo < 6
        return self._at_pitch.get(staff, staff in self._staves)

    def _is_written_high(self, tuning: tuple[int, ...]) -> bool:
        """Some programs do that to a guitar's or a bass's tuning. A banjo's does lie so high."""
        if len(tuning) > 5 and self._usual is GUITAR:
            return min(tuning) >= min(GUITAR) + 8
        is_bass = self._usual is BASS or all(high - low == 5 for high, low in pairwise(tuning[:-1]))
        return is_bass and min(tuning) >= min(BASS) + 8

    def copies_too_low(self, staves: Mapping[str, list[Note]]) -> list[str]:
        """The staves whose notes in a bar are the tablature's, with the octave taken off once more."""
        if len(staves) < 2 or not self._staves:
            return []
        fretted = [sorted((n.offset, n.pitch - 12) for n in staves.get(staff, ())) for staff in self._staves]
        return [
            s
            for s, notes in staves.items()
            if notes and sorted((n.offset, n.pitch) for n in notes) in fretted
        ]


def _open_pitch(line: Element) -> int:
    octave = round(to_number(line.findtext("tuning-octave") or "0", "an octave"))
    alter = round(to_number(line.findtext("tuning-alter") or "0", "an accidental"))
    return 12 * (octave + 1) + STEPS.get(tidy(line.findtext("tuning-step")).upper(), 0) + alter
