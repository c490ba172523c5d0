"""The default model, which imports none of the others: beats, Markov onsets, and then the hidden tempo."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scorefollow.features.graph import OnsetGraph
from scorefollow.features.reference import Reference

from ...events import no_progress
from ..hierarchy.coarse_to_fine import Search, decode_beats, decode_onsets, is_hierarchical
from ..hierarchy.in_order import in_order
from ..hierarchy.passages import Passage, find_passages
from ..hierarchy.potentials import Observation
from ..hierarchy.readings import Reading
from ..hierarchy.twins import place_certainty
from ..results.alignment import Progress
from . import htcrf
from .passage_timing import Placement, Timed, place_by_timing, polished
from .short_skips import without_skipped

PASSAGE_COST, KEY_COST, PARTIAL_COST = 40.0, 20.0, 10.0
"""In attack evidence: for each passage more or less than one, for another key, and for being partial."""


class Found(NamedTuple):
    placements: list[Placement]
    explored: dict[str, float]
    certainty: NDArray[np.float64] | None = None
    """For each onset placed, the chance that it is not a twin of the one played."""
    strain: float = 0.0
    """What its timing costs."""


def place(reference: Reference, reading: Reading, search: Search, progress: Progress) -> Found:
    graph, observation = reference.graph, reading.observation
    recording, passages = observation.recording, reading.passages
    by_frame = np.ones(len(recording))
    stages = [reading.bars]
    if passages is None:
        progress("beats", 0.75)
        if is_hierarchical(observation):
            stages.append(decode_beats(reference.score, graph, observation, reading.bars, search))
        progress("onsets", 0.8)
        stages.append(decode_onsets(graph, observation, stages[-1], search))
        eta = observation.settings.onset_log_eta
        passages = find_passages(graph, stages[-1], eta, recording.hop, len(recording))
        passages = in_order(graph, passages, reading.recording)
        by_frame = np.repeat(place_certainty(stages[-1], graph.bars), stages[-1].stride)
    explored = {stage.name: stage.explored for stage in stages}
    del stages
    progress("timing", 0.9)
    placements, nodes, strain, certainties = [], 0, 0.0, [np.zeros(0)]
    for passage, timing, timed in chain.from_iterable(_timed(graph, observation, each) for each in passages):
        placements.append(polished(observation, passage.onsets, timed.frames, timed.margins, timing.written))
        certainties.append(by_frame[passage.frames])
        nodes, strain = nodes + timed.tried, strain + timed.strain
    explored["timing"] = nodes / (len(recording) * len(graph))
    return Found(placements, explored, np.concatenate(certainties), strain)


def _timed(
    graph: OnsetGraph, observation: Observation, passage: Passage, settled: NDArray[np.float64] | None = None
) -> Iterator[tuple[Passage, htcrf.Timing, Timed]]:
    timing = htcrf.passage_timing(graph, passage, observation.settings, observation.recording.hop)
    timed = place_by_timing(observation, passage, timing, settled)
    if not (parts := without_skipped(observation, passage, timed, timing, graph.bars)):
        yield passage, timing, timed
    for part in parts:
        yield from _timed(graph, observation, *part)


def _merit(reading: Reading, found: Found) -> float:
    """The evidence of its attacks less the strain on the tempo, which are alike for every reading."""
    observation = reading.observation
    recording, evidence = observation.recording, 0.0
    for onsets, times, _ in found.placements:
        attacks = recording.attack[np.minimum(times / recording.hop, len(recording) - 1).astype(np.int64)]
        evidence += np.vdot(
            observation.templates.attack[onsets], np.minimum(attacks, observation.attack_ceiling)
        )
    costs = PASSAGE_COST * abs(len(found.placements) - 1) + KEY_COST * bool(reading.transposition)
    costs += PARTIAL_COST * reading.partial + found.strain
    return float(observation.settings.attack_weight * evidence - costs)


def best_placed(
    reference: Reference, readings: list[Reading], search: Search, progress: Progress
) -> tuple[Reading, Found]:
    first = readings[0], place(reference, readings[0], search, progress)
    others = ((each, place(reference, each, search, no_progress)) for each in readings[1:])
    return max(first, *others, key=lambda pair: _merit(*pair)) if readings[1:] else first
