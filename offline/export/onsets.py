"""The onset log and the cue timings as CSV."""

from scorefollow.files.onset_log import COLUMNS, onset_cells
from scorefollow.files.writing import csv_line, decimal, safe_cell

from ..results.refinement import CORRECTION_COLUMNS
from .result import Result


def seconds(value: float | None) -> str:
    return "" if value is None else f"{value:z.4f}"


def onset_csv(result: Result) -> str:
    rows = [list(COLUMNS), *map(onset_cells, result.alignment.onsets)]
    if result.refinement is not None:
        rows[0] += CORRECTION_COLUMNS
        for row, pair in zip(rows[1:], result.refinement.corrections, strict=True):
            row += map(seconds, pair.columns().values())
    return "".join(map(csv_line, rows))


def cue_csv(result: Result) -> str:
    """The cues that fired, and then those that did not."""
    rows = [["name", "quarter", "bar", "beat", "fired", "due", "late", "detail", "outcome"]]

    def add(name: str, quarter: float, times: tuple[float | None, ...], detail: str, outcome: str) -> None:
        bar, beat = result.alignment.score.locate(quarter)
        place = [decimal(quarter, 5), safe_cell(bar), decimal(beat, 4)]
        rows.append([safe_cell(name), *place, *map(seconds, times), safe_cell(detail), outcome])

    if result.refinement is not None:
        for cue in result.refinement.cues:
            add(cue.name, cue.quarter, (cue.fired, cue.due, cue.late), cue.detail, "fired")
        for lost in result.refinement.unfired:
            add(lost.name, lost.quarter, (None, lost.due, None), lost.reason, lost.kind)
    return "".join(map(csv_line, rows))
