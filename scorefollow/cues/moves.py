"""Reads the follower's onsets as moves along the route, and tells its wavering from the player's jumps."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ..events import Onset
from ..score.passes import ONWARD_ONSETS, nearest_onward
from .route import TINY, Route


@dataclass(frozen=True)
class Wavering:
    """A step back of less than a bar is always wavering. These widen that."""

    onsets: int = 2
    """A step back over this many onsets is wavering."""
    seconds: float = 2.0
    """So is a step back to a place that was passed this recently."""
    pause: float = 1.5
    """Seconds of unwritten silence after which even a short step back to a bar line is a restart."""
    memory: float = 8.0
    """Seconds within which the follower may take back a jump."""
    catch_up: float = 5.0
    """Seconds of being lost after which the music missed counts as jumped over."""
    finding: float = 1.5
    """Seconds that the follower may need to find players who begin again from the top."""
    haste: float = 1.25
    """How much faster than their last tempo the players may have gone meanwhile."""


@dataclass(frozen=True)
class Move:
    """What an onset says was played. The fields apply in this order."""

    distance: float
    """Where the onset is."""
    undo: "Checkpoint | None" = None
    """The follower took back a jump: first return to this."""
    left_at: float | None = None
    """The players went on up to this distance, and left the route."""
    entered_at: float | None = None
    """They came back to it here."""
    unwritten: bool = False
    """Whether they did so by a skip or a restart."""


@dataclass(frozen=True)
class Checkpoint:
    """How things stood before a jump."""

    reached: float
    onset: Onset
    jump_time: float
    unwritten: bool
    memento: Any


class MoveReader:
    def __init__(self, route: Route, distance: float, wavering: Wavering | None = None) -> None:
        self.route = route
        self.wavering = wavering or Wavering()
        self._checkpoints: list[Checkpoint] = []
        self._trail: deque[tuple[float, float]] = deque()
        self.wait_at(distance)

    def wait_at(self, distance: float) -> None:
        self.distance = distance
        """Of the last onset, or of the place waited at."""
        self.reached = distance - 3 * TINY
        """The furthest distance played since the last jump."""
        self.onset: Onset | None = None
        self.interrupted = False
        """Whether the follower was lost or held since the last onset."""
        self.is_led = False
        """Whether `onset` is the accompaniment's place, and not a note of the players'."""
        self._onward_from, self._onward_onsets = distance, 0
        self._gone = self._looking_since = 0.0
        self._checkpoints.clear()
        self._trail.clear()

    @property
    def is_looking_onward(self) -> bool:
        return self._onward_onsets > 0

    def look_onward(self, now: float, gone: float) -> None:
        """The players went on unheard, by about `gone` quarters: a later pass is likelier than a restart."""
        reached = self.reached
        self.wait_at(max(reached, self.distance))
        self.reached, self._onward_onsets = reached, ONWARD_ONSETS
        self._gone, self._looking_since = gone, now

    def revise_mementos(self, revised: Callable[[Checkpoint], Any]) -> None:
        self._checkpoints = [replace(each, memento=revised(each)) for each in self._checkpoints]

    def advance(self, onset: Onset, memento: Any = None) -> Move:
        """`memento` comes back in `Move.undo` if this onset jumps and the follower later takes that back."""
        self._checkpoints = [c for c in self._checkpoints if onset.time - c.jump_time < self.wavering.memory]
        while self._trail and onset.time - self._trail[0][0] > self.wavering.seconds:
            self._trail.popleft()
        if self.onset is None and onset.time - self._looking_since > self.wavering.memory:
            self._gone = 0.0  # they were not playing, so they had stopped too
        move = self._interpret(onset)
        self._onward_onsets = max(self._onward_onsets - 1, 0)
        left = move.entered_at is not None
        crossed = self.route.stretch_at(move.distance) > self.route.stretch_at(self.reached)
        if move.undo is not None:
            del self._checkpoints[self._checkpoints.index(move.undo) :]
            self.reached = move.undo.reached
        elif self.onset is not None and (left or crossed):
            self._checkpoints.append(
                Checkpoint(self.reached, self.onset, onset.time, move.unwritten, memento)
            )
        if left or move.undo is not None:
            self._trail.clear()
        self.reached = move.distance if left else max(self.reached, move.distance)
        self.distance, self.onset, self.interrupted, self.is_led = move.distance, onset, False, False
        self._trail.append((onset.time, self.reached))
        return move

    def lead(self, place: Onset) -> bool:
        """Goes on to the accompaniment's place, if the players have no note near it. Returns whether it did.

        It never goes back, so only the players can have a cue fire again.
        """
        route, reached = self.route, self.reached
        distance = min(route.distances(place.quarter), key=lambda each: abs(each - reached))
        bar = route.full_bar(distance)
        if unheard := route.onsets_between(reached, distance):  # the end of a phrase may have been missed
            is_alone = unheard <= self.wavering.onsets and not route.onsets_between(distance - bar, distance)
        else:
            is_alone = self.onset is None or self.is_led or route.onset_after(reached) - reached > bar + TINY
        if distance < reached or not is_alone:
            return False
        self.distance = self.reached = distance
        self.onset, self.interrupted, self.is_led = place, False, True
        return True

    def _interpret(self, onset: Onset) -> Move:
        if self.onset is None and self._gone and self._jump(onset).distance > self.reached + self._gone / 2:
            return self._jump(onset)  # even from the very place, if that has come round again
        restarted = self._is_restart(onset)
        going_on = self._go_on(onset, self.reached, self.onset if self.interrupted else None, restarted, True)
        # A written jump that is taken when it is due takes back no skip, unless it lands where that began.
        is_due = going_on is not None and self._takes_written_jump(going_on)
        for checkpoint in self._checkpoints:
            if going_on is None or (checkpoint.unwritten and onset.jumped):
                unheard_since = None if is_due else checkpoint.onset
                back = self._go_on(onset, checkpoint.reached, unheard_since, restarted, False)
                if back is not None:
                    return replace(back, undo=checkpoint)
        return going_on or self._jump(onset)

    def _takes_written_jump(self, move: Move) -> bool:
        route, reached = self.route, self.reached
        return (
            move.left_at is None
            and route.stretch_at(move.distance) > route.stretch_at(reached)
            and route.onsets_between(reached, move.distance) <= 1 + self.wavering.onsets
        )

    def _go_on(
        self, onset: Onset, reached: float, unheard_since: Onset | None, restarted: bool, present: bool
    ) -> Move | None:
        """The nearest reading of `onset` that needs no skip or restart from `reached`."""
        route = self.route
        slack = route.full_bar(reached)
        if unheard_since is not None:
            seconds = min(onset.time - unheard_since.time, self.wavering.catch_up)
            slack = max(slack, seconds * unheard_since.tempo / 60 * self.wavering.haste)
        expected = min(route.onset_after(reached), route.starts[-1])
        steady = present and not onset.jumped and not self.interrupted and self.onset is not None
        readings = list(self._other_exits(onset, reached, expected, slack))
        for distance in route.distances(onset.quarter):
            straight = steady and route.stretch_at(distance) == route.stretch_at(reached)
            if distance > reached + TINY:
                if straight or distance - expected < slack - TINY:
                    readings.append((max(distance - expected, 0.0), Move(distance)))
            elif present and self.onset is not None and distance > self.distance + TINY:
                readings.append((max(distance - route.onset_after(self.distance), 0.0), Move(distance)))
            elif not restarted and self._is_waver(distance, reached, present, straight):
                readings.append((expected - distance, Move(distance)))
        return min(readings, key=lambda reading: reading[0])[1] if readings else None

    def _other_exits(
        self, onset: Onset, reached: float, expected: float, slack: float
    ) -> Iterator[tuple[float, Move]]:
        """Readings in which a repeat is left out, or taken once more."""
        route = self.route
        if self.onset is None:
            return
        for step in range(route.step_at(reached), route.step_at(expected + slack) + 1):
            end = route.starts[step + 1]
            for target in route.other_exits(step):
                entry, distance = route.starts[target], route.distance(target, onset.quarter)
                missed = max(end - expected, 0.0) + max(distance - route.onset_from(entry), 0.0)
                straight = abs(route.quarter_at(distance) - onset.quarter) < TINY
                forward = route.bars[target] > route.bars[step]
                if (
                    distance > entry - TINY
                    and missed < slack - TINY
                    and straight
                    and (forward or onset.jumped)
                ):
                    yield missed + TINY, Move(distance, left_at=end, entered_at=entry)

    def _is_waver(self, distance: float, reached: float, present: bool, straight: bool) -> bool:
        route = self.route
        return (
            reached - distance < route.full_bar(reached) * (2 if straight else 1) - TINY
            or route.onsets_between(distance, reached) <= self.wavering.onsets
            or (present and bool(self._trail) and distance > self._trail[0][1] - TINY)
        )

    def _is_restart(self, onset: Onset) -> bool:
        """Whether the players stopped, and this onset opens a bar other than the one that they stopped on."""
        last, route = self.onset, self.route
        if last is None or not onset.jumped or abs(onset.quarter - last.quarter) < TINY:
            return False
        written = min(route.onset_after(self.distance), route.starts[-1]) - self.distance
        silence = onset.time - last.time - written * 60 / max(last.tempo, 1.0)
        distance = route.distances(onset.quarter)[0]
        opens_bar = distance < route.onset_from(route.starts[route.step_at(distance)]) + TINY
        return silence > self.wavering.pause and opens_bar

    def _jump(self, onset: Onset) -> Move:
        route = self.route
        distance = route.likely_distance(onset.quarter, self.reached)
        if self.is_looking_onward:
            distance = nearest_onward(route.distances(onset.quarter), self._onward_from, self._gone)
        elif self.onset is not None and self.interrupted:
            # Found again where steady playing would have led, perhaps through a repeat.
            played = (onset.time - self.onset.time) * self.onset.tempo / 60
            nearest = min(route.distances(onset.quarter), key=lambda d: abs(d - self.reached - played))
            if abs(nearest - self.reached - played) < played * (self.wavering.haste - 1):
                distance = nearest
        # Players come in at a bar line, and the follower needs a note or two to find them.
        entry = route.starts[route.step_at(distance)]
        if distance < self.reached and self._is_just_after_the_top(onset, distance):
            entry = route.starts[0]
        return Move(distance, entered_at=entry, unwritten=True)

    def _is_just_after_the_top(self, onset: Onset, distance: float) -> bool:
        """Whether the players stopped, and can have played up to here while the follower looked for them."""
        since_the_top = (distance - self.route.onset_from(0.0)) * 60 / max(onset.tempo, 1.0)
        has_stopped = (
            self.onset is not None and onset.time - self.onset.time > since_the_top + self.wavering.pause
        )
        return has_stopped and since_the_top < self.wavering.finding
