"""A microphone or audio interface. `capture` holds it, and is started again when the device goes."""

import json
import queue
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict
from typing import IO, cast

import numpy as np

from ..background import module_command
from ..errors import ScorefollowError
from ..ports.system import has_fine_clock
from . import capture
from .capture import HEADER, POLL, Request, Tap
from .device_clock import DeviceClock
from .source import Chunk, Gap, Samples, Source

STALL = 1.5
"""Seconds without a block after which the device counts as unplugged."""
BACKLOG = 2000
"""Blocks that wait for the analysis here. More wait in the capturing process."""
BEHIND = 1.0
"""Seconds of them at which the operator is told."""


class _Capturer:
    def __init__(self, request: Request) -> None:
        command = module_command(capture.__name__, json.dumps(asdict(request)))
        # ALSA and JACK print to standard error whenever they are probed.
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        self._to, self._from = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)

    def granted(self) -> Request:
        try:
            answer = json.loads(self._from.readline())
        except ValueError:
            raise ScorefollowError("the audio system failed while the input was being opened") from None
        if "error" in answer:
            raise ScorefollowError(answer["error"])
        return Request(**answer)

    def start(self, tap: Tap | None) -> None:
        with suppress(OSError, ValueError):
            self._to.write(json.dumps(tap and asdict(tap)).encode() + b"\n")
            self._to.flush()

    def read(self) -> tuple[bytes, float, bool] | None:
        """None once the process has ended."""
        header = self._from.read(HEADER.size)
        if len(header) < HEADER.size:
            return None
        arrived, overflowed, size = HEADER.unpack(header)
        data = self._from.read(size)
        return (data, arrived, overflowed) if len(data) == size else None

    def end(self) -> None:
        with suppress(OSError):
            self._to.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self.end()
        self._from.close()


class DeviceSource(Source):
    def __init__(self, name: str | None, channel: int | None, is_sounded: bool = False) -> None:
        super().__init__()
        self._capturer = _Capturer(Request(name, channel, fine_clock=has_fine_clock(), is_sounded=is_sounded))
        try:
            self._request = granted = self._capturer.granted()
        except BaseException:
            self._capturer.close()
            raise
        assert granted.name is not None and granted.sample_rate and granted.channels
        self.name, self.sample_rate, self._captured = granted.name, granted.sample_rate, granted.channels
        self.channels = 1 if channel else self._captured
        self._blocks: queue.SimpleQueue[tuple[bytes, float, bool]] = queue.SimpleQueue()
        self._clock = DeviceClock()
        self._after_gap: Samples | None = None
        self._reader: threading.Thread | None = None
        self._away = self._is_behind = False
        self._report: Callable[[str], None] = lambda text: None
        self._waited = 0.0
        self.tap: Tap | None = None
        """Set it before `start`."""

    def start(self, report: Callable[[str], None]) -> None:
        self._report = report
        with suppress(OSError):  # the reader then reports the device as unplugged
            self._start_capturing()
        self._reader = threading.Thread(target=self._run, args=[report], name="audio device", daemon=True)
        self._reader.start()

    def read(self, timeout: float) -> Chunk | None:
        if self._after_gap is not None:
            chunk, self._after_gap = self._after_gap, None
            return chunk
        try:
            data, arrived, overflowed = self._blocks.get(timeout=timeout)
        except queue.Empty:
            return self._without_input(timeout)
        self._waited = 0.0
        samples = np.frombuffer(data, np.float32)
        if self._captured > 1:
            samples = samples.reshape(-1, self._captured)
            samples = np.ascontiguousarray(samples[:, -1]) if self.channels == 1 else samples
        chunk, seconds = Samples(samples, arrived), len(samples) / self.sample_rate
        self._watch_backlog(self._blocks.qsize() * seconds)
        if lost := self._clock.lost_before(arrived, seconds, overflowed):
            self._after_gap = chunk
            return self._gap(lost, arrived - seconds, "overflow")
        return chunk

    def backlog(self) -> Iterator[Chunk]:
        stopped = time.monotonic()
        while not self._away and (chunk := self.read(POLL)) and chunk.arrived <= stopped:
            yield chunk

    def close(self) -> None:
        super().close()
        self._capturer.end()
        if self._reader is None:
            self._capturer.close()
        else:
            self._reader.join(2)

    def _watch_backlog(self, seconds: float) -> None:
        if seconds > BEHIND and not self._is_behind:
            self._report(
                f"the computer is {seconds:.0f} s behind the players, so cues are late; close other programs"
            )
        self._is_behind = seconds > (0 if self._is_behind else BEHIND)

    def _without_input(self, timeout: float) -> Gap | None:
        if self._away:
            self._waited, now = 0.0, time.monotonic()
            return self._gap(self._clock.lost_until(now), now, "unplugged")
        # Counted in waits, not by the clock, as this whole process may have been suspended.
        self._waited += timeout
        if self._waited > STALL:
            self._capturer.process.kill()
        return None

    def _gap(self, seconds: float, arrived: float, cause: str) -> Gap:
        # In whole frames, so that the recording and the follower stay in step.
        return Gap(round(seconds * self.sample_rate) / self.sample_rate, arrived, cause)

    def _run(self, report: Callable[[str], None]) -> None:
        while not self.closing.is_set():
            while block := self._capturer.read():
                self._put(block)
            if not self.closing.is_set():
                self._away = True
                report(f"the audio input {self.name} was unplugged; waiting for it")
            while self._away and not self.closing.wait(POLL):
                with suppress(OSError, ScorefollowError):
                    self._reopen()
                    report(f"the audio input {self.name} is back")
        self._capturer.close()

    def _put(self, block: tuple[bytes, float, bool]) -> None:
        while self._blocks.qsize() >= BACKLOG:
            if self.closing.wait(POLL):
                return
        self._blocks.put(block)

    def _reopen(self) -> None:
        self._capturer.close()
        self._capturer = _Capturer(self._request)
        if self.closing.is_set():
            self._capturer.end()
        self._capturer.granted()
        self._start_capturing()
        self._away = False

    def _start_capturing(self) -> None:
        """Waits for the first block, so that the device is heard by the time that this is announced."""
        watchdog = threading.Timer(2 * STALL, self._capturer.process.kill)
        watchdog.start()
        try:
            self._capturer.start(self.tap)
            if (block := self._capturer.read()) is None:
                raise OSError("no sound came")
        finally:
            watchdog.cancel()
        self._put(block)
