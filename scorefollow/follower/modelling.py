"""From a score and its templates to the arrays that the kernels read."""

import numpy as np
from numpy.typing import NDArray

from ..features.graph import OnsetGraph
from ..features.grid import HOP
from ..features.reference import Reference
from ..features.templates import Templates, sounding_shares, trill_lanes
from ..score.model import TREMOLO, Score
from .readings import IN_TUNE, ONSET, PARTIAL, SHIFTS, VOICING
from .repeats import Repeats
from .settings import FollowerSettings
from .state import Model

RESTRIKE_SHARE = 0.4
"""Of its written duration, after which even a very short chord may be struck again."""
STILL_SOUNDING = 0.2
"""Of a chord's strongest presence, from which a pitch in it would hide its own next attack."""
ECHO_SECONDS = 2.5
THICKNESS_COST = 4.0
"""Of a partial reading, for each doubling of the notes in an onset: a full score seldom lacks much."""


def reading_costs(
    score: Score, settings: FollowerSettings, voicings: int, stated: bool, known: int | None = None
) -> NDArray[np.float64]:
    """`known` is the reading in which it was last played. With a `stated` key, only the tuning can be out."""
    readings, last = np.arange(ONSET), IN_TUNE if known is None else known
    shift, voicing = readings % PARTIAL, readings // VOICING
    step = shift - last % PARTIAL
    retuned = settings.flat_cost * (1 + (step > 0) + (known is not None))
    costs = np.where(abs(step) == 1, retuned, settings.key_cost) * (step != 0)
    costs = costs + settings.voicing_cost * (voicing != last // VOICING)
    if not (score.accompanied or last & PARTIAL):
        thickness = np.log2(len(score.notes) / len(score.onsets))
        costs = costs + (readings & PARTIAL > 0) * (settings.partial_cost + THICKNESS_COST * thickness)
    allowed = abs(shift - IN_TUNE) <= 1 if stated else shift < SHIFTS
    return np.where((allowed | (step == 0)) & (voicing < voicings), costs, np.inf)


def _aliases(voicings: list[Score]) -> NDArray[np.int64]:
    """With nothing but singers, their other octave is also the written one in a key twelve semitones away."""
    aliases, shifts = np.arange(ONSET), np.arange(SHIFTS)
    for voicing, score in enumerate(voicings[1:], start=1):
        moved = score.notes["pitch"] - voicings[0].notes["pitch"]
        if moved.min() == moved.max():
            own = shifts[np.isin(shifts + moved[0], shifts)]
            own = np.concatenate([own, own + PARTIAL])
            aliases[voicing * VOICING + own], aliases[own + moved[0]] = (
                own + moved[0],
                voicing * VOICING + own,
            )
    return aliases


def _shortest_frames(graph: OnsetGraph, templates: Templates, restrike_seconds: float) -> np.ndarray:
    """Zero, but for an onset whose successor mostly repeats its pitches."""
    struck = templates.struck
    repeated = 2 * np.minimum(struck[:-1], struck[1:]).sum(axis=1) >= struck[1:].sum(axis=1)
    return np.append(repeated, False) * np.minimum(restrike_seconds, RESTRIKE_SHARE * graph.seconds) / HOP


def _repeated(templates: Templates) -> np.ndarray:
    before, struck = templates.presence[:-1], templates.struck[1:]
    sounding = before > STILL_SOUNDING * before.max(axis=1, keepdims=True)
    return np.append(False, 2 * (struck * sounding).sum(axis=1) > struck.sum(axis=1))


def build_model(
    reference: Reference,
    voiced: list[Templates],
    repeats: Repeats,
    settings: FollowerSettings,
    transposition: int,
    stated: bool,
    tracks_tempo: bool,
) -> Model:
    """`voiced` has the templates of each voicing, at `transposition`."""
    score, graph, written = reference.score, reference.graph, voiced[0]
    return Model(
        sustain=np.stack([each.sustain for each in voiced]),
        attack=np.stack([each.attack for each in voiced]),
        presence=np.stack([each.presence for each in voiced]),
        profiles=np.stack([each.profiles() for each in voiced]),
        log_frames=np.log(np.maximum(graph.seconds / HOP, 0.5)),
        log_sounding=np.log(sounding_shares(score, graph.lengths)),
        slack=graph.slack,
        strictness=graph.strictness,
        tempo_marks=graph.tempo_marks,
        pauses=graph.pauses | (np.diff(repeats.first_edge) > 1),
        audible=np.minimum(np.square(written.attack).sum(axis=1, dtype=np.float64), 1.0),
        repeated=_repeated(written),
        tremolos=trill_lanes(score, flags=TREMOLO) >= 0,
        trills=trill_lanes(score, transposition),
        shortest=_shortest_frames(graph, written, settings.restrike_seconds),
        first_edge=repeats.first_edge,
        targets=repeats.targets,
        chances=repeats.chances,
        reading_costs=reading_costs(score, settings, len(voiced), stated),
        aliases=_aliases(reference.voicings),
        introduced=bool(graph.bars[0] > 0 and not score.recording),
        closing=graph.onset_at(graph.quarters[-1] - ECHO_SECONDS) if score.recording else len(graph),
        usual_rate=HOP / reference.settings.usual_seconds,
        presence_floor=float(reference.settings.presence_floor),
        tracks_tempo=tracks_tempo,
    )
