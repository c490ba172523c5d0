"""Tells the operator how the players depart from the score, once that has settled."""

from collections.abc import Callable
from math import log2

from ..events import State, Status

KEY_SECONDS, PARTIAL_SECONDS = 1.5, 6.0
"""Of sure following, for which each must hold before it is said."""
BETWEEN = 0.25
"""Semitones off a key. A wide vibrato seems to lie between two, and the follower may name either."""


def key_remark(semitones: int) -> str:
    if not semitones:
        return "the players are in the written key"
    count = "a semitone" if abs(semitones) == 1 else f"{abs(semitones)} semitones"
    return (
        f"the players are {count} {'above' if semitones > 0 else 'below'} the score (--transpose {semitones})"
    )


class Remarks:
    """`transposition` is the key that is expected; with `partial`, so is music that the score lacks."""

    def __init__(self, say: Callable[[str], None], transposition: int, partial: bool) -> None:
        self._say, self._said_key, self._said_partial = say, transposition, partial
        self._key, self._key_since, self._partial_since = transposition, 0.0, 0.0

    def update(self, status: Status) -> None:
        sure = status.state == State.FOLLOWING
        if not sure or status.transposition != self._key or self._is_between(status):
            self._key, self._key_since = status.transposition, status.time
        elif self._key != self._said_key and status.time - self._key_since >= KEY_SECONDS:
            self._said_key = self._key
            self._say(key_remark(self._key))
        if not (sure and status.partial):
            self._partial_since = status.time
        elif not self._said_partial and status.time - self._partial_since >= PARTIAL_SECONDS:
            self._said_partial = True
            self._say("more is heard than the score has; following its notes among the rest")

    def _is_between(self, status: Status) -> bool:
        if abs(status.transposition - self._said_key) != 1:
            return False
        off = 12 * log2(status.tuning / 440)
        return abs(off - round(off)) > BETWEEN
