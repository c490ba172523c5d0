"""A live log and its cues, set against an alignment of the same take."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from scorefollow.events import Onset
from scorefollow.files.journal import Entry

from .alignment import Alignment
from .evaluation import Places
from .timeline import SAME_PLACE, Passage, passages
from .unfired import UnfiredCue, find_unfired

CORRECTION_COLUMNS = ("live_time", "correction", "live_emitted")
PAIRING_WINDOW = 5.0  # seconds within which a live onset is taken to be the same playing of its place


@dataclass(frozen=True, slots=True)
class CueTiming:
    """One firing of a cue. Times are seconds of the recording."""

    name: str
    quarter: float
    fired: float
    due: float | None
    """When it should have fired, its own offset included; None when its place was not played."""
    detail: str = ""
    """How it fired, from the journal."""

    @property
    def late(self) -> float | None:
        """Seconds after `due`; negative when early."""
        return None if self.due is None else self.fired - self.due


@dataclass(frozen=True, slots=True)
class Correction:
    onset: Onset
    live: Onset | None
    """None where the follower announced nothing."""

    @property
    def correction(self) -> float | None:
        """Seconds to add to the live time."""
        return None if self.live is None else self.onset.time - self.live.time

    def columns(self) -> dict[str, float | None]:
        """What a corrected log adds to the onset."""
        times = (self.live.time, self.correction, self.live.emitted) if self.live else (None, None, None)
        return dict(zip(CORRECTION_COLUMNS, times, strict=True))


@dataclass(frozen=True)
class Refinement:
    """What `refine` returns. Times are seconds of the recording.

    alignment: the `Alignment` of the take.
    live: the live log, whole, as `Onset`s.
    corrections: one for each onset of the alignment, with that `onset`, its `live` row, and the `correction`
        to add to the live time. The last two are None where the follower announced nothing.
    cues: one for each cue that fired, with its `name`, its `quarter`, when it `fired`, when it was `due`,
        and how `late` it was. The last two are None where its place was not played.
    unfired: one for each cue that did not fire, with its `name`, its `quarter`, the `reason`, the `time` at
        which it was given up, and when it was `due`. That is None where its place is not in the recording.

    >>> from pathlib import Path
    >>> from scorefollow import load_score
    >>> from scorefollow.engine_setup import Setup, open_engine
    >>> from scorefollow.offline import refine
    >>> from scorefollow.demo import MINUET
    >>> from scorefollow.demo.synthesis import perform
    >>> score = load_score(MINUET)
    >>> audio = perform(score, range(4)).write_audio(Path("take.wav"))
    >>> with open_engine(score, Setup(input=audio, fast=True, log=Path("live.csv"))) as engine:
    ...     engine.run()
    >>> refinement = refine(score, audio, "live.csv")
    >>> len(refinement.corrections) == len(refinement.alignment.onsets)
    True
    >>> refinement.live[0].bar, refinement.cues  # there was no show
    ('1', ())
    """

    alignment: Alignment
    live: tuple[Onset, ...]
    corrections: tuple[Correction, ...]
    cues: tuple[CueTiming, ...]
    unfired: tuple[UnfiredCue, ...] = ()


def compare(alignment: Alignment, live: Sequence[Onset], journal: Sequence[Entry] = ()) -> Refinement:
    corrections = _corrections(alignment, live)
    if not live:
        doubts = ["the live log has no onsets"]
    elif 2 * sum(pair.live is not None for pair in corrections) < len(live):
        doubts = ["most of the live log is far from this alignment: is it the log of another take?"]
    elif max(onset.time for onset in live) > alignment.duration + PAIRING_WINDOW:
        doubts = ["the live log goes on after the recording ends"]
    else:
        doubts = []
    playings = cache(partial(_playings, passages(alignment)))
    cues = [
        CueTiming(entry.name, entry.quarter, entry.time, _due(playings(entry.quarter), entry), entry.detail)
        for entry in journal
        if entry.kind == "cue" and entry.quarter is not None
    ]
    followed = [pair.onset.time for pair in corrections if pair.live is not None]
    last_announced = max((onset.emitted or onset.time for onset in live), default=0.0)
    unfired = find_unfired(journal, playings, followed, last_announced)
    warned = replace(alignment, warnings=(*alignment.warnings, *doubts))
    return Refinement(warned, tuple(live), corrections, tuple(cues), tuple(unfired))


def _corrections(alignment: Alignment, live: Sequence[Onset]) -> tuple[Correction, ...]:
    """Pairs the closest in time first, so that a repeat or a restart does not take another pass's row."""
    onsets = alignment.onsets
    places = Places([onset.quarter for onset in onsets])
    by_time = sorted(live, key=lambda row: row.time)
    heard: dict[float | None, list[int]] = defaultdict(list)
    for number, row in enumerate(by_time):
        heard[places.find(row.quarter)].append(number)
    candidates = [
        (distance, index, number)
        for index, onset in enumerate(onsets)
        for number in heard[places.find(onset.quarter)]
        if (distance := abs(by_time[number].time - onset.time)) <= PAIRING_WINDOW
    ]
    unused, paired = dict(enumerate(by_time)), {}
    for _, index, number in sorted(candidates):
        if index not in paired and number in unused:
            paired[index] = unused.pop(number)
    return tuple(Correction(onset, paired.get(index)) for index, onset in enumerate(onsets))


def _playings(played: Sequence[Passage], quarter: float) -> list[float]:
    passes = [passage for passage in played if passage.holds(quarter)]
    if not passes and played and abs(played[-1].end - quarter) < SAME_PLACE:
        passes = [played[-1]]  # a cue on the final bar line
    return [passage.time_at(quarter) for passage in passes]


def _due(playings: Sequence[float], entry: Entry) -> float | None:
    """When the cue's place was played, on the pass nearest to its firing."""
    times = [time + (entry.offset or 0.0) for time in playings]
    return min(times, key=lambda time: abs(time - entry.time), default=None)
