"""A real engine that waits in a quiet hall, and a receiver for its cues."""

import select
import socket
from contextlib import contextmanager

import numpy as np
import soundfile
from pythonosc.osc_message import OscMessage

from scorefollow.engine_setup import Performance, Setup
from tests.engine.takes import minuet


@contextmanager
def on_stage(folder, music=None, **options):
    soundfile.write(folder / "hall.wav", np.random.default_rng(0).normal(0, 1e-3, 16000 * 300), 16000)
    with Performance(music or minuet(), Setup(input=folder / "hall.wav", **options)) as performance:
        yield performance.engine


class Lights(socket.socket):
    def __init__(self):
        super().__init__(type=socket.SOCK_DGRAM)
        self.bind(("127.0.0.1", 0))
        self.settimeout(60)
        self.port = self.getsockname()[1]

    def next(self):
        message = OscMessage(self.recv(999))
        return (message.address, *message.params)

    def is_quiet(self):
        return not select.select([self], [], [], 0)[0]
