"""Signs that a score was misread, or is itself at fault, in words for its user."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from .instruments import instrument_named
from .model import CHORD_SYMBOL, Score
from .order import written_order
from .positions import listing

TOO_LONG = "much longer than the time signature"
TOO_SHORT = "much shorter than the time signature"
MOST_NAMED = 6
"""Places in one warning."""
MOST_PARTS = 5
STRAY_SHARE = 0.05
"""Of a part's notes. Fewer than this, a little out of range, are the composer's own doing."""
_NOTE_NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")


def doubts_about(score: Score) -> list[str]:
    """One line for each kind of doubt, which names the file and the bars."""
    lines = [*_of_the_reader(score), *_unreached(score), *_out_of_range(score)]
    return [f"{score.source.name}: {line}" if score.source else line for line in lines]


def _of_the_reader(score: Score) -> Iterator[str]:
    bars_by_cause: dict[str, list[int]] = defaultdict(list)
    for doubt in score.doubts:
        bars_by_cause[doubt.text].append(score.bar_index(doubt.quarter))
    for cause, indices in bars_by_cause.items():
        if cause in (TOO_LONG, TOO_SHORT):
            bar = score.bars[indices[0]]
            which = "it" if len(indices) == 1 else "the first"
            cause += f"; {which} lasts {bar.length:.4g} of {bar.beats * bar.beat_length:g} quarters"
        yield f"{_bars(score, indices)}: {cause}"


def _unreached(score: Score) -> Iterator[str]:
    if missed := sorted(set(range(len(score.bars))) - set(written_order(score))):
        yield f"{_bars(score, missed)}: never reached in the written order; check the repeats and jumps"


def _out_of_range(score: Score) -> Iterator[str]:
    written = score.notes[score.notes["flags"] & CHORD_SYMBOL == 0]
    lines = []
    for part, name in enumerate(score.parts):
        if (instrument := instrument_named(name)) is None:
            continue
        notes = written[written["part"] == part]
        under, over = instrument.lowest - notes["pitch"], notes["pitch"] - instrument.highest
        outside = (under > 0) | (over > 0)
        if outside.sum() > STRAY_SHARE * len(notes) or (under >= 7).any() or (over >= 12).any():
            is_low = under.max() > over.max()
            pitch = int(notes["pitch"].min() if is_low else notes["pitch"].max())
            indices = sorted({score.bar_index(quarter) for quarter in notes["quarter"][outside].tolist()})
            lines.append(
                f"{_bars(score, indices)}: the part {name} lies outside its instrument's range, "
                f"{'down' if is_low else 'up'} to {_NOTE_NAMES[pitch % 12]}{pitch // 12 - 1}; "
                "check its octave and transposition"
            )
    yield from lines[:MOST_PARTS]
    if lines[MOST_PARTS:]:
        yield f"{len(lines) - MOST_PARTS} more of the parts lie outside their instruments' ranges"


def _bars(score: Score, indices: Sequence[int]) -> str:
    """Such as "bars 3, 7-9", with the movement where the number alone would mean an earlier bar."""
    runs: list[list[int]] = []
    for index in indices:
        if runs and index - runs[-1][1] <= 1 and index not in score.movements:
            runs[-1][1] = index
        else:
            runs.append([index, index])
    names = []
    for first, last in runs[: MOST_NAMED + 1]:
        name = "-".join(dict.fromkeys([score.bars[first].number, score.bars[last].number]))
        openings = [start for start in score.movements if start <= first]
        is_ambiguous = any(bar.number == score.bars[first].number for bar in score.bars[: openings[-1]])
        names.append(f"{name} of movement {len(openings)}" if is_ambiguous else name)
    total = f" ({len(indices)} in all)" if len(runs) > MOST_NAMED else ""
    return f"bar{'s' * (len(indices) > 1)} {listing(names, MOST_NAMED)}{total}"
