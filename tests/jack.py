"""A dummy JACK server, with a sound source that PyAudio sees as a device and MIDI ports for rtmidi."""

import fcntl
import os
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager
from unittest import mock

import jack
import numpy as np
import rtmidi

from tests.receivers import wait_for

SAMPLE_RATE = 16000
NAME = "scorefollow-tests"
"""Always the same. JACK has room for eight servers, and only a namesake frees a crashed one's place."""


@contextmanager
def _alone():
    """A joining client's socket is named without its server, so two servers' clients would collide."""
    with open(os.path.join(tempfile.gettempdir(), f"scorefollow-jack-{os.getuid()}.lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@contextmanager
def jack_server(period=256, sample_rate=SAMPLE_RATE, timeout_ms=2000, real_time=False):
    """Every JACK client in this process and its children uses the server meanwhile.

    A client that is killed holds it up for ten times `timeout_ms`.
    """
    # Synchronous, so that on a busy machine a slow client holds up a cycle rather than missing it.
    priority = ["--realtime", "-P", "60"] if real_time else ["--no-realtime"]
    command = ["jackd", "-n", NAME, *priority, "--sync", "-t", str(timeout_ms), "-d", "dummy"]
    command.insert(1, "--temporary")  # it ends with its last client, even if this process is killed
    command += ["-r", str(sample_rate), "-p", str(period)]
    settings = {"JACK_DEFAULT_SERVER": NAME, "JACK_NO_START_SERVER": "1", "JACK_NO_AUDIO_RESERVATION": "1"}
    with _alone(), mock.patch.dict(os.environ, settings):
        server = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        try:
            with active(wait_for(_connect)):
                yield server
        finally:
            server.terminate()
            server.wait()


@contextmanager
def active(client):
    """An inactive client can hang as it closes; see `JackGraph.close`."""
    try:
        client.activate()
        yield client
    finally:
        client.close()


def _connect():
    try:
        return jack.Client("keeper", no_start_server=True)
    except jack.JackOpenError:
        return None


class Player:
    """An audio device called `name`. It is silent until `play`.

    Open rtmidi's ports first: it holds the GIL while it waits for a cycle, and this needs the GIL in each.
    """

    def __init__(self, name="stage"):
        self._samples, self._position = np.zeros(0, np.float32), 0
        self.sent = []
        """(samples played so far, monotonic time) after each period of the music."""
        self._client = jack.Client(name, use_exact_name=True, no_start_server=True)
        self._port = self._client.outports.register("out")
        self._client.set_process_callback(self._process)
        self._client.activate()

    def play(self, samples):
        self._position, self._samples = 0, samples

    @property
    def finished(self):
        return self._position >= len(self._samples)

    def _process(self, frames):
        block = self._samples[self._position : self._position + frames]
        buffer = self._port.get_array()
        buffer[:] = 0
        if len(block):
            buffer[: len(block)] = block
            self._position += frames
            self.sent.append((self._position, time.monotonic()))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.deactivate()
        self._client.close()


@contextmanager
def _closing(port):
    """A port that outlives its server, as after a failed test, is freed by JACK: closing it would crash."""
    server = os.environ.get("JACK_DEFAULT_SERVER")
    try:
        yield
    finally:
        if os.environ.get("JACK_DEFAULT_SERVER") == server:
            port.close_port()
            port.delete()


@contextmanager
def midi_receiver(name="desk", connect_to=None):
    """Yields the list of the messages that reach a real rtmidi port, as bytes."""
    port, received = rtmidi.MidiIn(rtmidi.API_UNIX_JACK, name), []
    port.ignore_types(sysex=False, timing=False)
    if connect_to:
        port.open_port(port.get_ports().index(connect_to))
    else:
        port.open_virtual_port("in")
    closed = threading.Event()

    def poll():
        while not closed.wait(0.002):
            received.extend(bytes(event[0]) for event in iter(port.get_message, None))

    (reader := threading.Thread(target=poll)).start()
    with _closing(port):
        try:
            yield received
        finally:
            closed.set()
            reader.join()


@contextmanager
def late_midi_receiver(seconds, name="desk"):
    """Reads each cycle's messages only after a delay, as a receiver on a busy machine does."""
    client, received = jack.Client(name, use_exact_name=True, no_start_server=True), []
    port = client.midi_inports.register("in")

    @client.set_process_callback
    def process(_):
        time.sleep(seconds)
        received.extend(bytes(data) for _, data in port.incoming_midi_events())

    with active(client):
        yield received


@contextmanager
def midi_sender(name="keys"):
    port = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, name)
    port.open_virtual_port("out")
    with _closing(port):
        yield port.send_message
