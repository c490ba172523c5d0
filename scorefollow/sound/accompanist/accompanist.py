"""The accompanist: when to play each chord, when to wait, and when to fall silent."""

from collections.abc import Callable
from math import inf

from ...events import Onset
from ...features.evidence import Evidence
from ...features.graph import OnsetGraph
from ...features.grid import HOP
from ...follower.partnered import Glance
from ...score.model import Score
from ..players import Step
from .arrangement import arrange
from .canceller import Canceller
from .ear import Key
from .echo import Echo
from .keys import Keys
from .plan import Moment, Plan
from .soloist import SETTLED, Soloist

HORIZON, MOST_BEND = 1.5, 1.3
"""Seconds over which it rejoins the pulse, if the soloist has no note sooner; and the most change of pace."""
UNHURRIED, LEAST_GAP = 0.62, 0.22
"""Chords come no closer than this share of their time apart, or else these seconds."""
CROWDED, SOONEST = 0.6, 0.12
"""A chord with less than this share of its time left is left out; and the seconds before the next, if so."""
LAST_CHANCE = 0.2
"""The share of its time that must be left for a late chord with the soloist's latest note."""
NEAR_SECONDS = 1.0
"""The follower may correct itself by so much, and nothing is played again."""
UPBEAT = 0.5
"""Seconds from the operator's word to the first note."""
HAIR = 1e-3


class Accompanist:
    """A `Partner` of the follower. It belongs to the analysis thread.

    score: narrowed to the soloist's parts. It plays `score.others`.
    graph: the follower's, with the timing of any rehearsal.
    play: is given each `Step`.
    key: in which to play.
    ahead: seconds from a message to its sound, by which whatever can be foreseen is sent early.
    """

    def __init__(
        self, score: Score, graph: OnsetGraph, play: Callable[[Step], None], key: Key, ahead: float = 0.0
    ) -> None:
        arrangement = arrange(score)
        self._plan, self._keys = Plan(score, arrangement, graph), Keys(arrangement.programs)
        self._play, self._key, self._moments, self._echo = play, key, self._plan.moments, Echo()
        self._soloist = Soloist(self._plan, self._echo, ahead)
        self._pulse = self._soloist.pulse
        self.is_muted: Callable[[], bool] = lambda: False
        """It keeps its place meanwhile."""
        self.canceller: Canceller | None = None
        """What takes its sound out of the follower's input."""
        self.intro_after: float | None = None
        """Seconds from `enter` after which it leads unasked."""
        self._lead_in: float | None = None
        self._is_playing = self._is_on = self._is_silenced = self._is_waiting = False
        self._was_held = self._jumped = False
        self._is_afresh = True
        """Whether nothing has been heard since it was sent to a place."""
        self._next, self._clock, self._now = 0, 0.0, 0.0
        """The index of the moment to come, its own place on the plan's clock, and the time."""
        self._struck, self._is_in_line = (0.0, -inf), False
        """The clock and the time of the last chord; and whether the next follows on from it."""
        self._suspect: Onset | None = None
        """One that was announced, and may be its own sound."""
        self._onsets: list[Onset] = []
        self._stretch = 0
        self.wait_at(score.bars[0].start, 1)

    @property
    def has_introduction(self) -> bool:
        """Whether it has notes to play before the soloist, from where it waits."""
        return not self._is_playing and self._plan.next_chord(self._next - 1) < self._soloist.awaited

    @property
    def is_leading(self) -> bool:
        """Whether it is playing on with no note of the soloist's overdue, as in a postlude."""
        return self._is_playing and self._next <= self._soloist.awaited and not self._is_waiting

    @property
    def has_led_in(self) -> bool:
        """Whether an introduction has come to the soloist's first note, or to its own last chord."""
        if not (self._is_afresh and self._is_playing):
            return False
        is_held = self._next == self._soloist.awaited and self._now > self._struck[1] + SETTLED
        return is_held or not self._soloist.rests_at(self._clock)

    def enter(self, is_under_way: bool = False) -> None:
        """Its piece is on from now."""
        self._is_on, self._lead_in = True, None if is_under_way else self.intro_after
        self._keys.forget_programs()

    def leave(self) -> None:
        self.stop()
        self._is_on, self._lead_in = False, None

    def wait_at(self, quarter: float, nth_pass: int | None) -> None:
        """Falls silent, and joins in when the soloist is heard."""
        route = self._plan.route
        distances = route.distances(quarter)
        if nth_pass is None:
            distance = route.likely_distance(quarter, self._plan.distance_at(self._clock))
        else:
            distance = distances[min(nth_pass, len(distances)) - 1]
        self._go(self._plan.index_at(distance))
        while self._moments[self._next].halts and self._next + 1 < len(self._moments):
            self._go(self._next + 1)
        self._is_afresh, self._was_held, self._suspect = True, False, None
        self.stop()

    def lead(self) -> None:
        """Plays the introduction, if there is one."""
        self._lead_in = 0.0

    def hold(self) -> None:
        self._was_held = self._was_held or (self.is_leading and self._moments[self._soloist.awaited].waits)
        self._lead_in = None
        self.stop()

    def resume(self) -> None:
        """Takes up an introduction or an interlude. Elsewhere it waits to hear the soloist."""
        if self._was_held:
            self.lead()
        self._was_held = False

    def stop(self) -> None:
        was_playing, self._is_playing = self._is_playing, False
        self._keys.release(self._now)
        if was_playing:
            self._emit(0.0)

    def without_itself(self, frame: Evidence, time: float, tuning: float) -> Evidence:
        # An interlude often has the very tune of the entry; and the follower starts only on a note alone.
        is_alone = self._is_playing and (self._is_afresh or self._soloist.rests_at(self._clock))
        entry = self._soloist.coming_lanes(self._key.semitones) if is_alone else None
        return self._echo.remove(frame, time, tuning, entry, self.canceller.share if self.canceller else 0.0)

    def step(self, glance: Glance) -> None:
        """Plays whatever falls due in the next frame."""
        self._now = glance.time
        self._is_silenced = self.is_muted() or not self._is_on
        if self._is_silenced:
            self._keys.release(glance.time)
        if self._lead_in is not None:
            self._count_in()
        suspects = [self._suspect] if self._suspect and glance.time < self._suspect.time + SETTLED else []
        self._suspect = None
        for onset in glance.onsets[-1:] or suspects:  # those before it are guesses that catch up
            self._hear(onset, glance)
        self._soloist.listen(glance, self._next if self._is_playing else -1)
        self._emit(self._advance(glance) if self._is_playing else 0.0)

    def _count_in(self) -> None:
        assert self._lead_in is not None
        self._lead_in -= HOP
        if self._lead_in < 0:
            self._lead_in = None
            if self.has_introduction:
                self._soloist.begin(self._next, self._now + UPBEAT, is_led=True)
                self._start()

    def _emit(self, speed: float) -> None:
        distance = self._plan.distance_at(self._clock)
        quarter, stretch = self._plan.route.quarter_at(distance), self._plan.route.stretch_at(distance)
        self._jumped, self._stretch = self._jumped or stretch != self._stretch, stretch
        state = self._is_playing and not self._is_silenced, self._jumped, self._key.semitones
        if messages := self._keys.taken():
            solos = (
                max(self._moments[self._soloist.trusted].solo, 0),
                self._moments[self._soloist.awaited].solo,
            )
            near = (pitch for solo in solos for pitch in self._plan.score.onset_pitches[solo])
            self._echo.play(messages, (pitch + self._key.semitones for pitch in near))
        if self._is_on:
            self._play(Step(self._now, quarter, speed, *state, messages, tuple(self._onsets)))
        self._jumped, self._onsets = False, []

    def _go(self, index: int) -> None:
        self._next, self._clock, self._jumped = index, self._moments[index].clock, True
        self._soloist.expect(index)

    def _start(self) -> None:
        self._keys.release(self._now)
        self._is_playing, self._is_in_line = True, False

    def _hear(self, onset: Onset, glance: Glance) -> None:
        index, is_near = self._plan.locate(onset.quarter, self._soloist.heard)
        if not (is_near or self._is_playing) and onset.quarter == self._plan.score.onsets[0]:
            index = self._plan.next_solo(-1)  # whoever starts again takes the repeats again
        moment = self._moments[index]
        is_step = self._is_playing and is_near and not (moment.waits or self._soloist.rests_at(self._clock))
        if not is_step and not self._soloist.is_theirs(moment, glance):
            self._suspect = onset
            return
        self._key.hear(glance.key, self._is_afresh)
        stays = self._is_playing and (is_near or 0 <= self._clock - moment.clock < NEAR_SECONDS)
        if not stays:
            self._go(index)
            self._start()
        self._soloist.hear(index, onset.time, glance, stays and is_near and not self._is_afresh)
        self._is_afresh, self._was_held, self._lead_in = False, False, None

    def _advance(self, glance: Glance) -> float:
        """Returns the speed."""
        now = self._now
        while (due := self._due(glance)) < now + HOP and not self._moments[self._next].halts:
            self._pass(max(due, now))
        if due < now + HOP or (due == inf and now > self._soloist.gone_at()):
            self._is_playing = False
            self._keys.release(now)
            return 0.0
        moment, pace = self._moments[self._next], self._pulse.pace_at(self._clock)
        arrival = min(self._soloist.line(moment), due) if due == inf or moment.solo >= 0 else due
        reached = moment.clock - max((arrival - now) / pace, HAIR)
        self._clock = max(self._clock, reached)
        self._keys.release(now, self._clock)
        self._is_waiting = due == inf and arrival <= now
        is_upbeat = not self._is_in_line and reached < self._clock
        return 0.0 if self._is_waiting or is_upbeat else self._plan.rate_at(self._clock) / pace

    def _due(self, glance: Glance) -> float:
        """When to pass the next moment; infinite while that takes the soloist."""
        index, moment, soloist = self._next, self._moments[self._next], self._soloist
        if self._is_in_line and (bowed := soloist.due_by_bow(index, self._now, self._struck[1] + SOONEST)):
            due = bowed
        elif moment.solo >= 0 and index > soloist.heard:
            due = soloist.due(index, glance)
        elif soloist.is_missed_at(index):
            return inf
        else:
            due = soloist.line(moment) if index <= soloist.heard else self._in_between(moment)
        due = soloist.felt_at(index, due, glance)
        if moment.notes and not self._is_stale():
            clock, time = self._struck
            apart = (moment.clock - clock) * self._pulse.pace if moment.clock > clock else inf
            due = max(due, time + min(UNHURRIED * apart, LEAST_GAP if self._is_in_line else SOONEST))
        return due

    def _in_between(self, moment: Moment) -> float:
        """Spaces the notes evenly from the last one to where they rejoin the pulse."""
        if not self._is_in_line or moment.clock - self._struck[0] > HORIZON:
            return self._soloist.line(moment)
        clock, time = self._struck
        goal = min(self._moments[self._plan.next_solo(self._next)].clock, clock + HORIZON)
        goal = max(goal, moment.clock, clock + HAIR)
        steady = self._pulse.time_at(moment.clock) - self._pulse.time_at(clock)
        behind = time - (self._soloist.line(moment) - steady)
        seconds = steady - behind * (moment.clock - clock) / (goal - clock)
        return time + min(max(seconds, steady / MOST_BEND), steady * MOST_BEND)

    def _is_stale(self) -> bool:
        """Whether the next chord is so late that it would crowd the one after, and is better left out."""
        moment, after = self._moments[self._next], self._moments[self._plan.next_chord(self._next)]
        if moment.is_grace:
            return self._next < self._soloist.heard or after.waits
        apart = self._pulse.time_at(after.clock) - self._pulse.time_at(moment.clock)
        room = apart * (CROWDED if self._next < self._soloist.heard else LAST_CHANCE)
        return self._next <= self._soloist.heard and self._soloist.line(after) - self._now < room

    def _pass(self, time: float) -> None:
        moment = self._moments[self._next]
        if moment.solo >= 0:
            self._soloist.meet(self._next, time)
        if moment.notes and self._is_stale():
            self._is_in_line &= moment.is_grace
        else:
            self._keys.release(time, moment.clock)
            if moment.notes:
                self._strike(moment, time)
        self._clock, self._next = max(self._clock, moment.clock), self._next + 1

    def _strike(self, moment: Moment, time: float) -> None:
        self._struck, self._is_in_line = (moment.clock, time), True
        pitches = () if self._is_silenced else self._keys.strike(moment.notes, time, self._key.semitones)
        if pitches and not moment.is_grace:
            tempo = 60 * self._plan.rate_at(moment.clock) / self._pulse.pace_at(moment.clock)
            place = self._plan.score.locate(moment.quarter)
            self._onsets.append(Onset(time, moment.quarter, *place, pitches, tempo, 1.0))
