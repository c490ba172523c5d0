"""An ABC tune as it is written. Lengths are in whole notes."""

from dataclasses import dataclass, field
from fractions import Fraction


@dataclass(slots=True)
class Pitch:
    step: str
    octave: int
    alter: int
    accidental: int | None
    """The one that is printed."""
    tied_on: bool = False
    tied_back: bool = False


@dataclass(slots=True)
class Sound:
    """A note or a chord, or with no pitches a rest."""

    pitches: list[Pitch]
    length: Fraction
    is_grace: bool = False
    is_hidden: bool = False
    tuplet: tuple[int, int] | None = None
    """So many notes in the time of so many."""
    marks: list[str] = field(default_factory=list)
    """Names of decorations, and the ends of slurs and tuplets."""
    joins_beam: bool = False
    syllable: str = ""

    @property
    def duration(self) -> Fraction:
        count, base = self.tuplet or (1, 1)
        return Fraction(0) if self.is_grace else self.length * base / count


@dataclass(frozen=True, slots=True)
class Setting:
    """How a voice is written from here on."""

    meter: tuple[str, int] | None = None
    fifths: int = 0
    clef: str = "treble"
    clef_octaves: int = 0
    transposition: int = 0


@dataclass(frozen=True, slots=True)
class Text:
    kind: str
    """words, chord, rehearsal, segno, coda, tempo (in quarters a minute), or overlay for a further voice."""
    text: str = ""


@dataclass(slots=True)
class Bar:
    items: list[Sound | Setting | Text] = field(default_factory=list)
    repeat_start: bool = False
    plays: int = 0
    """In all, if it closes a repeat."""
    line: str = ""
    """MusicXML's name for its closing bar line."""
    ending: str = ""
    """The numbers of a bracket that starts here."""
    ending_stops: str = ""
    section: str = ""
    doubts: list[str] = field(default_factory=list)

    def sounds(self) -> list[Sound]:
        return [item for item in self.items if isinstance(item, Sound)]


@dataclass
class Tune:
    title: str = ""
    plan: tuple[str, ...] = ()
    """The order of its parts."""
    voices: list[tuple[str, list[Bar]]] = field(default_factory=list)
    """Each with its name."""
