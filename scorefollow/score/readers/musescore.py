"""MuseScore's and Guitar Pro's files, which an installed MuseScore turns into MusicXML."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import IO

from .. import cache, limits
from ..limits import BadScore, NeedsMuseScore

SETTING = "SCOREFOLLOW_MUSESCORE"
TIME_LIMIT = 300  # seconds
# The newest first, since an older one cannot open a newer one's files.
_COMMANDS = ["mscore4portable", "musescore4", "mscore4", "MuseScore4", "mscore", "musescore"]
_COMMANDS += ["musescore3", "mscore3", "MuseScore3"]


def find_musescore() -> list[Path]:
    """Each installed program, unless the user names one."""
    if SETTING in os.environ:
        names = [os.environ[SETTING]]
    else:
        roots = [Path("/Applications"), Path.home() / "Applications"]
        pattern = "MuseScore*.app/Contents/MacOS/mscore"
        if sys.platform == "win32":
            roots = [Path(os.environ.get("PROGRAMFILES", "C:/Program Files"))]
            pattern = "MuseScore*/bin/MuseScore*.exe"
        installed = sorted((path for root in roots for path in root.glob(pattern)), reverse=True)
        names = [*map(str, installed), *_COMMANDS]
    found = {Path(path).resolve(): Path(path).absolute() for path in map(shutil.which, names) if path}
    return list(found.values())


def to_musicxml(file: IO[bytes], need: NeedsMuseScore) -> IO[bytes]:
    """Compressed. The result is kept, under the file's content and the programs that are installed."""
    refusal = f"{need.kind}; export it as MusicXML (File > Export)"
    programs = find_musescore()
    if not programs and SETTING in os.environ:
        raise BadScore(f"{refusal}, or mend {SETTING}, which names no program")
    if not programs:
        raise BadScore(f"{refusal}, or install MuseScore, which is then used to read it")
    file.seek(0)
    content = file.read(limits.MAX_ZIP_BYTES + 1)
    limits.check_size(len(content), limits.MAX_ZIP_BYTES, "a file for MuseScore")
    stamps = [(str(program), program.stat().st_mtime_ns) for program in programs]
    entry = cache.entry_for(io.BytesIO(repr(stamps).encode() + content))
    if (converted := cache.fetch_bytes(entry)) is None:
        converted = next(
            filter(None, (_convert(program, content, need.suffix) for program in programs)), None
        )
        if converted is None:
            cause = "it may be damaged, or from a newer version"
            raise BadScore(f"{refusal}, as the MuseScore here ({programs[0]}) could not: {cause}")
        cache.store_bytes(entry, converted)
    return io.BytesIO(converted)


def _convert(program: Path, content: bytes, suffix: str) -> bytes | None:
    """On a copy, since MuseScore goes by the extension, and may leave files beside what it opens."""
    environment = dict(os.environ)
    if sys.platform == "linux" and not environment.get("DISPLAY"):
        environment["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        source, target = Path(folder, f"score{suffix}"), Path(folder, "converted.mxl")
        source.write_bytes(content)
        silent = subprocess.DEVNULL
        with suppress(OSError, subprocess.TimeoutExpired):
            command = [str(program), "-o", str(target), str(source)]
            subprocess.run(
                command, stdin=silent, stdout=silent, stderr=silent, env=environment, timeout=TIME_LIMIT
            )
        # Its exit code says little: some versions crash as they quit, after a good conversion.
        return target.read_bytes() if zipfile.is_zipfile(target) else None
