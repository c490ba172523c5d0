"""The report and the plot, as formats."""

from pathlib import Path

from .result import Result


def write_page(path: Path, result: Result) -> None:
    from ..report.page import write_report

    if result.refinement is None:
        write_report(path, result.alignment)
    else:
        refined = result.refinement
        write_report(path, result.alignment, refined.live, refined.cues, refined.unfired, result.starts_at)


def write_picture(path: Path, result: Result) -> None:
    from ..report.plot import write_plot

    write_plot(path, result.alignment)
