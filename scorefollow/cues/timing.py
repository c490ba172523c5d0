"""When a distance on the route is reached, in seconds of input."""

from collections.abc import Callable

from .moves import MoveReader
from .route import TINY

# The follower may expect other repeats than the written ones. A forecast outside these multiples of the
# time at a steady tempo is taken to be about another pass.
SOONEST, LATEST = 0.4, 4.0
MEAN_ERROR, HEARING = 0.7, 0.03
"""A forecast's mean error over its spread; and the seconds by which hearing a note trails it."""

TimeOf = Callable[[float], float | None]
SpreadOf = Callable[[float], float]


class Timing:
    def __init__(self, moves: MoveReader, time_of: TimeOf, spread_of: SpreadOf) -> None:
        self._moves, self._time_of, self._spread_of = moves, time_of, spread_of

    @property
    def pace(self) -> float:
        """Seconds a quarter."""
        onset = self._moves.onset
        return 60 / max(onset.tempo, 1.0) if onset else 0.0

    def steady(self, distance: float) -> float:
        """At the tempo of the last onset."""
        onset = self._moves.onset
        return (onset.time if onset else 0.0) + (distance - self._moves.distance) * self.pace

    def due(self, distance: float, offset: float) -> float | None:
        """The time `offset` seconds from `distance`; None while it waits for a note that is not yet heard."""
        moves = self._moves
        if distance <= moves.distance + TINY:
            return self.steady(distance) + offset
        unheard = moves.route.onset_after(moves.distance)
        if distance < unheard - TINY:
            return (self._forecast(distance) or self.steady(distance)) + offset
        if offset >= 0:
            return None
        next_note = self._forecast(unheard) or self.steady(unheard)
        due = (self._forecast(distance) or next_note + (distance - unheard) * self.pace) + offset
        return due if due < next_note else None

    def is_worth_guessing(self, distance: float, lead: float) -> bool:
        """Whether a cue at `distance` is less out by firing `lead` seconds ahead than by waiting for it."""
        moves = self._moves
        if moves.is_led or distance < moves.route.onset_after(moves.distance) - TINY:
            return True
        return MEAN_ERROR * self._spread_of(moves.route.quarter_at(distance)) <= lead + HEARING

    def _forecast(self, distance: float) -> float | None:
        moves = self._moves
        forecast = None if moves.is_led else self._time_of(moves.route.quarter_at(distance))
        span, began = (distance - moves.distance) * self.pace, self.steady(moves.distance)
        fits = forecast is not None and SOONEST * span <= forecast - began <= LATEST * span + 1
        return forecast if fits else None
