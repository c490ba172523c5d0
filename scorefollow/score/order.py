"""The order in which the bars are written to be played."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from .model import Jump, Score


def written_order(score: Score) -> list[int]:
    """Bar indices with every written jump taken. After a D.C. or D.S., only repeats so marked are."""
    return list(walk(len(score.bars), score.jumps))


def walk(bar_count: int, jumps: Sequence[Jump]) -> Iterator[int]:
    player = _Player(jumps)
    bar = 0
    while bar < bar_count:
        yield bar
        bar = player.after(bar)


class _Player:
    def __init__(self, jumps: Sequence[Jump]) -> None:
        self._leaving: dict[int, list[Jump]] = defaultdict(list)
        for jump in jumps:
            self._leaving[jump.source].append(jump)
        self._kept = [jump for jump in jumps if jump.kind == "repeat" and jump.after_return]
        self._visits: Counter[int] = Counter()
        self._taken: Counter[Jump] = Counter()
        self._passes: Counter[int] = Counter()
        """By the bar before a set of endings."""
        self._returned_from = -1

    def after(self, bar: int) -> int:
        jumps = self._leaving.get(bar)
        if not jumps:
            return bar + 1
        self._visits[bar] += 1
        for due in (jump for jump in jumps if jump.only and self._visits[bar] in jump.only):
            if due.kind in ("da capo", "dal segno"):
                self._returned_from = max(bar, self._returned_from)
            return due.target
        jumps = [jump for jump in jumps if jump.only is None]
        again = bar <= self._returned_from
        jump = self._repeat([jump for jump in jumps if jump.after_return or not again]) or self._return(jumps)
        if not jump and again and not self._awaits_repeat(bar):
            jump = self._way_out(jumps)
        jump = jump or self._ending(jumps, again and not any(each.after_return for each in jumps))
        return jump.target if jump else bar + 1

    def _awaits_repeat(self, bar: int) -> bool:
        """A Fine or a coda sign inside a repeat counts on the last time through."""
        return any(j.target <= bar < j.source and self._taken[j] < j.times for j in self._kept)

    def _repeat(self, jumps: list[Jump]) -> Jump | None:
        for jump in jumps:
            if jump.kind == "repeat" and jump.times:
                if self._taken[jump] < jump.times:
                    self._taken[jump] += 1
                    return jump
                del self._taken[jump]  # an outer repeat plays it in full again
        return None

    def _return(self, jumps: list[Jump]) -> Jump | None:
        for jump in jumps:
            if jump.kind in ("da capo", "dal segno") and not self._taken[jump]:
                self._taken[jump] = 1
                self._returned_from = max(jump.source, self._returned_from)
                return jump
        return None

    def _way_out(self, jumps: list[Jump]) -> Jump | None:
        for jump in jumps:
            if jump.kind in ("coda", "fine") and not self._taken[jump]:
                self._taken[jump] = 1
                return jump
        return None

    def _ending(self, jumps: list[Jump], again: bool) -> Jump | None:
        endings = [jump for jump in jumps if jump.kind == "ending"]
        if not endings:
            return None
        source, last = endings[0].source, max(endings, key=lambda jump: jump.target)
        self._passes[source] += 1
        count = self._passes[source]
        if not again and count < max(last.passes):
            return next((jump for jump in endings if count in jump.passes), None)
        del self._passes[source]
        for jump in [j for j in self._taken if j.kind == "repeat" and source < j.source < last.target]:
            del self._taken[jump]
        return last
