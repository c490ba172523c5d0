"""The one folder in which `scorefollow open` keeps everything. A browser's names are only looked up."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..errors import ScorefollowError
from ..files.confinement import confined_to
from ..files.text import read_text
from ..files.writing import check_writable
from ..loading.programme import load_programme
from ..printed.copy import files_in, natural_order
from ..printed.limits import PICTURE_SUFFIXES
from ..score.programme import Programme
from ..sound.voicing import SOUNDFONTS
from .narrowing import Narrowing

MB = 2**20
MOST_SCORES = 1000
SUFFIXES = (
    *(".musicxml", ".mxl", ".xml", ".mei", ".krn", ".abc", ".mid", ".midi", ".kar"),
    *(".mscz", ".mscx", ".gp", ".gpx", ".gp3", ".gp4", ".gp5"),
)
RECORDING_SUFFIXES = (
    *(".wav", ".flac", ".aif", ".aiff", ".caf", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".aac", ".wma"),
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".mpg", ".mts", ".3gp"),
)
COPY_SUFFIXES = (".pdf", *PICTURE_SUFFIXES)
TAUGHT = re.compile(r" \(taught \d+\)$")
_TAKE = re.compile(r"take-(\d{1,6})\.\w+(?:\.csv)?")
_LIST = re.compile(r"^[ \t]*(?:\[\[[ \t]*(\w+)[ \t]*\]\]|(pieces|cues)[ \t]*=)", re.MULTILINE)


def is_plain_file(path: Path) -> bool:
    """A link could lead out of the folder."""
    return path.is_file() and not path.is_symlink()


def _can_be_followed(path: Path) -> bool:
    is_music = path.suffix.lower() in (*SUFFIXES, *RECORDING_SUFFIXES)
    return is_plain_file(path) if is_music else _lists(path, "pieces")


def _is_copy(path: Path) -> bool:
    if path.is_symlink() or not path.is_dir():
        return path.suffix.lower() in COPY_SUFFIXES and is_plain_file(path)
    with suppress(ScorefollowError):
        return path.suffix != ".takes" and bool(files_in(path))
    return False


def _lists(path: Path, tables: str) -> bool:
    """Tells a programme from a show even if it has a mistake, which using it then names."""
    with suppress(OSError, ScorefollowError):
        if path.suffix.lower() == ".toml" and is_plain_file(path):
            status = path.stat()
            return tables in _lists_in(path, (status.st_mtime_ns, status.st_size))
    return False


@lru_cache(maxsize=4 * MOST_SCORES)
def _lists_in(path: Path, _stamp: tuple[int, int]) -> set[str]:
    return {table or key for table, key in _LIST.findall(read_text(path))}


@dataclass(frozen=True)
class Take:
    folder: Path
    number: int

    def file(self, suffix: str) -> Path:
        path = self.folder / f"take-{self.number}{suffix}"
        if path.is_symlink():
            raise ScorefollowError(f"{path.name} is a link; put the file itself there")
        return path

    @property
    def recording(self) -> Path | None:
        paths = (self.folder / f"take-{self.number}{suffix}" for suffix in (".wav", ".mid"))
        return next(filter(is_plain_file, paths), None)


@dataclass(frozen=True)
class Piece:
    """song.mxl has the show song.toml, and the folder song.mxl.takes. A programme counts as a piece."""

    score: Path

    @property
    def is_programme(self) -> bool:
        return self.score.suffix.lower() == ".toml"

    @property
    def kind(self) -> str:
        """A programme, a recording or a score. A take that was taught from a MIDI keyboard is a recording."""
        suffix = self.score.suffix.lower()
        if suffix in RECORDING_SUFFIXES or (suffix == ".mid" and TAUGHT.search(self.score.stem)):
            return "recording"
        return "programme" if self.is_programme else "score"

    def programme(self) -> Programme:
        with confined_to(self.score.parent):
            return load_programme(self.score)

    @property
    def folder(self) -> Path:
        path = self.score.with_name(f"{self.score.name}.takes")
        if path.is_symlink():
            raise ScorefollowError(f"{path.name} is a link; put the folder itself there")
        return path

    def learned(self, narrowing: Narrowing) -> Path:
        if (path := self.folder / f"learned{narrowing.tag()}.npz").is_symlink():
            raise ScorefollowError(f"{path.name} is a link; put the file itself there")
        return path

    def show_path(self, movement: int | None) -> Path:
        """Each movement has a bar 17, so one that is followed alone has a show of its own."""
        return self.score.with_name(f"{self.score.stem}{Narrowing(movement).tag()}.toml")

    def show(self, movement: int | None) -> Path | None:
        path = self.show_path(movement)
        return path if path.exists() and not self.is_programme else None

    def takes(self) -> list[Take]:
        """The latest first."""
        takes = (Take(self.folder, number) for number in sorted(self._numbers(), reverse=True))
        return [take for take in takes if take.recording]

    def take(self, number: Any) -> Take:
        for take in self.takes():
            if str(take.number) == str(number):
                return take
        raise ScorefollowError(f"{self.score.name} has no such take")

    def new_take(self) -> Take:
        self.folder.mkdir(exist_ok=True)
        return Take(self.folder, max(self._numbers(), default=0) + 1)

    def _numbers(self) -> set[int]:
        names = os.listdir(self.folder) if self.folder.is_dir() else []
        return {int(found[1]) for name in names if (found := _TAKE.fullmatch(name))}


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self.cache = self.path / ".cache"
        """Compiled scores and unfinished files."""
        try:
            if self.cache.is_symlink():
                raise OSError(f"{self.cache.name} in it is a link")
            self.cache.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ScorefollowError(f"{path}: cannot be used as a folder: {error.strerror or error}") from None
        check_writable(self.path / "score")

    def pieces(self) -> list[Piece]:
        return list(map(Piece, self._listed(_can_be_followed)))

    def piece(self, name: Any) -> Piece:
        return Piece(_named(self._listed(_can_be_followed), name, "that score is not in the folder"))

    def copies(self) -> list[Path]:
        """PDFs, pictures, and folders of pictures."""
        return self._listed(_is_copy)

    def copy(self, name: Any) -> Path:
        return _named(self.copies(), name, "those pages are not in the folder")

    def cue_lists(self) -> list[Path]:
        """The shows that have cues."""
        return self._listed(lambda path: _lists(path, "cues"))

    def cue_list(self, name: Any) -> Path:
        return _named(self.cue_lists(), name, "those cues are not in the folder")

    def soundfonts(self) -> list[Path]:
        return self._listed(lambda path: path.suffix.lower() in SOUNDFONTS and is_plain_file(path))

    def soundfont(self, name: Any) -> Path:
        return _named(self.soundfonts(), name, "that soundfont is not in the folder")

    def _listed(self, is_wanted: Callable[[Path], bool]) -> list[Path]:
        paths = (path for path in self.path.iterdir() if path.name[0] != "." and is_wanted(path))
        return sorted(paths, key=lambda path: (natural_order(path), path.name))


def _named(paths: list[Path], name: Any, complaint: str) -> Path:
    for path in paths:
        if path.name == name:
            return path
    raise ScorefollowError(complaint)
