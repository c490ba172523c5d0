"""How long the follower takes over each 10 ms of sound, from samples to events and status.

python -m tests.benchmarks.hop_time CASE [--notes N] [--sound OTHER]

A CASE is a folder with score.* and audio.ogg. The sound is resampled to 48 kHz first, as a device gives it.
With the sound of another case the follower finds no place, and so searches every key at each onset.
"""

import argparse
import time
from dataclasses import replace
from math import ceil
from pathlib import Path

import numpy as np
import soundfile
import soxr

from scorefollow import Follower, load_score
from tests.benchmarks.timing import case_files

RATE, BLOCK = 48000, 480


def lengthened(score, notes):
    """Written out again and again, until it has so many notes."""
    times = range(max(ceil(notes / len(score.notes)), 1))
    tables = [score.notes.copy() for _ in times]
    for time_through, table in enumerate(tables):
        table["quarter"] += time_through * score.end
    bars = [replace(bar, start=bar.start + each * score.end) for each in times for bar in score.bars]
    return replace(score, notes=np.concatenate(tables), bars=tuple(bars))


def hop_times(score, samples):
    follower = Follower(score, sample_rate=RATE)
    for start in range(0, len(samples), BLOCK):
        began = time.perf_counter()
        _ = follower.process(samples[start : start + BLOCK]), follower.status
        yield 1000 * (time.perf_counter() - began)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("case", type=Path)
    parser.add_argument("--notes", type=int, default=0, help="repeat the score until it has so many")
    parser.add_argument("--sound", type=Path, metavar="OTHER")
    parser.add_argument("--rounds", type=int, default=3, help="the median counts")
    args = parser.parse_args()
    score = lengthened(load_score(case_files(args.case)[0]), args.notes)
    samples = soxr.resample(*soundfile.read(case_files(args.sound or args.case)[1], dtype="float32"), RATE)
    rounds = [np.percentile(list(hop_times(score, samples)), [50, 99, 100]) for _ in range(args.rounds)]
    middle, high, most = np.median(rounds, axis=0)
    print(f"{len(score.notes)} notes: median {middle:.2f} ms, 99th percentile {high:.2f}, most {most:.2f}")


if __name__ == "__main__":
    main()
