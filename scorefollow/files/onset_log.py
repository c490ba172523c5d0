"""The onset log: a CSV with one row for each score onset played."""

import re
from pathlib import Path

from ..errors import ScorefollowError
from ..events import Onset, State
from .tables import Row, read_table
from .writing import csv_line, decimal, safe_cell

COLUMNS = ("time", "quarter", "bar", "beat", "pitches", "tempo", "confidence")
LIVE_COLUMNS = (*COLUMNS, "emitted", "state")
PIECE = "piece"
"""The last column in a programme: the piece's number, from 1."""


def header(live: bool, programme: bool = False) -> str:
    """The first line, with its line break."""
    return csv_line([*(LIVE_COLUMNS if live else COLUMNS), *[PIECE] * programme])


def onset_cells(onset: Onset) -> list[str]:
    """The cells under `COLUMNS`."""
    return [
        f"{onset.time:z.4f}",
        decimal(onset.quarter, 5),
        safe_cell(onset.bar),
        decimal(onset.beat, 4),
        " ".join(map(str, onset.pitches)),
        f"{onset.tempo:.1f}",
        f"{onset.confidence:.3f}",
    ]


def format_row(onset: Onset, live: bool, piece: int | None = None) -> str:
    """One line, with its line break."""
    cells = onset_cells(onset)
    if live:
        cells += ["" if onset.emitted is None else f"{onset.emitted:.4f}", onset.state or ""]
    return csv_line(cells if piece is None else [*cells, str(piece)])


def read_log(path: Path | str) -> list[Onset]:
    """Reads a log or a truth file: only `time` and `quarter` are needed.

    Rows with no time are left out, as is a live log's last row if a crash cut it short.
    """
    return [_onset(row) for row in _rows(path)]


def read_pieces(path: Path | str) -> list[tuple[int | None, Onset]]:
    """`read_log`, with each row's piece; None unless it is the live log of a programme."""
    return [(piece_of(row) if "emitted" in row else None, _onset(row)) for row in _rows(path)]


def piece_of(row: Row) -> int | None:
    """None too for a column of that name that a user has added, with words in it."""
    found = re.fullmatch(r"([1-9][0-9]{0,5})([.,]0*)?", row.get(PIECE, ""))
    return int(found[1]) if found else None


def read_one_piece(path: Path | str) -> list[Onset]:
    """`read_log`, which refuses the log of a programme: its pieces' places would pass for one another's."""
    rows = _rows(path)
    if len(set(map(piece_of, rows)) - {None}) > 1:
        raise ScorefollowError(f"{path}: holds several pieces; keep the rows of one, by the column {PIECE}")
    return [_onset(row) for row in rows]


def _rows(path: Path | str) -> list[Row]:
    rows = read_table(path, required=("time", "quarter"))
    if rows and "kind" in rows[0] and "offset" in rows[0]:
        raise ScorefollowError(f"{path}: a journal, not an onset log; name the log beside it")
    if rows and _cut_short(rows[-1]):
        rows.pop()
    return [row for row in rows if row["time"]]


def is_live_log(path: Path) -> bool:
    """Whether `path` holds the record of a performance, which cannot be made again."""
    try:
        return path.is_file() and bool(read_table(path, required=("time", "quarter", "emitted")))
    except ScorefollowError:
        return False


def _cut_short(row: Row) -> bool:
    if not row.unfinished or "emitted" not in row:
        return False
    if row.get(PIECE) == "":
        return True
    return row["state"].lower() not in tuple(State) if "state" in row else not row["emitted"]


def _onset(row: Row) -> Onset:
    state = row.get("state", "").lower()
    return Onset(
        time=row.number("time"),
        quarter=row.number("quarter"),
        bar=row.get("bar", ""),
        beat=row.number("beat", 1.0),
        pitches=tuple(map(int, re.findall(r"(?<![\d.,])\d{1,3}|(?<=,)[1-9]\d{1,2}", row.get("pitches", "")))),
        tempo=row.number("tempo", 0.0),
        confidence=row.number("confidence", 1.0),
        emitted=row.number("emitted") if row.get("emitted") else None,
        state=State(state) if state in tuple(State) else None,
    )
