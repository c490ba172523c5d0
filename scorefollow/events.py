"""What the follower and the aligner report. Times are seconds of input; tempi are quarters a minute."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

Progress = Callable[[str, float], None]
"""Told the name of the current step and the share of the whole work that is done."""


def no_progress(step: str, share: float) -> None:
    """The `Progress` of work that nobody watches."""


class State(StrEnum):
    """How the follower is doing. Each value is its name in lower case, as in the log and over OSC.

    WAITING: it listens for the first note, at the beginning or at the place that it was sent to.
    FOLLOWING: it knows where the players are.
    UNSURE: it has doubts, but still announces onsets.
    LOST: it announces nothing until it has found the players again.
    ENDED: the piece is over.

    >>> from scorefollow import Follower, State, load_score
    >>> from scorefollow.demo import MINUET
    >>> state = Follower(load_score(MINUET)).status.state
    >>> state is State.WAITING, state.value
    (True, 'waiting')
    """

    WAITING = "waiting"
    FOLLOWING = "following"
    UNSURE = "unsure"
    LOST = "lost"
    ENDED = "ended"


@dataclass(frozen=True, slots=True)
class Onset:
    """One score onset that was played: a row of the onset log.

    time: when it was played, in seconds of input.
    quarter: its position, in quarter notes from the start of the first written bar; the same on a repeat.
    bar: the printed bar number.
    beat: counted from 1, in the time signature's unit.
    pitches: the MIDI numbers that start here, as they sound.
    tempo: quarters a minute.
    confidence: from 0 to 1, the chance that `time` is right: to within 300 ms live, and 100 ms offline.
    emitted: seconds of input consumed when the follower announced it; None offline.
    state: the follower's state when it announced it; None offline.
    jumped: whether it was reached other than from the onset written before it: a repeat, a skip, a restart.

    >>> from scorefollow import Follower, Onset, load_score
    >>> from scorefollow.demo import MINUET
    >>> from scorefollow.demo.synthesis import perform
    >>> score = load_score(MINUET)
    >>> events = Follower(score).process(perform(score, range(2)).samples)
    >>> first = next(event for event in events if isinstance(event, Onset))
    >>> first.bar, first.beat, first.pitches, round(first.time)
    ('1', 1.0, (55, 59, 62, 74), 1)
    """

    time: float
    quarter: float
    bar: str
    beat: float
    pitches: tuple[int, ...]
    tempo: float
    confidence: float
    emitted: float | None = None
    state: State | None = None
    jumped: bool = False


@dataclass(frozen=True, slots=True)
class StateChange:
    """The follower entered another state.

    time: seconds of input consumed by then.
    state: the state that it entered.

    >>> from scorefollow import Follower, StateChange, load_score
    >>> from scorefollow.demo import MINUET
    >>> from scorefollow.demo.synthesis import perform
    >>> score = load_score(MINUET)
    >>> events = Follower(score).process(perform(score, range(2)).samples)
    >>> next(event.state.value for event in events if isinstance(event, StateChange))
    'following'
    """

    time: float
    state: State


Event = Onset | StateChange


@dataclass(frozen=True, slots=True)
class Status:
    """Where the follower stands.

    time: seconds of input consumed.
    state: how the follower is doing.
    quarter: the position, in quarter notes. It moves smoothly from the last announced onset, and stops
        short of the next until that is heard.
    bar: the printed number of the bar that holds `quarter`.
    beat: counted from 1, in the time signature's unit.
    tempo: quarters a minute.
    confidence: from 0 to 1, how sure the follower is of its place.
    level: the input's level in dB below full scale, at least -120.
    tuning: the frequency of the players' A, in Hz. One semitone of a `transposition` that was not stated is
        counted here too, as it may be another standard of pitch.
    transposition: the semitones by which the players sound above the score.
    partial: whether more is heard than the score has.

    >>> from scorefollow import Follower, load_score
    >>> from scorefollow.demo import MINUET
    >>> status = Follower(load_score(MINUET), start=24).status
    >>> status.time, status.bar, status.beat, status.tuning
    (0.0, '9', 1.0, 440.0)
    """

    time: float
    state: State
    quarter: float
    bar: str
    beat: float
    tempo: float
    confidence: float
    level: float
    tuning: float
    transposition: int = 0
    partial: bool = False
