"""A peer's accuracy by set, judged as `accuracy` judges scorefollow.

python -m tests.benchmarks.peer_accuracy align|follow|follow-midi CORPUS PYTHON [--logs DIR]

PYTHON is that of an environment with Sync Toolbox for `align`, and else with Matchmaker. The peer is given
the score as MIDI, at sounding pitch and with its repeats unrolled, so that no reader of notation is judged.
Sync Toolbox pairs the two ends of score and recording, so its score is cut to what is played.
"""

import argparse
import subprocess
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import mido
import numpy as np

from scorefollow import load_score
from scorefollow.files.onset_log import read_log
from scorefollow.offline.results.evaluation import evaluate
from scorefollow.score.model import GRACE
from scorefollow.score.order import written_order
from tests.benchmarks.accuracy import print_sets
from tests.benchmarks.against_peers import PEERS
from tests.benchmarks.timing import case_files

TICKS = 480


def unrolled(score):
    """Its notes in playing order, the tick at which each begins, and the written seconds of a quarter."""
    notes, chosen, begins, elapsed, seconds = score.notes[score.notes["flags"] & GRACE == 0], [], [], 0.0, 0.0
    for bar in (score.bars[index] for index in written_order(score)):
        edges = np.array([bar.start, bar.start + bar.length])
        chosen.append(notes[slice(*np.searchsorted(notes["quarter"], edges - 1e-6))])
        begins.append(chosen[-1]["quarter"] - bar.start + elapsed)
        elapsed, seconds = elapsed + bar.length, seconds + np.ptp(score.seconds_at(edges))
    ticks = np.rint(TICKS * np.concatenate(begins)).astype(int)
    return np.concatenate(chosen), ticks - ticks[0], seconds / elapsed


def write_midi(path, notes, ticks, pace):
    ends, moves = {}, []
    for note, tick in zip(
        notes[::-1], ticks[::-1].tolist(), strict=True
    ):  # a key is let go before it is struck
        pitch = int(note["pitch"])
        end = min(tick + max(round(TICKS * note["duration"]), 1), ends.get(pitch, np.inf))
        moves += [(tick, 64, pitch), (end, 0, pitch)] if end > tick else []
        ends[pitch] = tick
    track, now = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=round(1e6 * pace))]), 0
    for tick, velocity, pitch in sorted(moves):
        track.append(mido.Message("note_on", note=pitch, velocity=velocity, time=tick - now))
        now = tick
    mido.MidiFile(ticks_per_beat=TICKS, tracks=[track]).save(path)


def as_far_as_played(notes, ticks, truth):
    first, last = (
        np.flatnonzero(abs(notes["quarter"] - row.quarter) < 0.004) for row in (truth[0], truth[-1])
    )
    played = slice(first[0], last[-1] + 1)
    return notes[played], ticks[played] - ticks[first[0]]


def peer_rows(mode, case, truth, python, log):
    """None where the peer gives no result."""
    score, audio = case_files(case)
    notes, ticks, pace = unrolled(load_score(score))
    if mode == "align":
        notes, ticks = as_far_as_played(notes, ticks, truth)
    if not log.exists():
        log.parent.mkdir(parents=True, exist_ok=True)
        write_midi(log.with_suffix(".mid"), notes, ticks, pace)
        script = PEERS / ("sync_toolbox.py" if mode == "align" else "matchmaker_follow.py")
        played = case / "performance.mid" if mode == "follow-midi" else audio
        done = subprocess.run([python, script, log.with_suffix(".mid"), played, log], capture_output=True)
        if done.returncode:
            print(f"{case}: failed: {done.stderr.decode().strip().splitlines()[-1:]}", flush=True)
            return None
    quarters = notes["quarter"]
    return [
        replace(row, quarter=quarters[abs(ticks - TICKS * row.quarter).argmin()]) for row in read_log(log)
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("mode", choices=["align", "follow", "follow-midi"])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("python")
    parser.add_argument("--logs", type=Path, help="keep the logs here, and use any that are here already")
    args, sets = parser.parse_args(), defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        for case in sorted(path.parent for path in args.corpus.glob("*/*/truth.csv")):
            if args.mode != "follow-midi" or (case / "performance.mid").exists():
                log = (args.logs or Path(scratch)) / case.parent.name / f"{case.name}.csv"
                truth = read_log(case / "truth.csv")
                if (rows := peer_rows(args.mode, case, truth, args.python, log)) is not None:
                    sets[case.parent.name].append(evaluate(rows, truth))
    print_sets(sets)


if __name__ == "__main__":
    main()
