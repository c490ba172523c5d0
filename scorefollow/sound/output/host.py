"""The process that mixes, and holds the audio output.

A device that goes can hang PortAudio, and libjack frees a stopped server's clients inside the process, so
none of this may happen in the engine's. It ends when its device goes, and the engine starts another.
"""

import atexit
import gc
import os
import pickle
import queue
import socket
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...errors import ScorefollowError
from ...inputs.capture import HEADER, Tap
from ...ports.system import end_real_time, hurry, use_fine_clock
from ..child import pipes_to_parent, read, write
from ..mixer import Mixer
from ..signals import Backlog, Stereo, as_stereo, silence
from .messages import Cued, Dated, Finish, Finished, Heard, Ready, Request, Revised, Voiced
from .sinks import DeviceSink, FileSink

PATIENCE = 0.05
"""Seconds after its input came by which a block must be mixed. A plug-in that is later is left out of it."""
SWITCH_SECONDS = 0.0005
"""How long the mixer may keep the device's callback waiting."""
POLL, DROPOUT_REPORT_SECONDS, CLOSING_SECONDS = 0.25, 5.0, 3.0
REMEMBERED_BLOCKS = 2000


class _Host:
    """Whichever thread receives input mixes it, as each handing over would cost a wake-up."""

    def __init__(
        self, request: Request, sink: FileSink | DeviceSink, mixer: Mixer, say: Callable[[Any], None]
    ) -> None:
        self._rate, self._sink, self._mixer, self._say = request.sample_rate, sink, mixer, say
        self._mixing = threading.Lock()
        self._input = Backlog()
        self._received = 0
        """Frames of input so far."""
        self._origin: float | None = None
        """The time of the first of them on the input's clock. It moves on where input is lost."""
        self._tapped: deque[tuple[float, int]] = deque(maxlen=REMEMBERED_BLOCKS)
        """When each block of the tap arrived, and the frames received by its end."""
        self._voiced: queue.SimpleQueue[Voiced] = queue.SimpleQueue()
        self._is_overheard = request.tap is not None

    def run(self, source: IO[bytes]) -> None:
        """Until the engine says so, or has gone. Nothing is mixed after that."""
        for messages in read(source):
            with self._mixing:
                for message in messages:
                    self._obey(message)
            if isinstance(messages[-1], Finish):
                break
        self._mixing.acquire()
        if (left := len(self._input)) and isinstance(self._sink, FileSink):
            self._mix(silence(self._mixer.frames - left), 0.0, left)

    def listen(self, link: socket.socket, tap: Tap) -> None:
        key = tap.key.encode()
        while True:
            try:
                if not (datagram := link.recv(2**16)).startswith(key):
                    continue
                samples = np.frombuffer(datagram, np.float32, offset=len(key) + HEADER.size)
                sound = as_stereo(samples.reshape(-1, tap.channels))
            except (OSError, ValueError):
                continue
            arrived = HEADER.unpack_from(datagram, len(key))[0]
            with self._mixing:
                self._tapped.append((arrived, self._received + sound.shape[1]))
                self._mix(sound, arrived)

    def hand_back(self) -> None:
        """On a thread of its own, so that an engine that stalls does not hold up the sound."""
        while True:
            self._say(self._voiced.get())

    def watch(self, sink: DeviceSink) -> None:
        reported, reported_at, misses = 0, -DROPOUT_REPORT_SECONDS, 0
        # Twice, as this whole process may have been suspended.
        while (misses := 0 if sink.is_there() else misses + 1) < 2:
            time.sleep(POLL)
            dropouts, now = sink.dropouts, time.monotonic()
            if dropouts > reported and now > reported_at + DROPOUT_REPORT_SECONDS:
                self._say(
                    f"the sound dropped out ({dropouts} so far); close other programs or raise --audio-buffer"
                )
                reported, reported_at = dropouts, now
        # JACK can stall, input and all, for a client that ends without leaving. But leaving may hang.
        threading.Timer(CLOSING_SECONDS, os._exit, [1]).start()
        sink.close()
        _end(1)

    def _obey(self, message: Any) -> None:
        if isinstance(message, Cued):
            self._mixer.add(message.at, message.event, message.piece)
        elif isinstance(message, Dated):
            while self._tapped and self._tapped[0][0] <= message.arrived:
                arrived, frames = self._tapped.popleft()
                if arrived == message.arrived:
                    self._origin = message.until - frames / self._rate
        elif isinstance(message, Heard):
            self._hear(message)
        elif isinstance(message, Revised):
            self._mixer.chains[message.piece].revise(message.plan)
            threading.Thread(target=self._load, args=[message], daemon=True).start()

    def _hear(self, heard: Heard) -> None:
        if heard.samples is not None:
            self._origin = heard.until - (self._received + len(heard.samples)) / self._rate
            self._mix(as_stereo(heard.samples), heard.sent)
            return
        if self._origin is None:
            self._origin = heard.until - self._received / self._rate
        while (missing := round((heard.until - self._origin) * self._rate) - self._received) > 0:
            self._mix(silence(min(missing, self._rate)), heard.sent)

    def _mix(self, sound: Stereo, came: float, kept: int | None = None) -> None:
        self._input.add(sound)
        self._received += sound.shape[1]
        deadline = came + PATIENCE if isinstance(self._sink, DeviceSink) else None
        while len(self._input) >= self._mixer.frames:
            now = (self._origin or 0.0) + (self._received - len(self._input)) / self._rate
            mixed = self._mixer.process(self._input.take(self._mixer.frames), now, deadline)
            self._sink.put(mixed[:, :kept], now)
            voiced = self._mixer.voiced if self._is_overheard and self._origin is not None else None
            if voiced is not None and self._voiced.qsize() < REMEMBERED_BLOCKS:
                self._voiced.put(Voiced((voiced[0] + voiced[1]) / 2, now + self._sink.added_delay))

    def _load(self, revised: Revised) -> None:
        end_real_time()
        try:
            self._mixer.files.load(revised.plan.files)
        except ScorefollowError as error:
            self._say(str(error))


def _end(status: int) -> None:
    """From any thread, whatever the others are blocked in."""
    try:
        atexit._run_exitfuncs()  # only then does sounddevice leave JACK
    finally:  # the name is private, and a later Python may lack it
        os._exit(status)


def _open_sink(request: Request, say: Callable[[Any], None]) -> FileSink | DeviceSink:
    if isinstance(request.destination, Path):
        return FileSink(request.destination, request.sample_rate, say, request.fast)
    return DeviceSink(request.destination, request.sample_rate, request.tap is not None, request.buffer)


def _serve(request: Request, source: IO[bytes], say: Callable[[Any], None]) -> None:
    def begin(target: Callable[..., None], *args: object) -> None:
        threading.Thread(target=target, args=args, daemon=True).start()

    with ExitStack() as stack:
        sink = stack.enter_context(closing(_open_sink(request, say)))
        mixer = Mixer(request.plans, request.voicing, request.sample_rate, say, quarter=request.quarter)
        stack.callback(mixer.close)
        host, tap = _Host(request, sink, mixer, say), request.tap
        if tap:
            link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            link.bind(("127.0.0.1", tap.port))
            begin(host.listen, link, tap := replace(tap, port=link.getsockname()[1]))
        if isinstance(sink, DeviceSink):
            begin(host.watch, sink)
            hurry()
        gc.freeze()
        say(
            Ready(
                sink.name, sink.delay + mixer.voice_delay, tap, [chain.descriptions for chain in mixer.chains]
            )
        )
        begin(host.hand_back)
        host.run(source)
        dropouts = sink.dropouts
        if isinstance(sink, DeviceSink):  # PortAudio may hang
            say(Finished(True, dropouts))
            threading.Timer(CLOSING_SECONDS, os._exit, [1]).start()
    say(Finished(sink.is_whole, dropouts))


def main() -> None:
    source, answers = pipes_to_parent()
    lock = threading.Lock()

    def say(message: object) -> None:
        with lock:
            write(answers, message)

    def fail(error: BaseException | None) -> None:
        say([f"the sound failed: {error!r}"])
        _end(0)

    threading.excepthook = lambda raised: fail(raised.exc_value)
    try:
        request = pickle.load(source)
        if isinstance(request.destination, str):
            hurry(in_real_time=False)
        if request.fine_clock:
            use_fine_clock()
        sys.setswitchinterval(SWITCH_SECONDS)
        _serve(request, source, say)
    except ScorefollowError as error:
        say(list(getattr(error, "mistakes", [str(error)])))
    except Exception as error:
        fail(error)
    _end(0)


if __name__ == "__main__":
    main()
