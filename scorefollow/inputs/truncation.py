"""Telling that an AIFF, Ogg or MP3 file was cut short, or that AIFF or MP4 files were joined.

Their decoders would stop early and say nothing.
"""

import os
import struct
from typing import IO

from .pcm import is_placeholder

_LONGEST_OGG_PAGE = 27 + 255 + 255 * 255
_END_OF_STREAM = 4
_SHORTEST_MP3 = 512  # bytes
_MOST_BOXES = 100_000


def is_truncated(file: IO[bytes]) -> bool:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    start = file.read(12).ljust(12, b"\0")
    if start.startswith(b"OggS"):
        file.seek(max(size - 2 * _LONGEST_OGG_PAGE, 0))
        return _ends_inside_a_page(file.read())
    if start.startswith(b"FORM"):
        (promised,) = struct.unpack_from(">I", start, 4)
        return not is_placeholder(promised) and size < 0.99 * promised
    if start.startswith(b"ID3") or (start[0] == 0xFF and 0xE0 <= start[1] < 0xFE):
        tag = (
            10 + sum(byte << 7 * place for place, byte in enumerate(start[9:5:-1])) if start[0] != 0xFF else 0
        )
        file.seek(tag)
        return size - tag < max(0.99 * _promised_mp3_bytes(file.read(64)), _SHORTEST_MP3)
    return False


def is_joined(file: IO[bytes]) -> bool:
    def head(at: int) -> bytes:
        file.seek(at)
        return file.read(16)

    start, size = head(0), os.fstat(file.fileno()).st_size
    if start.startswith(b"FORM"):
        return b"FORM" in head(8 + int.from_bytes(start[4:8]))[:5]
    at, box = 0, start
    for _ in range(_MOST_BOXES if start[4:8] == b"ftyp" else 0):
        length = int.from_bytes(box[8:] if box[:4] == b"\0\0\0\1" else box[:4])
        at += length
        if length < 8 or at >= size:
            break
        if (box := head(at))[4:8] == b"ftyp":
            return True
    return False


def _ends_inside_a_page(tail: bytes) -> bool:
    """A stream that was stopped, and not cut, ends with a whole page."""
    page = len(tail)
    while (page := tail.rfind(b"OggS\0", 0, page)) >= 0:
        if page + 27 <= len(tail):
            body = page + 27 + tail[page + 26]
            end = body + sum(tail[page + 27 : body])
            if end == len(tail) or (end < len(tail) and tail[page + 5] & _END_OF_STREAM):
                return False
    return True


def _promised_mp3_bytes(frame: bytes) -> int:
    """The length in the Xing header, or 0 if there is none."""
    at = max(frame.find(b"Xing"), frame.find(b"Info"))
    if at < 0 or len(frame) < at + 16:
        return 0
    flags, _, size = struct.unpack_from(">III", frame, at + 4)
    return int(size) if flags & 3 == 3 else 0
