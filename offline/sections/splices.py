"""Aligns a joined recording in stretches. Across a splice, the aligner would squeeze in the lost bars."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from scorefollow.events import Onset
from scorefollow.inputs.audio_file import open_audio

from ..results.alignment import Alignment, Progress, share_of
from ..results.section import shifted
from .parts import Part
from .tape import Tape

SHORTEST = 1.0
"""Seconds in a stretch that is aligned by itself."""


def align_spliced(
    align: Callable[..., Alignment],
    joined: Path,
    splices: Sequence[float],
    heard: Sequence[float],
    progress: Progress | None,
) -> Alignment:
    """`splices`, and the times at which onsets were `heard` live, are seconds of the file `joined`."""
    with open_audio(joined) as audio:
        duration, edges = audio.duration or 0.0, [0.0]
        for splice in splices:
            edges += [splice] if edges[-1] + SHORTEST <= splice <= duration - SHORTEST else []
        if len(edges) == 1:
            return align(joined, progress=progress)
        found: list[tuple[float, Alignment, bool]] = []
        with closing(Tape([Part(0.0, audio)], audio)) as tape:
            for start, end in pairwise([*edges, math.inf]):
                tape.cut(start, end, stretch := joined.with_name(f"stretch of {joined.name}"))
                if _has_sound(stretch):
                    tell = share_of(progress, start / duration, min(end / duration, 1.0))
                    was_heard = any(start <= time < end for time in heard)
                    found.append((start, align(stretch, progress=tell), was_heard))
    # A run may have heard nothing but talk.
    kept = [(start, each) for start, each, was_heard in found if was_heard or not each.warnings]
    if not kept:
        return align(joined)
    onsets: list[Onset] = []
    for start, alignment in kept:
        later = [shifted(onset, start) for onset in alignment.onsets]
        onsets += [replace(onset, jumped=True) for onset in later[:1]] + later[1:] if onsets else later
    warnings = tuple(f"from {start:.1f} s: {warning}" for start, each in kept for warning in each.warnings)
    longest = max((each for _, each in kept), key=lambda each: len(each.onsets))
    return replace(longest, onsets=tuple(onsets), duration=duration, audio=joined, warnings=warnings)


def _has_sound(path: Path) -> bool:
    with open_audio(path) as audio:
        return any(block.max() > block.min() for block in audio.blocks(1 << 16))
