"""A follower that lets a partner listen in, frame by frame, and take its own sound out of the evidence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..events import Event, Onset, State
from ..features.evidence import Evidence
from ..features.extractor import Frames
from ..features.graph import OnsetGraph
from ..features.grid import SUSTAIN
from ..score.model import Score
from .follower import Follower
from .settings import FollowerSettings

FOR_MIDI = FollowerSettings(jump_cost=26.0, beam_depth=28.0)
"""Everyone hears an accompanist leap to a wrong place."""
FOR_SOUND = replace(FOR_MIDI, stall_cost=0.0, eagerness=0.0, announce_mass=0.85)
"""The accompanist's sound makes attacks faint. It forecasts for itself, so the follower need not guess."""
BEYOND = 3
"""Onsets past one that still count for its having begun."""
HISS = 0.1
"""Sustain evidence that a room's noise reaches in no lane. In all lanes together it would pass for a note."""


@dataclass(slots=True)
class Glance:
    """What is known at the end of a frame. Times are seconds of input."""

    time: float
    onsets: Sequence[Onset]
    """Those announced in this frame."""
    began: float
    """When the last one announced began, by all that has been heard since."""
    begun: Callable[[int], tuple[float, float]]
    """For an index of `Score.onsets`, the chance that it has begun, and when it did."""
    clarity: Callable[[int], float]
    """For such an index, from 0 if it is only timing that says so, to 1 if its attack was heard."""
    key: float
    """The semitones above the score at which the players sound, tuning included."""
    shift: int
    """The lanes above the score at which they show."""
    sounding: NDArray[np.float32] | None
    """The sustain evidence of each lane; None where input was lost."""
    bands: NDArray[np.float32] | None
    """The magnitude in each lane; None for MIDI too."""


class Partner(Protocol):
    @property
    def has_led_in(self) -> bool:
        """Whether the first note is due now."""

    def without_itself(self, frame: Evidence, time: float, tuning: float) -> Evidence:
        """One `frame` of sound's evidence, which begins at `time`."""

    def step(self, glance: Glance) -> None: ...

    def wait_at(self, quarter: float, nth_pass: int | None) -> None: ...

    def hold(self) -> None: ...

    def resume(self) -> None: ...


class PartneredFollower(Follower):
    """Set `partner` before the first input. It is told of every frame, whatever the block size."""

    partner: Partner
    _was_led_in = False

    def __init__(self, score: Score, **options: Any) -> None:
        self._defaults = FOR_MIDI if options.get("midi") else FOR_SOUND
        super().__init__(score, **options)

    @property
    def graph(self) -> OnsetGraph:
        """With the timing of any rehearsal."""
        return self._tracker.graph

    @property
    def key(self) -> float:
        """The semitones above the score at which the players sound, or rehearsed, tuning included."""
        return self._transposition + self._tracker.semitones + self._tuning

    def go_to(self, quarter: float, nth_pass: int | None = None) -> None:
        super().go_to(quarter, nth_pass)
        self.partner.wait_at(quarter, nth_pass)

    def reset(self, seconds: float = 0.0) -> None:
        super().reset(seconds)
        self.partner.wait_at(self.score.bars[0].start, 1)

    def hold(self) -> None:
        super().hold()
        self.partner.hold()

    def resume(self) -> None:
        super().resume()
        self.partner.resume()

    def _follow(self, frames: Frames) -> list[Event]:
        events: list[Event] = []
        evidence, bands = frames.evidence.copy(), frames.bands  # the partner keeps them
        for index, tuning in enumerate(frames.spectra.tuning.tolist()):
            if step := self._axis_step(tuning):
                self._tracker.retune(step)
            self._power = frames.spectra.level.item(index)
            frame = self.partner.without_itself(evidence[index : index + 1], self._now, tuning)
            if self._tracker.state == State.WAITING and frame[0, SUSTAIN].max() < HISS:
                frame = frame.copy()
                frame[0, SUSTAIN] = 0
            events += self._frame(frame, bands[index])
        return events

    def _track(self, evidence: Evidence) -> list[Event]:
        return [event for index in range(len(evidence)) for event in self._frame(evidence[index : index + 1])]

    def skip(self, seconds: float) -> list[Event]:
        events = super().skip(seconds)
        self._tell([], None, None)
        return events

    @property
    def _now(self) -> float:
        return round(self._origin + self._tracker.time, 6)

    def _frame(self, frame: Evidence, bands: NDArray[np.float32] | None = None) -> list[Event]:
        if self.partner.has_led_in and not self._was_led_in and self._tracker.state == State.WAITING:
            # Drops what the introduction seemed to begin.
            self._tracker.wait_at(self.status.quarter)
            self.expect_start()
        self._was_led_in = self.partner.has_led_in
        events = super()._track(frame)
        self._tell(
            [each for each in self._timed(events) if isinstance(each, Onset)], frame[0, SUSTAIN], bands
        )
        return events

    def _tell(
        self, onsets: list[Onset], sounding: NDArray[np.float32] | None, bands: NDArray[np.float32] | None
    ) -> None:
        shift, began = self._transposition + self._tracker.semitones, self._origin + self._tracker.began
        self.partner.step(
            Glance(
                self._now,
                onsets,
                began,
                self._begun,
                self._tracker.clarity,
                self.key,
                shift,
                sounding,
                bands,
            )
        )

    def _begun(self, onset: int) -> tuple[float, float]:
        chance, time = self._tracker.begun(onset, BEYOND)
        return chance, self._origin + time
