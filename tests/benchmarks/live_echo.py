"""How much of the accompaniment is taken out of the microphone, in a loop through a dummy JACK server.

Run from the project's root: python -m tests.benchmarks.live_echo
"""

import argparse
import multiprocessing
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import jack
import numpy as np
import psutil

from scorefollow import load_score
from scorefollow.engine_setup import Performance, Setup
from scorefollow.features.conditioning import Conditioner
from scorefollow.features.grid import SAMPLE_RATE
from scorefollow.files.onset_log import read_log
from scorefollow.sound.accompanist.canceller import Canceller
from tests.benchmarks.live_sound import RATE, repeated_duet
from tests.benchmarks.stalls import has_real_time
from tests.jack import active, jack_server
from tests.receivers import wait_for

FLIGHT, RINGING, SPAN = 0.01, 0.4, 4
"""Seconds: from the loudspeaker to the microphone, for the hall to die away, and to each line printed."""
SHOW = '[[effects]]\nplugin = "Gain"\nparameters = { gain_db = -90 }'


class Hall:
    """The microphone's channels are the soloist and the loudspeaker, so that they can be told apart."""

    def __init__(self, solo, period, gain, position):
        response = np.random.default_rng(0).standard_normal(round(RINGING * RATE) // period * period)
        response *= np.logspace(0, -3, len(response))
        response[: round(FLIGHT * RATE)] = 0
        response[round(FLIGHT * RATE)] = np.linalg.norm(response)
        response *= gain / np.linalg.norm(response)
        self._parts = np.fft.rfft(response.reshape(-1, period), 2 * period)
        self._past, self._window = np.zeros_like(self._parts), np.zeros(2 * period)
        self._solo, self._position = solo, position
        self.stage, self.hall = (jack.Client(name, no_start_server=True) for name in ("stage", "hall"))
        self._outs = [self.stage.outports.register(name) for name in ("soloist", "loudspeaker")]
        self._ins = [self.hall.inports.register(name) for name in ("left", "right")]
        self._waiting = [np.zeros(period)] * 2
        self.stage.set_process_callback(self._play)
        self.hall.set_process_callback(self._ring)

    def _play(self, frames):
        block = self._solo[self._position.value :][:frames] if self._position.value >= 0 else ()
        self._outs[0].get_array()[:] = 2 * block if len(block) == frames else 0
        self._outs[1].get_array()[:] = 2 * self._waiting[self.stage.last_frame_time // frames % 2]
        if self._position.value >= 0:
            self._position.value += frames

    def _ring(self, frames):
        sound = sum(port.get_array() for port in self._ins) / 2
        self._window = np.concatenate([self._window[frames:], sound])
        self._past[1:], self._past[0] = self._past[:-1], np.fft.rfft(self._window)
        rung = np.fft.irfft((self._past * self._parts).sum(axis=0))[frames:]
        self._waiting[(self.hall.last_frame_time // frames + 1) % 2] = rung


def _hold_hall(is_open, is_over, *arguments):
    hall = Hall(*arguments)
    with active(hall.stage), active(hall.hall):
        is_open.set()
        is_over.wait()


@contextmanager
def open_hall(solo, period, gain):
    """In a process of its own, so that it never waits for the analysis. The soloist's frame is yielded."""
    context = multiprocessing.get_context("spawn")
    is_open, is_over, position = context.Event(), context.Event(), context.RawValue("q", -1)
    process = context.Process(target=_hold_hall, args=[is_open, is_over, solo, period, gain, position])
    process.start()
    try:
        wait_for(is_open.is_set)
        yield position
    finally:
        is_over.set()
        process.join()


def stall_the_effect(seconds):
    """The mixer waits for it until the output has run dry."""
    family = psutil.Process().children(recursive=True)
    worker = next(each for each in family if each.cmdline()[-1].endswith("effects.worker"))
    worker.suspend()
    time.sleep(seconds)
    worker.resume()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=80)
    parser.add_argument("--period", type=int, default=256, help="JACK's period in frames, at 48 kHz")
    parser.add_argument("--audio-buffer", type=float, metavar="MS")
    parser.add_argument("--gain", type=float, default=2.0, help="of the hall")
    parser.add_argument("--drop-out", type=float, default=32, metavar="SECONDS", help="when to force one")
    args = parser.parse_args()
    heard, process = [], Canceller.process

    def noted(canceller, samples, at):
        heard.append((samples, process(canceller, samples, at)))
        return heard[-1][1]

    with tempfile.TemporaryDirectory() as name, jack_server(args.period, RATE, real_time=has_real_time()):
        path, take = repeated_duet(Path(name), args.seconds / 60)
        solo, played = take.samples[: round(args.seconds * RATE)] / 2, Path(name, "played.csv")
        buffer = args.audio_buffer and args.audio_buffer / 1000
        (show := Path(name, "show.toml")).write_text(SHOW)
        setup = Setup(device="stage", audio_out="hall", audio_buffer=buffer, accompany=[played], show=show)
        with (
            open_hall(solo, args.period, args.gain) as frame,
            mock.patch.object(Canceller, "process", noted),
            Performance(load_score(path, parts=["Tune"]), setup) as performance,
        ):
            performance.engine.notices.listen(lambda text: print(f"{frame.value / RATE:.0f} s: {text}"))
            wait_for(lambda: len(heard) > 200)
            frame.value = 0
            wait_for(lambda: frame.value > args.drop_out * RATE, 10 * args.seconds)
            stall_the_effect(0.12)
            wait_for(lambda: frame.value > (args.seconds + SPAN) * RATE, 10 * args.seconds)
        chords = read_log(played)
    mixed, left = (np.concatenate(each) for each in zip(*heard, strict=True))
    solo, echo = (Conditioner(RATE).process(channel / 2) for channel in mixed.T)
    print("seconds  echo over soloist  echo taken out")
    for start in range(np.flatnonzero(solo)[0], len(left) - 2 * SPAN * SAMPLE_RATE, SPAN * SAMPLE_RATE):
        part = slice(start, start + SPAN * SAMPLE_RATE)
        levels = [
            10 * np.log10(np.mean(each**2) + 1e-12)
            for each in (solo[part], echo[part], left[part] - solo[part])
        ]
        at = (start - np.flatnonzero(solo)[0]) / SAMPLE_RATE
        print(f"{at:7.0f}  {levels[1] - levels[0]:14.1f} dB  {levels[1] - levels[2]:11.1f} dB")
    due = [onset.quarter for onset in take.onsets if onset.time < args.seconds]
    print(f"{len(chords)} chords, up to quarter {chords[-1].quarter:g}; the soloist stopped at {due[-1]:g}")


if __name__ == "__main__":
    main()
