"""Audio files and piped PCM, read in blocks so that memory does not grow with their length."""

import os
import stat
import struct
import sys
from collections.abc import Generator, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Self

import numpy as np

from ..errors import ScorefollowError
from ..files.text import unreadable
from .decoders import Decoder, FfmpegDecoder, JoinedDecoder, PcmDecoder, SndfileDecoder, Unsupported
from .midi_sound import MidiDecoder
from .pcm import WAV_MARKS, Layout, Samples, parse_layout, read_wav_header
from .read_ahead import ReadAhead, in_blocks
from .streams import find_streams
from .truncation import is_joined, is_truncated

MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 4_000, 768_000
MAX_CHANNELS = 1024
MAX_HOURS = 12
_CHUNK_SAMPLES = 2**19


class AudioFile:
    """Made by `open_audio`."""

    def __init__(
        self, path: Path | None, channel: int | None, layout: Layout | None, read_ahead: bool
    ) -> None:
        self.name = "standard input" if path is None else str(path)
        self.path = path if path is not None and os.path.isfile(path) else None
        """None for a pipe, which can be read only once."""
        self.channel = channel
        self.read_ahead = read_ahead
        """Whether a second thread may be used to get through the file sooner."""
        self._source, self._layout = path, layout
        self._decoder = self._open()
        self._reading: Generator[Samples, None, None] | None = None
        self._ahead: ReadAhead | None = None
        self.sample_rate = self._decoder.sample_rate
        self.is_midi = isinstance(self._decoder, MidiDecoder)
        """Then its sound is synthesised, and says nothing of the players' own."""
        self.channels = self._decoder.channels if channel is None else 1
        try:
            self._check()
        except ScorefollowError:
            self.close()
            raise
        self.duration = None if self._decoder.frames is None else self._decoder.frames / self.sample_rate
        """Seconds, if known before the end."""

    def blocks(self, frames: int) -> Iterator[Samples]:
        """Blocks of `frames` frames, the last one shorter: (n,) for one channel, else (n, channels).

        Each call starts at the beginning of the file.
        """
        if self._reading is not None:
            if self.path is None:
                raise ScorefollowError(f"{self.name}: a pipe can be read only once; save the audio to a file")
            self.close()
            self._decoder = self._open()
        self._reading = self._blocks(frames)
        return self._reading

    def get_ahead(self) -> None:
        """Begins to decode a compressed file, so that the first blocks are ready when they are asked for."""
        if self.read_ahead and not self._ahead and isinstance(self._decoder, SndfileDecoder | JoinedDecoder):
            self._ahead = ReadAhead(partial(self._read, _CHUNK_SAMPLES // self._decoder.channels))

    def close(self) -> None:
        if self._reading is not None and not self._reading.gi_running:  # type: ignore[attr-defined]
            self._reading.close()
        if self._ahead:
            self._ahead.close()
            self._ahead = None
        # Closing a pipe would wait for any thread that is still blocked on it.
        if self.path is not None:
            self._decoder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _blocks(self, frames: int) -> Generator[Samples, None, None]:
        # A pipe may be live, so it is never asked for more than one block.
        size = frames * max(_CHUNK_SAMPLES // self._decoder.channels // frames, 1) if self.path else frames
        self.get_ahead()
        yield from in_blocks(self._counted(self._ahead or self._chunks(size)), frames)

    def _counted(self, chunks: Iterable[Samples]) -> Iterator[Samples]:
        total = 0
        for chunk in chunks:
            total += len(chunk)
            if self.path:
                self._check_length(total)
            yield chunk
        self._check_length(min(total, 1))

    def _chunks(self, size: int) -> Iterator[Samples]:
        while len(chunk := self._read(size)):
            yield chunk

    def _read(self, size: int) -> Samples:
        step = max(_CHUNK_SAMPLES * 4 // self._decoder.channels, 1)
        try:
            parts = [self._chosen(self._decoder.read(min(step, size - at))) for at in range(0, size, step)]
        except OSError as error:
            raise unreadable(self.name, error) from None
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _chosen(self, samples: Samples) -> Samples:
        return np.ascontiguousarray(samples[:, (self.channel or 1) - 1]) if self.channels == 1 else samples

    def _check(self) -> None:
        channels = self._decoder.channels
        if not MIN_SAMPLE_RATE <= self.sample_rate <= MAX_SAMPLE_RATE:
            raise ScorefollowError(
                f"{self.name}: a sample rate of {self.sample_rate} Hz is outside the limits, "
                f"{MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE}"
            )
        if not 1 <= channels <= MAX_CHANNELS:
            raise ScorefollowError(
                f"{self.name}: {channels} channels is outside the limits, 1 to {MAX_CHANNELS}"
            )
        if self.channel is not None and not 1 <= self.channel <= channels:
            raise ScorefollowError(
                f"{self.name}: no channel {self.channel}; it has {channels}, counted from 1"
            )
        if self._decoder.frames is not None:
            self._check_length(self._decoder.frames)

    def _check_length(self, frames: int) -> None:
        if frames == 0:
            raise ScorefollowError(f"{self.name}: the recording is empty: it holds no samples")
        if frames > MAX_HOURS * 3600 * self.sample_rate:
            raise ScorefollowError(f"{self.name}: longer than the limit of {MAX_HOURS} hours")

    def _open(self) -> Decoder:
        try:
            if self._source is None:
                # Not sys.stdin.buffer: Python aborts at exit if a thread is still waiting on that.
                return self._open_pipe(open(sys.stdin.fileno(), "rb", closefd=False))  # noqa: SIM115
            file = open(self._source, "rb")  # noqa: SIM115
            decoder = None
            try:
                regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
                decoder = _open_file(self._source, file, self._layout) if regular else self._open_pipe(file)
                return decoder
            finally:
                if not isinstance(decoder, PcmDecoder):
                    file.close()
        except OSError as error:
            raise unreadable(self.name, error) from None

    def _open_pipe(self, file: IO[bytes]) -> Decoder:
        if self._layout is not None:
            return PcmDecoder(file, self._layout, None)
        if not file.isatty() and _is_wav(file.read(12)):
            header = read_wav_header(file, self.name)
            if header.layout is not None:
                return PcmDecoder(file, header.layout, header.data_bytes)
        raise ScorefollowError(
            f"{self.name}: expected a WAV stream; for raw PCM give its layout, such as --raw s16le:48000:2"
        )


def open_audio(
    path: Path | str, *, channel: int | None = None, raw: str | None = None, read_ahead: bool = True
) -> AudioFile:
    """Opens a file, or standard input for "-".

    `channel` keeps one channel, counted from 1. `raw` describes headerless PCM as ENCODING:RATE[:CHANNELS].
    `read_ahead` decodes compressed files on a second thread.
    """
    layout = None if raw is None else parse_layout(raw)
    return AudioFile(None if str(path) == "-" else Path(path), channel, layout, read_ahead)


def _is_wav(start: bytes) -> bool:
    return start.startswith(WAV_MARKS) and start[8:] == b"WAVE"


def _open_file(path: Path, file: IO[bytes], layout: Layout | None) -> Decoder:
    size = os.fstat(file.fileno()).st_size
    if size == 0:
        raise ScorefollowError(f"{path}: the file is empty")
    if layout is not None:
        return PcmDecoder(file, layout, size)
    start = file.read(12)
    if _is_wav(start):
        header = read_wav_header(file, str(path))
        if header.layout is not None:
            return PcmDecoder(file, header.layout, _wav_bytes(path, file, header.layout, header.data_bytes))
    elif start.startswith(b"MThd"):
        return MidiDecoder(path)
    elif start.startswith((b"PK\x03\x04", b"<?xml")):
        raise ScorefollowError(
            f"{path}: a score or an archive, not audio; the score comes first and the recording second"
        )
    elif start.startswith((b"\xff\xfe", b"\xef\xbb\xbf")):
        raise ScorefollowError(f"{path}: text, not audio")  # the MP3 decoder would try its luck
    elif is_joined(file):
        raise ScorefollowError(f"{path}: several files in one; join them with an audio editor instead")
    elif is_truncated(file):
        raise ScorefollowError(f"{path}: the audio is truncated; copy it again, or re-encode it")
    try:
        streams = find_streams(path)
        return JoinedDecoder(path, streams) if streams else SndfileDecoder(path)
    except Unsupported:
        return FfmpegDecoder(path)


def _wav_bytes(path: Path, file: IO[bytes], layout: Layout, promised: int | None) -> int:
    """How many bytes are samples. A crash leaves the header behind the data; a bad copy leaves it ahead."""
    start = file.tell()
    present = os.fstat(file.fileno()).st_size - start
    second = max(layout.frame_bytes * layout.sample_rate, 1)
    if promised is not None and promised - present > min(second, present / 10):
        raise ScorefollowError(
            f"{path}: the WAV file is truncated: it holds {present / second:.1f} s "
            f"of {promised / second:.1f} s; copy it again, or re-encode what is left"
        )
    if promised is None or promised >= present:
        return present
    file.seek(start + promised)
    after = file.read(9)
    file.seek(start)
    if any(after[pad:].startswith(WAV_MARKS) for pad in (0, 1)):
        raise ScorefollowError(f"{path}: several WAV files in one; join them with an audio editor instead")
    metadata = any(_is_chunk(after[pad:], present - promised) for pad in {0, promised % 2})
    return promised if metadata else present


def _is_chunk(data: bytes, room: int) -> bool:
    if len(data) < 8 or data.startswith((b"ID3", b"TAG")):
        return True
    name, size = struct.unpack_from("<4sI", data)
    return all(32 <= letter < 127 for letter in name) and size <= room
