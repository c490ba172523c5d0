"""Brings a piece back to where an earlier run left it, by replaying its log and journal with nothing sent."""

import math
from collections import deque
from dataclasses import replace
from statistics import median

from ..cues.places import place_name
from ..cues.route import TINY
from ..cues.scheduler import Firing
from ..events import Onset, State, StateChange
from ..files.journal import Entry
from .conductor import Conductor
from .history import History
from .live_piece import LivePiece, Start, pass_text
from .notices import Notices
from .records import Records
from .stage import Stage
from .succession import NEXT, RESUMED, Change

OUTCOMES = ("cue", "muted", "dropped", "withheld")
LAST_MOMENT = 1.0
"""Seconds by which the journal may have been behind the log when the run was killed."""
LONGEST_LOSS = 180.0
"""Seconds after which the time lost no longer says where the players are."""
TEMPO_ONSETS = 100


def resume(stage: Stage, history: History, lost: float, records: Records, notices: Notices) -> None:
    """`lost` is the seconds since the last onset was heard, or zero where that is not known."""
    piece, conductor, now = stage.piece, stage.piece.conductor, stage.now
    assert conductor is not None
    lost = round(lost, 1) if 0 < lost < LONGEST_LOSS and not history.held else 0.0
    unsure = _replay(piece, conductor, history, lost)
    conductor.dispatcher.board.muted = history.muted
    route, moves = conductor.scheduler.route, conductor.scheduler.moves
    distance = route.onset_after(moves.reached)
    is_over = distance > route.written_end - TINY > moves.reached or math.isinf(distance)
    if piece.number:
        stage.announce(RESUMED)
    for firing in unsure:
        cue, why = firing.cue, "perhaps not sent, as the run stopped"
        records.note(Entry(now, "dropped", cue.name, cue.quarter, firing.offset, why))
        notices.add(f"{cue.name} was due as the last run stopped, and may not have been sent")
    if not history.has_journal:
        notices.add("the log has no journal beside it, so what was done by hand is not known")
    if stage.succession:
        stage.succession.played = len(history.onsets)
    if is_over and stage.succession and stage.succession.next:
        stage.enter(Change(stage.succession.next, NEXT))
    elif is_over:
        stage.obey("goto", (piece.start[0], piece.start[1] or 1))
        notices.add("resuming: the piece had been played to its end, so it stands by again")
    else:
        quarter, nth_pass = round(route.quarter_at(distance), 9), route.pass_at(distance)
        if history.onsets:
            there = route.step_at(distance + _gone(history, now, lost))
            piece.follower.look_from(quarter, nth_pass, there - route.step_at(distance))
        else:
            piece.follower.go_to(quarter, nth_pass)
        piece.status, piece.is_resumed = piece.follower.status, True
        records.note(Entry(now, "resumed", "", quarter, lost or None, pass_text(nth_pass)))
        place = place_name(piece.score, quarter) + f", pass {nth_pass}" * (len(route.distances(quarter)) > 1)
        notices.add(f"resuming: looking for the players from bar {place}")
    if history.held:
        stage.obey("hold", None, "as before")
        notices.add("on hold, as it was: resume listens from here, and start from the starting place")


def _gone(history: History, now: float, lost: float) -> float:
    """The quarters that the players will have played in `lost` seconds, at their tempo before `now`."""
    tempi = [onset.tempo for onset in history.onsets if onset.time < now][-TEMPO_ONSETS:]
    return lost * median(tempi) / 60 if tempi else 0.0


def _replay(piece: LivePiece, conductor: Conductor, history: History, lost: float) -> list[Firing]:
    """Returns the cues that fell due at the very end, and of which the journal says nothing."""
    scheduler, onsets = conductor.scheduler, deque(history.onsets)
    for entry in (*history.entries, Entry(math.inf, "")):
        while onsets and (onsets[0].emitted or 0.0) <= entry.time + 1e-4:
            scheduler.hear(_with_jump(onsets.popleft(), piece, conductor))
        if entry.kind == "state" and entry.name in tuple(State):
            scheduler.hear(StateChange(entry.time, State(entry.name)))
        elif entry.kind in OUTCOMES and entry.quarter is not None:
            scheduler.recall(entry.name, entry.quarter, entry.kind, entry.detail, entry.time)
        elif entry.kind == "resumed":
            scheduler.carry_on(entry.time, _gone(history, entry.time, entry.offset or 0.0))
        elif entry.kind in ("from", "command"):
            _replay_command(piece, conductor, entry)
        conductor.recall(entry)
    scheduler.hold(False, history.seconds)
    last = max((onset.emitted or 0.0 for onset in history.onsets), default=0.0) - LAST_MOMENT
    known = {entry.name for entry in history.entries if entry.kind in OUTCOMES and entry.time > last - 60}
    replayed = scheduler.carry_on(history.seconds, _gone(history, history.seconds, lost))
    due = [each for each in replayed if each.outcome == "cue" and each.time > last]
    return [
        each for each in due if history.has_journal and not each.cue.periodic and each.cue.name not in known
    ]


def _replay_command(piece: LivePiece, conductor: Conductor, entry: Entry) -> None:
    scheduler, now = conductor.scheduler, entry.time
    if (entry.kind == "from" or entry.name == "goto") and entry.quarter is not None:
        piece.start = quarter, nth_pass = _start_of(entry, conductor, entry.quarter)
        scheduler.go_to(quarter, now, nth_pass)
    elif entry.name == "start":
        if scheduler.moves.onset is not None or scheduler.moves.is_looking_onward:
            scheduler.go_to(piece.start[0], now, piece.start[1] or 1)
        conductor.obey("start", None, now)
    elif entry.name in ("hold", "resume"):
        scheduler.hold(entry.name == "hold", now)
    elif entry.name in ("next", "previous"):
        conductor.obey(entry.name, None, now)


def _start_of(entry: Entry, conductor: Conductor, quarter: float) -> Start:
    number, passes = entry.detail.removeprefix("pass "), len(conductor.scheduler.route.distances(quarter))
    return quarter, int(number) if number.isdecimal() and 1 <= int(number) <= passes else None


def _with_jump(onset: Onset, piece: LivePiece, conductor: Conductor) -> Onset:
    """The log rounds the quarter, and does not say whether an onset was jumped to."""
    quarters, before = piece.score.onsets, conductor.scheduler.moves.onset
    index = min(int(quarters.searchsorted(onset.quarter - TINY)), len(quarters) - 1)
    jumped = index != (int(quarters.searchsorted(before.quarter + TINY)) if before else 0)
    return replace(onset, quarter=float(quarters[index]), jumped=jumped)
