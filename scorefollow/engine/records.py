"""Everything that a performance leaves on disk: the log, its journal and the recording."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from io import FileIO
from pathlib import Path

from ..errors import ScorefollowError
from ..events import Event, Onset
from ..files import journal, onset_log
from ..files.runs import Run, name_from, run_entries
from ..files.writing import check_writable, same_file
from ..inputs.source import Chunk, Gap, Notes, Samples, Source
from ..outputs.disk import DiskWriter, create
from ..outputs.log import TableWriter
from ..outputs.recorder import MidiRecorder, WavRecorder

STDOUT = Path("-")


def check_records(
    log: Path | None, record: Path | None, inputs: Sequence[Path], overwrite: bool, resume: bool = False
) -> None:
    """Raises unless the files can be written without losing anything. Changes nothing."""
    wanted = [path for path in (None if log == STDOUT else log, record) if path is not None]
    side = journal_of(log)
    taken = [(path, "is read by this command") for path in inputs]
    for path in [*wanted, *([side] if side else [])]:
        check_writable(path)
        for other, use in taken:
            if same_file(path, other) and not path.is_char_device():
                raise ScorefollowError(f"{path}: {use}; write to another name")
        taken.append((path, "is named for two outputs"))
        # A journal is of no use once its log is gone.
        if (
            path.is_file()
            and path.stat().st_size
            and not (overwrite or resume)
            and (path in wanted or not _is_journal(path))
        ):
            carry_on = "to carry on from it add --resume; for a new performance " * (path == log)
            raise ScorefollowError(
                f"{path}: already exists; {carry_on}choose another name, or replace it with --overwrite"
            )


def check_unused(log: Path) -> None:
    """Raises if a run that is still going writes this log."""
    with suppress(OSError), open(log, "rb") as file:
        if not _lock(file.fileno()):
            raise ScorefollowError(f"{log}: another scorefollow is still writing it; stop that one first")


def _lock(descriptor: int) -> bool:
    """False if another has it. A lock ends with its process, and some file systems have none."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def _open_table(path: Path, header: str, append: bool) -> tuple[FileIO, str]:
    """The file, and the header that it still lacks. A last row that a crash cut short is taken off."""
    whole = 0
    if append and path.is_file():
        try:
            whole = path.read_bytes().rfind(b"\n") + 1
            os.truncate(path, whole)
        except OSError as error:
            raise ScorefollowError(f"{path}: cannot be appended to: {error.strerror}") from None
    file = create(path, "a" if whole else "w")
    if path.is_file():
        _lock(file.fileno())
    return file, "" if whole else header


def _format_row(row: tuple[Onset, int | None]) -> str:
    return onset_log.format_row(row[0], True, row[1])


def check_record_kind(record: Path, is_midi: bool) -> None:
    suffixes = (".mid", ".midi") if is_midi else (".wav",)
    if record.suffix.lower() not in suffixes and not record.is_char_device():
        kind = "MIDI" if is_midi else "audio"
        raise ScorefollowError(f"{record}: {kind} is recorded to a {suffixes[0]} file; change the extension")


def journal_of(log: Path | None) -> Path | None:
    if log is None or log == STDOUT or log.absolute().is_relative_to("/dev"):
        return None
    return journal.journal_path(log) if log.is_file() or not log.exists() else None


def _is_journal(path: Path) -> bool:
    with open(path, "rb") as file:
        return file.readline(1000) in (journal.HEADER.encode(), journal.PROGRAMME_HEADER.encode())


class Records:
    def __init__(self, report: Callable[[str], None], fast: bool) -> None:
        self._report, self._fast = report, fast
        self.piece: int | None = None
        """In a programme, the piece that is on."""
        self._log: DiskWriter | None = None
        self._journal: DiskWriter | None = None
        self._recorder: DiskWriter | None = None
        self._shows: dict[int, str] = {}

    def open(self, log: Path | None, run: Run, source: Source, append: bool = False) -> None:
        report, fast, record, is_programme = self._report, self._fast, run.recording, self.piece is not None
        if record is not None and source.is_midi:
            self._recorder = MidiRecorder(record, report, fast)
        elif record is not None:
            self._recorder = WavRecorder(record, source.sample_rate, source.channels, report, fast)
        if log is not None:
            name, header = str(log), onset_log.header(True, is_programme)
            if log == STDOUT:
                name, file = "standard output", FileIO(sys.stdout.fileno(), "w", closefd=False)
            else:
                file, header = _open_table(log, header, append)
            self._log = TableWriter(file, name, header, _format_row, report, fast)
        if log is not None and (side := journal_of(log)):
            file, header = _open_table(
                side, journal.PROGRAMME_HEADER if is_programme else journal.HEADER, append
            )
            self._journal = TableWriter(file, str(side), header, journal.format_entry, report, fast)
            for entry in run_entries(log, run):
                self.note(entry)

    @property
    def incomplete(self) -> list[str]:
        """The files that lack something. Final once closed."""
        return [writer.name for writer in self._writers() if writer.incomplete]

    @property
    def reader_left(self) -> bool:
        return self._log is not None and self._log.reader_left

    @property
    def is_piped(self) -> bool:
        """Whether the log is no file, so that another program may be waiting for each row."""
        return self._log is not None and self._journal is None

    def add_input(self, chunk: Chunk) -> None:
        if (recorder := self._recorder) is None:
            return
        if isinstance(recorder, WavRecorder):
            if isinstance(chunk, Samples):
                recorder.add(chunk.samples)
            elif isinstance(chunk, Gap):
                recorder.skip(chunk.seconds)
        elif isinstance(chunk, Notes):
            for message in chunk.messages:
                recorder.put(message)

    def add_event(self, event: Event) -> None:
        if not isinstance(event, Onset):
            self.note(journal.Entry(event.time, "state", event.state.value))
        elif self._log is not None:
            self._log.put((event, self.piece))

    def note(self, entry: journal.Entry) -> None:
        if self._journal is not None:
            is_unmarked = self.piece and entry.piece is None
            self._journal.put(replace(entry, piece=self.piece) if is_unmarked else entry)

    def name_shows(self, log: Path | None, shows: Sequence[Path | None]) -> None:
        """`shows` has one for each piece."""
        for number, show in enumerate(shows, 1):
            if log is not None and show is not None and os.path.isfile(show):
                self._shows[number] = name_from(log, Path(show))

    def note_show(self, now: float) -> None:
        """If the run is killed, only the show can tell `refine` which cues were still to come."""
        if name := self._shows.get(self.piece or 1):
            self.note(journal.Entry(now, "show", name))

    def note_stop(self, now: float) -> None:
        if self._shows:
            self.note(journal.Entry(now, "stop"))

    def close(self) -> None:
        for writer in self._writers():
            writer.close()

    def _writers(self) -> list[DiskWriter]:
        return [writer for writer in (self._recorder, self._log, self._journal) if writer is not None]
