"""Drop-outs, and the delay from input to output, with a synthesiser and two effects on a dummy JACK server.

Run from the project's root: python -m tests.benchmarks.live_sound --minutes 10
"""

import argparse
import gc
import math
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jack
import numpy as np
import psutil

from scorefollow import load_score
from scorefollow.demo import DUET
from scorefollow.demo.synthesis import Playing, perform
from scorefollow.files.journal import journal_path
from scorefollow.files.onset_log import read_log
from tests.benchmarks.stalls import has_real_time, watching_for_stalls
from tests.engine.takes import entries
from tests.jack import active, jack_server
from tests.receivers import wait_for
from tests.sound.plugins import built

RATE = 48_000
PILOT, PILOT_LEVEL = 16_000, 0.05
"""A tone above the music, whose phase is steady unless sound is lost or repeated."""
LEAP = 0.9
"""Radians in a millisecond. A lost block gives 1.05 or more; the output's smooth slip by a frame, 0.7."""
HISS_BAND, HISS_LEVEL = (9_000, 12_000), 0.003
"""Noise above the music and below the pilot. Unlike either, it matches itself at one delay only."""
AFTERMATH = 0.1
"""Seconds after a stall within which a drop-out is put down to it."""
SHOW = """
[[effects]]
plugin = "{plugin}"
[effects.automation]
mix = [["1", 0.4], ["9", 0.9], ["16", 0.4]]

[[effects]]
plugin = "Compressor"
[effects.automation]
threshold_db = [["1", -10], ["16", -16]]
[effects.parameters]
ratio = 1.5
"""


class Stage:
    """One JACK client plays and another records, both by the server's own count of frames."""

    def __init__(self, samples):
        self.played, self.heard, self.xruns = samples, np.zeros_like(samples), []
        self.clock = []
        """The seconds of sound at which each period began, and the monotonic time then."""
        self.began, self.position = None, -1
        self.player, self.hall = (jack.Client(name, no_start_server=True) for name in ("stage", "hall"))
        self._out, self._in = self.player.outports.register("out"), self.hall.inports.register("left")
        self.hall.inports.register("right")
        self.player.set_process_callback(self._play)
        self.hall.set_process_callback(self._record)
        self.hall.set_xrun_callback(self._count)

    def _play(self, frames):
        self._out.get_array()[:] = 0
        if self.began is not None and (at := self.player.last_frame_time - self.began) >= 0:
            block, self.position = self.played[at : at + frames], at
            self._out.get_array()[: len(block)] = block

    def _record(self, frames):
        if self.began is not None and (at := self.hall.last_frame_time - self.began) >= 0:
            room = self.heard[at : at + frames]
            room[:] = self._in.get_array()[: len(room)]
            self.clock.append((at / RATE, time.monotonic()))

    def _count(self, _delay):
        if self.began is not None:
            self.xruns.append(time.monotonic())


def repeated_duet(folder, minutes):
    """The score's file, and its tune played for at least so long."""
    times = math.ceil(minutes * 60 / 22)
    head, mark, music = DUET.read_text().partition("[V:1]")
    (path := folder / "long.abc").write_text(head + (mark + music).replace("|]", "|") * times)
    take = perform(load_score(path, parts=["Tune"]), playing=Playing(sample_rate=RATE))
    return path, take


def breaks_in(heard):
    """The seconds at which the pilot tone's phase leaps."""
    size = RATE // 1000
    carrier = np.exp(2j * np.pi * PILOT * np.arange(size) / RATE) * np.hanning(size)
    pilot = heard[RATE : len(heard) // size * size].reshape(-1, size) @ carrier.astype(np.complex64)
    is_broken = (abs(np.angle(pilot[1:] * pilot[:-1].conj())) > LEAP) | (
        abs(pilot[1:]) < np.median(abs(pilot)) / 5
    )
    times = 1 + np.flatnonzero(is_broken) / 1000
    return times[np.diff(times, prepend=-1) > 0.1]


def in_hiss_band(frames):
    frequencies = np.fft.rfftfreq(frames, 1 / RATE)
    return (frequencies > HISS_BAND[0]) & (frequencies < HISS_BAND[1])


def markers():
    """A second of the pilot and the hiss, which can be repeated with no seam."""
    hiss = np.fft.irfft(np.fft.rfft(np.random.default_rng(0).standard_normal(RATE)) * in_hiss_band(RATE))
    return PILOT_LEVEL * np.sin(2 * np.pi * PILOT * np.arange(RATE) / RATE) + HISS_LEVEL * hiss / hiss.std()


def delays_in(heard):
    """Seconds, for every second after the first."""
    hiss = np.fft.rfft(markers()).conj() * in_hiss_band(RATE)
    for start in range(RATE, len(heard) - RATE, RATE):
        yield np.fft.irfft(np.fft.rfft(heard[start : start + RATE]) * hiss).argmax() / RATE


def count_by_cause(times, stalls):
    """`times` are on the monotonic clock."""
    caused = sum(any(0 <= at - began <= late + AFTERMATH for began, late in stalls) for at in times)
    if not (len(times) and has_real_time()):
        return str(len(times))
    return f"{len(times)} ({caused} as the machine stood still, {len(times) - caused} otherwise)"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--period", type=int, default=256, help="JACK's period in frames, at 48 kHz")
    parser.add_argument("--audio-buffer", metavar="MS", help="passed on to follow")
    parser.add_argument("--instrument", default="/usr/share/sounds/sf2/TimGM6mb.sf2")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        score, take = repeated_duet(folder, args.minutes)
        samples = take.samples[: round(args.minutes * 60 * RATE)] / 2
        samples += np.resize(markers().astype(np.float32), len(samples))
        (folder / "show.toml").write_text(SHOW.format(plugin=built()))
        command = [
            sys.executable,
            "-m",
            "scorefollow",
            "follow",
            score,
            "--part",
            "Tune",
            "--device",
            "stage",
        ]
        command += ["--audio-out", "hall", "--instrument", args.instrument, "--show", folder / "show.toml"]
        command += ["--log", (log := folder / "live.csv"), "--accompany", folder / "played.csv"]
        command += ["--audio-buffer", args.audio_buffer] if args.audio_buffer else []
        gc.disable()
        with (
            watching_for_stalls(args.period / RATE / 2) as stalls,
            jack_server(args.period, RATE, real_time=has_real_time()),
        ):
            stage = Stage(samples)
            with active(stage.player), active(stage.hall), subprocess.Popen(command) as process:
                try:
                    load = perform_on(stage, process, log)
                finally:
                    process.send_signal(signal.SIGINT)
        messages, chords = (
            [row.detail for row in entries(log, "message")],
            len(read_log(folder / "played.csv")),
        )
        counts = [int(found[1]) for each in messages if (found := re.search(r"out \((\d+) so far", each))]
        lost, heard = entries(log, "dropout"), len(read_log(log))
    print(f"{len(samples) / RATE / 60:.1f} minutes at {args.period} frames; {heard} onsets, {chords} chords")
    if has_real_time():
        lengths = [1000 * late for began, late in stalls if stage.clock[0][1] < began < stage.clock[-1][1]]
        print(f"a core stood still {len(lengths)} times, for up to {max(lengths, default=0):.0f} ms")
    else:
        print("with no real-time priority, the machine's own stalls cannot be told from other causes")
    print(f"overruns of the JACK server: {count_by_cause(stage.xruns, stalls)}")
    breaks = np.interp(breaks_in(stage.heard), *np.transpose(stage.clock))
    print(f"drop-outs heard at the output: {count_by_cause(breaks, stalls)}")
    print(f"drop-outs reported: {max(counts, default=0)} of the output, {len(lost)} of the input")
    print(f"effects bypassed: {sum('bypassed' in each for each in messages)}")
    least, median, most = 1000 * np.percentile(list(delays_in(stage.heard)), [0, 50, 100])
    print(f"input to output: median {median:.1f} ms, from {least:.1f} to {most:.1f} ms")
    print(f"all its processes together: {load:.0%} of one core")


def perform_on(stage, process, log):
    """Returns the share of a core that was used."""
    journal = journal_path(log)
    wait_for(lambda: process.poll() or (journal.exists() and "listening" in journal.read_text()), 600)
    time.sleep(2)
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    used, began = sum(sum(each.cpu_times()[:2]) for each in family), time.monotonic()
    stage.began = stage.player.last_frame_time + RATE // 10
    while stage.position < len(stage.played) and process.poll() is None:
        time.sleep(0.5)
    used = sum(sum(each.cpu_times()[:2]) for each in family if each.is_running()) - used
    return used / (time.monotonic() - began)


if __name__ == "__main__":
    main()
