"""Draws a Score as a piano roll, for MIDI files and for scores that cannot be engraved."""

from bisect import bisect_right
from collections import defaultdict
from html import escape

import numpy as np

from ..score.model import GRACE, Score
from .layout import Layout, distinct
from .sheet import Box, Sheet, System

WIDTH, HEIGHT = 2100, 470
LEFT, RIGHT, TOP, BOTTOM = 70, 2070, 50, 445
QUARTERS_PER_ROW = 16
FEWEST_PITCHES = 25
COLOURS = 6  # .part0 to .part5 in sheet.css


def draw_roll(score: Score, layout: Layout | None = None) -> Sheet:
    layout = layout or Layout()
    names, present = distinct(score.parts), np.flatnonzero(np.bincount(score.notes["part"])).tolist()
    chosen = [part for part in present if names[part] in layout.parts] or present
    notes = score.notes[np.isin(score.notes["part"], chosen)]
    quarters = QUARTERS_PER_ROW * 100 / layout.zoom
    rows = split_into_rows(score, quarters)
    starts = [score.bars[row.start].start for row in rows]
    pitches = notes["pitch"]
    low, high = (int(pitches.min()), int(pitches.max())) if len(pitches) else (60, 60)
    spare = max(FEWEST_PITCHES - (high - low + 1), 2)
    keys = range(low - spare // 2, high + 1 + spare - spare // 2)
    drawn = [Row(score, row, keys, quarters) for row in rows]
    main = notes[notes["flags"] & GRACE == 0]
    for quarter, duration, pitch, part in main[["quarter", "duration", "pitch", "part"]].tolist():
        first = max(bisect_right(starts, quarter + 1e-6) - 1, 0)
        last = max(bisect_right(starts, quarter + duration - 1e-6) - 1, first)
        for row in drawn[first : last + 1]:
            row.add_note(quarter, quarter + duration, pitch, part)
    for mark in score.marks:
        drawn[max(bisect_right(starts, mark.quarter + 1e-6) - 1, 0)].add_mark(mark.quarter, mark.text)
    return Sheet(
        "roll", [row.system() for row in drawn], parts=[names[part] for part in present], zoom=layout.zoom
    )


def split_into_rows(score: Score, quarters: float) -> list[range]:
    """The bar indices of each row."""
    firsts, filled = [0], 0.0
    for index, bar in enumerate(score.bars):
        if filled and filled + bar.length / 2 > quarters:
            firsts.append(index)
            filled = 0.0
        filled += bar.length
    return [range(a, b) for a, b in zip(firsts, [*firsts[1:], len(score.bars)], strict=True)]


class Row:
    def __init__(self, score: Score, indices: range, keys: range, quarters: float) -> None:
        self.bars = {index: score.bars[index] for index in indices}
        self.keys = keys
        self.key_height = (BOTTOM - TOP) / len(keys)
        self.start = score.bars[indices.start].start
        self.length = sum(bar.length for bar in self.bars.values())
        is_short_last_row = indices.stop == len(score.bars) and self.length < quarters
        self.scale = (RIGHT - LEFT) / (quarters if is_short_last_row else max(self.length, 1e-3))
        self.notes: dict[int, list[str]] = defaultdict(list)
        self.marks: list[str] = []

    def x(self, quarter: float) -> float:
        return round(LEFT + min(max(quarter - self.start, 0), self.length) * self.scale, 1)

    def y(self, pitch: int) -> float:
        return round(BOTTOM - (pitch - self.keys.start + 1) * self.key_height, 1)

    def add_note(self, start: float, end: float, pitch: int, part: int) -> None:
        width = max(self.x(end) - self.x(start) - 3, 5)
        shape = f"M{self.x(start)} {self.y(pitch)}h{width:.0f}v{self.key_height:.1f}h-{width:.0f}z"
        self.notes[part % COLOURS].append(shape)

    def add_mark(self, quarter: float, text: str) -> None:
        self.marks.append(
            f'<text class="mark" x="{self.x(quarter) + 75}" y="{TOP - 14}">{escape(text)}</text>'
        )

    def system(self) -> System:
        right = self.x(self.start + self.length)
        shapes = [f'<path class="paper" d="M{LEFT} {TOP}H{right}V{BOTTOM}H{LEFT}z"/>']
        for pitch in self.keys:
            if pitch % 12 == 0:
                line = round(self.y(pitch) + self.key_height, 1)
                shapes.append(f'<path class="rule" d="M{LEFT} {line}H{right}"/>')
                shapes.append(f'<text class="key" x="{LEFT - 12}" y="{line}">C{pitch // 12 - 1}</text>')
        boxes = []
        for index, bar in self.bars.items():
            end = bar.start + bar.length
            left = self.x(bar.start)
            beats = (bar.start - bar.lead + beat * bar.beat_length for beat in range(1, min(bar.beats, 32)))
            rules = "".join(f"M{self.x(beat)} {TOP}V{BOTTOM}" for beat in beats if bar.start < beat < end)
            shapes.append(
                f'<path class="rule" d="{rules}"/><path class="barline" d="M{left} {TOP}V{BOTTOM}"/>'
            )
            shapes.append(f'<text class="number" x="{left + 10}" y="{TOP - 14}">{escape(bar.number)}</text>')
            boxes.append(Box(index, left, self.x(end), TOP, BOTTOM, [(bar.start, left), (end, self.x(end))]))
        shapes += [f'<path class="part{part}" d="{"".join(notes)}"/>' for part, notes in self.notes.items()]
        return System("".join(shapes + self.marks), WIDTH, HEIGHT, boxes)
