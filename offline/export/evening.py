"""Writes the outputs of a programme: a table or JSON for the whole, and other formats for each piece."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from scorefollow.errors import ScorefollowError
from scorefollow.files.onset_log import PIECE

from ..results.section import Section
from .documents import JSON_VERSION
from .formats import FORMATS, Output, deliver, render, write_output
from .result import Result

TABLES = ("csv", "notes", "beats", "bars", "cue-timing", "unfired")
WHOLE = (*TABLES, "json")
OWN_CLOCK = ("report", "plot", "clicks")
"""These show or hold the piece's own stretch of the recording, so their times count from its start."""


def piece_path(output: Output, piece: int, turn: int = 1) -> Path:
    """night.html has night-piece2.html, and night-piece2-2.html if that was played again."""
    if output.path is None:
        raise ScorefollowError(f"--format {output.format} makes a file for each piece; name one with -o")
    name = output.path.name
    endings = [end for end in FORMATS[output.format].endings if name.lower().endswith(end)]
    cut = len(name) - len(max(endings, key=len, default=output.path.suffix))
    return output.path.with_name(f"{name[:cut]}-piece{piece}{f'-{turn}' * (turn > 1)}{name[cut:]}")


class EveningWriter:
    """`check` raises for a path that must not be written. One output that fails does not cost the others."""

    def __init__(
        self, outputs: Sequence[Output], title: str, pieces: int, every: str, check: Callable[[Path], None]
    ) -> None:
        self._outputs, self._title, self._every, self._check = outputs, title, every, check
        self._texts: dict[Output, list[tuple[Section, str]]] = {output: [] for output in outputs}
        """For each piece: its table or JSON, or the name of its report."""
        self._turns: Counter[int | None] = Counter()
        self._failures: list[str] = []
        for output in outputs:
            for piece in range(1, pieces + 1) if output.format not in WHOLE else ():
                check(piece_path(output, piece))

    def add(self, section: Section) -> None:
        self._turns[section.piece] += 1
        on_log_clock = section.on_log_clock()
        for output in self._outputs:
            text, refinement = "", section.refinement if output.format in OWN_CLOCK else on_log_clock
            try:
                if refinement is not None:
                    score = replace(refinement.alignment.score, title=section.name)
                    named = replace(refinement.alignment, score=score)
                    result = Result(named, refinement, self._every, starts_at=section.start)
                    text = self._write_piece(output, section, result)
            except ScorefollowError as error:
                self._failures.append(str(error))
            self._texts[output].append((section, text))

    def finish(self) -> None:
        for output, texts in self._texts.items():
            try:
                if output.format in TABLES:
                    deliver(output.path, _one_table(texts))
                elif output.format == "json":
                    deliver(output.path, self._one_document(texts))
                elif output.format == "report":
                    from ..report.evening import evening_page

                    deliver(output.path, evening_page(self._title, texts))
            except ScorefollowError as error:
                self._failures.append(str(error))
        if self._failures:
            raise ScorefollowError("; ".join(dict.fromkeys(self._failures)))

    def _write_piece(self, output: Output, section: Section, result: Result) -> str:
        if output.format in WHOLE:
            return str(render(output.format, result))
        path = piece_path(output, section.piece or 1, self._turns[section.piece])
        self._check(path)
        write_output(Output(path, output.format), result)
        return path.name

    def _one_document(self, texts: list[tuple[Section, str]]) -> str:
        pieces = [
            {PIECE: section.piece, "name": section.name, "followed": bool(text)} | json.loads(text or "{}")
            for section, text in texts
        ]
        return json.dumps({"version": JSON_VERSION, "title": self._title, "pieces": pieces}, indent=1) + "\n"


def _one_table(texts: list[tuple[Section, str]]) -> str:
    """No cell holds a line break."""
    tables = [(section.piece, text.split("\n")[:-1]) for section, text in texts if text]
    header = [f"{lines[0]},{PIECE}\n" for _, lines in tables[:1]]
    return "".join([*header, *(f"{line},{piece}\n" for piece, lines in tables for line in lines[1:])])
