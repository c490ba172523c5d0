"""Signs that repeat a bar or a beat, in files that do not write the notes again."""

from collections import defaultdict, deque
from typing import NamedTuple
from xml.etree.ElementTree import Element

from scorefollow.score import limits
from scorefollow.score.drafting.draft import Measure, Note, tidy

from .signs import shape_duration

MOST_BARS = 16
"""That one sign may repeat."""
EVERY_STAFF = ""


class _Past(NamedTuple):
    measure: Measure
    staves: dict[str, list[Note]]


class _Slashes(NamedTuple):
    start: int
    stop: int | None
    unit: int
    """What each repeats; 0 for a beat."""


class Similes:
    """Of one part."""

    def __init__(self) -> None:
        self._past: deque[_Past] = deque(maxlen=MOST_BARS)
        self.staves: dict[str, list[Note]] = defaultdict(list)
        """The present bar's notes."""
        self._stopping: list[str] = []
        """The staves whose sign stops with this bar."""
        self._bars_back: dict[str, int] = {}
        self._slashes: dict[str, list[_Slashes]] = defaultdict(list)

    def add(self, staff: str, note: Note) -> None:
        self.staves[staff].append(note)

    def read_style(self, style: Element, cursor: int) -> None:
        staff = style.get("number", EVERY_STAFF)
        for sign in style:
            starts = sign.get("type") == "start"
            if sign.tag == "measure-repeat" and cursor and not starts:
                self._stopping.append(staff)
            elif sign.tag == "measure-repeat":
                count = tidy(sign.text)[:4]
                if staff == EVERY_STAFF:
                    self._bars_back.clear()
                self._bars_back[staff] = (int(count) if count.isdecimal() else 1) if starts else 0
            elif sign.tag == "beat-repeat":
                runs = self._slashes[staff]
                if runs and runs[-1].stop is None:
                    runs[-1] = runs[-1]._replace(stop=cursor)
                if starts:
                    runs.append(_Slashes(cursor, None, shape_duration(sign, "slash-type", "slash-dot")))

    def close_bar(self, measure: Measure, beats: int, beat: int) -> None:
        if self._bars_back:
            self._repeat_bars(measure)
        for staff in self._stopping:
            self._bars_back = {} if staff == EVERY_STAFF else self._bars_back | {staff: 0}
        self._stopping.clear()
        if any(self._slashes.values()):
            measure.length = measure.length or beats * beat
        for signed, runs in self._slashes.items():
            known = {*self.staves, *(self._past[-1].staves if self._past else ())}
            for run in runs:
                for staff in sorted(known) if signed == EVERY_STAFF else [signed]:
                    self._repeat_beats(measure, staff, run, beat)
            runs[:] = [run._replace(start=0) for run in runs if run.stop is None]
        self._past.append(_Past(measure, self.staves))
        self.staves = defaultdict(list)

    def _repeat_bars(self, measure: Measure) -> None:
        for staff in sorted({staff for past in self._past for staff in past.staves}):
            back = self._bars_back.get(staff, self._bars_back.get(EVERY_STAFF, 0))
            if not 0 < back <= len(self._past):
                continue
            model = self._past[-back]
            notes = model.staves.get(staff, [])
            if own := self.staves.get(staff):
                if [note[:3] for note in own] != [note[:3] for note in notes]:
                    self._bars_back[staff] = 0  # new music: the file left out the sign's end
                continue
            self._copy(measure, staff, notes)
            measure.length = max(measure.length, model.measure.length)
            measure.chords = measure.chords or list(model.measure.chords)

    def _repeat_beats(self, measure: Measure, staff: str, run: _Slashes, beat: int) -> None:
        unit, stop = run.unit or beat, measure.length if run.stop is None else run.stop
        if any(run.start <= note.offset < stop for note in self.staves[staff]):
            return
        before = list(self.staves[staff])
        if self._past:
            measure_before, staves = self._past[-1]
            before += [n._replace(offset=n.offset - measure_before.length) for n in staves.get(staff, ())]
        figure = [note for note in before if run.start - unit <= note.offset < run.start]
        limits.check_count(
            (stop - run.start) // unit * len(figure), limits.MAX_NOTES // 10, "notes in one bar"
        )
        for shift in range(unit, stop - run.start + 1, unit) if figure else ():
            self._copy(measure, staff, [note._replace(offset=note.offset + shift) for note in figure])

    def _copy(self, measure: Measure, staff: str, notes: list[Note]) -> None:
        self.staves[staff] += notes
        measure.notes += notes
