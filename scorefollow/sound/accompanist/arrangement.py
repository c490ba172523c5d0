"""The parts that were left out, as notes for a General MIDI synthesiser."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...score.expression import DRUMS, LOUDER, SOFTER, Dynamic, dynamic_in
from ...score.model import CHORD_SYMBOL, GRACE, Score
from .dynamics import UNMARKED, velocities
from .touch import lengths, spelled_out

PLAYED = np.dtype(
    [
        ("quarter", "f8"),
        ("duration", "f8"),
        ("pitch", "i2"),
        ("part", "i2"),
        ("channel", "u1"),
        ("velocity", "u1"),
        ("flags", "u1"),
        ("lasts", "f8"),  # the quarters for which it sounds
    ]
)
DRUM_CHANNEL, DRUM_QUARTERS = 9, 0.125
CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL]
PIANO = 0
CHORD_SOFTNESS = 0.85
"""Of the chords that a lead sheet's symbols imply."""
_PROGRAMS = {
    r"piano|klavier": PIANO,
    r"harpsi|cemba|clavec": 6,
    r"org[ae]": 19,
    r"harp|arpa|harfe": 46,
    r"(electric|acoustic|fretless) bass|bass guit": 33,
    r"g[uh]*itar|chitar": 24,
    r"bassoon|basson|fagot": 70,
    r"[ck]larinet": 71,
    r"trombon|posaun": 57,
    r"(double|string) ?bass|[ck]ontr[ae]b": 43,
    r"cell": 42,
    r"viol[ae]|bratsch": 41,
    r"violi|violon|geige": 40,
    r"string": 48,
    r"piccolo": 72,
    r"fl[uû]te|flaut|flöte": 73,
    r"english horn|cor anglais": 69,
    r"obo|hautb": 68,
    r"sax": 65,
    r"tr[uo]mp|tromb[ae]": 56,
    r"horn|corn[oi]": 60,
    r"tuba": 58,
    r"timp|pauk": 47,
    r"voi[cx]|sopran|\balto?\b|tenor|bariton|ch[o]+ir|chor\b": 52,
}
"""For a part whose file names no program. The first that matches its name counts."""


@dataclass(frozen=True, eq=False)
class Arrangement:
    notes: NDArray[np.void]
    """A table of `PLAYED`, sorted by quarter."""
    programs: dict[int, int]
    """By channel."""


def has_accompaniment(score: Score) -> bool:
    """Whether the score was narrowed to some of its parts, and the others have something to play."""
    return bool(np.any(score.others["flags"] & GRACE == 0))


def arrange(score: Score) -> Arrangement:
    """Each part has a channel, or where there are too many, each instrument."""
    written = spelled_out(score)
    notes = np.zeros(len(written), PLAYED)
    for column in ("quarter", "duration", "pitch", "part", "flags"):
        notes[column] = written[column]
    parts = {part: _program(score, part) for part in sorted(set(notes["part"].tolist()))}
    instruments, programs = list(dict.fromkeys(parts.values())), dict[int, int]()
    for rank, (part, program) in enumerate(parts.items()):
        channel = CHANNELS[
            rank if len(parts) <= len(CHANNELS) else instruments.index(program) % len(CHANNELS)
        ]
        programs.setdefault(channel, program)
        own = notes["part"] == part
        notes["channel"][own], notes["velocity"][own] = channel, _velocities(score, part, notes[own])
        notes["lasts"][own] = lengths(score, part, notes[own])
    notes = np.concatenate([notes, _drums(score)])
    return Arrangement(notes[np.argsort(notes["quarter"], kind="stable")], programs)


def _program(score: Score, part: int) -> int:
    named = (
        program for pattern, program in _PROGRAMS.items() if re.search(pattern, score.parts[part].lower())
    )
    return dict(score.expression.programs).get(part, next(named, PIANO))


def _velocities(score: Score, part: int, notes: NDArray[np.void]) -> NDArray[np.uint8]:
    strokes = score.expression.strokes
    if len(strokes := strokes[strokes["part"] == part]):
        struck = {(quarter, pitch): velocity for quarter, pitch, _, velocity in strokes.tolist()}
        return np.array(
            [struck.get(note, UNMARKED) for note in notes[["quarter", "pitch"]].tolist()], np.uint8
        )
    marks = [each for each in score.expression.dynamics if each.is_loudness]
    # A part with no marks of its own goes with the first that has some.
    marked = part if any(each.part == part for each in marks) else min((m.part for m in marks), default=part)
    own = [each for each in marks if each.part == marked]
    worded = (Dynamic(label.quarter, part, dynamic_in(label.text) or "") for label in score.texts)
    own += [each for each in worded if each.mark in (LOUDER, SOFTER) or (each.mark and not marks)]
    softness = np.where(notes["flags"] & CHORD_SYMBOL, CHORD_SOFTNESS, 1)
    return (velocities(own, notes["quarter"]) * softness).astype(np.uint8)


def _drums(score: Score) -> NDArray[np.void]:
    strokes = score.expression.strokes
    kept = (strokes["quarter"] >= score.bars[0].start) & (strokes["quarter"] < score.end)
    strokes = strokes[kept & (strokes["part"] == DRUMS)]
    drums = np.zeros(len(strokes), PLAYED)
    drums["quarter"], drums["pitch"], drums["part"] = strokes["quarter"], strokes["pitch"], DRUMS
    drums["duration"], drums["lasts"], drums["channel"] = DRUM_QUARTERS, DRUM_QUARTERS, DRUM_CHANNEL
    drums["velocity"] = np.where(strokes["velocity"], strokes["velocity"], UNMARKED)
    return drums
