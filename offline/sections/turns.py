"""Divides the log of a programme into the turns of its pieces."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise

from scorefollow.events import Onset, State
from scorefollow.files.journal import Entry

MARGIN = 60.0
"""Seconds around what was followed in which more of the piece is looked for."""
RINGING = 3.0
"""Seconds that are kept after a piece was heard to end."""
FALSE_START = 10
"""Fewer onsets of another piece do not part a turn in two."""


@dataclass
class Turn:
    """One playing of a piece, between `start` and `end` on the log's clock."""

    piece: int
    live: list[Onset]
    entries: list[Entry] = field(default_factory=list)
    start: float = 0.0
    end: float = math.inf
    doubts: list[str] = field(default_factory=list)


def find_turns(rows: Sequence[tuple[int, Onset]], entries: Sequence[Entry]) -> list[Turn]:
    """In order, and not overlapping. A piece with no onsets has none."""
    turns: list[Turn] = []
    for piece, run in groupby(rows, lambda row: row[0]):
        if len(turns) > 1 and turns[-2].piece == piece and len(turns[-1].live) < FALSE_START:
            turns.pop()
            turns[-1].live += [onset for _, onset in run]
        else:
            turns.append(Turn(piece, [onset for _, onset in run]))
    for turn in turns:
        turn.start, turn.end = max(turn.live[0].time - MARGIN, 0.0), turn.live[-1].time + MARGIN
    for entry in entries:
        if own := [turn for turn in turns if turn.piece == entry.piece]:
            min(own, key=lambda turn: _apart(turn, entry.time)).entries.append(entry)
    for before, after in pairwise(turns):
        last, first = before.live[-1].time, after.live[0].time
        ends = [e.time + RINGING for e in before.entries if e.name == State.ENDED and e.time > last]
        border = max(min([(last + first) / 2, first - 0.05, *ends]), before.start)
        before.end, after.start = min(before.end, border), max(after.start, border)
    return turns


def _apart(turn: Turn, seconds: float) -> float:
    return max(turn.live[0].time - seconds, seconds - turn.live[-1].time, 0.0)
