"""Plays the parts of a recording as one, from which stretches are cut in order."""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scorefollow.errors import ScorefollowError
from scorefollow.inputs.audio_file import AudioFile, open_audio

from .parts import Part

BLOCK = 1 << 16  # frames
EMPTY_WAV = 80  # bytes

Block = NDArray[np.float32]


class Tape:
    """It has the rate and the channels of `like`. What no part covers is silence."""

    def __init__(self, parts: Sequence[Part], like: AudioFile) -> None:
        self._rate, self._channels, self._channel = like.sample_rate, like.channels, like.channel
        self._blocks = self._joined(parts)
        self._held: Block = np.zeros((0, self._channels), np.float32)
        self._at = 0
        """The frame at which `_held` begins."""

    def cut(self, start: float, end: float, path: Path) -> bool:
        """Writes a stretch that lies after the last as a WAV file. False if the tape has ended before it."""
        import soundfile

        first, stop = round(start * self._rate), _frames(end, self._rate)
        try:
            with soundfile.SoundFile(path, "w", self._rate, self._channels, "FLOAT", format="RF64") as file:
                while self._at < stop and (block := self._take(stop - self._at)) is not None:
                    file.write(block[max(first - self._at, 0) :])
                    self._at += len(block)
                return bool(file.frames)
        except (OSError, soundfile.SoundFileError) as error:
            raise ScorefollowError(f"{path.parent}: no room for a copy of the recording: {error}") from None

    def close(self) -> None:
        self._blocks.close()

    def _take(self, most: int) -> Block | None:
        block = self._held if len(self._held) else next(self._blocks, None)
        if block is None:
            return None
        self._held = block[most:]
        return block[:most]

    def _joined(self, parts: Sequence[Part]) -> Generator[Block, None, None]:
        at = 0
        for part, end in zip(parts, [*(part.seconds for part in parts[1:]), math.inf], strict=True):
            while (missing := min(round(part.seconds * self._rate) - at, BLOCK)) > 0:
                at += missing
                yield np.zeros((missing, self._channels), np.float32)
            stop, unwanted = _frames(end, self._rate), round(part.skipped * self._rate)
            for block in self._read(part.source):
                block, unwanted = block[unwanted:][: stop - at], max(unwanted - len(block), 0)
                at += len(block)
                yield block
                if at >= stop:
                    break

    def _read(self, source: AudioFile | Path | None) -> Iterator[Block]:
        if source is None or (
            isinstance(source, Path) and source.is_file() and source.stat().st_size <= EMPTY_WAV
        ):
            return  # a run may be killed before its first sample
        import soxr

        opened = (
            open_audio(source, channel=self._channel) if isinstance(source, Path) else nullcontext(source)
        )
        with opened as audio:
            is_other_rate = audio.sample_rate != self._rate
            resampler = soxr.ResampleStream(audio.sample_rate, self._rate, self._channels)
            for samples in audio.blocks(BLOCK):
                block = samples.reshape(len(samples), -1)
                if block.shape[1] != self._channels:
                    block = np.repeat(block.mean(axis=1, keepdims=True), self._channels, axis=1)
                yield resampler.resample_chunk(block) if is_other_rate else block


def _frames(seconds: float, rate: int) -> int:
    return round(min(seconds, 1e9) * rate)
