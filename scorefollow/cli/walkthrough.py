"""The main job from end to end: perform, follow, receive the cues, refine, compare."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ..background import module_command
from ..demo import DUET, MINUET
from ..demo.receiver import HOST, Receiver
from ..demo.synthesis import Playing, perform
from ..errors import ScorefollowError
from ..events import Onset
from ..files.writing import atomic_write, check_writable
from ..offline.export.formats import Output, write_output
from ..offline.export.result import Result
from ..offline.refiner import refine
from ..offline.results.evaluation import evaluate
from ..offline.results.refinement import Refinement
from ..score.load import load_score
from ..score.order import written_order
from .progress import ProgressBar
from .refine import cue_lines

AUDIO, LOG, SHOW, TRUTH = "take.wav", "live.csv", "show.toml", "truth.csv"
SOLO, ACCOMPANIMENT, DUET_AUDIO = "solo.wav", "accompaniment.wav", "duet.wav"
DUET_RATE = 32_000
SOLO_SIDES, ACCOMPANIMENT_SIDES = (0.6, 0.3), (1.0, 2.0)
"""How loud each is on the left and on the right."""

say = partial(print, flush=True)


def run_demo(keep: Path | None, realtime: bool) -> None:
    if keep is None:
        with tempfile.TemporaryDirectory() as folder:
            _demonstrate(Path(folder), realtime)
        say("\nTo keep these files and a report: scorefollow demo -o DIR")
        return
    _make_empty_folder(keep)
    refinement = _demonstrate(keep, realtime)
    for output in (Output(keep / "refined.csv", "csv"), Output(keep / "report.html", "report")):
        write_output(output, Result(refinement.alignment, refinement))
    _play_duet(keep)
    say(f"\nThe files are in {keep}; open {keep / 'report.html'} in a browser, and listen to {DUET_AUDIO}.")


def _make_empty_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise ScorefollowError(f"{folder}: not empty; name a new folder")
    except OSError as error:
        raise ScorefollowError(f"{folder}: cannot be used as a folder: {error.strerror}") from None
    check_writable(folder / AUDIO)


def _demonstrate(folder: Path, realtime: bool) -> Refinement:
    score = load_score(shutil.copyfile(MINUET, folder / MINUET.name))
    take = perform(score, written_order(score))
    take.write_audio(folder / AUDIO)
    take.write_truth(folder / TRUTH)
    say(f"1. Synthesised {take.duration:.0f} s of {score.title}, with rubato and its repeat.")

    say("\n2. Following it.")
    _follow(folder, realtime)

    say("\n3. Refining the take.")
    with ProgressBar(quiet=not sys.stderr.isatty()) as progress:
        refinement = refine(score, folder / AUDIO, folder / LOG, progress=progress)
    for line in cue_lines(refinement):
        say(f"   {line}")

    say("\n4. Error against the true onsets.")
    say(f"   {'':20}{'median':>9}{'95th pct':>11}{'within 50 ms':>15}{'within 100 ms':>15}")
    say(_error_line("live, as announced", refinement.live, take.onsets, emitted=True))
    say(_error_line("refined", refinement.alignment.onsets, take.onsets, emitted=False))
    return refinement


def _follow(folder: Path, realtime: bool) -> None:
    """Runs the very command that a user would, and prints what reaches the receiver."""
    arguments = ["follow", MINUET.name, "--input", AUDIO, "--show", SHOW, "--log", LOG]
    arguments += [] if realtime else ["--fast"]
    with Receiver() as receiver, tempfile.TemporaryFile() as messages:
        with atomic_write(folder / SHOW) as file:
            file.write(
                MINUET.with_name(SHOW).read_text("utf-8").replace("port = 9000", f"port = {receiver.port}")
            )
        say(f"   $ scorefollow {' '.join(arguments)}")
        command = module_command("scorefollow", *arguments)
        with subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=messages
        ) as follower:
            try:
                for cue in receiver.messages(lambda: follower.poll() is None):
                    say(f"   cue received at {HOST}:{receiver.port}: {cue.address}", *cue.params)
            finally:
                follower.kill()
        if follower.returncode:
            messages.seek(0)
            raise RuntimeError(f"follow failed:\n{messages.read().decode(errors='replace')}")


def _play_duet(folder: Path) -> None:
    import numpy as np
    import soundfile

    score = load_score(shutil.copyfile(DUET, folder / DUET.name), parts=["Tune"])
    solo = perform(score, playing=Playing(sample_rate=DUET_RATE))
    solo.write_audio(folder / SOLO)
    arguments = [
        "follow",
        DUET.name,
        "--part",
        "Tune",
        "--input",
        SOLO,
        "--fast",
        "--audio-out",
        ACCOMPANIMENT,
    ]
    say(f"\n5. Accompanying a soloist in {score.title}, hearing each note only as it comes.")
    say(f"   $ scorefollow {' '.join(arguments)}")
    command = module_command("scorefollow", *arguments)
    if (run := subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)).returncode:
        raise RuntimeError(f"follow failed:\n{run.stderr.decode(errors='replace')}")
    duet = (
        np.outer(solo.samples, SOLO_SIDES) + soundfile.read(folder / ACCOMPANIMENT)[0] * ACCOMPANIMENT_SIDES
    )
    with atomic_write(folder / DUET_AUDIO, "wb") as file:
        soundfile.write(file, duet * 0.8 / abs(duet).max(), DUET_RATE, format="WAV")
    say(f"   {DUET_AUDIO} has the soloist on the left, and scorefollow on the right.")


def _error_line(name: str, log: Sequence[Onset], truth: Sequence[Onset], emitted: bool) -> str:
    result = evaluate(log, truth, emitted=emitted)
    median, worst = ("-" if (e := result.percentile(p)) is None else f"{e * 1000:.1f} ms" for p in (50, 95))
    return f"   {name:20}{median:>9}{worst:>11}{result.within(0.05):15.1%}{result.within(0.1):15.1%}"
