"""The soloist as the accompanist knows them: where they were last heard, and when their next note will be.

Each of their notes is met either on the forecast or by ear. The ear is some 25 ms late and the forecast is
out by its spread, so the ear is waited for unless the spread is smaller.
"""

from math import inf

from ...features.grid import HOP
from ...follower.partnered import Glance
from ...score.model import SUNG
from .ear import Attack, Bow, Promptness, lanes_of
from .echo import OWN, Echo
from .plan import Moment, Plan
from .pulse import Pulse

ENTERED = 0.65
"""The chance that an onset has begun at which it is met, if it has to be waited for."""
SURER, WARIER = 0.3, 0.15
"""Added to that chance for any other: if notes swell, which leaves time; or when it hears itself."""
COVERED_LAG = 0.3
"""Added to the lag, as a share, where its own sound hides how faint a note is."""
FROM_SILENCE, LONGEST_RISE = 0.4, 0.1
"""Of the lag, for a note that no other covers; and the seconds for which one that is faint is waited for."""
CLEAR, PLAIN = 0.3, 0.8
"""The clarity from which an attack counts as heard; and one at a pitch that it holds, which may waver."""
FORESEEN, PATIENCE, LONGEST_PATIENCE = 0.02, 30.0, 0.3
"""Up to this spread in seconds a note is met on the forecast. The ear is given so many times any further
spread; and if that is more than these seconds, the chord waits for it."""
HIDDEN, HIDDEN_PATIENCE = 0.2, 0.5
"""The leak that hides a singer's repeated note; and the spreads after the forecast at which it is met."""
BOWED, EARLY_BOW, LATE_BOW = 0.64, 0.25, 1.6
"""The swell from which repeated notes are heard by the bow; and how many seconds early or late it turns."""
SETTLED = 0.2
"""Seconds after which an onset is not judged again."""
SOUNDING, SOUNDING_OVER_ECHO, TAKEN_OVER = 0.08, 0.2, 0.15
"""The sustain evidence from which a pitch is there; and from which a new one has replaced the last."""
RUN_ON, SILENT_AFTER, LONGEST_WAIT = 0.6, 0.75, 2.5
"""Bars past a note that was not heard: that are played, and by which all is silent; and seconds at most."""
SILENT_IN_DOUBT = 0.55
"""In place of the second, if the last sign of them may have been its own sound."""
BREATH, LONGEST_FERMATA = 0.75, 12.0
"""Seconds for which a chord outlasts a note that is held at will; and the longest that it is held."""


class Soloist:
    """Its places are indices of the plan's moments. `ahead` is the seconds from a message to its sound."""

    def __init__(self, plan: Plan, echo: Echo, ahead: float) -> None:
        self._plan, self._echo, self._ahead = plan, echo, ahead
        self._moments, self._attack, self.pulse = plan.moments, Attack(), Pulse()
        self._bow, self._is_sung = Bow(), bool((plan.score.notes["flags"] & SUNG).any())
        self._promptness, self._met, self._began = Promptness(), dict[int, float](), 0.0
        """When each note was met that has yet to be judged, and when the last one announced began."""
        self.heard = -1
        """Where they were last announced."""
        self.trusted, self.awaited = -1, plan.next_solo(-1)
        """Where there was last a sure sign of them; and their next note after that."""
        self._trusted_before, self._is_in_doubt = -1, False
        self._slip = 0.0
        """Seconds by which notes that are not yet announced have moved the line."""
        self._settled_at: float | None = None
        self._sounded_at, self._lingered = 0.0, -1
        self._doubt: tuple[int, float, float] | None = None

    def expect(self, index: int) -> None:
        """Their next note is at or after this moment."""
        self.heard, self._settled_at, self._met, self._lingered = index - 1, None, {}, -1
        self._trust(index - 1)
        self._trusted_before = index - 1

    def begin(self, index: int, time: float, is_led: bool = False) -> None:
        """The pulse starts afresh, with this moment at that time."""
        self.pulse.begin(self._moments[index].clock, time, is_led)
        self._slip, self._doubt, self._settled_at = 0.0, None, None

    def hear(self, index: int, time: float, glance: Glance, follows: bool) -> None:
        """An onset was announced, which `follows` on from the last, or else starts the pulse afresh."""
        moment = self._moments[index]
        if (met := self._met.pop(self.heard, None)) is not None:
            self._promptness.judge(met - self._began - self._lag(self._moments[self.heard]))
        if follows:
            self.pulse.hear(moment, time, glance.clarity(moment.solo))
        else:
            self.begin(index, time)
            self._trust(index)
            self._trusted_before = index
        self.heard, self._slip, self._doubt, self._settled_at = index, 0.0, None, time + SETTLED
        if self.trusted < index <= self._plan.next_solo(self.awaited) and self._ends_phrase(index):
            self._trust(index)  # to leave out an interlude is worse than to play it for nobody
        if not moment.is_restruck:
            self._attack.hear(self._pitches(moment)[-1], time, glance.shift)
            self._bow.hear(self._pitches(moment)[-1], glance.shift)

    def listen(self, glance: Glance, passed: int) -> None:
        """In each frame, after any `hear`. The accompaniment has `passed` the moments before that one."""
        self._attack.listen(glance)
        self._bow.listen(glance)
        if self._settled_at is not None:
            self._began = glance.began
            self.pulse.correct(glance.began, glance.clarity(self._moments[self.heard].solo))
            if self.heard > self.trusted and self.is_theirs(self._moments[self.heard], glance):
                self._trust(self.heard)
            if glance.time >= self._settled_at:
                self._settled_at = None
                self._review(glance)
        # A note that the follower has missed is no stop, if its pitch is there.
        for index in range(self.awaited, passed):
            moment = self._moments[index]
            if glance.time > self.line(moment) + SETTLED / 2 and self._sounds(moment, glance):
                self._trust(index)
        if self.awaited == passed and self.trusted >= 0 and self._sounds(self._moments[self.trusted], glance):
            self._sounded_at = glance.time

    def line(self, moment: Moment) -> float:
        """When a message for it is due by the pulse."""
        return self.pulse.time_at(moment.clock) + self._slip + self._lag(moment) - self._ahead

    def is_theirs(self, moment: Moment, glance: Glance) -> bool:
        """Whether an onset that the follower has taken up cannot be the accompaniment's own sound."""
        if not self._echo.is_heard:
            return True
        lanes = self._lanes(moment, glance)
        is_held = any(self._echo.held[lane] > OWN for lane in lanes)
        return glance.clarity(moment.solo) > (PLAIN if is_held else CLEAR) and not self._echo.is_fresh(lanes)

    def rests_at(self, clock: float) -> bool:
        """Whether they have a rest there, and their entry is still some way off."""
        entry = self._moments[self.awaited]
        return entry.clock - entry.rest <= clock < entry.clock - BREATH

    def coming_lanes(self, shift: int) -> list[int]:
        """Those of their latest note and of their next."""
        moments = self._moments[self.trusted], self._moments[self.awaited]
        return [lane for each in moments for pitch in self._pitches(each) for lane in lanes_of(pitch, shift)]

    def is_missed_at(self, index: int) -> bool:
        """Whether that moment lies too far past a note of theirs that never came."""
        awaited = self._moments[self.awaited]
        past = self._moments[index].clock - awaited.clock
        return index > self.awaited and past > RUN_ON * self._plan.bar_seconds(awaited)

    def due(self, index: int, glance: Glance) -> float:
        """When to meet a note of theirs that has not been announced; infinite until it is heard."""
        moment, line = self._moments[index], self.line(self._moments[index])
        if self._doubt is None or self._doubt[0] != index:
            self._doubt = index, *self.pulse.doubt_of(moment)
        (_, spread, gain), (chance, began) = self._doubt, glance.begun(moment.solo)
        # A chord on the forecast may hide their note. Then the next is listened for, to know that they play.
        is_provable = not (moment.is_restruck or self._moments[self.awaited].is_restruck)
        listens = self.awaited < index and self._echo.is_heard and is_provable
        waits = moment.waits or listens or self.is_missed_at(index)
        needed = self._promptness.needed + max(SURER * self._attack.swell, WARIER * self._echo.leak)
        if chance > (ENTERED if waits else needed):
            if is_theirs := glance.clarity(moment.solo) > CLEAR and self.is_theirs(moment, glance):
                self._trust(index)
            if is_theirs or not waits:
                return line + gain * (began + self._lag(moment) - self._ahead - line)
        if waits:
            return inf
        wait = PATIENCE * max(spread - FORESEEN - self._ahead, 0.0)
        if moment.is_restruck and self._is_sung and self._echo.leak > HIDDEN:
            return line + min(wait, HIDDEN_PATIENCE * spread)
        return line + wait if wait < LONGEST_PATIENCE else inf

    def due_by_bow(self, index: int, now: float, earliest: float) -> float | None:
        """When to meet a repeated note of a soloist who swells, if the bow turns after `earliest`; else None.

        Their vibrato passes with the follower for a new note whenever one is due.
        """
        moment = self._moments[index]
        if not moment.is_restruck or moment.waits or index < self.heard or self._ends_phrase(index):
            return None
        if not self._is_bowed or self._echo.fills_dips:
            return None
        due = self.line(moment) - self._slip
        if self._bow.turned_at < max(earliest, due - EARLY_BOW):
            return inf if now < due + LATE_BOW else None
        if index == self.heard:
            self._slip, self._settled_at = max(now - due, self._slip), None
        return now

    def felt_at(self, index: int, due: float, glance: Glance) -> float:
        """Puts off a note of theirs that is `due`, while it is too faint for a listener or has not begun."""
        moment = self._moments[index]
        if due >= glance.time + HOP or moment.solo < 1 or moment.is_restruck:
            return due
        pitches = self._plan.score.onset_pitches[moment.solo - 1 : moment.solo + 1]
        before, lanes = (lanes_of(each[-1], glance.shift) for each in pitches)
        if self._is_bowed and index >= self.heard and self._lingers(index, lanes, before, glance):
            return inf
        return due + max(LONGEST_RISE - 2 * self._ahead, 0.0) * self._attack.is_faint(lanes, before)

    def meet(self, index: int, time: float) -> None:
        """A note of theirs was met."""
        self._met[index] = time
        if index > self.heard:
            self._slip += time - self.line(self._moments[index])

    def gone_at(self) -> float:
        """When to fall silent, if there is no sign of them until then."""
        awaited = self._moments[self.awaited]
        due, bar = self.line(awaited) - self._slip, self._plan.bar_seconds(awaited) * self.pulse.pace
        supported = min(self._sounded_at + BREATH, due + LONGEST_FERMATA)
        bars = SILENT_IN_DOUBT if self._is_in_doubt else SILENT_AFTER
        return max(due + min(bars * bar, LONGEST_WAIT), supported)

    @property
    def _is_bowed(self) -> bool:
        return not self._is_sung and self._attack.swell >= BOWED

    def _lingers(self, index: int, lanes: list[int], before: list[int], glance: Glance) -> bool:
        """Whether they hold the note `before` past its time, and its vibrato has passed for the next."""
        late = glance.time - self.line(self._moments[index]) + self._slip
        if glance.sounding is None or not 0 < late < LATE_BOW:
            return False
        new, old = (glance.sounding[each].max(initial=0) for each in (lanes, before))
        if new > TAKEN_OVER or (old < SOUNDING and self._lingered != index):
            return False
        if late > LONGEST_RISE:
            self._lingered = index
            if index == self.heard:
                self._slip, self._settled_at = max(late, self._slip), None
        return True

    def _lag(self, moment: Moment) -> float:
        covered = 1 + COVERED_LAG * self._echo.fills_dips
        return covered * self._attack.lag * (FROM_SILENCE if moment.rest > HOP else 1.0)

    def _trust(self, index: int) -> None:
        if index != self.trusted:
            self._trusted_before, self._is_in_doubt = self.trusted, self._echo.is_heard
        self.trusted, self.awaited = index, self._plan.next_solo(index)

    def _review(self, glance: Glance) -> None:
        """Once a note has had time to sound. The end of theirs, or its own, may have passed for an attack."""
        if self.trusted != self.heard or not self._echo.is_heard or self._ends_phrase(self.heard):
            return
        lanes = self._lanes(self._moments[self.heard], glance)
        if self._attack.is_ghost(lanes, round(SETTLED / HOP / 2)):
            self._trust(self._trusted_before)
        self._is_in_doubt = any(self._echo.held[lane] > OWN for lane in lanes)

    def _ends_phrase(self, index: int) -> bool:
        after = self._moments[self._plan.next_solo(index)]
        return after.halts or after.rest > self._plan.bar_seconds(self._moments[index])

    def _pitches(self, moment: Moment) -> tuple[int, ...]:
        return self._plan.score.onset_pitches[moment.solo] if moment.solo >= 0 else ()

    def _lanes(self, moment: Moment, glance: Glance) -> list[int]:
        return [lane for pitch in self._pitches(moment) for lane in lanes_of(pitch, glance.shift)]

    def _sounds(self, moment: Moment, glance: Glance) -> bool:
        if (sounding := glance.sounding) is None:
            return False
        lanes = self._lanes(moment, glance)
        least = SOUNDING_OVER_ECHO if self._echo.is_heard else SOUNDING
        lanes = [lane for lane in lanes if sounding[lane] > least and self._echo.held[lane] < OWN]
        return bool(lanes) and not (self._echo.is_heard and self._attack.is_ghost(lanes, 1))
