"""What an accompanist notices of the soloist besides their place: their key, their attack, their breath."""

from collections import deque
from math import fmod, inf
from statistics import median

import numpy as np

from ...features.grid import HOP, LANES, LOWEST_PITCH
from ...follower.partnered import Glance

BETWEEN = 0.3
"""Semitones off the nearest key from which the one on the side of the written key is taken."""
OTHER_KEY, OTHER_KEY_ONSETS = 1.5, 3
SUNK, SUNK_ONSETS = 0.8, 12
"""Semitones away, and for how many onsets in a row, before the accompaniment goes into another key."""
RISE_FRAMES, RISEN, PARTIALS = 40, 0.85, (0, 12, 19)
"""A note has risen once its partials have this share of their greatest magnitude in its first frames."""
CRISP, SWELLING, SWELLING_LAG = 0.15, 0.23, 0.056
"""A note is crisp if it has risen after so many seconds, and swells if it takes so many; and its lag then."""
AUDIBLE = 0.09
"""Of the level of the note before, which a note that swells must reach to be felt."""
REMEMBERED = 24
GHOST, USUAL_NOTES = 0.25, 12
"""A note under this share of the level of so many before it may be a trace of the accompaniment's own."""
DIP, DIP_FRAMES, TURN = 0.6, 10, 0.03
"""A change of bow: the level falls to this share within so many frames, and then regains this share."""
LEAST_CHANCE, MOST_CHANCE, LESSON = 0.22, 0.45, 0.015
"""That a note has begun, at which it is met; and what one note changes of it."""
PROMPT = 0.003
"""Seconds after its first trace by which half the notes are met."""


class Key:
    """The semitones above the score at which to play. A singer's octave is not the accompaniment's."""

    def __init__(self, semitones: float, is_stated: bool) -> None:
        self.is_doubtful = abs(semitones - round(semitones)) > BETWEEN
        """Whether it began between two keys, as a wide vibrato makes it seem."""
        self.semitones = int(fmod(int(semitones) if self.is_doubtful else round(semitones), 12))
        self._is_stated = is_stated
        self._heard: deque[float] = deque(maxlen=SUNK_ONSETS)

    def hear(self, key: float, is_start: bool) -> None:
        """`key` is where an onset was heard. At a start, a single one will do."""
        if self._is_stated:
            return
        self._heard.append(key)
        away = [(each - self.semitones + 6) % 12 - 6 for each in self._heard]
        for least, count in ((SUNK, 1 if is_start else SUNK_ONSETS), (OTHER_KEY, OTHER_KEY_ONSETS)):
            latest = away[-count:]
            if len(latest) == count and min(map(abs, latest)) > least and max(latest) - min(latest) < 1:
                self.semitones = (round(self.semitones + median(latest)) + 6) % 12 - 6
                return


def lanes_of(pitch: int, shift: int) -> list[int]:
    """Where a written pitch may show: a singer may be an octave off."""
    lane = pitch + shift - LOWEST_PITCH
    return [each for each in (lane, lane - 12, lane + 12) if 0 < each < LANES - 1]


def partials_of(lane: int) -> list[int]:
    return [lane + step for step in PARTIALS if lane + step < LANES]


class Attack:
    """A note that swells is felt to begin well after it can first be heard, and a partner plays with that.

    `swell` is from 0 to 1: how far the soloist's latest notes have been of that kind.
    """

    def __init__(self) -> None:
        self.swell = 0.5
        self._rises: deque[float] = deque([CRISP, SWELLING], maxlen=REMEMBERED)
        self._peaks: deque[float] = deque(maxlen=USUAL_NOTES)
        self._frames: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=RISE_FRAMES)
        self._notes: deque[tuple[float, list[int]]] = deque()

    @property
    def lag(self) -> float:
        """Seconds by which a note is felt later than it is first heard, as a rule."""
        return self.swell * SWELLING_LAG

    def is_faint(self, lanes: list[int], before: list[int]) -> bool:
        """Whether a note that swells in the first of its `lanes` is still lost in the one `before`."""
        if not (self.swell and self._frames and lanes and before):
            return False
        old = partials_of(before[0])
        loudest = max(bands[old].sum() for bands, _ in self._frames)
        return bool(self._frames[-1][0][partials_of(lanes[0])].sum() < AUDIBLE * self.swell * loudest)

    def is_ghost(self, lanes: list[int], frames: int) -> bool:
        """Whether a note has been far weaker than the soloist's are, for so many `frames`."""
        if not (self._peaks and lanes):
            return False
        latest = np.max([bands for bands, _ in list(self._frames)[-frames:]], axis=0)
        return bool(max(latest[partials_of(lane)].sum() for lane in lanes) < GHOST * median(self._peaks))

    def hear(self, pitch: int, began: float, shift: int) -> None:
        """Of a note whose pitch was not sounding before."""
        self._notes.append((began, lanes_of(pitch, shift)))

    def listen(self, glance: Glance) -> None:
        if glance.bands is None or glance.sounding is None:
            self._notes.clear()
            self.swell = self.swell if glance.sounding is None else 0.0  # a MIDI note has no attack
            return
        self._frames.append((glance.bands, glance.sounding))
        while self._notes and (age := glance.time - self._notes[0][0]) >= RISE_FRAMES * HOP:
            lanes = self._notes.popleft()[1]
            if lanes and age < (RISE_FRAMES + 1) * HOP:
                bands, sounding = (np.array(each) for each in zip(*self._frames, strict=True))
                lane = lanes[sounding[:, lanes].sum(axis=0).argmax()]
                rise = bands[:, partials_of(lane)].sum(axis=1)
                self._peaks.append(float(rise.max()))
                self._rises.append(float(np.argmax(rise >= RISEN * rise.max())) * HOP)
                self.swell = float(np.interp(median(self._rises), (CRISP, SWELLING), (0, 1)))


class Promptness:
    """How sure to be that a note has begun: as sure as leaves the chords on time, in the median.

    A note that dawns slowly can be made sure of at no cost. One that is there at once has to be anticipated.
    """

    def __init__(self) -> None:
        self.needed = LEAST_CHANCE

    def judge(self, late: float) -> None:
        """A note was met so many seconds after it began."""
        step = LESSON if late < PROMPT else -LESSON
        self.needed = min(max(self.needed + step, LEAST_CHANCE), MOST_CHANCE)


class Bow:
    """Hears a sustained note begin again at the same pitch: its level dips sharply, and turns."""

    def __init__(self) -> None:
        self.turned_at = -inf
        """When it last did."""
        self._levels: deque[float] = deque(maxlen=DIP_FRAMES)
        self._dip: tuple[float, float] | None = None
        """The level before the dip, and the lowest since."""
        self._lanes: list[int] = []

    def hear(self, pitch: int, shift: int) -> None:
        """A note at a new pitch."""
        self._lanes = [each for lane in lanes_of(pitch, shift)[:1] for each in partials_of(lane)]
        self._levels.clear()
        self._dip = None

    def listen(self, glance: Glance) -> None:
        if glance.bands is None:
            return
        self._levels.append(level := float(glance.bands[self._lanes].sum()))
        if self._dip is None:
            self._dip = (most, level) if level < DIP * (most := max(self._levels)) else None
        elif level > self._dip[1] + TURN * self._dip[0]:
            self.turned_at, self._dip = glance.time, None
            self._levels.clear()
        else:
            self._dip = self._dip[0], min(self._dip[1], level)
