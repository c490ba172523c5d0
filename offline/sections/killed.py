"""The cues that a run had still to fire when it was killed. It had no time to write them in its journal."""

from collections.abc import Sequence
from pathlib import Path

from scorefollow.errors import ScorefollowError
from scorefollow.files.journal import Entry
from scorefollow.score.model import Score

from .turns import Turn


def show_cut_short(entries: Sequence[Entry]) -> Entry | None:
    """The row that names the show that was running when the journal breaks off."""
    last = next((entry for entry in reversed(entries) if entry.kind in ("show", "stop", "piece")), None)
    return last if last and last.kind == "show" else None


def add_unreached(turn: Turn, score: Score, show: Path, now: float) -> str:
    """Adds the rows that a stop at `now` would have written. Returns a warning that says so."""
    from scorefollow.cues.replay import Replay
    from scorefollow.cues.route import Route
    from scorefollow.cues.scheduler import Scheduler
    from scorefollow.cues.show_file import load_show

    opening = f"the run was cut off at {now:.1f} s; the cues that it never reached"
    if not show.is_file():
        return f"{opening} cannot be listed, as {show.name} has been moved"
    try:
        cues = load_show(show, score).cues
    except ScorefollowError:
        return f"{opening} cannot be listed, as {show.name} no longer passes `check`"
    scheduler = Scheduler(cues, Route(score), lambda quarter: None, None)
    replay = Replay(scheduler, turn.live)
    for entry in turn.entries:
        replay.take(entry)
    replay.finish(now)
    turn.entries += [
        Entry(now, each.outcome, each.cue.name, each.cue.quarter, each.offset, each.how)
        for each in scheduler.leave(now)
    ]
    return f"{opening} are taken from {show.name} as it is now"
