"""Match files, version 1.0.0: the score unfolded as played, each note paired with its time."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from scorefollow.score.model import Bar

from ..results import timeline
from .midi import STEADY, TICKS, VELOCITY
from .result import Result

# The Score keeps no spelling, so black keys take their commonest names.
_NAMES = ["C,n", "C,#", "D,n", "E,b", "E,n", "F,n", "F,#", "G,n", "G,#", "A,n", "B,b", "B,n"]
_GRID = 240  # in a quarter


def match_file(result: Result) -> str:
    alignment, score = result.alignment, result.alignment.score
    played = timeline.passages(alignment)
    about = {
        "matchFileVersion": "1.0.0",
        "piece": score.title,
        "scoreFileName": score.source.name if score.source else "",
        "audioFileName": alignment.audio.name if alignment.audio else "",
        "midiClockUnits": str(TICKS),
        "midiClockRate": str(STEADY),
    }
    lines = [f"info({name},{_plain(value)})." for name, value in about.items()]
    if played:
        lines += _score_lines(result, played)
    return "\n".join(lines) + "\n"


def _score_lines(result: Result, played: Sequence[timeline.Passage]) -> list[str]:
    bars = [_without_breves(bar) for passage in played for bar in passage.bars]
    pickup = bars[0].lead > 0
    starts = np.cumsum([0.0] + [bar.length for bar in bars])
    beats = np.cumsum([0.0] + [bar.length / bar.beat_length for bar in bars])
    beats -= beats[1] if pickup else 0.0
    # The two halves of a split bar share a number.
    numbers = np.cumsum([bar.lead == 0 for bar in bars])
    lines, signature = [], ""
    for bar, number, beat in zip(bars, numbers, beats, strict=False):
        if (meter := f"{bar.beats}/{round(4 / bar.beat_length)}") != signature:
            signature = meter
            lines.append(f"scoreprop(timeSignature,{meter},{number}:{_in_bar(bar, bar.start)},{beat:z.4f}).")
    per_second = TICKS * 1e6 / STEADY
    identities: dict[tuple[float, int, int], int] = {}
    passes: Counter[int] = Counter()
    for count, note in enumerate(timeline.notes(result.alignment.score, played)):
        identity = identities.setdefault((note.onset.quarter, note.pitch, note.part), len(identities) + 1)
        passes[identity] += 1
        place = note.onset.quarter + note.passage.shift
        index = min(int(np.searchsorted(starts, place + 1e-6)) - 1, len(bars) - 1)
        onset, offset = np.interp([place, place + note.length], starts, beats)
        written = (
            f"n{identity}-{passes[identity]},[{_NAMES[note.pitch % 12]}],{note.pitch // 12 - 1},"
            f"{numbers[index]}:{_in_bar(bars[index], note.onset.quarter)},{_wholes(note.length)},"
            f"{onset:z.4f},{offset:z.4f},[v{note.part + 1}{'' if note.length else ',grace'}]"
        )
        ticks = f"{round(note.onset.time * per_second)},{round(note.end * per_second)}"
        pitch = note.pitch + result.alignment.transposition
        lines.append(f"snote({written})-note(n{count},{pitch},{ticks},{VELOCITY},0,0).")
    return lines


def _without_breves(bar: Bar) -> Bar:
    """A time signature here counts in whole notes at most."""
    wholes = max(round(bar.beat_length / 4), 1)
    return replace(bar, beats=bar.beats * wholes, beat_length=bar.beat_length / wholes)


def _in_bar(bar: Bar, quarter: float) -> str:
    """The beat, and the offset from it in whole notes."""
    beat, offset = divmod(quarter - bar.start + bar.lead + 1e-6, bar.beat_length)
    return f"{int(beat) + 1},{_wholes(offset)}"


def _wholes(quarters: float) -> Fraction:
    return Fraction(round(quarters * _GRID), 4 * _GRID)


def _plain(text: str) -> str:
    """The format has no quoting."""
    return re.sub(r"[^\w .#'-]+", " ", text).strip() or "-"
