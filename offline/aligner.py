"""Aligns a recording: bars, beats, Markov onsets, and then the timing model on what is left."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from math import log
from pathlib import Path

import numpy as np

from scorefollow.errors import ScorefollowError
from scorefollow.events import Onset
from scorefollow.features.reference import Reference
from scorefollow.inputs.audio_file import AudioFile, open_audio
from scorefollow.presets import load_settings
from scorefollow.recorded.listening import Recording, listen
from scorefollow.score.model import Score

from ..events import no_progress
from .hierarchy.choices import MODELS, PRUNINGS
from .hierarchy.doubts import doubts, twin_doubts
from .hierarchy.readings import likely_readings
from .hierarchy.settings import AlignSettings
from .models.default_model import Found, best_placed
from .models.passage_timing import Placement
from .paper.options import Method, load_method
from .results.alignment import Alignment, Progress
from .results.passes import as_played
from .results.rows import to_rows

LISTENING_SHARE = 0.7


def align(
    score: Score,
    audio: str | Path | AudioFile,
    *,
    model: str = "htcrf",
    preset: str | Path = "default",
    templates: str | Path | None = None,
    pruning: str | None = None,
    eta: float | None = None,
    progress: Progress | None = None,
) -> Alignment:
    """Finds when each onset of a score was played in a recording, in seconds from its start.

    score: the piece, from `load_score`.
    audio: the recording's file. It may take repeats or leave them, skip, restart, or hold only an excerpt.
    model: `htcrf`, `smcrf`, `mcrf`, `mcrf-sustain`, `blcrf`, `hgm`, `dtw` or `msdtw`.
    preset: the name of a shipped preset, or a TOML file of settings.
    templates: a file from `scorefollow train`.
    pruning: `labels`, `radii`, `beam` or `none`; by default the preset's.
    eta: pruning keeps the paths within this factor of the best, 1 or more; by default the preset's.
    progress: called with the name of the current step and the share of the work done, from 0 to 1.

    Raises ScorefollowError for a bad option or file. A recording of another piece gives `warnings`.

    >>> from pathlib import Path
    >>> from scorefollow import load_score
    >>> from scorefollow.offline import align
    >>> from scorefollow.demo import MINUET
    >>> from scorefollow.demo.synthesis import perform
    >>> score = load_score(MINUET)
    >>> audio = perform(score, range(4)).write_audio(Path("take.wav"))
    >>> alignment = align(score, audio)
    >>> [(onset.bar, round(onset.time)) for onset in alignment.onsets if onset.beat == 1]
    [('1', 1), ('2', 2), ('3', 4), ('4', 5)]
    """
    for name, value, options in (("model", model, MODELS), ("pruning", pruning or PRUNINGS[0], PRUNINGS)):
        if value not in options:
            raise ScorefollowError(f"no {name} {value!r} for aligning; choose from {', '.join(options)}")
    if eta is not None and not 1 <= eta < np.inf:
        raise ScorefollowError(f"eta must be at least 1 and finite, not {eta:g}")
    settings = load_settings(preset, "align", AlignSettings())
    settings = replace(
        settings, pruning=pruning or settings.pruning, log_eta=settings.log_eta if eta is None else log(eta)
    )
    method = load_method(preset, templates)
    reference, tell = Reference(score, preset, templates), progress or no_progress
    hear = partial(
        listen,
        settings=reference.settings,
        sustain_lag=settings.sustain_lag,
        progress=lambda step, share: tell(step, share * LISTENING_SHARE),
        hindsight=True,
    )
    with nullcontext(audio) if isinstance(audio, AudioFile) else open_audio(Path(audio)) as file:
        if method.needs_sound(model):
            from .paper.sound import listen_and_keep

            recording, sound = listen_and_keep(file, hear)
            method = replace(method, sound=sound)
        else:
            recording = hear(file)
    alignment = align_recording(reference, recording, settings, model, tell, method)
    unused = eta is not None and settings.pruning in ("beam", "none")
    notes = (f"eta has no effect with pruning {settings.pruning}",) if unused else ()
    return replace(alignment, audio=file.path, warnings=alignment.warnings + notes)


def align_recording(
    reference: Reference,
    recording: Recording,
    settings: AlignSettings,
    model: str = "htcrf",
    progress: Progress = no_progress,
    method: Method | None = None,
) -> Alignment:
    """Without a `method` there are no samples, so every model works on the evidence in `recording`."""
    score, graph, method = reference.score, reference.graph, method or Method()

    progress("bars", LISTENING_SHARE)
    readings = likely_readings(reference, recording, settings)
    usual = model == "htcrf" and not method.paper.departs
    reading = readings[0]
    if usual or len(readings) > 1:
        reading, found = best_placed(reference, readings, method.search, progress if usual else no_progress)
    if not usual:
        from .models.catalogue import place

        decoded = reading.observation, reading.transposition, reading.bars
        found = Found(*place(model, method, reference, *decoded, progress))
    rows = _to_rows(reference, found.placements)
    judged: Sequence[Onset] = rows
    if rows and not usual and method.second_opinion:
        # A rough model is unsure even of the right recording, and a Markov one finds attacks in any.
        plain = AlignSettings()
        plain = replace(settings, pruning=plain.pruning, log_eta=plain.log_eta, leap_cost=plain.leap_cost)
        judged = align_recording(reference, recording, plain).onsets
    doubted = doubts(reading, judged, graph)
    progress("done", 1.0)
    tuning, warnings = 440 * 2 ** (recording.tuning / 12), reference.warnings + doubted
    if found.certainty is not None:
        warnings += twin_doubts(score, rows, found.certainty) if not doubted else ()
        shares = found.certainty.round(4).tolist()
        rows = [
            row if share == 1 else replace(row, confidence=row.confidence * share)
            for row, share in zip(rows, shares, strict=True)
        ]
    rows = as_played(score, rows)
    return Alignment(
        score, tuple(rows), recording.duration, None, tuning, reading.transposition, warnings, found.explored
    )


def _to_rows(reference: Reference, placements: list[Placement]) -> list[Onset]:
    rows: list[Onset] = []
    previous = -1
    for onsets, times, trust in placements:
        times = np.maximum(times, rows[-1].time if rows else 0)
        rows += to_rows(reference.score, reference.graph, onsets, times, trust, previous)
        previous = int(onsets[-1])
    return rows
