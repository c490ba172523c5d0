"""Compressed MusicXML: finds the score in the archive. Nothing is unpacked to disk."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from scorefollow.score import limits
from scorefollow.score.limits import BadScore, NeedsMuseScore

from ..xml_stream import elements, root_name

CONTAINER = "META-INF/container.xml"


@contextmanager
def open_mxl(file: IO[bytes]) -> Iterator[tuple[IO[bytes], int]]:
    """The score inside and its size. zipfile reads no further than the size that an entry states."""
    file.seek(0)
    entries = sum(block.count(b"PK\x01\x02") for block in iter(lambda: file.read(limits.MB), b""))
    limits.check_count(entries, limits.MAX_ZIP_ENTRIES, "files in an archive")
    try:
        with zipfile.ZipFile(file) as archive:
            entry = _score_entry(archive)
            with _open(archive, entry, limits.MAX_XML_BYTES) as score:
                yield score, entry.file_size
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError):
        raise BadScore("a truncated or damaged zip archive") from None


def _open(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, limit: int) -> IO[bytes]:
    limits.check_size(entry.file_size, limit, "an unzipped file")
    if entry.flag_bits & 1:
        raise BadScore("the archive is locked with a password")
    # zipfile cannot bound what the other methods unpack in one step.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise BadScore("the archive is not compressed with deflate, as MusicXML requires")
    return archive.open(entry)


def _score_entry(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    entries = {entry.filename.replace("\\", "/"): entry for entry in archive.infolist()}
    has_musicxml = any(name.endswith(".musicxml") for name in entries)
    if any(name.lower().endswith(".mscx") for name in entries) and not has_musicxml:
        raise NeedsMuseScore(".mscz")
    if "Content/score.gpif" in entries:
        raise NeedsMuseScore(".gp")
    if CONTAINER in entries:
        with _open(archive, entries[CONTAINER], limits.MB) as container:
            root_name(container)
            for rootfile, _ in elements(container, {"rootfile"}):
                if entry := entries.get(rootfile.get("full-path", "")):
                    return entry
    for name, entry in entries.items():
        if name.lower().endswith((".xml", ".musicxml")) and not name.startswith(("META-INF/", "__MACOSX/")):
            return entry
    raise BadScore("a zip archive with no MusicXML in it")
