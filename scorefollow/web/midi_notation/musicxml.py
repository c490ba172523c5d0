"""Writes a Score that came from a MIDI file as MusicXML, for verovio."""

from collections import defaultdict
from collections.abc import Iterator
from html import escape
from itertools import groupby

import numpy as np

from ...score.model import Bar, Score
from .rhythm import QUARTER, Staff, Value, span_of
from .spelling import alteration_in, likely_key, spell

MIDDLE_C = 60
TYPES = {96: "whole", 48: "half", 24: "quarter", 12: "eighth", 6: "16th", 3: "32nd"}
ACCIDENTALS = {-1: "flat", 0: "natural", 1: "sharp"}
TREBLE, BASS = "<sign>G</sign><line>2</line>", "<sign>F</sign><line>4</line>"
LOW_BASS = BASS + "<clef-octave-change>-1</clef-octave-change>"


def to_musicxml(score: Score) -> str:
    key, parts = likely_key(score), np.unique(score.notes["part"]).tolist()
    names = "".join(
        f'<score-part id="P{part}"><part-name>{escape(score.parts[part])}</part-name></score-part>'
        for part in parts
    )
    music = "".join(
        f'<part id="P{part}">{"".join(measures(score, part, key, part == parts[0]))}</part>' for part in parts
    )
    return f"<score-partwise><part-list>{names}</part-list>{music}</score-partwise>"


def staves_of(score: Score, part: int) -> list[tuple[str, Staff]]:
    """Each with its clef. A part that lies both high and low, as a piano's does, gets two."""
    notes = score.notes[score.notes["part"] == part]
    low, middle, high = np.percentile(notes["pitch"], [5, 50, 95])
    if low < MIDDLE_C - 9 and high > MIDDLE_C + 9:
        halves = [(TREBLE, notes[notes["pitch"] >= MIDDLE_C]), (BASS, notes[notes["pitch"] < MIDDLE_C])]
    else:
        halves = [(TREBLE if middle >= MIDDLE_C else BASS if middle >= MIDDLE_C - 20 else LOW_BASS, notes)]
    return [(clef, Staff(own[["quarter", "duration", "pitch"]].tolist(), score.bars)) for clef, own in halves]


def measures(score: Score, part: int, key: int, is_top: bool) -> Iterator[str]:
    staves, meter = staves_of(score, part), None
    marks: dict[int, str] = defaultdict(str)
    for mark in score.marks if is_top else ():
        sign = f"<direction-type><rehearsal>{escape(mark.text)}</rehearsal></direction-type>"
        marks[score.bar_index(mark.quarter)] += f'<direction placement="above">{sign}</direction>'
    for index, bar in enumerate(score.bars):
        signs = ""
        if meter != (meter := (bar.beats, round(4 / bar.beat_length))):
            signs = f"<time><beats>{meter[0]}</beats><beat-type>{meter[1]}</beat-type></time>"
        if index == 0:
            clefs = "".join(f'<clef number="{n}">{clef}</clef>' for n, (clef, _) in enumerate(staves, 1))
            signs = f"<divisions>{QUARTER}</divisions><key><fifths>{key}</fifths></key>{signs}"
            signs += f"<staves>{len(staves)}</staves>{clefs}"
        start, end = span_of(bar)
        voices = (text for n, (_, staff) in enumerate(staves, 1) for text in voices_in(bar, staff, n, key))
        music = f"<backup><duration>{end - start}</duration></backup>".join(voices)
        signs = signs and f"<attributes>{signs}</attributes>"
        yield f'<measure number="{escape(bar.number)}">{signs}{marks[index]}{music}</measure>'


def voices_in(bar: Bar, staff: Staff, number: int, key: int) -> Iterator[str]:
    voices = {voice: values for voice in (0, 1) if (values := staff.values(voice, bar))}
    start, end = span_of(bar)
    if not voices:
        where = f"<voice>{2 * number - 1}</voice><staff>{number}</staff>"
        yield f'<note><rest measure="yes"/><duration>{end - start}</duration>{where}</note>'
    altered = needing_accidentals([value for values in voices.values() for value in values], key)
    for voice, values in voices.items():
        is_second = voice != min(voices)
        yield "".join(
            note
            for value, beam in zip(values, beams(values), strict=True)
            for note in notes_of(value, beam, 2 * number - 1 + voice, number, key, altered, is_second)
        )


def needing_accidentals(values: list[Value], key: int) -> set[tuple[int, int]]:
    """The (tick, pitch) of each such note in one bar of a staff."""
    in_force: dict[tuple[str, int], int] = {}
    found = set()
    for value in sorted(values, key=lambda value: value.start):
        for pitch in value.chord.pitches if value.start == value.chord.start else ():
            letter, alter, octave = spell(pitch, key)
            if in_force.get((letter, octave), alteration_in(key, letter)) != alter:
                found.add((value.start, pitch))
            in_force[letter, octave] = alter
    return found


def written_length(value: Value) -> int:
    return value.length * 3 // 2 if value.is_triplet else value.length


def beams(values: list[Value]) -> Iterator[str]:
    def group_of(value: Value) -> int | None:
        return value.beat.start if value.chord.pitches and written_length(value) < QUARTER else None

    for beat, group in groupby(values, group_of):
        count = len(list(group))
        yield from (
            [""] * count if beat is None or count == 1 else ["begin", *["continue"] * (count - 2), "end"]
        )


def notes_of(
    value: Value, beam: str, voice: int, staff: int, key: int, altered: set[tuple[int, int]], is_second: bool
) -> Iterator[str]:
    chord, end, length = value.chord, value.start + value.length, written_length(value)
    plain = next((plain for plain in TYPES if plain <= length), min(TYPES))
    shape = f"<voice>{voice}</voice><type>{TYPES[plain]}</type>" + "<dot/>" * (length > plain)
    timing = bracket = ""
    if value.is_triplet:
        timing = "<actual-notes>3</actual-notes><normal-notes>2</normal-notes>"
        timing = f"<time-modification>{timing}</time-modification>"
        bracket = '<tuplet type="start"/>' * (value.start == value.beat.start)
        bracket += '<tuplet type="stop"/>' * (end == value.beat.end)
    duration = f"<duration>{value.length}</duration>"
    if not chord.pitches:
        opening = '<note print-object="no">' if is_second else "<note>"
        closing = f"<staff>{staff}</staff><notations>{bracket}</notations></note>"
        yield f"{opening}<rest/>{duration}{shape}{timing}{closing}"
    ties = '<tied type="stop"/>' * (value.start > chord.start) + '<tied type="start"/>' * (end < chord.end)
    for index, pitch in enumerate(chord.pitches):
        letter, alter, octave = spell(pitch, key)
        name = f"<pitch><step>{letter}</step><alter>{alter}</alter><octave>{octave}</octave></pitch>"
        sign = f"<accidental>{ACCIDENTALS[alter]}</accidental>" * ((value.start, pitch) in altered)
        joined = f'<beam number="1">{beam}</beam>' if beam and not index else ""
        yield (
            f"<note>{'<chord/>' * bool(index)}{name}{duration}{shape}{sign}{timing}<staff>{staff}</staff>"
            f"{joined}<notations>{ties}{'' if index else bracket}</notations></note>"
        )
