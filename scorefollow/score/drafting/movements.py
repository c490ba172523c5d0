"""Where the movements of a file start."""

from collections.abc import Sequence
from itertools import pairwise

from . import words
from .draft import TICKS, Measure

LONGEST_INTRODUCTION = 32  # bars
SLOW = words.TEMPO_WORDS["maestoso"]


def find_movements(measures: Sequence[Measure]) -> list[int]:
    """The index of each movement's first bar."""
    _mark_second_dances(measures)
    is_stated = any(measure.new_movement for measure in measures[1:])
    later = range(1, len(measures))
    if is_stated:
        starts = [0, *(i for i in later if measures[i].new_movement)]
    else:
        starts = [0, *(i for i in later if _starts_afresh(measures[i - 1], measures[i]))]
    movements = _with_trios_joined(measures, starts)
    if is_stated:
        return movements
    spans = map(range, movements, [*movements[1:], len(measures)])
    return sorted([*movements, *(index for span in spans for index in _unmarked_starts(measures, span))])


def headings(measure: Measure) -> list[str]:
    """The words at the start of a bar, other than its jumps. Some files give them as rehearsal marks."""
    labels = (*measure.words, *(mark for mark in measure.marks if len(mark[1]) > 3))
    return [text for offset, text in labels if 2 * offset <= measure.length and not words.sign_in(text)]


def _mark_second_dances(measures: Sequence[Measure]) -> None:
    """Any name makes a pair if a D.C. gives it. "II. Gavotte" does so only straight after a gavotte."""
    returns = (text for measure in measures if _returns(measure) for _, text in measure.words)
    named = set(map(words.return_names, returns))
    title = ""
    for measure, following in zip(measures, [*measures[1:], measures[-1]], strict=True):
        for offset, text in (*measure.words, *measure.marks):
            name, is_second = words.later_of_several(text)
            if name and not is_second:
                is_second = words.is_heading_for(title, name) if words.is_dance(name) else name in named
            if is_second or words.is_trio(text):
                (following if offset >= measure.length else measure).opens_second_dance = True
            elif words.is_movement_title(text):
                title = text


def return_words(measures: Sequence[Measure], source: int) -> list[str]:
    """What is said with a D.C. or D.S., whose words may start a bar early."""
    return [text for measure in measures[max(source - 1, 0) : source + 1] for _, text in measure.words]


def named_start(measures: Sequence[Measure], start: int, source: int) -> int | None:
    """The bar whose heading a D.C. names, as "Menuetto I da capo" does."""
    for name in filter(None, map(words.return_names, return_words(measures, source))):
        for index in range(source, start - 1, -1):
            texts = () if measures[index].opens_second_dance else headings(measures[index])
            if any(words.is_heading_for(text, name) for text in texts):
                return index
    return None


def _returns(measure: Measure) -> bool:
    return measure.has_sign("da capo", "dal segno")


def _starts_afresh(previous: Measure, measure: Measure) -> bool:
    if measure.ending is not None or measure.has_sign("coda") or not measure.numbered:
        return False
    if any(words.continues_movement(text) for _, text in measure.words):
        return False
    if measure.number in ("0", "1") and previous.number not in ("0", measure.number):
        return previous.number.isdecimal() or previous.barline == "final"
    if previous.barline != "final" or previous.repeat_end or previous.has_sign("fine", "to coda"):
        return False
    heading = any(words.tempo_word_in(text) for offset, text in measure.words if not offset)
    return measure.meter is not None or 0 in measure.tempos or heading or measure.number == "1"


def _with_trios_joined(measures: Sequence[Measure], starts: Sequence[int]) -> list[int]:
    """A trio belongs to the minuet that it leads back to."""
    movements = [0]
    awaits_return = False
    for start, stop in zip(starts, [*starts[1:], len(measures)], strict=True):
        source = next((index for index in range(start, stop) if _returns(measures[index])), None)
        has_exit = any(measure.has_sign("fine", "to coda", "segno") for measure in measures[start:stop])
        leads_back = False
        if start and source is not None and not has_exit:
            named = named_start(measures, movements[-1], source)
            is_second = measures[start].opens_second_dance
            leads_back = (awaits_return or is_second) if named is None else named < start
        if start and not leads_back:
            movements.append(start)
        awaits_return = has_exit and source is None
    return movements


def _unmarked_starts(measures: Sequence[Measure], span: range) -> set[int]:
    """Movements with no final bar line before them and no new bar numbers, known by their headings alone.

    A new tempo and time signature may be only a new section, so something more has to speak for it. Once
    that is so of one, the file is known to run its movements together, and the others count too.
    """
    possible, sure, faint = _headed_bars(measures, span)
    after = span.start
    for source in (index for index in span if _returns(measures[index])):
        leads_to_coda = any("coda" in text.lower() for _, text in measures[source].words)
        possible |= faint & {source + 1}
        following = {index for index in possible if source < index <= source + 2}
        anchor, has_trio = _first_dance(measures, range(after, source + 1))
        if anchor is None:
            anchor = max((index for index in sure if index <= source), default=after)
        elif has_trio or following:
            is_one_of_several = sure or (following and not leads_to_coda)
            known = possible | faint if has_trio and is_one_of_several else possible
            opening = sorted(index for index in known if after < index <= anchor)[-1:]
            sure.update(opening)
            possible.update(opening)
        coda = next((i for i in span[source + 1 - span.start :] if measures[i].has_sign("coda")), None)
        last = (coda or source + 2) if leads_to_coda else source
        possible -= set(range(anchor + 1, last + 1))
        sure, after = (sure | following) & possible, source + 1
    starts: list[int] = []
    for index in sorted(possible):
        before = measures[starts[-1] if starts else span.start : index]
        if index in sure or (
            not _is_repeated_across(before, measures[index : span.stop])
            and not _is_introduction(before, measures[index])
            and (sure or _comes_to_rest(before))
        ):
            starts.append(index)
    return set(starts)


def _headed_bars(measures: Sequence[Measure], span: range) -> tuple[set[int], set[int], set[int]]:
    """The bars that may start a movement, those of them that carry a movement's title, and the bars that
    start one only if a D.C. speaks for it."""
    possible, titled, faint = set(), set(), set()
    meter = measures[span.start].meter
    for index in span[1:]:
        previous, measure = measures[index - 1], measures[index]
        changes, meter = measure.meter not in (None, meter), measure.meter or meter
        texts = headings(measure)
        if not texts or measure.ending is not None or measure.has_sign("coda") or measure.opens_second_dance:
            continue
        if any(map(words.continues_movement, texts)) or previous.has_sign("fine", "to coda"):
            continue
        follows_return = any(map(_returns, measures[max(index - 2, span.start) : index]))
        is_new = measure.meter is not None
        if any(map(words.is_movement_title, texts)) or (
            (changes or (is_new and follows_return)) and any(map(words.may_head_movement, texts))
        ):
            faint.add(index)
        if any(map(words.is_movement_title, texts)):
            if is_new or follows_return or previous.repeat_end or previous.barline:
                possible.add(index)
                titled.add(index)
        elif any(map(words.tempo_word_in, texts)):
            runs_on = previous.barline == "double" or not (changes or previous.repeat_end)
            possible.update([index] if follows_return or (is_new and not runs_on) else [])
    return possible, titled, faint - possible


def _first_dance(measures: Sequence[Measure], stretch: range) -> tuple[int | None, bool]:
    """A bar of the passage that the stretch's last bar leads back to, and whether a trio lies between."""
    source = stretch[-1]
    trio = next((index for index in reversed(stretch) if measures[index].opens_second_dance), None)
    named = named_start(measures, stretch.start, source)
    segnos = [i for i in stretch if measures[i].has_sign("segno") and measures[source].has_sign("dal segno")]
    if segnos or named is not None:
        return (segnos[-1] if segnos else named), trio is not None
    exits = [index for index in stretch[:-1] if measures[index].has_sign("fine", "to coda")]
    return max([*exits, *([] if trio is None else [trio - 1])], default=None), trio is not None


def _is_repeated_across(before: Sequence[Measure], after: Sequence[Measure]) -> bool:
    last = next((m for m in reversed(before) if m.repeat_start or m.repeat_end), None)
    following = next((m for m in after if m.repeat_start or m.repeat_end), None)
    return bool(last and not last.repeat_end and following and not following.repeat_start)


def _is_introduction(before: Sequence[Measure], measure: Measure) -> bool:
    """Whether these bars are a slow opening that leads into the quick tempo of `measure`."""

    def tempo(of: Measure) -> int:
        return next((words.TEMPO_WORDS[w] for w in map(words.tempo_word_in, headings(of)) if w), SLOW + 1)

    is_brief = len(before) < LONGEST_INTRODUCTION and not any(m.repeat_end for m in before)
    return is_brief and tempo(before[0]) <= SLOW < tempo(measure)


def _comes_to_rest(before: Sequence[Measure]) -> bool:
    """Whether the bars end as a movement does: on a repeat sign, or, after some length, in silence."""
    last = before[-1]
    silence = last.length - max((note.offset + note.duration for note in last.notes), default=0)
    return last.repeat_end or (len(before) >= LONGEST_INTRODUCTION and silence >= TICKS // 2)


def move_early_returns(measures: Sequence[Measure], movements: Sequence[int]) -> None:
    """Long words such as "Menuetto D.C." start a bar before the bar line that they mean."""
    openings = set(movements)
    for index, (early, last) in enumerate(pairwise(measures)):
        signs = [sign for sign in early.signs if sign.kind in ("da capo", "dal segno") and not sign.name]
        if not signs or early.barline or early.repeat_end or early.ending_stops or index + 1 in openings:
            continue
        texts = [text for _, text in early.words]
        is_new = last.signs or last.repeat_start or last.ending is not None or last.opens_second_dance
        is_long = any(map(words.return_names, texts))
        closes = index + 2 in openings or (is_long and (last.barline or last.repeat_end))
        if closes and not is_new and not any("coda" in text.lower() for text in texts):
            early.signs = [sign for sign in early.signs if sign not in signs]
            last.signs += signs
