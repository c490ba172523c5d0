"""Tells notation from a recording, and loads either as a Score."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..errors import ScorefollowError
from ..events import Progress, no_progress
from ..files.text import unreadable
from ..score import load as notation
from ..score.model import Score
from ..score.narrowing import keep_bars

_SOUND_OR_VIDEO = re.compile(
    rb"(?s)RIFF....(?!RMID)|RF64|BW64|riff\.|OggS|fLaC|ID3|FORM|caff|\.snd|wvpk|MAC |#!AMR|FLV"
    rb"|....(?:ftyp|moov|mdat|wide)|\x1a\x45\xdf\xa3|\x30\x26\xb2\x75|\x0b\x77|\0\0\x01\xba|\x06\x0e\x2b\x34"
    rb"|\xff[\xe2-\xfd]|G.{187}G.{187}G"
)
"""How such files begin. The last two are a frame of MP3 or AAC, and the packets of a transport stream."""


def is_recording(path: Path) -> bool:
    """By its content. A pipe is not, since looking would use it up."""
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        start = file.read(1024)
    is_padded_mp3 = path.suffix.lower() == ".mp3" and start[:1] == b"\0"
    return is_padded_mp3 or bool(_SOUND_OR_VIDEO.match(start) and min(start) < ord("\t"))


def load_score(
    path: Path | str,
    *,
    parts: Sequence[str] = (),
    movement: int | None = None,
    bars: str | None = None,
    progress: Progress | None = None,
) -> Score:
    """Reads MusicXML, MXL, MEI, kern, ABC or MIDI, and with MuseScore installed, its and Guitar Pro's files.

    A recording serves too: its quarters and bars are its seconds. Narrowing keeps each `quarter` as it is.

    path: the score's file.
    parts: the parts to keep, each by its name, a piece of its name, or its number from 1; all by default.
    movement: the movement to keep, counted from 1; all by default.
    bars: the printed bars to keep, both ends included: "17-32", "17-", "-32" or "17".
    progress: called with a step's name and the share done, while a recording is heard for the first time.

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
        if not is_recording(path):
            return notation.load_score(path, parts=parts, movement=movement, bars=bars)
        if parts or movement is not None:
            raise ScorefollowError(
                f"{path}: a recording has no parts or movements; narrow it by its seconds, as bars 30-95"
            )
        from ..recorded.as_score import recording_to_score

        score = recording_to_score(path, progress or no_progress)
    except OSError as error:
        raise unreadable(path, error) from None
    if bars is not None and not len((score := keep_bars(score, bars)).onsets):
        raise ScorefollowError(f"{path}: no music is heard in the seconds {bars}")
    return score
