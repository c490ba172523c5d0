"""Files and pipes, sent down the same path as a device."""

import queue
import threading
import time
from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import ScorefollowError
from .read_ahead import in_blocks
from .source import TICK, Chunk, Notes, Samples, Source

BIG_BLOCK = 5.0
"""Seconds read from a file at a time, and analysed at a time when no cue needs finer steps."""
BIGGEST_BLOCK = 2**21
"""Samples of all channels, up to which those of a file are joined: the follower then uses two cores."""
SILENCE = 7e-5
"""The swing of a block that holds no more than the dither of 16-bit audio."""
MIDI_TAIL = 2.0
"""Seconds that a MIDI file's replay goes on after its last message."""


class Replay(Source):
    """`paced` keeps to the speed of the music. `fine` makes chunks of `TICK` rather than `BIG_BLOCK`."""

    def __init__(self, paced: bool, fine: bool) -> None:
        super().__init__()
        self._paced, self.keeps_time = paced, paced and fine and not self.is_midi
        self.step = TICK if fine else BIG_BLOCK
        self._batches: queue.Queue[list[Any] | Exception] = queue.Queue(4)
        self._batch: Iterator[Any] = iter(())
        self._coming: tuple[float, Any] | None = None
        self._began = 0.0
        self.skipped = 0.0
        """Seconds of the file that are left out. Set it before `start`; times count from there."""
        self._thread = threading.Thread(target=self._fill, name="reading", daemon=True)

    @abstractmethod
    def batches(self) -> Iterable[list[tuple[float, Any]]]:
        """Runs on its own thread. Each item is the second of input at which it ends, and its content."""

    @abstractmethod
    def chunk(self, end: float, content: Any, arrived: float) -> Chunk: ...

    def start(self, report: Callable[[str], None]) -> None:
        self._began = time.monotonic()
        self._thread.start()

    def read(self, timeout: float) -> Chunk | None:
        while self._coming is None:
            self._coming = next(self._batch, None)
            if self._coming is None:
                try:
                    batch = self._batches.get(timeout=timeout)
                except queue.Empty:
                    return None
                if isinstance(batch, Exception):
                    raise batch
                self._batch = iter(batch)
        (end, content), self._coming = self._coming, None
        now = time.monotonic()
        if self._paced and self._began + end > now:
            time.sleep(self._began + end - now)
        return self.chunk(end, content, self._began + end if self._paced else now)

    def close(self) -> None:
        super().close()
        while not self._batches.empty():
            self._batches.get()
        if self._thread.is_alive():
            self._thread.join(0.3)  # it may be waiting on a pipe for ever

    def _fill(self) -> None:
        try:
            for batch in self.batches():
                self._batches.put(batch)
                if self.closing.is_set():
                    return
            self._batches.put(EOFError())
        except Exception as error:
            self._batches.put(error)


class AudioReplay(Replay):
    """`audio` is an AudioFile, or a plug-in's input. A stream is taken as it comes, never paced."""

    def __init__(self, audio: Any, name: str, is_stream: bool, fast: bool, fine: bool) -> None:
        super().__init__(paced=not fast and not is_stream, fine=fine)
        self._audio, self._is_stream = audio, is_stream
        self.name, self.sample_rate = name, int(audio.sample_rate)
        self.channels = int(getattr(audio, "channels", 1))
        self._frames = round(self.step * self.sample_rate)
        try:
            self._blocks = audio.blocks(self._frames) if is_stream else self._checked_blocks()
        except BaseException:
            self.close()
            raise
        if not fine and not is_stream:
            self._frames *= max(BIGGEST_BLOCK // (self._frames * self.channels), 1)
            self._blocks = in_blocks(self._blocks, self._frames)

    def _checked_blocks(self) -> Iterator[NDArray[np.float32]]:
        """Reads as far as the first sound, so that a silent file is refused before the performance."""
        size = self._frames * round(BIG_BLOCK / self.step)
        blocks = self._audio.blocks(size)
        for index, block in enumerate(blocks):
            if _has_sound(block):
                return self._audio.blocks(size) if index else chain([block], blocks)
        raise self._silent()

    def batches(self) -> Iterator[list[tuple[float, Any]]]:
        frames, heard = 0, not self._is_stream
        unwanted = round(self.skipped * self.sample_rate)
        for block in self._blocks:
            block, unwanted = np.asarray(block[unwanted:], dtype=np.float32), max(unwanted - len(block), 0)
            heard = heard or _has_sound(block)
            yield [
                (
                    (frames + min(at + self._frames, len(block))) / self.sample_rate,
                    block[at : at + self._frames],
                )
                for at in range(0, len(block), self._frames)
            ]
            frames += len(block)
        if not heard:
            raise self._silent()

    def chunk(self, end: float, content: Any, arrived: float) -> Chunk:
        return Samples(content, arrived)

    def close(self) -> None:
        super().close()
        if hasattr(self._audio, "close") and (self._is_stream or not self._thread.is_alive()):
            self._audio.close()

    def _silent(self) -> ScorefollowError:
        return ScorefollowError(f"{self.name}: the audio is silent")


def _has_sound(block: NDArray[np.float32]) -> bool:
    for channel in block.reshape(len(block), -1).T if len(block) else ():
        finite = channel[np.isfinite(channel)]
        if len(finite) and finite.max() - finite.min() > SILENCE:
            return True
    return False


class MidiReplay(Replay):
    is_midi = True

    def __init__(self, path: Path, fast: bool, fine: bool) -> None:
        from ..score.readers.midi.messages import read_performance

        super().__init__(paced=not fast, fine=fine)
        self.name = str(path)
        self._messages = read_performance(path)
        if not any(data[0] >> 4 == 9 and data[2] for _, data in self._messages):
            raise ScorefollowError(f"{path}: the MIDI file is silent: it holds no notes")

    def batches(self) -> Iterator[list[tuple[float, Any]]]:
        messages = [(at - self.skipped, data) for at, data in self._messages if at >= self.skipped]
        times = [seconds for seconds, _ in messages]
        last, first, batch = max(times, default=0.0) + MIDI_TAIL, 0, []
        for steps in count(1):
            end = min(steps * self.step, last)
            after = bisect_right(times, end, first)
            batch.append((end, messages[first:after]))
            first = after
            if end == last or len(batch) == 100:
                yield batch
                batch = []
            if end == last:
                return

    def chunk(self, end: float, content: Any, arrived: float) -> Chunk:
        return Notes(content, end, arrived)
