"""Writing files so that a failure loses nothing, and CSV cells that stay text."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ..errors import ScorefollowError

FORMULA_STARTS = ("=", "+", "-", "@")
_DRAFT_NAME = 40  # characters of a file's name kept in its draft's, which must not grow too long


def safe_cell(text: str) -> str:
    """`text` on one line, with an apostrophe in front if a spreadsheet would take it for a formula."""
    line = text if text.isprintable() else "".join(c if c >= " " else " " for c in text)
    return "'" + line if line.lstrip("'").lstrip().startswith(FORMULA_STARTS) else line


def csv_line(cells: Iterable[str]) -> str:
    """One row with its line break. Pass users' text through `safe_cell` first."""
    # Semicolons are quoted too: in some countries a spreadsheet splits on them.
    quoted = ('"' + c.replace('"', '""') + '"' if '"' in c or "," in c or ";" in c else c for c in cells)
    return ",".join(quoted) + "\n"


def decimal(value: float, places: int) -> str:
    """`value` rounded, without trailing zeros."""
    text = f"{value:z.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths name one file, through links too. Neither need exist."""
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_writable(path: Path | str) -> None:
    """Raises unless a file can be written at `path`. Changes nothing there."""
    path = Path(path)
    try:
        if path.is_dir():
            raise ScorefollowError(f"{path}: is a folder, not a file")
        if path.exists() and not os.access(path, os.W_OK):
            raise ScorefollowError(f"{path}: cannot be written: the file is read-only")
        if not _is_stream(path):
            trial = _sibling(path)
            trial.touch(exist_ok=False)
            trial.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def atomic_write(path: Path | str, mode: str = "w") -> Iterator[IO[Any]]:
    """A file that takes the place of `path` only once it is whole. `mode` is "w" (UTF-8) or "wb"."""
    path = Path(path)
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": "", "errors": "replace"}
    draft = _sibling(path)
    try:
        if _is_stream(path):
            with open(path, mode, **text) as file:
                yield file
            return
        with open(draft, mode.replace("w", "x"), **text) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            draft.chmod(stat.S_IMODE(path.stat().st_mode))
        draft.replace(os.path.realpath(path))
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def remove_drafts(folder: Path, paths: Iterable[Path]) -> None:
    """Clears away what a killed `atomic_write` of any of `paths` left in `folder`."""
    names = {path.name[:_DRAFT_NAME] for path in paths}
    for draft in folder.glob(".*.????????.part"):
        if draft.name[1:].rsplit(".", 2)[0] in names:
            draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A device or pipe such as /dev/stdout must be written to, never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _sibling(path: Path) -> Path:
    target = Path(os.path.realpath(path))
    return target.parent / f".{target.name[:_DRAFT_NAME]}.{os.urandom(4).hex()}.part"


def _unwritable(path: Path, error: OSError) -> ScorefollowError:
    missing = isinstance(error, FileNotFoundError) and not os.path.isdir(path.parent)
    cause = f"there is no folder {path.parent}" if missing else error.strerror or error
    return ScorefollowError(f"{path}: cannot be written: {cause}")
