"""One piece of an evening, refined."""

from dataclasses import dataclass, replace
from typing import TypeVar

from .refinement import Refinement

Timed = TypeVar("Timed")
TIMES = ("time", "emitted", "fired", "due")


@dataclass(frozen=True)
class Section:
    piece: int | None
    """Its number in the programme; None for a single score."""
    name: str
    refinement: Refinement | None
    """On the clock of its own stretch of the recording. None for a piece that was not followed."""
    start: float = 0.0
    """Where that stretch begins in the whole."""
    unfired: int = 0
    """How many of its cues did not fire."""

    def on_log_clock(self) -> Refinement | None:
        """Its alignment has no `audio` if that was a passing copy."""
        if self.refinement is None or self.piece is None:
            return self.refinement
        own, by = self.refinement, self.start
        alignment = replace(
            own.alignment,
            onsets=tuple(shifted(onset, by) for onset in own.alignment.onsets),
            duration=own.alignment.duration + by,
            audio=None,
        )
        return Refinement(
            alignment,
            tuple(shifted(onset, by) for onset in own.live),
            tuple(
                replace(c, onset=shifted(c.onset, by), live=c.live and shifted(c.live, by))
                for c in own.corrections
            ),
            tuple(shifted(cue, by) for cue in own.cues),
            tuple(shifted(cue, by) for cue in own.unfired),
        )


def shifted(record: Timed, seconds: float) -> Timed:
    """A copy of an onset, a cue or a row of the journal, with its times that much later."""
    times = {name: getattr(record, name, None) for name in TIMES}
    moved = {name: time + seconds for name, time in times.items() if time is not None}
    return replace(record, **moved)  # type: ignore[type-var]
