"""Files to a `Learned`: listens to each take, finds its onsets, and learns from those that can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from scorefollow.errors import ScorefollowError
from scorefollow.events import Onset
from scorefollow.features.learned import Learned
from scorefollow.features.reference import Reference
from scorefollow.inputs.audio_file import open_audio
from scorefollow.presets import load_settings, read_preset
from scorefollow.recorded.listening import listen
from scorefollow.score.model import Score

from ...events import no_progress
from ..hierarchy.settings import AlignSettings
from ..paper.pitch_content import PitchContentSettings
from ..paper.representations import REPRESENTATIONS
from ..paper.settings import PaperSettings
from ..paper.sound import listen_and_keep
from ..results.alignment import Progress
from .content import Labelled, labelled_take, learn_by_divergence, learn_by_likelihood
from .fitting import Tell
from .rehearsal import learn
from .settings import LearningSettings
from .takes import Take, aligned_take, annotated_take

HEARING_SHARE = 0.7
LEAST_TRUSTED = 3


@dataclass(frozen=True)
class Source:
    score: Score
    audio: str | Path
    truth: Sequence[Onset] | None = None
    """From `read_truth`. Without it the take is aligned."""
    channel: int | None = None


@dataclass(frozen=True)
class Training:
    learned: Learned
    notes: tuple[str, ...]
    """A line on each take that was used."""
    warnings: tuple[str, ...]


def train(
    sources: Sequence[Source],
    method: str | None = None,
    preset: str | Path = "default",
    progress: Progress = no_progress,
) -> Training:
    """With a preset whose features are the published ones, their mapping is learned as well."""
    settings, content = load_settings(preset, "learning", LearningSettings()), _content_settings(preset)
    method = method or ("ml" if content and content.mapping == "ml" else "md")
    takes, labelled, notes, warnings = [], [], [], []
    for number, source in enumerate(sources):
        part = HEARING_SHARE / len(sources)
        tell = _stage(progress, f"listening to {Path(source.audio).name}", number * part, part)
        take, frames = _hear(source, preset, settings, content, tell)
        if take.trusted.sum() < LEAST_TRUSTED:
            against = "its score" if source.truth is None else "its score at the times of its truth file"
            warnings.append(f"{source.audio}: no stretch of it clearly matches {against}")
            continue
        takes.append(take)
        labelled += frames
        sound = (
            "timing only, as it is MIDI" if take.is_midi else f"A = {440 * 2 ** (take.tuning / 12):.1f} Hz"
        )
        notes.append(
            f"{source.audio}: learned from {take.trusted.sum()} of {len(take.trusted)} onsets; {sound}"
        )
    if not takes:
        raise ScorefollowError("; ".join(warnings) + ", so there is nothing to learn from")
    warnings = [f"{warning}, so it is left out" for warning in warnings]
    progress("learning sound and timing", HEARING_SHARE)
    learned = learn(
        takes, method, settings, _stage(progress, "learning sound and timing", HEARING_SHARE, 0.1)
    )
    is_heard = not all(take.is_midi for take in takes)
    if is_heard and any(piece.tuning is None for piece in learned.pieces.values()):
        notes.append("no tuning is kept: the takes differ in it, or are too short")
    if content and is_heard:
        mapping = learn_by_divergence(
            labelled, content, settings, _stage(progress, "pitch content", 0.8, 0.1)
        )
        if method == "ml":
            tell = _stage(progress, "pitch content", 0.9, 0.1)
            mapping = learn_by_likelihood(labelled, mapping, content, settings, tell)
        learned = replace(learned, pitch_content=content.name, pitch_mapping=mapping.astype(np.float32))
    progress("done", 1.0)
    return Training(learned, tuple(notes), tuple(warnings))


def _content_settings(preset: str | Path) -> PitchContentSettings | None:
    described = PaperSettings("published" if "pitch_content" in read_preset(preset) else "shared")
    if load_settings(preset, "paper", described).features != "published":
        return None
    return load_settings(preset, "pitch_content", PitchContentSettings())


def _stage(progress: Progress, step: str, start: float, length: float) -> Tell:
    return lambda share: progress(step, start + share * length)


def _hear(
    source: Source,
    preset: str | Path,
    settings: LearningSettings,
    content: PitchContentSettings | None,
    tell: Tell,
) -> tuple[Take, list[Labelled]]:
    # The published settings are for their own features; the default aligner gives the better labels.
    aligning = AlignSettings() if content else load_settings(preset, "align", AlignSettings())
    reference = Reference(source.score, preset, None)
    hear = partial(
        listen,
        settings=reference.settings,
        sustain_lag=aligning.sustain_lag,
        progress=lambda _, share: tell(0.8 * share),
    )
    with open_audio(source.audio, channel=source.channel) as audio:
        recording, sound = listen_and_keep(audio, hear) if content else (hear(audio), None)
    if source.truth is None:
        take = aligned_take(reference, recording, aligning, settings)
    else:
        take = annotated_take(reference, recording, source.truth, settings)
    if content is None or sound is None or audio.is_midi:
        return replace(take, is_midi=audio.is_midi), []
    return take, [labelled_take(take, REPRESENTATIONS[content.representation](sound.samples), sound.hop)]
