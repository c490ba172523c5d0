"""The way in: a file of any supported kind to a Score."""

import io
import os
import stat
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

from ..errors import ScorefollowError
from ..files.text import unreadable
from . import cache, limits
from .model import Score
from .narrowing import keep_bars, keep_movement, keep_parts


def load_score(
    path: Path | str, *, parts: Sequence[str] = (), movement: int | None = None, bars: str | None = None
) -> Score:
    """Reads MusicXML, MXL, MEI, kern, ABC or MIDI, and with MuseScore installed, its and Guitar Pro's files.

    Narrowing keeps each `quarter` as it is in the whole file.

    path: the score's file.
    parts: the parts to keep, each by its name, a piece of its name, or its number from 1; all by default.
    movement: the movement to keep, counted from 1; all by default.
    bars: the printed bars to keep, both ends included: "17-32", "17-", "-32" or "17".

    Raises ScorefollowError if the file cannot be read, or if nothing to follow is left.

    >>> from scorefollow import load_score
    >>> from scorefollow.demo import MINUET
    >>> len(load_score(MINUET).bars)
    32
    >>> half = load_score(MINUET, bars="17-32")
    >>> half.bars[0].number, half.bars[0].start
    ('17', 48.0)
    """
    path = Path(path)
    try:
        with open(path, "rb") as file:
            score = replace(_compiled(file, path.suffix.lower()), source=path)
    except OSError as error:
        raise unreadable(path, error) from None
    except limits.BadScore as error:
        raise ScorefollowError(f"{path}: {error}") from None
    except UnicodeError:
        raise ScorefollowError(f"{path}: not in the encoding that it declares; save it as UTF-8") from None
    except MemoryError:
        raise ScorefollowError(f"{path}: too large for the memory that is free") from None
    if not len(score.onsets):
        cause = ", only grace notes" if len(score.notes) else ""
        raise ScorefollowError(f"{path}: no pitched notes to follow{cause}")
    if movement is not None:
        score = keep_movement(score, movement)
    if bars is not None:
        score = keep_bars(score, bars)
    if parts:
        score = keep_parts(score, [parts] if isinstance(parts, str) else parts)
    if not len(score.onsets):
        raise ScorefollowError(f"{path}: no pitched notes to follow in the chosen parts and bars")
    return score


def _compiled(file: IO[bytes], suffix: str) -> Score:
    status = os.fstat(file.fileno())
    size = status.st_size
    if not stat.S_ISREG(status.st_mode):
        data = file.read(limits.MAX_ZIP_BYTES + 1)
        file, size = io.BytesIO(data), len(data)
        limits.check_size(size, limits.MAX_ZIP_BYTES, "a score from a pipe")
    limits.check_size(size, limits.MAX_XML_BYTES, "a score")
    if not size:
        raise limits.BadScore("the file is empty")
    entry = cache.entry_for(file)
    score = cache.fetch(entry)
    if score is None:
        from .readers.formats import read_score

        try:
            score = read_score(file, size, suffix)
        except limits.NeedsMuseScore as need:
            from .readers.musescore import to_musicxml

            file = to_musicxml(file, need)
            entry = cache.entry_for(file)
            if score := cache.fetch(entry):
                return score
            score = read_score(file, file.tell(), ".mxl")
        cache.store(entry, score)
    return score
