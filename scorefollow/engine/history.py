"""What an earlier run left in its log and journal, for `--resume`."""

import math
from dataclasses import dataclass
from pathlib import Path

from ..errors import ScorefollowError
from ..events import Onset
from ..files import journal, onset_log
from ..files.journal import Entry
from ..files.runs import Run, read_runs
from ..files.text import unreadable
from ..score.model import Score
from .records import STDOUT, check_unused, journal_of
from .succession import HEARD_AGAIN, RESUMED


@dataclass(frozen=True)
class History:
    onsets: list[Onset]
    entries: list[Entry]
    """Both are of the last piece only, since it last stood by."""
    piece: int | None
    seconds: float
    """At which the next input is taken to come."""
    held: bool
    muted: bool
    last_run: Run | None
    has_journal: bool
    last_written: float
    """When the log got its last row, in seconds since the epoch."""


def read_history(log: Path | None, scores: list[Score], is_programme: bool) -> History:
    """Raises unless this run can be appended to the log. Changes nothing."""
    side = journal_of(log)
    if log is None or log == STDOUT or side is None:
        raise ScorefollowError("--resume carries on from a log file; name it with --log")
    if not log.is_file():
        raise ScorefollowError(f"{log}: no such log to resume; check its name, or leave --resume out")
    check_unused(log)
    header = journal.PROGRAMME_HEADER if is_programme else journal.HEADER
    rows = onset_log.read_pieces(log) if _has_rows(log, onset_log.header(True, is_programme)) else []
    has_journal = side.is_file() and _has_rows(side, header)
    entries = journal.read_journal(side) if has_journal else []
    _check_pieces(log, rows, entries, scores)
    runs = read_runs(log, entries)
    times = [*(onset.emitted or onset.time for _, onset in rows), *(entry.time for entry in entries)]
    seconds = max([0.0, *times, *map(_end_of_recording, runs[-1:])])
    commands = [entry.name for entry in entries if entry.kind == "command"]
    held = [name for name in commands if name in ("start", "hold", "resume")][-1:] == ["hold"]
    muted = [name for name in commands if name in ("mute", "unmute")][-1:] == ["mute"]
    changes = [index for index, entry in enumerate(entries) if entry.kind == "piece"]
    piece = entries[changes[-1]].piece if changes else rows[-1][0] if rows else 1 if is_programme else None
    turns = [
        i for i in changes if entries[i].piece == piece and entries[i].detail not in (HEARD_AGAIN, RESUMED)
    ]
    since = entries[turns[-1]].time - 1e-3 if turns else 0.0
    return History(
        [onset for number, onset in rows if number == piece and (onset.emitted or 0.0) >= since],
        [entry for entry in entries[turns[-1] if turns else 0 :] if entry.piece == piece],
        piece,
        math.ceil(seconds * 100 - 1e-6) / 100,
        held,
        muted,
        runs[-1] if runs else None,
        has_journal,
        log.stat().st_mtime,
    )


def _has_rows(path: Path, header: str) -> bool:
    """Whether the file is more than the start of its header. Raises if that is another header."""
    try:
        with open(path, "rb") as file:
            line = file.readline(1000)
    except OSError as error:
        raise unreadable(path, error) from None
    if header.encode().startswith(line.rstrip(b"\0")):
        return line.endswith(b"\n")
    if line.removesuffix(b"\n").removesuffix(b",piece") == header.strip().removesuffix(",piece").encode():
        was = "a programme" if line.endswith(b",piece\n") else "a single score"
        raise ScorefollowError(f"{path}: was written for {was}; resume with the command that began it")
    raise ScorefollowError(f"{path}: not as `follow` wrote it, so it cannot be appended to; choose a new log")


def _check_pieces(
    log: Path, rows: list[tuple[int | None, Onset]], entries: list[Entry], scores: list[Score]
) -> None:
    for number in {number for number, _ in rows} | {entry.piece for entry in entries}:
        if (number or 1) > len(scores):
            raise ScorefollowError(f"{log}: has a piece {number}, and the programme has only {len(scores)}")
        score = scores[(number or 1) - 1]
        if not _fits([onset for each, onset in rows if each == number], score):
            raise ScorefollowError(
                f"{log}: not a log of {score.source or 'this score'}; resume with the command that began it"
            )


def _fits(onsets: list[Onset], score: Score) -> bool:
    """Most of them, since a wrong note in the score may have been mended meanwhile."""
    indices = score.onsets.searchsorted([onset.quarter - 1e-4 for onset in onsets]).tolist()
    pairs = (
        (onset, index) for onset, index in zip(onsets, indices, strict=True) if index < len(score.onsets)
    )
    return sum(onset.pitches == score.onset_pitches[index] for onset, index in pairs) >= 0.8 * len(onsets)


def _end_of_recording(run: Run) -> float:
    """A recording goes on after the last row, and the next one must not overlap it."""
    if run.recording is None or run.recording.suffix.lower() != ".wav":
        return 0.0
    from ..inputs.audio_file import open_audio

    try:
        with open_audio(run.recording) as audio:
            return run.seconds + (audio.duration or 0.0)
    except ScorefollowError:
        return 0.0
