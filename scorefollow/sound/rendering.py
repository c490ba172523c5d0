"""A show's sound over a recording whose alignment is known."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, repeat

import numpy as np

from ..cues.model import Cue, Show
from ..cues.route import Route
from ..cues.scheduler import Scheduler
from ..events import Onset, State
from ..inputs.audio_file import AudioFile
from ..score.model import Score
from .effects.automation import GLIDE
from .effects.checking import plan_of
from .effects.standing import changes_of, past
from .mixer import Event, Mixer
from .passage import Passage
from .players import Step
from .signals import Stereo, as_stereo, gain_of, silence
from .timetable import Place, Rewind
from .voicing import Voicing

LONGEST_TAIL, QUIET = 60.0, 2.0
"""Seconds after the take for which effects may ring on, and of silence after which they are done."""
SILENT = gain_of(-80)
LOOKAHEAD = 6.0
"""Seconds by which the mixer is told of things, which is more than an instrument's delay."""


@dataclass(frozen=True)
class Take:
    """A recording and its alignment."""

    score: Score
    audio: AudioFile
    onsets: Sequence[Onset]
    passages: Sequence[Passage]
    chords: Sequence[Onset] = ()
    """Those of the accompaniment, if one is added."""


def open_mixer(
    show: Show, voicing: Voicing | None, audio: AudioFile, report: Callable[[str], None]
) -> closing[Mixer]:
    """Raises for what is wrong with the show, so call it before the recording is aligned."""
    return closing(Mixer([plan_of(show)], voicing, audio.sample_rate, report, is_take=True))


def render(take: Take, show: Show, steps: Iterable[Step], mixer: Mixer) -> Iterator[Stereo]:
    """Blocks of the mix, on the recording's clock. They go on past its end while anything still sounds."""
    rate, frames = take.audio.sample_rate, mixer.frames
    cued = list(cue_times(take, show))
    for at, event in cued:
        mixer.add(at, event)
    coming = iter(steps)
    step, last_event = next(coming, None), max((at for at, _ in cued), default=0.0)
    starts = [passage.times[0] for passage in take.passages]
    length, given, sounded_until = 0, 0, 0
    unsure: list[Stereo] = []
    """Silence after the take, which is kept only if sound follows."""
    mixer.settle(Place(take.passages[0].quarter_at(0.0)))
    blocks = chain(map(as_stereo, take.audio.blocks(frames)), repeat(silence(0)))
    for block in blocks:
        now = given / rate
        while step and step.time < now + LOOKAHEAD:
            mixer.add(step.time, step)
            last_event, step = max(last_event, step.time), next(coming, None)
        # A parameter glides, and so must set out that much earlier to be on its line.
        aim = now + frames / 2 / rate + GLIDE
        mixer.add(now, Place(take.passages[max(bisect_right(starts, aim) - 1, 0)].quarter_at(aim)))
        length += block.shape[1]
        sound = mixer.process(np.pad(block, ((0, 0), (0, frames - block.shape[1]))), now)
        first = given - mixer.delay
        given += frames
        sound, first = sound[:, max(-first, 0) :], max(first, 0)
        loud = np.flatnonzero(abs(sound).max(axis=0) > SILENT)
        kept = max(min(length - first, sound.shape[1]), loud[-1] + 1 if len(loud) else 0)
        if kept:
            yield from unsure
            yield sound[:, :kept]
            unsure, sounded_until = [], first + kept
        unsure.append(sound[:, kept:])
        is_done = (
            first > sounded_until + QUIET * rate
            or first > max(length / rate, last_event) * rate + LONGEST_TAIL * rate
        )
        if is_done and now > last_event and not mixer.files.is_sounding:
            return


def cue_times(take: Take, show: Show) -> Iterator[tuple[float, Event]]:
    """The scheduler decides which cues fire, as it would live. The alignment says exactly when."""
    mixed = {each.name: each.latency for each in show.destinations if each.type == "sound"}
    cues = [cue for cue in show.cues if cue.output in mixed]
    plain = [
        replace(cue, offset_seconds=0.0, offset_quarters=0.0, confidence=0.0, entry=i)
        for i, cue in enumerate(cues)
    ]
    scheduler = Scheduler(plain, Route(take.score), lambda _: None, take.score.bars[0].start)
    heard = [replace(onset, state=State.FOLLOWING) for onset in take.onsets]
    played = sorted([*heard, *take.chords], key=lambda onset: onset.time)
    for onset, following in zip(played, [*played[1:], None], strict=True):
        reached = scheduler.list.next
        if onset.state:
            scheduler.hear(onset)
        else:
            scheduler.lead(onset.quarter, onset.time, onset.tempo / 60, onset.time)
        if scheduler.list.next < reached:  # the players have gone back
            standing = changes_of(scheduler.list, past(scheduler.list))
            yield from ((onset.time, event) for event in (Rewind(), *standing))
        until = following.time if following else take.passages[-1].times[-1]
        for firing in scheduler.tick(onset.time, until, 1.0):
            if firing.outcome == "cue":
                cue = cues[firing.cue.entry]
                at = firing.time if firing.how == "jumped over" else _time_of(cue, firing.time, take.passages)
                yield from ((max(at + mixed[cue.output], 0.0), message.payload) for message in cue.messages)


def _time_of(cue: Cue, roughly: float, passages: Sequence[Passage]) -> float:
    holding = [passage for passage in passages if passage.holds(cue.quarter)]
    if not holding:
        return roughly + cue.offset_seconds
    passage = min(holding, key=lambda each: abs(each.time_at(cue.quarter) - roughly))
    wanted = cue.quarter + cue.offset_quarters
    beyond = wanted - float(np.clip(wanted, passage.quarters[0], passage.quarters[-1]))
    pace = np.ptp(passage.times) / np.ptp(passage.quarters)
    return float(passage.time_at(wanted) + beyond * pace + cue.offset_seconds)
