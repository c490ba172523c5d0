"""The runs of `follow` that wrote one log, and what each heard. There are several after `--resume`."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .journal import Entry

SAMPLED_BYTES = 1 << 16
OPTION_GAP = ", "


@dataclass(frozen=True)
class Run:
    seconds: float
    """On the log's clock, at which its input began."""
    options: tuple[str, ...] = ()
    """Those that said how to begin, such as "hold"."""
    recording: Path | None = None
    input: Path | None = None
    """The file that it replayed, with its `fingerprint` and the seconds of it that were `skipped`."""
    fingerprint: str = ""
    skipped: float = 0.0


def fingerprint(path: Path | str) -> str:
    """Tells a file from another under any name, without reading it all. Empty for what is no plain file."""
    try:
        if not os.path.isfile(path):
            return ""
        size = os.path.getsize(path)
        digest = hashlib.sha256(str(size).encode())
        with open(path, "rb") as file:
            for offset in (0, size // 2, max(size - SAMPLED_BYTES, 0)):
                file.seek(offset)
                digest.update(file.read(SAMPLED_BYTES))
    except OSError:
        return ""
    return "file " + digest.hexdigest()[:16]


def run_entries(log: Path, run: Run) -> list[Entry]:
    """The rows that open a run. Files are named from the log's folder, so that they can be moved together."""
    entries = [Entry(run.seconds, "run", detail=OPTION_GAP.join(run.options))]
    if run.input is not None:
        name = name_from(log, run.input)
        entries.append(Entry(run.seconds, "input", name, offset=run.skipped, detail=run.fingerprint))
    if run.recording is not None:
        entries.append(Entry(run.seconds, "recording", name_from(log, run.recording)))
    return entries


def read_runs(log: Path, entries: Sequence[Entry]) -> list[Run]:
    """A journal that opens with no `run` row was begun all the same, by a run that it says nothing of."""
    runs = [Run(0.0)] if entries and entries[0].kind != "run" else []
    for entry in entries:
        if entry.kind == "run":
            runs += [Run(0.0)] if entry.time and not runs else []
            runs.append(Run(entry.time, tuple(filter(None, entry.detail.split(OPTION_GAP)))))
        elif entry.kind == "input":
            path, skipped = log.parent / entry.name, entry.offset or 0.0
            runs[-1] = replace(runs[-1], input=path, fingerprint=entry.detail, skipped=skipped)
        elif entry.kind == "recording":
            runs[-1] = replace(runs[-1], recording=log.parent / entry.name)
    return runs


def name_from(log: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(os.path.realpath(path), os.path.realpath(log.parent))).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()
