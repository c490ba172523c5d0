"""A microphone or audio interface. `capture` holds it, and is started again when the device goes."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from ..errors import ScorefollowError
from ..ports.system import has_fine_clock
from .capture import POLL, Request, Tap
from .capturer import Capturer
from .device_clock import DeviceClock
from .source import Chunk, Gap, Samples, Source

STALL = 1.5
"""Seconds without a block after which the device counts as unplugged."""
BEHIND, CAUGHT_UP = 1.0, 0.1
"""Seconds for which a block has waited: to tell the operator, and to count that delay as over."""


class DeviceSource(Source):
    keeps_time = True

    def __init__(self, name: str | None, channel: int | None, is_sounded: bool = False) -> None:
        super().__init__()
        self._capturer = Capturer(Request(name, channel, fine_clock=has_fine_clock(), is_sounded=is_sounded))
        try:
            self._request = granted = self._capturer.granted()
        except BaseException:
            self._capturer.close()
            raise
        assert granted.name is not None and granted.sample_rate and granted.channels
        self.name, self.sample_rate, self._captured = granted.name, granted.sample_rate, granted.channels
        self.channels = 1 if channel else self._captured
        self._clock = DeviceClock()
        self._after_gap: Samples | None = None
        self._seeker: threading.Thread | None = None
        """It has the capturer while the device is away."""
        self._is_behind = False
        self._report: Callable[[str], None] = lambda text: None
        self._waited = 0.0
        self.tap: Tap | None = None
        """Set it before `start`."""

    def start(self, report: Callable[[str], None]) -> None:
        self._report = report
        # So that the device is heard by the time that this is announced.
        if not self._capturer.start(self.tap, 2 * STALL):
            self._lose_device()

    def read(self, timeout: float) -> Chunk | None:
        if self._after_gap is not None:
            chunk, self._after_gap = self._after_gap, None
            return chunk
        if self._seeker:
            return self._while_away(self._seeker, timeout)
        try:
            block = self._capturer.read(timeout)
        except EOFError:
            self._lose_device()
            return None
        # Counted in waits, not by the clock, as this whole process may have been suspended.
        self._waited = 0.0 if block else self._waited + timeout
        if block is None:
            if self._waited > STALL:
                self._lose_device()
            return None
        data, arrived, overflowed = block
        samples = np.frombuffer(data, np.float32)
        if self._captured > 1:
            samples = samples.reshape(-1, self._captured)
            samples = np.ascontiguousarray(samples[:, -1]) if self.channels == 1 else samples
        chunk, seconds = Samples(samples, arrived), len(samples) / self.sample_rate
        if (late := time.monotonic() - arrived) > BEHIND or self._is_behind:
            self._watch_backlog(late)
        if lost := self._clock.lost_before(arrived, seconds, overflowed):
            self._after_gap = chunk
            return self._gap(lost, arrived - seconds, "overflow")
        return chunk

    def backlog(self) -> Iterator[Chunk]:
        stopped = time.monotonic()
        while not self._seeker and (chunk := self.read(POLL)) and chunk.arrived <= stopped:
            yield chunk

    def close(self) -> None:
        super().close()
        if self._seeker:
            self._capturer.end()
            self._seeker.join(2)
        self._capturer.close()

    def _watch_backlog(self, seconds: float) -> None:
        if seconds > BEHIND and not self._is_behind:
            self._report(
                f"the computer is {seconds:.0f} s behind the players, so cues are late; close other programs"
            )
        self._is_behind = seconds > (CAUGHT_UP if self._is_behind else BEHIND)

    def _lose_device(self) -> None:
        self._capturer.process.kill()
        self._report(f"the audio input {self.name} was unplugged; waiting for it")
        self._waited = 0.0
        self._seeker = threading.Thread(target=self._seek, name="audio device", daemon=True)
        self._seeker.start()

    def _while_away(self, seeker: threading.Thread, timeout: float) -> Gap | None:
        seeker.join(timeout)
        if not seeker.is_alive():
            self._seeker = None
            return None
        now = time.monotonic()
        return self._gap(self._clock.lost_until(now), now, "unplugged")

    def _gap(self, seconds: float, arrived: float, cause: str) -> Gap:
        # In whole frames, so that the recording and the follower stay in step.
        return Gap(round(seconds * self.sample_rate) / self.sample_rate, arrived, cause)

    def _seek(self) -> None:
        while not self.closing.wait(POLL):
            with suppress(OSError, ScorefollowError):
                self._capturer.close()
                self._capturer = Capturer(self._request)
                if self.closing.is_set():
                    break
                self._capturer.granted()
                if self._capturer.start(self.tap, 2 * STALL):
                    self._report(f"the audio input {self.name} is back")
                    return
        self._capturer.close()
