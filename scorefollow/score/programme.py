"""Reads a programme: the pieces of an evening, in order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import ScorefollowError
from ..files.fields import Fields, Mistakes
from ..files.toml_file import read_toml
from .load import load_score
from .model import Score
from .voices import WIDEST_TRANSPOSE

MAX_PIECES = 200
STARTS = ("auto", "operator")


@dataclass(frozen=True)
class Piece:
    """One piece of a `Programme`.

    score: from `load_score`, narrowed as it is played.
    name: what the operator sees, and may pick it by.
    show: its show file.
    transpose: the semitones by which the players sound above the score, in place of the show's.
    templates: a file from `scorefollow train`, in place of the show's.
    waits: whether it stands by on hold, until the operator says start.

    >>> from scorefollow import load_score
    >>> from scorefollow.demo import MINUET
    >>> from scorefollow.engine_setup import Piece
    >>> Piece(load_score(MINUET, bars="17-32"), "Encore", waits=True).score.bars[0].number
    '17'
    """

    score: Score
    name: str = ""
    show: Path | None = None
    transpose: int | None = None
    templates: Path | None = None
    waits: bool = False


@dataclass(frozen=True)
class Programme:
    """Pieces that are followed one after another. They are numbered from 1.

    pieces: each `Piece`, in order.
    title: the evening's name.
    source: the file that it was read from.

    >>> from scorefollow import load_score
    >>> from scorefollow.demo import MINUET
    >>> from scorefollow.engine_setup import Piece, Programme
    >>> score = load_score(MINUET)
    >>> Programme([Piece(score, "Minuet"), Piece(score, "Encore")]).number_of("enc")
    2
    """

    pieces: Sequence[Piece]
    title: str = ""
    source: Path | None = None

    def number_of(self, text: str) -> int:
        """The piece that `text` means: its number, its name, or a part that only its name has."""
        wanted, names = text.strip().casefold(), [piece.name.casefold() for piece in self.pieces]
        if re.fullmatch(r"[0-9]{1,9}", wanted):
            found = [int(wanted)] if 1 <= int(wanted) <= len(names) else []
        else:
            found = [number for number, name in enumerate(names, 1) if name == wanted]
            found = found or [number for number, name in enumerate(names, 1) if wanted in name]
        if len(found) == 1:
            return found[0]
        cause = "more than one piece is called" if found else "there is no piece"
        raise ScorefollowError(f"{cause} {text!r}; give a number from 1 to {len(names)}")

    def files(self) -> list[Path]:
        """Every file that it names, and its own."""
        named = (path for piece in self.pieces for path in (piece.score.source, piece.show, piece.templates))
        return [path for path in (self.source, *named) if path is not None]


def load_programme(path: Path | str) -> Programme:
    """Reads a programme and its scores. Its shows are checked when it is opened.

    path: the programme's TOML file.

    Raises ScorefollowError, which names the line, for a mistake in it.

    >>> import shutil
    >>> from pathlib import Path
    >>> from scorefollow.demo import MINUET
    >>> from scorefollow.engine_setup import load_programme
    >>> _ = shutil.copy(MINUET, "minuet.musicxml")
    >>> _ = Path("evening.toml").write_text('[[pieces]]\\nscore = "minuet.musicxml"\\nstart = "operator"')
    >>> [piece.waits for piece in load_programme("evening.toml").pieces]
    [True]
    """
    top = read_toml(Path(path))
    entries = top.tables("pieces")
    if not entries:
        if {"cues", "outputs", "pages"} & set(top.keys()):
            raise ScorefollowError(f"{path}: a show, not a programme; name the score, and then --show")
        raise top.missing("pieces", 'a programme lists its pieces: [[pieces]], and then score = "song.mxl"')
    if len(entries) > MAX_PIECES:
        raise top.error("pieces", f"more than the limit of {MAX_PIECES} pieces")
    title, start = top.text("title", ""), top.choice("start", STARTS, "auto")
    pieces, mistakes = [], list(top.strays())
    for entry in entries:
        try:
            pieces.append(_piece(entry, start))
        except ScorefollowError as error:
            mistakes.append(error)
    if mistakes:
        raise Mistakes(list(map(str, mistakes)))
    return Programme(tuple(pieces), title, Path(path))


def _piece(entry: Fields, start: str) -> Piece:
    path, show, templates = (_existing(entry, key) for key in ("score", "show", "templates"))
    parts = [str(part) for key in ("part", "parts") for part in entry.values(key)]
    movement = entry.integer("movement", 1, 10_000) if "movement" in entry else None
    bars = entry.text("bars") if "bars" in entry else None
    key = entry.integer("transpose", -WIDEST_TRANSPOSE, WIDEST_TRANSPOSE) if "transpose" in entry else None
    name, waits = entry.text("name", ""), entry.choice("start", STARTS, start) == "operator"
    if strays := entry.strays():
        raise strays[0]
    if path is None:
        raise entry.missing("score", 'the piece has no score; add one, such as score = "song.mxl"')
    try:
        score = load_score(path, parts=parts, movement=movement, bars=bars)
    except ScorefollowError as error:
        raise entry.error("score", str(error)) from None
    name = name or (score.title or path.stem) + (f", movement {movement}" if movement else "")
    return Piece(score, name, show, key, templates, waits)


def _existing(entry: Fields, key: str) -> Path | None:
    if key not in entry:
        return None
    if not (path := entry.file(key)).is_file():
        raise entry.error(key, f"{path}: no such file; paths are relative to the programme")
    return path
