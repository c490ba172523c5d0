"""Puts the notes of one staff on a grid and into voices, and cuts them into written values."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...score.model import Bar, Score

QUARTER = 24  # ticks
DUPLE, TRIPLE = 3, 4
"""The finest steps: a thirty-second, and a triplet sixteenth."""
ON_GRID, QUANTISED = 0.012, 0.9
"""Quarters from a step within which a note lies on it, and the share of notes that must."""
OVERLAP, BREATH = 2, 0.25
"""A note ends on a step that it passes by so many ticks, and lasts over a gap that is so small a share."""
VALUES = (144, 96, 72, 48, 36, 24, 18, 12, 9, 6, 3)
TRIPLET_VALUES = (16, 12, 8, 4)


def is_quantised(score: Score) -> bool:
    ticks = score.notes["quarter"] * QUARTER
    away = np.minimum(*(np.abs(ticks - step * np.rint(ticks / step)) for step in (DUPLE, TRIPLE)))
    return bool(np.mean(away <= ON_GRID * QUARTER) >= QUANTISED)


@dataclass
class Chord:
    """A rest has no pitches."""

    start: int
    end: int
    pitches: list[int]


@dataclass
class Beat:
    start: int
    end: int
    is_triple: bool = False


@dataclass
class Value:
    """One written note, chord or rest."""

    start: int
    length: int
    chord: Chord
    beat: Beat
    is_triplet: bool


def span_of(bar: Bar) -> tuple[int, int]:
    return round(bar.start * QUARTER), round((bar.start + bar.length) * QUARTER)


def beat_ticks(bar: Bar) -> int:
    return 36 if bar.beat_length == 0.5 and bar.beats % 3 == 0 else QUARTER


class Staff:
    """`notes` are (quarter, duration, pitch)."""

    def __init__(self, notes: Sequence[tuple[float, float, int]], bars: Sequence[Bar]) -> None:
        self._beats = [
            Beat(start, min(start + beat_ticks(bar), span_of(bar)[1]))
            for bar in bars
            for start in range(*span_of(bar), beat_ticks(bar))
        ]
        self._beat_starts = [beat.start for beat in self._beats]
        self.voices = into_voices(self._chords(notes))
        self._ends = [[chord.end for chord in voice] for voice in self.voices]

    def values(self, voice: int, bar: Bar) -> list[Value]:
        """They fill the bar; or there are none, if the voice rests throughout."""
        at, end = span_of(bar)
        chords = self.voices[voice]
        values: list[Value] = []
        for index in range(bisect_right(self._ends[voice], at), len(chords)):
            chord = chords[index]
            if chord.start >= end:
                break
            values += self._cut(Chord(at, chord.start, []), at, chord.start, bar)
            values += self._cut(chord, max(chord.start, at), min(chord.end, end), bar)
            at = min(chord.end, end)
        return values and [*values, *self._cut(Chord(at, end, []), at, end, bar)]

    def _beat_at(self, tick: float) -> Beat:
        return self._beats[max(bisect_right(self._beat_starts, tick) - 1, 0)]

    def _chords(self, notes: Sequence[tuple[float, float, int]]) -> list[Chord]:
        starts = self._snap([quarter * QUARTER for quarter, _, _ in notes])
        last = self._beats[-1].end
        eighths = (range(b.start, b.end, QUARTER if b.is_triple else QUARTER // 2) for b in self._beats)
        onsets = sorted({*starts, last})
        steps = sorted({*onsets, *(step for steps in eighths for step in steps)})
        pitches = defaultdict(set)
        for start, (quarter, duration, pitch) in zip(starts, notes, strict=True):
            if start < last:
                end = min(max((quarter + duration) * QUARTER - OVERLAP, start + 1), last)
                following = onsets[bisect_left(onsets, end)]
                is_breath = following - end - OVERLAP <= min(BREATH * (following - start), QUARTER)
                pitches[start, following if is_breath else steps[bisect_left(steps, end)]].add(pitch)
        chords = [Chord(start, end, sorted(sounding)) for (start, end), sounding in pitches.items()]
        return sorted(chords, key=lambda chord: (chord.start, -chord.pitches[-1]))

    def _snap(self, ticks: list[float]) -> list[int]:
        """Also decides which beats are divided in three."""
        offsets = defaultdict(list)
        for tick in ticks:
            beat = self._beat_at(tick)
            offsets[beat.start].append(tick - beat.start)
        for start, found in offsets.items():
            duple, triple = (sum(abs(x - step * round(x / step)) for x in found) for step in (DUPLE, TRIPLE))
            beat = self._beat_at(start)
            beat.is_triple = beat.end - beat.start == QUARTER and triple < duple / 2
        snapped = []
        for tick in ticks:
            beat = self._beat_at(tick)
            step = TRIPLE if beat.is_triple else DUPLE
            snapped.append(min(beat.start + step * round((tick - beat.start) / step), beat.end))
        return snapped

    def _cut(self, chord: Chord, at: int, end: int, bar: Bar) -> Iterator[Value]:
        while at < end:
            beat, last = self._beat_at(at), self._beat_at(end - 1)
            is_triplet = beat.is_triple and (at > beat.start or end < beat.end)
            if is_triplet:
                room, allowed = min(end, beat.end) - at, list(TRIPLET_VALUES)
            else:
                room = (last.start if last.is_triple and end < last.end else end) - at
                allowed = [value for value in VALUES if reads_well(value, at, beat, bar, chord)]
            length = next((value for value in allowed if value <= room), room)
            yield Value(at, length, chord, beat, is_triplet)
            at += length


def reads_well(value: int, at: int, beat: Beat, bar: Bar, chord: Chord) -> bool:
    """Whether a value may start at a tick without hiding the beat."""
    if at + value <= beat.end:
        return True
    if beat_ticks(bar) != QUARTER:
        return at == beat.start and value % beat_ticks(bar) == 0
    if not chord.pitches:
        return value in (48, 96) and (at - span_of(bar)[0]) % value == 0
    return at == beat.start or (at - beat.start == QUARTER // 2 and value in (24, 36))


def into_voices(chords: list[Chord]) -> tuple[list[Chord], list[Chord]]:
    """An upper and a lower voice. Where more would be needed, a held note is written shorter or longer."""
    voices: tuple[list[Chord], list[Chord]] = ([], [])
    for index, chord in enumerate(chords):
        free = [voice for voice in voices if not voice or voice[-1].end <= chord.start]
        together = [voice[-1] for voice in voices if voice and voice[-1].start == chord.start]
        if free:
            during = [other for other in chords[index + 1 : index + 3] if other.start < chord.end]
            is_below = bool(during) and during[0].pitches[-1] > chord.pitches[-1]
            free[-1 if is_below else 0].append(chord)
        elif together:
            together[-1].pitches = sorted({*together[-1].pitches, *chord.pitches})
        else:
            voice = min(voices, key=lambda voice: abs(voice[-1].pitches[-1] - chord.pitches[-1]))
            voice[-1].end = chord.start
            voice.append(chord)
    return voices
