"""Repeat signs, endings and signs such as D.S. to the jumps that they allow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from .. import limits
from ..model import Jump
from . import words
from .draft import Measure, SignKind
from .movements import named_start, return_words
from .stated_order import follow_plan

UNREAD_COUNT = "its words may say how often to repeat, and are not understood; write them like Play 4 times"


@dataclass
class Bracket:
    first: int
    last: int
    numbers: tuple[int, ...]


def find_jumps(measures: Sequence[Measure], movements: Sequence[int]) -> list[Jump]:
    signed = sum(bool(m.repeat_start or m.repeat_end or m.signs) or m.ending is not None for m in measures)
    limits.check_count(signed, limits.MAX_SIGNS, "bars with repeat signs or jumps")
    jumps: list[Jump] = []
    for start, stop in zip(movements, [*movements[1:], len(measures)], strict=True):
        span = range(start, stop)
        groups = _bracket_groups(measures, span)
        found = list(_repeats(measures, span, groups))
        found += (jump for group in groups for jump in _endings(measures, group))
        found += _returns(measures, span)
        limits.check_count(len(found), limits.MAX_JUMPS, "jumps")
        useful = [j for j in dict.fromkeys(found) if j.source >= 0 and j.target != j.source + 1]
        jumps += follow_plan(measures, span, _with_kept_repeats(measures, useful))
        limits.check_count(len(jumps), limits.MAX_JUMPS, "jumps")
    return sorted(jumps, key=lambda jump: jump.source)


def _with_kept_repeats(measures: Sequence[Measure], jumps: list[Jump]) -> list[Jump]:
    """Marks the repeats that the score asks for after a D.C. or D.S. too, and their endings."""
    keeping = [
        range(jump.target, jump.source + 1)
        for jump in jumps
        if jump.kind in ("da capo", "dal segno")
        and any(map(words.keeps_repeats, return_words(measures, jump.source)))
    ]
    kept = {
        jump
        for jump in jumps
        if jump.kind == "repeat"
        and jump.times
        and (measures[jump.source].repeats_after_return or any(jump.source in span for span in keeping))
    }
    if not kept:
        return jumps
    endings = [jump for jump in jumps if jump.kind == "ending"]
    forks = {e.source for e in endings if any(r.target <= e.source < r.source < e.target for r in kept)}
    kept |= {ending for ending in endings if ending.source in forks}
    return [replace(jump, after_return=True) if jump in kept else jump for jump in jumps]


def _bracket_groups(measures: Sequence[Measure], span: range) -> list[list[Bracket]]:
    """The endings that are alternatives to one another. Each reaches to its repeat sign, if it has one."""
    groups: list[list[Bracket]] = []
    joinable = closed = repeated = False
    for index in span:
        measure = measures[index]
        if measure.ending is not None:
            latest = groups[-1][-1] if joinable else None
            adjacent = latest is not None and latest.last == index - 1
            numbers = measure.ending or ((max(latest.numbers) + 1,) if latest and adjacent else (1,))
            if latest and numbers == latest.numbers and not repeated:
                latest.last = index  # one bracket, drawn again after a line break
            elif latest and 1 not in numbers:
                groups[-1].append(Bracket(index, index, numbers))
            else:
                groups.append([Bracket(index, index, numbers)])
            joinable, closed, repeated = True, False, False
        elif measure.repeat_start:
            joinable = False
        if joinable and not repeated:
            # A first ending is often drawn shorter than it is; a last one is often never closed.
            is_first = len(groups[-1]) == 1 and 1 in groups[-1][0].numbers
            if (measure.repeat_end and is_first) or (measure.ending_stops and not closed):
                groups[-1][-1].last = index
            closed |= measure.ending_stops
            repeated = measure.repeat_end
    for group in groups:
        for bracket, following in zip(group, group[1:], strict=False):
            bracket.last = following.first - 1
        _stretch_to_count(measures, span, group)
    return groups


def _stretch_to_count(measures: Sequence[Measure], span: range, group: list[Bracket]) -> None:
    """Under "Play 4 times", endings numbered 1 and 2 mean every time but the last, and the last."""
    first = group[0]
    if [b.numbers for b in group] not in ([(1,)], [(1,), (2,)]) or not _goes_back(measures, first):
        return
    before = range(first.first - 1, span.start, -1)
    start = next((i for i in before if measures[i].repeat_start or measures[i - 1].repeat_end), span.start)
    plays = _plays(measures, range(start, first.last + 1), start)
    limits.check_count(plays, limits.MAX_REPEAT_TIMES, "times through a repeat")
    if plays > 2:
        for bracket, numbers in zip(group, (tuple(range(1, plays)), (plays,)), strict=False):
            bracket.numbers = numbers


def _goes_back(measures: Sequence[Measure], bracket: Bracket) -> bool:
    """Whether the bracket ends in a repeat sign that does not belong to a repeat begun inside it."""
    inside = measures[bracket.first : bracket.last + 1]
    return inside[-1].repeat_end and sum(m.repeat_end for m in inside) > sum(m.repeat_start for m in inside)


def _endings(measures: Sequence[Measure], group: list[Bracket]) -> Iterator[Jump]:
    source, last = group[0].first - 1, group[-1]
    for bracket in group[1:]:
        yield Jump(source, bracket.first, "ending", passes=bracket.numbers)
    if _goes_back(measures, last) or measures[last.last].has_sign("da capo", "dal segno") and len(group) == 1:
        final = max(number for bracket in group for number in bracket.numbers) + 1
        yield Jump(source, last.last + 1, "ending", passes=(final,))


def _repeats(measures: Sequence[Measure], span: range, groups: list[list[Bracket]]) -> Iterator[Jump]:
    closing = {b.last: (b, group) for group in groups for b in group if _goes_back(measures, b)}
    last_endings = {group[-1].last for group in groups if len(group) > 1}
    opened: list[int] = []
    group_targets: dict[int, int] = {}
    section = span.start  # where a repeat with no start sign begins
    previous: int | None = None  # where the last repeat began
    # Whole bars before the first start sign may be the opening of an outer repeat.
    opening_is_free = False
    for index in span:
        measure = measures[index]
        if measure.repeat_start:
            opening_is_free |= previous is None and not opened and _has_whole_bar(measures, span.start, index)
            opened.append(index)
        if measure.repeat_end:
            limits.check_count(measure.plays or 0, limits.MAX_REPEAT_TIMES, "times through a repeat")
            bracket, group = closing.get(index, (None, []))
            others: set[int] = set()
            if group and group[0].first in group_targets:
                target = group_targets[group[0].first]
            elif opened:
                target = opened.pop()
                if section > target:  # a whole repeat lies between: nested, or an end sign is missing
                    others = {section}
                    if (end := _section_end(measures, range(target, index))) is not None:
                        yield Jump(end, target, "repeat", 0)
                        if measures[end].barline:
                            target, others = min(section, index), {target}
            else:
                target = span.start if opening_is_free and not group else min(section, index)
                others = {section, span.start if previous is None else previous} - {target}
                opening_is_free = False
            times = max(_plays(measures, range(max(target, min(section, index)), index + 1), target) - 1, 0)
            if bracket:
                group_targets[group[0].first] = target
                times = len(bracket.numbers)
            yield Jump(index, target, "repeat", times)
            yield from (Jump(index, other, "repeat", 0) for other in sorted(others))
            previous, section = target, index + 1
        elif index in last_endings:
            section = index + 1
    for start in opened:  # never closed: a player may go back from the end of the section
        end = _section_end(measures, range(start, span.stop - 1))
        yield Jump(span.stop - 1 if end is None else end, start, "repeat", 0)


def _section_end(measures: Sequence[Measure], bars: range) -> int | None:
    return next((i for i in bars if measures[i + 1].repeat_start or measures[i].barline), None)


def _plays(measures: Sequence[Measure], own: range, target: int) -> int:
    """How often a passage is played. Words count in its bars `own`, which lie in no inner repeat."""
    stated = measures[own[-1]].plays
    if stated not in (None, 2):  # programs write 2 unasked
        return stated or 0
    bars = [measures[index] for index in (own[-1], *own[-2:-1], *([target] if target in own else []))]
    labels = [(bar, text) for bar in bars for _, text in (*bar.words, *bar.marks)]
    if count := next(filter(None, (words.plays_in(text) for _, text in labels)), None):
        return count
    for bar in (bar for bar, text in labels if words.may_count_plays(text)):
        bar.doubts.append(UNREAD_COUNT)
    return 2


def _has_whole_bar(measures: Sequence[Measure], start: int, stop: int) -> bool:
    return stop - start > 1 or (stop > start and measures[start].length >= measures[stop].length)


def _returns(measures: Sequence[Measure], span: range) -> Iterator[Jump]:
    """Each D.C. and D.S., with the Fine and the coda that it leads to."""

    def places(kind: SignKind, *, on_line: bool = False) -> dict[int, str]:
        """Names by bar. With `on_line`, by the bar that starts at the nearest bar line."""
        found: dict[int, str] = {}
        for index in span:
            for sign in measures[index].signs:
                if sign.kind == kind:
                    place = index + (on_line and not sign.name and 2 * sign.offset > measures[index].length)
                    found[place] = found.get(place) or sign.name
        return found

    def choose(candidates: dict[int, str], name: str) -> list[int]:
        return [place for place, own in candidates.items() if name and own == name] or list(candidates)

    def times(index: int, *kinds: SignKind) -> tuple[int, ...] | None:
        return next((s.times for s in measures[index].signs if s.kind in kinds and s.times), None)

    segnos, codas, exits = places("segno", on_line=True), places("coda", on_line=True), places("to coda")
    fines, dal_segnos = places("fine"), places("dal segno")
    sources = sorted(places("da capo") | dal_segnos)
    limits.check_count(len(sources), limits.MAX_RETURNS, "D.C. and D.S. signs in a movement")
    for source in sources:
        before = choose({p: name for p, name in segnos.items() if p <= source}, dal_segnos.get(source, ""))
        if source in dal_segnos and before:
            target = before[-1]
        else:
            target = named_start(measures, span.start, source) or span.start
        only = times(source, "da capo", "dal segno")
        kind: Literal["dal segno", "da capo"] = "dal segno" if source in dal_segnos else "da capo"
        yield Jump(source, target, kind, len(only) if only else 1, only=only)
        ahead = {p: name for p, name in codas.items() if source < p < span.stop}
        leaving = {p: name for p, name in exits.items() if target <= p < source}
        has_coda = bool(ahead) or any("coda" in text.lower() for _, text in measures[source].words)
        if has_coda and not leaving:  # the first of two coda signs is the place to leave from
            leaving = {p - 1: "" for p in codas if target < p <= source}
        ends = [fine for fine in fines if target <= fine < source]
        if not ends and not leaving:
            ends = [i for i in range(target, source) if _closes_first_part(measures[i], measures[i + 1])][:1]
        if has_coda and not leaving:  # "D.C. e poi la Coda"
            leaving, ends = dict.fromkeys(ends, ""), []
        goes_on = source < sources[-1] and measures[source + 1].opens_second_dance  # to a second trio
        yield from (
            Jump(end, source + 1 if goes_on else span.stop, "fine", only=times(end, "fine")) for end in ends
        )
        for place, name in leaving.items():
            yield Jump(place, (choose(ahead, name) or [source + 1])[0], "coda", only=times(place, "to coda"))
    # With its time through stated, a way out needs no D.C.: it may leave a plain repeat.
    for place, name in exits.items() if not sources else ():
        ahead = {p: own for p, own in codas.items() if place < p < span.stop}
        if ahead and (only := times(place, "to coda")):
            yield Jump(place, choose(ahead, name)[0], "coda", only=only)
    for place in fines if not sources else ():
        if only := times(place, "fine"):
            yield Jump(place, span.stop, "fine", only=only)


def _closes_first_part(measure: Measure, following: Measure) -> bool:
    """Where a minuet ends when no Fine is written."""
    is_final = measure.barline == "final" and not measure.repeat_end and not following.repeat_start
    return is_final or following.opens_second_dance
