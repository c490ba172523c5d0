"""The streams in an MP3, Ogg or FLAC file. libsndfile would read only the first of files that were joined,
and of an MP3 with no Xing header only as much as it guesses from the first frame."""

import io
import mmap
import re
import struct
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import ScorefollowError

MOST_STREAMS = 10_000
DECODER_DELAY = 529  # samples
_RATES = (44100, 48000, 32000)
_KILOBITS = {  # by MPEG-1 or not, and layer
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_FRAME_OR_TAG = re.compile(rb"\xff[\xe2-\xfd][\x10-\xeb]|ID3[\x02-\x04]\0")
_BEFORE_MP3 = re.compile(rb"\0{4}|RIFF.{4}WAVE.{0,4096}?fmt .\0\0\0\x55\0", re.DOTALL)
"""Padding, or the header of a WAV file that holds MP3."""
_FLAC = re.compile(rb"fLaC[\0\x80]\0\0\x22")


class Stream(NamedTuple):
    start: int
    stop: int
    heading: bytes = b""
    """To be read before those bytes."""

    @property
    def lead(self) -> int:
        """Samples that the decoder drops on seeing the heading, and that other programs play."""
        return DECODER_DELAY if self.heading else 0


class _Frame(NamedTuple):
    size: int
    kind: tuple[int, int, bool]
    """Layer, sample rate, and whether it is mono."""
    tag_at: int
    """Where a Xing header would start in it."""


def find_streams(path: Path) -> list[Stream]:
    """None at all if the file can be left to libsndfile as it is."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = _after_tags(data, 0)
        if data[:4] == b"OggS":
            streams = _between(list(_ogg_starts(data)), len(data))
        elif data[start : start + 4] == b"fLaC":
            streams = _between([found.start() for found in _FLAC.finditer(data)], len(data))
        elif start or _frame(data[:4]) or _BEFORE_MP3.match(data) or path.suffix.lower() == ".mp3":
            streams = list(_mp3_streams(data, start))
        else:
            return []
    if len(streams) > MOST_STREAMS:
        raise ScorefollowError(f"{path}: the audio is damaged: it is in over {MOST_STREAMS:,} pieces")
    return streams if len(streams) > 1 or any(stream.heading for stream in streams) else []


def _between(starts: list[int], size: int) -> list[Stream]:
    return [Stream(start, stop) for start, stop in zip(starts, [*starts[1:], size], strict=False)]


def _ogg_starts(data: mmap.mmap) -> Iterator[int]:
    """Tracks that play together have their first pages in a row."""
    at = end = -1
    while (at := data.find(b"OggS\0\2", at + 1)) >= 0 and at + 27 < len(data):
        if at != end:
            yield at
        body = at + 27 + data[at + 26]
        end = body + sum(data[at + 27 : body])


def _after_tags(data: mmap.mmap, at: int) -> int:
    while data[at : at + 3] == b"ID3" and at + 10 <= len(data):
        at += 10 + sum((byte & 0x7F) << 7 * place for place, byte in enumerate(data[at + 6 : at + 10][::-1]))
    return at


def _frame(header: bytes) -> _Frame | None:
    return (
        _parsed(header[1], header[2], header[3] >= 0xC0) if len(header) == 4 and header[0] == 0xFF else None
    )


@cache
def _parsed(second: int, third: int, is_mono: bool) -> _Frame | None:
    version, layer, speed, rate = second >> 3 & 3, 4 - (second >> 1 & 3), third >> 4, third >> 2 & 3
    if second < 0xE0 or version == 1 or layer not in (2, 3) or speed in (0, 15) or rate == 3:
        return None
    is_first = version == 3
    hertz = _RATES[rate] // {3: 1, 2: 2, 0: 4}[version]
    samples = 1152 if is_first or layer == 2 else 576
    size = samples * 125 * _KILOBITS[is_first, layer][speed - 1] // hertz + (third >> 1 & 1)
    side = (17 if is_mono else 32) if is_first else (9 if is_mono else 17)
    return _Frame(size, (layer, hertz, is_mono), 4 + side)


def _next_run(data: mmap.mmap, at: int) -> int:
    """Where frames start again. Three in a row tell them from chance bytes in a tag."""
    while found := _FRAME_OR_TAG.search(data, at):
        at = place = found.start()
        if data[at] != 0xFF:
            at = max(_after_tags(data, at), at + 1)
            continue
        kinds: list[tuple[int, int, bool]] = []
        while len(kinds) < 3 and (frame := _frame(data[place : place + 4])):
            kinds.append(frame.kind)
            place += frame.size
        if len(kinds) == 3 and len(set(kinds)) == 1:
            return at
        at += 1
    return len(data)


def _stated_count(data: mmap.mmap, at: int, frame: _Frame) -> int | None:
    """The frames that follow a Xing header here; 0 if it does not say, and None if there is none."""
    tag = data[at + frame.tag_at : at + frame.tag_at + 12]
    if tag[:4] not in (b"Xing", b"Info") or len(tag) < 12:
        return None
    return int.from_bytes(tag[8:]) if tag[7] & 1 else 0


def _mp3_streams(data: mmap.mmap, at: int) -> Iterator[Stream]:
    if (at := _next_run(data, at)) > _after_tags(data, 0) + 2**16:
        return  # some other kind of file
    while first := _frame(data[at : at + 4]):
        stated = _stated_count(data, at, first)
        body = end = at if stated is None else at + first.size
        count = 0
        while not stated or count < stated:
            if not _frame(data[end : end + 4]):  # damage or a tag, which the decoder skips too
                resumed = _next_run(data, end)
                if resumed == len(data) or data.find(b"ID3", end, resumed) >= 0:
                    break
                end = resumed
            frame = _frame(data[end : end + 4])
            if not frame or frame.kind != first.kind or _stated_count(data, end, frame) is not None:
                break
            count, end = count + 1, end + frame.size
        if count and count == stated:
            yield Stream(at, end)
        elif count:
            yield Stream(body, min(end, len(data)), _xing_frame(data[body : body + 4], count))
        at = _next_run(data, end)


def _xing_frame(header: bytes, count: int) -> bytes:
    """A frame with no sound that states the length. Layer 2 has no such thing, and a constant rate."""
    header = bytes([0xFF, header[1] | 1, 0x90 | header[2] & 0x0C, header[3]])
    frame = _frame(header)
    if frame is None or frame.kind[0] != 3:
        return b""
    return (header.ljust(frame.tag_at, b"\0") + b"Xing" + struct.pack(">II", 1, count)).ljust(
        frame.size, b"\0"
    )


class StreamFile(io.RawIOBase):
    """One stream as a file of its own."""

    def __init__(self, path: Path, stream: Stream) -> None:
        self._file, self._stream, self._at = open(path, "rb"), stream, 0  # noqa: SIM115
        self._size = len(stream.heading) + stream.stop - stream.start

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max(offset + (0, self._at, self._size)[whence], 0)
        return self._at

    def readinto(self, buffer: Any) -> int:
        start, _, heading = self._stream
        wanted = max(min(len(buffer), self._size - self._at), 0)
        data = heading[self._at : self._at + wanted]
        self._file.seek(start + max(self._at - len(heading), 0))
        data += self._file.read(wanted - len(data))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)

    def close(self) -> None:
        self._file.close()
        super().close()
