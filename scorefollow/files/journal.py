"""The journal beside a live log: changes of state, cues fired, drop-outs."""

from dataclasses import dataclass
from pathlib import Path

from .onset_log import PIECE, piece_of
from .tables import Row, read_table
from .writing import csv_line, decimal, safe_cell

COLUMNS = ("time", "kind", "name", "quarter", "offset", "detail")
HEADER = csv_line(COLUMNS)
PROGRAMME_HEADER = csv_line((*COLUMNS, PIECE))


@dataclass(frozen=True, slots=True)
class Entry:
    time: float
    """Seconds of input."""
    kind: str
    """state, cue, dropout, ..."""
    name: str = ""
    quarter: float | None = None
    offset: float | None = None
    """For a cue: the seconds after its place at which it was meant to fire; negative for ahead."""
    detail: str = ""
    piece: int | None = None
    """In a programme: the piece's number, from 1."""


def journal_path(log: Path | str) -> Path:
    """`take.csv` has its journal in `take.events.csv`."""
    log = Path(log)
    return log.parent / f"{log.stem if log.suffix.lower() == '.csv' else log.name}.events.csv"


def format_entry(entry: Entry) -> str:
    """One line, with its line break."""
    return csv_line(
        [
            f"{entry.time:z.4f}",
            safe_cell(entry.kind),
            safe_cell(entry.name),
            "" if entry.quarter is None else decimal(entry.quarter, 5),
            "" if entry.offset is None else decimal(entry.offset, 4),
            safe_cell(entry.detail),
            *([] if entry.piece is None else [str(entry.piece)]),
        ]
    )


def read_journal(path: Path | str) -> list[Entry]:
    """Reads the journal at `path`, leaving out a last row that a crash cut short."""
    rows = read_table(path, required=("time", "kind"), may_be_cut=True)
    if rows and rows[-1].unfinished and rows[-1].get(PIECE) == "":
        rows.pop()
    return [_entry(row) for row in rows]


def _entry(row: Row) -> Entry:
    return Entry(
        time=row.number("time"),
        kind=row["kind"].lower(),
        name=row.get("name", ""),
        quarter=row.number("quarter") if row.get("quarter") else None,
        offset=row.number("offset") if row.get("offset") else None,
        detail=row.get("detail", ""),
        piece=piece_of(row),
    )
