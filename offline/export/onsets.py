"""The onset log and the cue timings as CSV."""

from scorefollow.files.onset_log import COLUMNS, onset_cells
from scorefollow.files.writing import csv_line, decimal, safe_cell

from .result import Result


def seconds(value: float | None) -> str:
    return "" if value is None else f"{value:z.4f}"


def onset_csv(result: Result) -> str:
    rows = [list(COLUMNS), *map(onset_cells, result.alignment.onsets)]
    if result.refinement is not None:
        from ..results.refinement import CORRECTION_COLUMNS

        rows[0] += CORRECTION_COLUMNS
        for row, pair in zip(rows[1:], result.refinement.corrections, strict=True):
            row += map(seconds, pair.columns().values())
    return "".join(map(csv_line, rows))


def cue_csv(result: Result) -> str:
    rows = [["name", "quarter", "bar", "beat", "fired", "due", "late", "detail"]]
    for cue in result.refinement.cues if result.refinement else ():
        times = map(seconds, (cue.fired, cue.due, cue.late))
        rows.append([safe_cell(cue.name), *_place(result, cue.quarter), *times, safe_cell(cue.detail)])
    return "".join(map(csv_line, rows))


def unfired_csv(result: Result) -> str:
    rows = [["name", "quarter", "bar", "beat", "due", "kind", "reason"]]
    for cue in result.refinement.unfired if result.refinement else ():
        place = _place(result, cue.quarter)
        rows.append([safe_cell(cue.name), *place, seconds(cue.due), cue.kind, safe_cell(cue.reason)])
    return "".join(map(csv_line, rows))


def _place(result: Result, quarter: float) -> list[str]:
    bar, beat = result.alignment.score.locate(quarter)
    return [decimal(quarter, 5), safe_cell(bar), decimal(beat, 4)]
