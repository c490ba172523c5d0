"""Time and memory of `align` on 9 and 90 minutes of music that never repeats, each with a score to match.

Run from the project's root: python -m tests.benchmarks.long_recording

The figures are medians of three rounds.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import mido

from scorefollow.demo.synthesis import perform
from scorefollow.files.onset_log import read_log
from tests.benchmarks.timing import SCOREFOLLOW, measure
from tests.music import judged, tune
from training.instruments import write_midi

BARS_A_MINUTE = 30


def write_case(folder, minutes):
    score = tune(BARS_A_MINUTE * minutes)
    changes = sorted(
        (quarter / 2, kind, pitch)
        for start, length, pitch in score.notes[["quarter", "duration", "pitch"]].tolist()
        for quarter, kind in ((start, "note_on"), (start + length, "note_off"))
    )
    write_midi(
        folder / "score.mid", [(time, mido.Message(kind, note=pitch)) for time, kind, pitch in changes]
    )
    played = perform(score)
    played.write_audio(folder / "take.wav")
    return played.onsets


def main():
    times = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        command = [*SCOREFOLLOW, "align", folder / "score.mid", folder / "take.wav", "-o", folder / "log.csv"]
        for minutes in (9, 90):
            with ProcessPoolExecutor(1) as apart:  # a child's peak memory would include this process's
                truth = apart.submit(write_case, folder, minutes).result()
            seconds, megabytes = map(median, zip(*[measure(command) for _ in range(4)][1:], strict=True))
            within = judged(read_log(folder / "log.csv"), truth).within(0.05)
            print(f"{minutes} minutes: {seconds:.1f} s, {megabytes:.0f} MB, {within:.1%} within 50 ms")
            times.append(seconds)
    print(f"ten times the music takes {times[1] / times[0]:.1f} times as long")


if __name__ == "__main__":
    main()
