"""The share of a core that `follow` takes in real time, with all its processes, on a dummy JACK server.

python -m tests.benchmarks.live_load CASE [--seconds N]

A CASE is a folder with score.* and audio.ogg. It first waits in silence, and then follows the sound:
with only a log, with a cue every few bars, and with the OSC stream, which leaves the analysis no lull.
Last it replays the file in real time, with no device.
"""

import argparse
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import psutil
import soundfile
import soxr

from scorefollow import load_score
from tests.benchmarks.timing import SCOREFOLLOW, case_files
from tests.engine.takes import osc_show
from tests.jack import Player, jack_server
from tests.receivers import UdpReceiver

RATE = 48_000


def load(process, seconds):
    """The per cent of one core, for the analysis and then for each process that it has started."""
    family = [process, *process.children(recursive=True)]
    before = [sum(each.cpu_times()[:2]) for each in family]
    time.sleep(seconds)
    return [
        100 * (sum(each.cpu_times()[:2]) - was) / seconds for each, was in zip(family, before, strict=True)
    ]


def report(name, process, seconds, rounds):
    loads = [load(process, seconds) for _ in range(rounds)]
    whole, analysis = median(map(sum, loads)), median(each[0] for each in loads)
    print(f"{name}: {whole:.1f}%, of which the analysis {analysis:.1f}%")


@contextmanager
def listening(score, *options):
    with tempfile.TemporaryDirectory() as scratch:
        command = [*SCOREFOLLOW, "follow", score, *options, "--log", Path(scratch, "live.csv")]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
            try:
                next(line for line in run.stderr if "listening to" in line)
                yield psutil.Process(run.pid)
            finally:
                run.terminate()
            print(run.stderr.read().strip().splitlines()[-1])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("case", type=Path)
    parser.add_argument("--seconds", type=float, default=15, help="of each round")
    parser.add_argument("--rounds", type=int, default=3, help="the median counts")
    parser.add_argument("--every", type=int, default=8, metavar="BARS", help="between cues")
    args = parser.parse_args()
    score, audio = case_files(args.case)
    samples = soxr.resample(*soundfile.read(audio, dtype="float32"), RATE)
    bars = [bar.number for bar in load_score(score).bars[:: args.every]]
    with jack_server(sample_rate=RATE), UdpReceiver() as desk, tempfile.TemporaryDirectory() as scratch:
        show = osc_show(Path(scratch, "show.toml"), desk.port, bars=bars)
        ways = {"a log": [], "cues": ["--show", show], "the stream": ["--osc", str(desk.port)]}
        for name, options in ways.items():
            with Player() as player, listening(score, "--device", "stage", *options) as process:
                report(f"waiting, with {name}", process, args.seconds, args.rounds)
                player.play(samples)
                report(f"following, with {name}", process, args.seconds, args.rounds)
    with listening(score, "--input", audio) as process:
        report("replaying", process, args.seconds, args.rounds)


if __name__ == "__main__":
    main()
