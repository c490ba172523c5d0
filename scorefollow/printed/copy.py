"""Opens a copy. Every page is drawn beforehand, in a child process: a PDF can crash or hang its reader."""

import hashlib
import io
import json
import os
import re
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from weakref import WeakValueDictionary

from ..background import module_command
from ..errors import ScorefollowError
from ..files.confinement import trespass
from ..files.text import unreadable
from ..score import cache
from . import limits
from .limits import LARGEST_FILE, MB, MOST_PAGES, PHONE_SUFFIXES, PICTURE_SUFFIXES, REFUSED

COMMAND = module_command("scorefollow.printed.rendering")
KEPT_BYTES = 1024 * MB


@dataclass(frozen=True)
class Copy:
    version: str
    """Equal for copies with the same content."""
    pages: Sequence[bytes] = field(compare=False, repr=False)
    """Each is a PNG or a JPEG."""


_open: WeakValueDictionary[object, Copy] = WeakValueDictionary()
"""By their files' stamps, as a show is read again at each edit."""


def natural_order(path: Path) -> list[tuple[str, int]]:
    """A key by which page 2 comes before page 10."""
    parts = re.findall(r"(\D*)(\d{0,30})", path.stem.casefold())
    return [(text.strip(" _-.()"), int(digits or -1)) for text, digits in parts if text or digits]


def files_in(path: Path) -> list[Path]:
    """The file itself, or the pages in a folder."""
    if not path.is_dir():
        return [path]
    try:
        files = sorted(each for each in path.iterdir() if each.name[0] != "." and not each.is_dir())
    except OSError as error:
        raise unreadable(path, error) from None
    files = [each for each in files if each.suffix.lower() in (".pdf", *PICTURE_SUFFIXES, *PHONE_SUFFIXES)]
    if not files:
        raise ScorefollowError(f"{path}: the folder has no pictures; put a JPEG or PNG of each page in it")
    return sorted(files, key=natural_order)


def open_copy(paths: Sequence[Path]) -> Copy:
    """Each path is a PDF, a picture or a folder of them. Raises unless every page can be shown."""
    files = [file for path in paths for file in files_in(path)]
    if len(files) > MOST_PAGES:
        raise ScorefollowError(f"{paths[0]}: {len(files):,} pictures are over the limit of {MOST_PAGES}")
    stamps = tuple(map(_stamp, files))
    if (copy := _open.get(stamps)) is None:
        entry = _cache_entry(files)
        if not (data := cache.fetch_bytes(entry)):
            data = _render(files, paths[0])
            _make_room(entry.parent, len(data))
            cache.store_bytes(entry, data)
        _open[stamps] = copy = Copy(entry.stem, _split(data))
    return copy


def _stamp(path: Path) -> tuple[Path, int, int, int]:
    if reason := trespass(path):
        raise ScorefollowError(reason)
    if not os.path.isfile(path):
        raise ScorefollowError(f"{path}: no such file; paths are relative to the show file")
    status = path.stat()
    if status.st_size > LARGEST_FILE:
        raise ScorefollowError(
            f"{path}: over the limit of {LARGEST_FILE // MB} MB; keep fewer pages, or scan them less finely"
        )
    return path.resolve(), status.st_mtime_ns, status.st_size, status.st_ino


def _cache_entry(files: Sequence[Path]) -> Path:
    content = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))
    for path in files:
        try:
            with open(path, "rb") as file:
                content.update(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise unreadable(path, error) from None
    return cache.entry_for(io.BytesIO(content.digest())).with_suffix(".pages")


def _render(files: Sequence[Path], name: Path) -> bytes:
    request = json.dumps([list(map(str, files)), limits.PAGE_SECONDS]).encode()
    try:
        done = subprocess.run(COMMAND, input=request, capture_output=True, timeout=limits.ALL_SECONDS)
    except subprocess.TimeoutExpired:
        raise ScorefollowError(
            f"{name}: drawing its pages takes over {limits.ALL_SECONDS / 60:g} minutes; use fewer pages"
        ) from None
    if done.returncode == REFUSED:
        with suppress(ValueError, IndexError):
            raise ScorefollowError(json.loads(done.stderr.splitlines()[-1]))
    if done.returncode or not done.stdout:
        cause = f"is damaged, or needs over {limits.MEMORY // MB} MB of memory to draw"
        if b"Timeout (" in done.stderr:
            cause = f"takes over {limits.PAGE_SECONDS:g} s to draw"
        page = len(_split(done.stdout)) + 1
        raise ScorefollowError(f"{name}: page {page} {cause}; print it to a new PDF, or scan it")
    return done.stdout


def _split(data: bytes) -> list[bytes]:
    pages, at = [], 0
    while at < len(data):
        end = at + 4 + int.from_bytes(data[at : at + 4])
        pages.append(data[at + 4 : end])
        at = end
    return pages


def _make_room(folder: Path, size: int) -> None:
    with suppress(OSError):
        for entry in sorted(folder.glob("*.pages"), key=os.path.getmtime, reverse=True):
            size += entry.stat().st_size
            if size > KEPT_BYTES:
                entry.unlink()
