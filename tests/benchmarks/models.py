"""Accuracy against cost for every model, and pruning against search space, as Markdown tables.

python tests/benchmarks/models.py CORPUS [--only GLOB]... [--tables models pruning] [--write PAGE.md]

CORPUS holds SET/CASE/ with score.*, audio.ogg and truth.csv. The front ends run once for each case.
Rates are means over the cases. Costs are CPU time, with the kernels loaded.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads spin, and would be counted

import argparse
import re
import sys
import time
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from functools import partial
from math import log
from pathlib import Path
from statistics import fmean

from scorefollow import load_score
from scorefollow.features.reference import Reference
from scorefollow.files.onset_log import read_log
from scorefollow.inputs.audio_file import open_audio
from scorefollow.offline.aligner import align_recording
from scorefollow.offline.hierarchy.choices import MODELS
from scorefollow.offline.hierarchy.settings import AlignSettings
from scorefollow.offline.paper.options import load_method
from scorefollow.offline.paper.sound import Sound, listen_and_keep
from scorefollow.offline.results.evaluation import evaluate
from scorefollow.presets import load_settings
from scorefollow.recorded.listening import listen

TOLERANCES = (0.05, 0.1, 0.3)


@dataclass(frozen=True)
class System:
    model: str = "htcrf"
    preset: str = "default"
    neighbourhood: float = 0.0
    pruning: str = "labels"
    eta: float | None = None
    beam: int | None = None


MODEL_SYSTEMS = [
    *(System(model, preset) for preset in ("default", "paper") for model in MODELS),
    *(System(model, "paper", 1.0) for model in ("htcrf", "smcrf", "mcrf")),
]
PRUNING_SYSTEMS = [
    System(pruning="none"),
    *(System(pruning="beam", beam=width) for width in (50, 10)),
    *(System(pruning=kind, eta=eta) for kind in ("labels", "radii") for eta in (1e40, None, 1e4, 1)),
    System("mcrf", "paper", pruning="none"),
    *(System("mcrf", "paper", pruning="beam", beam=width) for width in (50, 10)),
    *(System("mcrf", "paper", pruning=kind, eta=eta) for kind in ("labels", "radii") for eta in (1e4, 50, 5)),
]


def timed(work, *arguments):
    start = time.process_time()
    return work(*arguments), time.process_time() - start


class Case:
    def __init__(self, folder):
        self.truth = read_log(folder / "truth.csv")
        self.reference = Reference(load_score(next(folder.glob("score.*"))), "default", None)
        lag = AlignSettings().sustain_lag
        hear = partial(
            listen, settings=self.reference.settings, sustain_lag=lag, progress=quiet, hindsight=True
        )
        with open_audio(folder / "audio.ogg") as audio:
            (self.recording, self.sound), shared = timed(listen_and_keep, audio, hear)
        content = load_method("paper").pitch_content
        _, published = timed(lambda: (self.sound.pitch_frames(content), self.sound.flux))
        self.front_ends = {"default": shared, "paper": shared + published}

    def run(self, system):
        settings = replace(load_settings(system.preset, "align", AlignSettings()), pruning=system.pruning)
        settings = replace(settings, log_eta=log(system.eta)) if system.eta else settings
        method = load_method(system.preset)
        paper = replace(method.paper, neighbourhood=system.neighbourhood, beam=system.beam or 1)
        method = replace(method, paper=paper, sound=self.sound, second_opinion=False)
        alignment, cost = timed(
            align_recording, self.reference, self.recording, settings, system.model, quiet, method
        )
        result = evaluate(alignment.onsets, self.truth)
        figures = {tolerance: result.within(tolerance) for tolerance in TOLERANCES}
        return alignment.explored | figures | {"decoding": cost, "all": cost + self.front_ends[system.preset]}

    def shorten(self, seconds):
        frames = int(seconds / self.recording.hop)
        recording = self.recording
        self.recording = replace(
            recording, sustain=recording.sustain[:frames], attack=recording.attack[:frames]
        )
        self.sound = Sound(self.sound.samples[: seconds * 16_000])
        return self


def quiet(step, share):
    pass


def measure(folders, systems):
    """For each system, its mean figures; and the seconds of music."""
    results, seconds = {system: [] for system in systems}, 0.0
    warming = Case(folders[0]).shorten(8)
    for system in systems:
        warming.run(system)
    for folder in folders:
        print(f"{folder.parent.name}/{folder.name}", file=sys.stderr)
        case = Case(folder)
        seconds += case.recording.duration
        for system in systems:
            results[system].append(case.run(system))
    means = {  # a take that is placed by the follower's path has no finer Markov levels
        system: {key: fmean(run[key] for run in runs if key in run) for key in set().union(*runs)}
        for system, runs in results.items()
    }
    return means, seconds


def table(header, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def rates(figures):
    return [f"{100 * figures[tolerance]:.1f}" for tolerance in TOLERANCES]


def cost(means, system, part):
    return f"{means[system][part] / means[System()][part]:.1f}"


def models_table(means):
    rows = [
        [
            f"`{system.model}`" + (f", δ = {system.neighbourhood:g} s" if system.neighbourhood else ""),
            system.preset,
            *rates(means[system]),
            cost(means, system, "decoding"),
            cost(means, system, "all"),
        ]
        for system in MODEL_SYSTEMS
    ]
    return table(["Model", "Preset", "50 ms", "100 ms", "300 ms", "Decoding cost", "With features"], rows)


def setting(system):
    if system.pruning in ("labels", "radii"):
        return f"η = {system.eta:g}" if system.eta else "default η"
    return f"ν = {system.beam}" if system.beam else ""


def pruning_table(means):
    rows = [
        [
            f"`{system.model}`, {system.preset}",
            f"`{system.pruning}`",
            setting(system),
            *(
                f"{100 * means[system][level]:.1f}%" if level in means[system] else ""
                for level in ("beat", "onset")
            ),
            *rates(means[system]),
            cost(means, system, "decoding"),
        ]
        for system in PRUNING_SYSTEMS
    ]
    header = [
        "Model",
        "Pruning",
        "Setting",
        "Beat cells",
        "Onset cells",
        "50 ms",
        "100 ms",
        "300 ms",
        "Decoding cost",
    ]
    return table(header, rows)


TABLES = {"models": (MODEL_SYSTEMS, models_table), "pruning": (PRUNING_SYSTEMS, pruning_table)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--only", action="append", metavar="GLOB", help="on SET/CASE; may be repeated")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--write", type=Path, metavar="PAGE", help="replace the tables between its markers")
    args = parser.parse_args()
    names = {f"{p.parent.parent.name}/{p.parent.name}": p.parent for p in args.corpus.glob("*/*/truth.csv")}
    chosen = sorted(name for name in names if any(fnmatch(name, glob) for glob in args.only or ["*"]))
    if not chosen:
        parser.error(f"no case matches in {args.corpus}")
    systems = dict.fromkeys([System(), *(system for name in args.tables for system in TABLES[name][0])])
    means, seconds = measure([names[name] for name in chosen], systems)
    listed = ", ".join(f"`{name}`" for name in chosen) if args.only else "the whole corpus"
    for name in args.tables:
        text = (
            f"Mean of {len(chosen)} cases, {seconds / 60:.1f} minutes: {listed}.\n\n{TABLES[name][1](means)}"
        )
        print(text)
        if args.write:
            parts = re.split(f"(<!-- /?{name} -->\n)", args.write.read_text("utf-8"))
            if len(parts) != 5:
                parser.error(f"{args.write} needs the lines <!-- {name} --> and <!-- /{name} -->")
            args.write.write_text("".join([*parts[:2], text, *parts[3:]]), "utf-8")


if __name__ == "__main__":
    main()
