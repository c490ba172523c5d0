"""Where the mix goes: an audio device, or a WAV file."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import soxr

from ...errors import ScorefollowError
from ...inputs.portaudio import Device, choose, start_portaudio
from ...outputs.recorder import WavRecorder
from ...ports.jack_graph import IS_INPUT, JackGraph
from ..signals import Stereo, block_frames
from .cushion import Cushion

DEFAULT = "default"
STEADY_BLOCKS, UNSTEADY_SECONDS = 3, 0.04
"""The cushion for input that comes straight from a device, and for any other."""
LONGEST_DELAY = 0.5
"""Seconds. What a device states beyond this is wrong, as PortAudio's figure for JACK can be."""
STALL = 1.5
"""Seconds without a call from the device after which it counts as unplugged."""


class FileSink:
    """The file is made when the first sound comes, so a run that is refused leaves none."""

    name, delay, added_delay, dropouts = "", 0.0, 0.0, 0

    def __init__(self, path: Path, sample_rate: int, report: Callable[[str], None], fast: bool) -> None:
        self._open = lambda: WavRecorder(path, sample_rate, 2, report, fast)
        self._recorder: WavRecorder | None = None

    @property
    def is_whole(self) -> bool:
        return not (self._recorder and self._recorder.incomplete)

    def put(self, sound: Stereo, now: float) -> None:
        if self._recorder is None:
            self._recorder = self._open()
            self._recorder.skip(now)
        self._recorder.add(sound.T)

    def close(self) -> None:
        if self._recorder:
            self._recorder.close()


class DeviceSink:
    is_whole = True

    def __init__(self, name: str, sample_rate: int, is_steady: bool, buffer: float | None) -> None:
        self._is_steady, self._buffer = is_steady, buffer
        self._system = start_portaudio()
        self._graph: JackGraph | None = None
        self._underflows, self._is_sounding = 0, False
        self._called, self._in_use = time.monotonic(), threading.Lock()
        try:
            self._open_best(name, sample_rate)
        except ScorefollowError:
            self._system.close()
            raise

    @property
    def dropouts(self) -> int:
        return self._cushion.dropouts + self._underflows

    @property
    def added_delay(self) -> float:
        """Seconds by which the buffer has grown."""
        return self._cushion.added_delay / self._rate

    def put(self, sound: Stereo, now: float) -> None:
        if self._resampler:
            sound = self._resampler.resample_chunk(np.ascontiguousarray(sound.T)).T.clip(-1, 1)
        self._cushion.put(sound)
        self._is_sounding = True

    def is_there(self) -> bool:
        """It may wait for JACK, so it is not for the mixer's thread."""
        with self._in_use:
            is_called = time.monotonic() - self._called < STALL
            return is_called and (self._graph is None or self._graph.is_connected(self.name, IS_INPUT))

    def close(self) -> None:
        """Once, and the process ends after it: any other thread that asks for the device waits for good."""
        self._in_use.acquire()
        self._cushion.end()
        if self._is_sounding:
            time.sleep(2 * self.delay + UNSTEADY_SECONDS)
        if self._graph:
            self._graph.close()
        self._system.close()

    def _open_best(self, name: str, sample_rate: int) -> None:
        ways = choose(self._system.devices("output"), None if name.casefold() == DEFAULT else name, "output")
        self.name, refusals = ways[0].name, []
        for device in ways:
            for rate in dict.fromkeys([sample_rate, device.sample_rate]):
                try:
                    return self._open(device, sample_rate, rate)
                except OSError as error:
                    refusals.append(error)
        raise ScorefollowError(
            f"{self.name}: the audio output does not open: {refusals[-1]}; close other programs that use it"
        )

    def _open(self, device: Device, given_rate: int, rate: int) -> None:
        block, self._channels = block_frames(rate), min(device.channels, 2)
        self._resampler = (
            soxr.ResampleStream(given_rate, rate, 2, quality="LQ") if rate != given_rate else None
        )
        usual = STEADY_BLOCKS * block / rate if self._is_steady and not self._resampler else UNSTEADY_SECONDS
        depth = max(round((self._buffer or usual) * rate / block), 1) * block
        self._cushion, self._rate = Cushion(rate, block, depth), rate
        stated = self._system.play(device, rate, self._channels, block, self._supply)
        self.delay = depth / rate + (stated if 0 <= stated < LONGEST_DELAY else block / rate)
        if "JACK" in device.audio_system:
            with suppress(OSError):
                self._graph = JackGraph()

    def _supply(self, frames: int, ran_dry: bool) -> bytes:
        self._called = time.monotonic()
        self._underflows += ran_dry and self._cushion.is_under_way
        sound = self._cushion.take(frames)
        return (sound.T if self._channels == 2 else sound.mean(axis=0)).tobytes()
