"""The Follower: samples or MIDI in, events out. It knows nothing of devices, clocks or sockets."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import isfinite, log10
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ScorefollowError
from ..events import Event, Onset, Status
from ..features.evidence import Evidence
from ..features.extractor import Extractor, Frames
from ..features.grid import HOP
from ..features.midi import MidiExtractor
from ..features.reference import Reference
from ..presets import load_settings
from ..score.model import Score
from ..score.voices import WIDEST_TRANSPOSE
from .rehearsed import rehearsed_settings
from .settings import MODELS, SEARCHES, FollowerSettings
from .tracker import STATES, Tracker

QUIETEST = 1e-12
MIDI_START_SOUND = 0.5
"""A keyboard brings no talk, so one note is a start."""
HEARD_AT_ONCE, STRETCH = 6.0, 200
"""Of a long block: the seconds heard while earlier ones are followed; and the frames in a stretch."""


class Follower:
    """Follows one performance, and reports each `Onset` and `StateChange`. Call it from one thread at a time.

    score: the piece, from `load_score`.
    sample_rate: of the samples that `process` will be given, in Hz.
    model: `mcrf-tempo`, or `mcrf`, which has no tempo.
    start: the quarter at which to wait; the beginning by default.
    search: where it may pick up after a restart or a skip: `anywhere`, at rehearsal `marks`, or `off`.
    templates: a file from `scorefollow train`.
    preset: the name of a shipped preset, or a TOML file of settings.
    midi: whether it will be given `process_midi` in place of `process`.
    transpose: the semitones by which the players sound above the score; found unaided by default.

    Its `warnings` say what could not be done as asked, such as templates that were not applied.

    >>> from scorefollow import Follower, Onset, load_score
    >>> from scorefollow.demo import MINUET
    >>> from scorefollow.demo.synthesis import perform
    >>> score = load_score(MINUET)
    >>> take = perform(score, range(3))
    >>> follower = Follower(score, sample_rate=take.sample_rate)
    >>> for start in range(0, len(take.samples), 512):
    ...     for event in follower.process(take.samples[start : start + 512]):
    ...         if isinstance(event, Onset) and event.beat == 1:
    ...             print("bar", event.bar)
    bar 1
    bar 2
    bar 3
    """

    _defaults = FollowerSettings()

    def __init__(
        self,
        score: Score,
        *,
        sample_rate: float = 16_000,
        model: str = "mcrf-tempo",
        start: float | None = None,
        search: str = "anywhere",
        templates: str | Path | None = None,
        preset: str | Path = "default",
        midi: bool = False,
        transpose: int | None = None,
    ) -> None:
        for name, value, options in (("model", model, MODELS), ("search", search, SEARCHES)):
            if value not in options:
                raise ScorefollowError(f"no {name} {value!r} for following; choose from {', '.join(options)}")
        if transpose is not None and transpose not in range(-WIDEST_TRANSPOSE, WIDEST_TRANSPOSE + 1):
            raise ScorefollowError(
                f"transpose is in whole semitones, at most {WIDEST_TRANSPOSE} either way, not {transpose!r}"
            )
        reference = Reference(score, "default" if midi else preset, templates, sound=not midi)
        defaults = replace(self._defaults, start_sound=MIDI_START_SOUND) if midi else self._defaults
        settings = rehearsed_settings(load_settings(preset, "follower", defaults), reference)
        self.score = score
        self.warnings: tuple[str, ...] = reference.warnings
        rehearsed = round(reference.tuning or 0.0)
        self._transposition, self._stated = rehearsed if transpose is None else int(transpose), transpose or 0
        self._tuning = (reference.tuning or 0.0) - rehearsed
        self._tracker = Tracker(
            reference, settings, model, search, self._transposition, transpose is not None
        )
        self._rate, self._held, self._power = sample_rate, False, 0.0
        self._given = self._shift = self._origin = 0.0
        """Seconds of input so far; and the reported time when that was zero, and when the tracker's was."""
        self._source = (
            MidiExtractor(reference.settings)
            if midi
            else Extractor(sample_rate, reference.settings, tuning=self._tuning)
        )
        # The kernels are loaded now, and not on the first note.
        self._tracker.load()
        if isinstance(self._source, Extractor):
            self._source.glance(np.zeros(0, np.float32))
        else:
            MidiExtractor(reference.settings).process([], HOP)
        if start is not None:
            self.go_to(start)

    def process(self, samples: ArrayLike) -> list[Event]:
        """Takes the next `samples`, (n,) or (n, channels) with full scale 1. Block size changes nothing."""
        return [event for events in self.by_stretches(samples) for event in events]

    def by_stretches(self, samples: ArrayLike) -> Iterator[list[Event]]:
        """`process` for a long block of `samples`, with `status` keeping up. Iterate to its end."""
        if not isinstance(self._source, Extractor):
            raise ScorefollowError("this follower was made for MIDI; use process_midi")
        samples = np.asarray(samples)
        if samples.ndim and len(samples) > 2 * STRETCH * HOP * self._rate:
            return self._stretches(self._source, samples)
        events = self._follow(self._source.glance(samples))
        self._given += len(samples) / self._rate
        return iter((self._timed(events),))

    def process_midi(self, messages: Iterable[tuple[float, bytes]], until: float) -> list[Event]:
        """Takes `messages` as (seconds, bytes) in order, and advances the clock to `until` seconds."""
        if not isinstance(self._source, MidiExtractor):
            raise ScorefollowError("this follower was made for sound; pass midi=True")
        self._given = until - self._shift
        evidence = self._source.process(((at - self._shift, data) for at, data in messages), self._given)
        self._power = self._source.loudness**4
        return self._timed(self._track(evidence))

    def skip(self, seconds: float) -> list[Event]:
        """So many `seconds` of input were lost. The clock stays true, and the player is taken to go on."""
        if isinstance(self._source, MidiExtractor):
            return self.process_midi([], self._origin + self._tracker.time + seconds)
        events: list[Event] = []
        missing, second = round(seconds * self._rate), round(self._rate)
        for start in range(0, missing, second):
            frames = self._source.process(np.zeros(min(second, missing - start), np.float32))
            self._note_input(frames)
            events += self._tracker.idle(len(frames)) if self._held else self._tracker.coast(len(frames))
        self._given += missing / self._rate
        return self._timed(events)

    @property
    def status(self) -> Status:
        """Where the follower stands now."""
        time, state, quarter, tempo, confidence, semitones, partial = self._tracker.standing()
        level, key = 10 * log10(max(self._power, QUIETEST)), self._transposition + semitones
        # One semitone that nobody asked for is as likely another standard of pitch, such as A = 415 Hz.
        tuning = 440 * 2 ** ((self._tuning + (key - self._stated) * (abs(key - self._stated) == 1)) / 12)
        bar, beat = self.score.locate(quarter)
        time = round(self._origin + time, 6)
        return Status(time, STATES[state], quarter, bar, beat, tempo, confidence, level, tuning, key, partial)

    def time_of(self, quarter: float) -> float | None:
        """When the player is expected at a later `quarter`, in seconds of input, by way of the repeats due.

        None if the follower has no place, or if the position does not lie ahead.
        """
        time = self._tracker.time_of(quarter)
        return None if time is None else self._origin + time

    def spread_of(self, quarter: float) -> float:
        """By about how many seconds `time_of` may be out for a later `quarter`.

        Infinite beyond a fermata, the end of a ritardando, or a repeat that may not be taken.
        """
        return self._tracker.spread_of(quarter)

    def go_to(self, quarter: float, nth_pass: int | None = None) -> None:
        """Waits for the first onset at or after `quarter`, on its `nth_pass` from 1 if that is stated."""
        if not isfinite(quarter) or not 0 <= quarter <= self.score.end:
            raise ScorefollowError(
                f"quarter {quarter:g} is not in the score, which ends at {self.score.end:g}"
            )
        if nth_pass is not None and nth_pass < 1:
            raise ScorefollowError(f"there is no pass {nth_pass}: passes are counted from 1")
        self._tracker.wait_at(quarter, nth_pass)

    def look_from(self, quarter: float, nth_pass: int, bars: int = 0) -> None:
        """Looks onward, whatever `search` allows, from `quarter` on its `nth_pass`: most of all `bars` on."""
        self.go_to(quarter, nth_pass)
        self._tracker.search_onward(bars)

    def reset(self, seconds: float = 0.0) -> None:
        """Forgets the performance and waits at the beginning. The next input comes at `seconds`."""
        tracked = self._origin + self._tracker.time - self._shift
        self._shift = seconds - self._given
        self._origin, self._held = self._shift + tracked, False
        self._tracker.reset()

    def expect_start(self) -> None:
        """The players are about to begin, so less is asked of their first note. It lasts until they do."""
        self._tracker.expect_start()

    def hold(self) -> None:
        """Stops listening until `resume`. The clock runs on."""
        self._held = True

    def resume(self) -> None:
        """Listens again, from where it was held."""
        self._held = False

    def _stretches(self, source: Extractor, samples: np.ndarray) -> Iterator[list[Event]]:
        step = round(HEARD_AT_ONCE * self._rate)
        for frames in source.stream(np.split(samples, range(step, len(samples), step))):
            for first in range(0, len(frames), STRETCH):
                yield self._timed(self._follow(frames[first : first + STRETCH]))
        self._given += len(samples) / self._rate

    def _follow(self, frames: Frames) -> list[Event]:
        events, evidence, first = [], frames.evidence, 0
        for index, tuning in enumerate(frames.spectra.tuning.tolist()):
            if step := self._axis_step(tuning):
                events += self._track(evidence[first:index])
                self._tracker.retune(step)
                first = index
        self._note_input(frames)
        return events + self._track(evidence[first:] if first else evidence)

    def _axis_step(self, tuning: float) -> int:
        """Takes the next frame's tuning. Returns the lanes by which sound rose, if the axis has wrapped."""
        before, self._tuning = self._tuning, tuning
        return round(before - tuning)

    def _timed(self, events: list[Event]) -> list[Event]:
        if not (origin := self._origin):
            return events
        return [
            replace(event, time=event.time + origin, emitted=round((event.emitted or 0.0) + origin, 6))
            if isinstance(event, Onset)
            else replace(event, time=round(event.time + origin, 6))
            for event in events
        ]

    def _note_input(self, frames: Frames) -> None:
        if len(level := frames.spectra.level):
            self._power, self._tuning = level.item(-1), frames.spectra.tuning.item(-1)

    def _track(self, evidence: Evidence) -> list[Event]:
        return self._tracker.idle(len(evidence)) if self._held else self._tracker.process(evidence)
