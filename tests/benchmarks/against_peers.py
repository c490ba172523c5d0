"""Whole-process speed beside Sync Toolbox and Matchmaker, in one run, with warm caches on both sides.

python -m tests.benchmarks.against_peers CASE... [--sync-toolbox PYTHON] [--matchmaker PYTHON]

A CASE is a folder with score.* and audio.ogg. Each PYTHON is that of an environment with the peer installed:
`synctoolbox` and `partitura`, or `pymatchmaker`.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

import soundfile

from tests.benchmarks.timing import SCOREFOLLOW, case_files, measure

PEERS = Path(__file__).parent / "peers"
OWN_RUNS = 5
"""In a round. One lasts a second or two, in which a shared machine may be far from its usual speed."""


def compare(name, ours, theirs, music, args):
    def one_round():
        own = median(measure(ours)[0] for _ in range(OWN_RUNS))
        return (own, measure(theirs)[0]) if theirs[0] else (own,)

    times = [one_round() for _ in range(args.warm_up + args.rounds)]
    own, *peer = map(median, zip(*times[args.warm_up :], strict=True))
    beside = f"; peer {peer[0]:.1f} s, {peer[0] / own:.1f} times as long" if peer else ""
    print(f"{name}: {own:.2f} s, {music / own:.0f} times real time{beside}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", type=Path, nargs="+")
    parser.add_argument("--sync-toolbox", metavar="PYTHON")
    parser.add_argument("--matchmaker", metavar="PYTHON")
    parser.add_argument("--rounds", type=int, default=3, help="the median counts")
    parser.add_argument("--warm-up", type=int, default=1, help="rounds before those")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "log.csv")
        for case in args.cases:
            score, audio = case_files(case)
            music = soundfile.info(audio).duration
            align = [*SCOREFOLLOW, "align", score, audio, "-o", log, "--overwrite"]
            peer = [args.sync_toolbox, PEERS / "sync_toolbox.py", score, audio, Path(scratch, "peer.csv")]
            compare(f"{case.name} align", align, peer, music, args)
            follow = [*SCOREFOLLOW, "follow", score, "--input", audio, "--fast", "--log", log, "--overwrite"]
            peer = [args.matchmaker, PEERS / "matchmaker_follow.py", score, audio, Path(scratch, "peer.csv")]
            compare(f"{case.name} follow", follow, peer, music, args)


if __name__ == "__main__":
    main()
