"""The piece unrolled into the moments at which the soloist or the accompaniment begins a note.

A *clock* is seconds from the start at the written tempo, or at the rehearsed one, with every jump taken.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...cues.route import TINY, Route
from ...features.graph import OnsetGraph, score_to_graph
from ...score.model import FERMATA, GRACE, Score
from .arrangement import DRUM_CHANNEL, Arrangement

FERMATA_LENGTH = 1.7
"""Of a note that is held with no soloist to end it."""
GRACE_SECONDS = 0.06
NEAR_ONSETS = 4
"""That the soloist may leave out, less one, without its being a jump."""
OPENING_ONSETS = 8
"""Of the soloist's, whose rehearsed tempo the introduction takes."""


class Note(NamedTuple):
    channel: int
    pitch: int
    velocity: int
    end: float
    """On the clock."""


@dataclass(slots=True)
class Moment:
    distance: float
    quarter: float
    clock: float
    solo: int = -1
    """The soloist's onset, as an index of `Score.onsets`; below zero if only the accompaniment has one."""
    notes: list[Note] = field(default_factory=list)
    is_grace: bool = False
    waits: bool = False
    """Whether the soloist must be heard: after a fermata, a rest of a bar, or a repeat sign."""
    halts: bool = False
    """Whether a movement or the piece is over here."""
    rest: float = 0.0
    """Seconds on the clock for which the soloist has been resting."""
    slack: float = 0.0
    """The variance that ornaments and the like add to the log of the time since their last onset."""
    is_restruck: bool = False
    """Whether the soloist repeats a pitch with no rest between, which is hard to hear."""


class Plan:
    """`graph` has the soloist's timing, which a rehearsal may have changed."""

    def __init__(self, score: Score, arrangement: Arrangement, graph: OnsetGraph) -> None:
        self.score, self.route = score, Route(score)
        self._notes = arrangement.notes[arrangement.notes["flags"] & GRACE == 0]
        self._graces = arrangement.notes[arrangement.notes["flags"] & GRACE > 0]
        places, seconds = self._grid(graph)
        edges = np.searchsorted(places, np.array([*score.bar_starts, score.end]) - TINY)
        steps = [np.arange(edges[bar], edges[bar + 1]) for bar in self.route.bars]
        index, step = np.concatenate(steps), np.repeat(np.arange(len(steps)), [len(each) for each in steps])
        shifts = np.array(self.route.starts[:-1]) - np.array(score.bar_starts)[self.route.bars]
        self._distances = np.append(places[index] + shifts[step], self.route.starts[-1])
        self._clocks = np.concatenate([[0.0], np.cumsum(seconds[index])])
        self.moments = self._moments(places[index])
        self._mark_solos(graph)
        self._moment_distances = [moment.distance for moment in self.moments]
        last = len(self.moments) - 1
        self._solos = [*(index for index, each in enumerate(self.moments) if each.solo >= 0), last]
        self._chords = [*(index for index, each in enumerate(self.moments) if each.notes), last]

    def index_at(self, distance: float) -> int:
        """Of the first moment at or after a distance."""
        return min(bisect_left(self._moment_distances, distance - TINY), len(self.moments) - 1)

    def locate(self, quarter: float, last: int) -> tuple[int, bool]:
        """The moment of the soloist's onset at a quarter, and whether it follows on from their `last`."""
        index = last
        for _ in range(NEAR_ONSETS):
            index = self.next_solo(index)
            if self.moments[index].solo >= 0 and abs(self.moments[index].quarter - quarter) < TINY:
                return index, True
        distance = self.route.likely_distance(quarter, self.moments[max(last, 0)].distance)
        return self.next_solo(self.index_at(distance) - 1), False

    def next_solo(self, index: int) -> int:
        """The soloist's first moment after that one, or else the last of all."""
        return self._solos[bisect_right(self._solos, index, hi=len(self._solos) - 1)]

    def next_chord(self, index: int) -> int:
        """The same for the accompaniment."""
        return self._chords[bisect_right(self._chords, index, hi=len(self._chords) - 1)]

    def distance_at(self, clock: float) -> float:
        return float(np.interp(clock, self._clocks, self._distances))

    def clock_at(self, distance: float) -> float:
        return float(np.interp(distance, self._distances, self._clocks))

    def rate_at(self, clock: float) -> float:
        """Quarters in a second of the clock."""
        after = min(max(int(self._clocks.searchsorted(clock, side="right")), 1), len(self._clocks) - 1)
        quarters, seconds = (each[after] - each[after - 1] for each in (self._distances, self._clocks))
        return float(quarters / seconds)

    def bar_seconds(self, moment: Moment) -> float:
        """Of a whole bar there."""
        return self.route.full_bar(moment.distance) / self.rate_at(moment.clock)

    def _grid(self, graph: OnsetGraph) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each written onset and bar line, and the seconds from it to the next."""
        score = self.score
        places = np.sort(np.concatenate([score.onsets, self._notes["quarter"], score.bar_starts]))
        places = places[(np.diff(places, prepend=-np.inf) > TINY) & (places < score.end - TINY)]
        seconds = np.diff(score.seconds_at(np.append(places, score.end)))
        rehearsed = graph.seconds / score_to_graph(score).seconds
        # How long the soloist paused, or held the last note, says nothing of the notes under it.
        for pause in np.flatnonzero(np.append(graph.pauses[1:-1], True))[: len(graph) - 1] + 1:
            rehearsed[pause] = rehearsed[pause - 1]
        holder = np.searchsorted(score.onsets, places + TINY) - 1
        seconds *= np.where(holder < 0, np.median(rehearsed[:OPENING_ONSETS]), rehearsed[holder])
        seconds[np.unique(np.searchsorted(places, self._fermata_ends() - TINY) - 1)] *= FERMATA_LENGTH
        return places, seconds

    def _fermata_ends(self) -> NDArray[np.float64]:
        held = (
            notes[notes["flags"] & (FERMATA | GRACE) == FERMATA] for notes in (self.score.notes, self._notes)
        )
        return np.sort(np.concatenate([notes["quarter"] + notes["duration"] for notes in held]))

    def _moments(self, quarters: NDArray[np.float64]) -> list[Moment]:
        score, route = self.score, self.route
        openings = {score.bars[bar].start for bar in score.movements[1:]}
        solos = np.searchsorted(score.onsets, quarters - TINY).tolist()
        firsts, stops = (
            np.searchsorted(self._notes["quarter"], quarters + d).tolist() for d in (-TINY, TINY)
        )
        rows, onsets, moments = self._notes.tolist(), [*score.onsets.tolist(), np.inf], list[Moment]()
        occasional = {(each.quarter, each.pitch, each.part): each.times for each in score.occasional}
        graced = set(self._graces["quarter"].tolist())
        for at, quarter in enumerate(quarters.tolist()):
            distance, clock = float(self._distances[at]), float(self._clocks[at])
            is_opening = quarter in openings and at > 0 and quarters[at - 1] < quarter
            if is_opening or abs(distance - route.written_end) < TINY:
                moments.append(Moment(distance - TINY / 2, quarter, clock, halts=True))
            moment = Moment(distance, quarter, clock, solos[at] if onsets[solos[at]] < quarter + TINY else -1)
            for _, _, pitch, part, channel, velocity, _, lasts in rows[firsts[at] : stops[at]]:
                if (times := occasional.get((quarter, pitch, part))) and route.pass_at(distance) not in times:
                    continue
                moment.notes.append(Note(channel, pitch, velocity, self.clock_at(distance + lasts)))
            if quarter in graced and moments and clock - moments[-1].clock > 2 * GRACE_SECONDS:
                moments += self._crushed(moment)
            if moment.notes or moment.solo >= 0:
                moments.append(moment)
        return [*moments, Moment(route.starts[-1], score.end, float(self._clocks[-1]), halts=True)]

    def _crushed(self, main: Moment) -> list[Moment]:
        """The score keeps no order among grace notes, so each part plays the one nearest to its chord."""
        nearest: dict[int, tuple[int, Note]] = {}
        for _, _, pitch, _, channel, velocity, *_ in self._graces[
            self._graces["quarter"] == main.quarter
        ].tolist():
            step = min((abs(note.pitch - pitch) for note in main.notes if note.channel == channel), default=0)
            if step and channel != DRUM_CHANNEL and (channel not in nearest or step < nearest[channel][0]):
                nearest[channel] = step, Note(channel, pitch, velocity, main.clock)
        clock, notes = main.clock - GRACE_SECONDS, [note for _, note in nearest.values()]
        return [Moment(self.distance_at(clock), main.quarter, clock, -1, notes, True)] if notes else []

    def _mark_solos(self, graph: OnsetGraph) -> None:
        score, before = self.score, None
        ends = np.maximum.accumulate(score.notes["quarter"] + score.notes["duration"])
        lengths = ends[np.searchsorted(score.notes["quarter"], score.onsets + TINY) - 1] - score.onsets
        fermatas = np.searchsorted(self._fermata_ends(), score.onsets + TINY)
        for moment in self.moments:
            if moment.solo < 0 and not moment.halts:
                continue
            ended = before.distance + lengths[before.solo] if before else 0.0
            moment.rest = max(moment.clock - self.clock_at(ended), 0.0)
            if moment.halts:
                continue
            moment.waits = True
            if before is not None:
                last = before.solo
                moment.slack = float(graph.slack[last])
                moment.is_restruck = moment.rest < TINY and set(score.onset_pitches[moment.solo]) <= set(
                    score.onset_pitches[last]
                )
                moment.waits = bool(
                    graph.pauses[last]
                    or len(graph.edges(last)) > 1
                    or moment.solo != last + 1
                    or fermatas[moment.solo] > fermatas[last]
                    or moment.distance - ended > self.route.full_bar(moment.distance) - TINY
                )
            before = moment
