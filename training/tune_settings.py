"""Searches the weights of the potentials: python -m training.tune_settings follow|align CASE... [--preset P]

A CASE is a folder with score.*, audio.ogg and truth.csv; its parent names its set. One setting at a time is
moved up and down, and a step is kept only for a clear gain, so the search ends on a plateau. It prints the
steps, to be copied into the settings or a preset.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from statistics import fmean
from typing import Any

import soundfile

from scorefollow import Onset, load_score
from scorefollow.features.evidence import Evidence, OddsMeter, SpectralFrontEnd
from scorefollow.features.extractor import Extractor
from scorefollow.features.grid import ATTACK_AGES, HOP
from scorefollow.features.network import HindsightNetwork, PitchNetwork
from scorefollow.features.reference import Reference
from scorefollow.features.settings import ObservationSettings
from scorefollow.files.onset_log import read_log
from scorefollow.follower.settings import FollowerSettings
from scorefollow.follower.tracker import Tracker
from scorefollow.offline.aligner import align_recording
from scorefollow.offline.hierarchy.settings import AlignSettings
from scorefollow.offline.results.evaluation import evaluate
from scorefollow.presets import load_settings
from scorefollow.recorded.listening import Recording, Rows, band_loudness

CLEAR_GAIN = 0.04
"""Percentage points."""
SHIFTED = {"attack_threshold": 0.5, "other_sustain": 0.25, "attack_offset": 0.005, "announce_mass": 0.06}
"""Settings that are moved by adding, and their steps. The rest are scaled."""


class Case:
    def __init__(self, folder: Path, front_end: str, hindsight: bool) -> None:
        self.set = folder.parent
        self.score = load_score(next(folder.glob("score.*")))
        self.truth = read_log(folder / "truth.csv")
        samples, rate = soundfile.read(folder / "audio.ogg", dtype="float32")
        spectra = Extractor(rate, hindsight=hindsight).analyse(samples)
        self.loudness = band_loudness(spectra)
        network = HindsightNetwork if hindsight else PitchNetwork
        self.heard = (
            network().process(spectra.compressed())
            if front_end == "network"
            else SpectralFrontEnd().process(spectra)
        )

    def evidence(self, settings: ObservationSettings) -> Iterator[Evidence]:
        meter = OddsMeter(settings)
        for start in range(0, len(self.heard), 200):
            block = self.heard[start : start + 200]
            yield meter.process(block) if settings.front_end == "network" else block

    def rows(
        self, observation: ObservationSettings, settings: FollowerSettings | AlignSettings
    ) -> list[Onset]:
        reference = Reference(self.score, "default", None)
        reference.settings = observation
        if isinstance(settings, FollowerSettings):
            tracker = Tracker(reference, settings)
            events = [event for block in self.evidence(observation) for event in tracker.process(block)]
            return [event for event in events if isinstance(event, Onset)]
        blocks = self.evidence(replace(observation, attack_ceiling=100.0))
        rows = Rows(len(self.heard))
        for block in blocks:
            rows.add(block)
        sustain, attack = rows.without_delays(len(self.heard) - ATTACK_AGES[-1], settings.sustain_lag)
        recording = Recording(sustain, attack, len(attack) * HOP, 0.0, HOP, self.loudness)
        return list(align_recording(reference, recording, settings).onsets)


def merit(
    cases: list[Case], observation: ObservationSettings, settings: FollowerSettings | AlignSettings
) -> float:
    """The mean over sets of the shares within 50, 100 and 300 ms, less the false rows, in per cent."""
    sets = defaultdict(list)
    for case in cases:
        result = evaluate(
            case.rows(observation, settings), case.truth, emitted=isinstance(settings, FollowerSettings)
        )
        sets[case.set].append(fmean(result.within(limit) for limit in (0.05, 0.1, 0.3)) - result.false)
    return 100 * fmean(fmean(results) for results in sets.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=["follow", "align"])
    parser.add_argument("cases", type=Path, nargs="+")
    parser.add_argument("--preset", default="default")
    parser.add_argument("--only", nargs="+", help="the settings to move; all that are numbers by default")
    parser.add_argument("--factor", type=float, default=1.5)
    args = parser.parse_args()
    table, defaults = (
        ("follower", FollowerSettings()) if args.mode == "follow" else ("align", AlignSettings())
    )
    best: list[Any] = [
        load_settings(args.preset, "observation", ObservationSettings()),
        load_settings(args.preset, table, defaults),
    ]
    cases = [Case(folder, best[0].front_end, args.mode == "align") for folder in args.cases]
    record = merit(cases, *best)
    print(f"at the start: {record:.2f}", flush=True)
    owners = {
        field.name: index for index, each in enumerate(best) for field in fields(each) if field.type is float
    }
    for name in args.only or owners:
        owner, start = owners[name], record
        for direction in (1, -1):
            while True:
                value = getattr(best[owner], name)
                value = (
                    value + direction * SHIFTED[name] if name in SHIFTED else value * args.factor**direction
                )
                trial = best.copy()
                trial[owner] = replace(best[owner], **{name: float(f"{value:.2g}")})
                if (result := merit(cases, *trial)) < record + CLEAR_GAIN:
                    break
                best, record = trial, result
                print(f"{name} = {value:.2g}  # {record:.2f}", flush=True)
            if record > start:
                break


if __name__ == "__main__":
    main()
