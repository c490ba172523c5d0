"""The process that holds an audio device, and pipes its blocks to the engine.

PortAudio can hang or crash when a device goes, and sees new devices only when started afresh. In a process
of its own it cannot take the show with it, and its callback never waits for the engine's GIL.

It takes a `Request` as JSON in its argument, and answers with a line of JSON: the request filled in, or an
error. A line on standard input, with a `Tap` or null in JSON, starts the blocks: each a `HEADER` and float32
frames. Closing it ends them.
"""

import json
import math
import os
import queue
import signal
import socket
import struct
import sys
import threading
import time
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from ..errors import ScorefollowError
from ..ports import system
from ..ports.jack_graph import JackGraph
from ..ports.midi import making_clients
from ..ports.native import quiet
from .portaudio import Device, Side, by_device, choose, start_portaudio
from .prompt_pipe import PromptPipe

HEADER = struct.Struct("<d?I")
"""When the block arrived on the monotonic clock, whether input was lost before it, and its bytes."""
SOUNDED_SECONDS, HOPS_A_SECOND = 0.005, 100
"""About so long is a block of input that is sounded. Otherwise a block is a hop, as the analysis takes it."""
POLL = 0.25
MAX_BACKLOG = 50.0
"""Seconds of input that may wait for the engine. Beyond that it is dropped, as in an overflow."""


@dataclass(frozen=True)
class Request:
    name: str | None
    channels: int | None
    sample_rate: int | None = None
    """None for the device's own rate, which is the one that it never refuses."""
    fine_clock: bool = False
    """Whether the engine's process uses that clock, as both must read the same one."""
    is_sounded: bool = False
    """Whether it will have a `Tap`."""


@dataclass(frozen=True)
class Tap:
    """Where on loopback each block goes as well, so that the sound need not wait for the engine.

    A datagram holds the key, a `HEADER` and the frames. If `channels` is 1, they are the last channel's.
    """

    port: int
    key: str
    channels: int


class _Capture:
    def __init__(self, request: Request) -> None:
        self._system = start_portaudio()
        self._pipe, self._latest = PromptPipe(1), b""
        self._graph: JackGraph | None = None
        self._interrupted, self._held, self._into_hop = True, b"", 0
        self._tap: tuple[Tap, socket.socket] | None = None
        try:
            self._open_best(request)
        except ScorefollowError:
            self.close()
            raise

    def _open_best(self, request: Request) -> None:
        ways, refusals = choose(self._system.inputs(), request.name), []
        self._name = ways[0].name
        for device in ways:
            try:
                return self._open(device, request)
            except ScorefollowError as error:
                refusals.append(error)
        raise refusals[0]

    def _open(self, device: Device, request: Request) -> None:
        present = device.channels
        channels = min(present, 2) if request.channels is None else request.channels
        if not 1 <= channels <= present:
            raise ScorefollowError(f"{self._name}: no channel {channels}; it has {present}, counted from 1")
        self._rate = request.sample_rate or device.sample_rate
        self.granted = replace(request, name=self._name, channels=channels, sample_rate=self._rate)
        frames = math.ceil(self._rate / HOPS_A_SECOND)
        if request.is_sounded:
            frames = 2 ** round(math.log2(self._rate * SOUNDED_SECONDS))
        self._most_waiting = MAX_BACKLOG * min(self._rate / frames, HOPS_A_SECOND)
        try:
            self._start = self._system.open(device, self._rate, channels, frames, self._receive)
        except OSError as error:
            remedy = f"close other programs that use it, or {system.microphone_advice()}"
            raise ScorefollowError(
                f"{self._name}: the audio input does not open: {error}; {remedy}"
            ) from None
        if "JACK" in device.audio_system:
            with suppress(OSError):
                self._graph = JackGraph()

    def _receive(self, data: bytes, frames: int, overflowed: bool) -> None:
        """PortAudio's callback, which never waits."""
        arrived = time.monotonic()
        if self._tap:
            tap, link = self._tap
            channels = len(data) // (4 * frames)
            sent = (
                memoryview(data).cast("f")[channels - 1 :: channels].tobytes() if tap.channels == 1 else data
            )
            with suppress(OSError):
                link.sendto(
                    tap.key.encode() + HEADER.pack(arrived, False, len(sent)) + sent, ("127.0.0.1", tap.port)
                )
        if self._pipe.waiting > self._most_waiting:
            self._interrupted = True
            return
        self._interrupted = self._interrupted or overflowed
        self._held = held = self._held + data
        self._into_hop += frames * HOPS_A_SECOND
        # Short of the next hop the analysis has nothing to do, and each wake-up costs time.
        if self._into_hop >= self._rate:
            self._into_hop %= self._rate
            self._pipe.send(HEADER.pack(arrived, self._interrupted, len(held)) + held)
            self._latest, self._held, self._interrupted = held, b"", False

    def stream(self, ended: threading.Event, tap: Tap | None) -> None:
        """Returns when told to end, or when the JACK client that was heard has gone."""
        if tap:
            self._tap = tap, socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self._tap[1].setblocking(False)
        self._pipe.open()
        self._start()
        silent_polls = 0
        while not ended.wait(POLL):
            silent_polls = 0 if self._pipe.waiting or self._latest.strip(b"\0") else silent_polls + 1
            self._latest = b""
            if silent_polls > 1 and self._graph and not self._graph.is_connected(self._name):
                return

    def close(self) -> None:
        if self._graph is not None:
            self._graph.close()
        self._system.close()


def _answer(fields: dict[str, Any]) -> None:
    sys.stdout.buffer.write(json.dumps(fields).encode() + b"\n")
    sys.stdout.buffer.flush()


def _listen(started: "queue.SimpleQueue[Tap | None]", ended: threading.Event) -> None:
    while line := os.read(0, 4096):
        started.put(Tap(**fields) if (fields := json.loads(line)) else None)
    ended.set()
    started.put(None)
    time.sleep(2)
    os._exit(1)  # the engine has gone, and PortAudio hangs


def main(request: Request) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the engine
    if request.is_sounded:
        system.hurry()
    if request.fine_clock:
        system.use_fine_clock()
    try:
        # Before standard input is read: on Windows, loading a C extension can hang behind a blocked read.
        capture = _Capture(request)
    except ScorefollowError as error:
        _answer({"error": str(error)})
        return
    started, ended = queue.SimpleQueue[Tap | None](), threading.Event()
    threading.Thread(target=_listen, args=[started, ended], daemon=True).start()
    try:
        _answer(asdict(capture.granted))
        tap = started.get()
        if not ended.is_set():
            capture.stream(ended, tap)
    finally:
        capture.close()


def list_inputs() -> list[Device]:
    return list_devices("input")


def list_devices(side: Side) -> list[Device]:
    """Each device once, by the best way to reach it."""
    with making_clients(), quiet(), closing(start_portaudio()) as portaudio:
        groups = by_device(portaudio.devices(side))
    default = choose([entry for group in groups for entry in group], None)[0] if groups else None
    return [replace(group[0], is_default=group[0] == default) for group in groups]


if __name__ == "__main__":
    main(Request(**json.loads(sys.argv[1])))
