"""`--audio-out`: tells the sound's process where the players are, and what the show has cued."""

import math
import secrets
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..cues.model import Show
from ..errors import ScorefollowError
from ..files.writing import same_file
from ..inputs.audio_file import open_audio
from ..inputs.capture import Tap
from ..inputs.device import DeviceSource
from ..inputs.source import Chunk, Gap, Samples, Source
from ..outputs.sound import Action
from ..ports.system import has_fine_clock
from ..score.programme import Piece
from ..sound.accompanist.arrangement import has_accompaniment
from ..sound.accompanist.destinations import file_named
from ..sound.effects.built_in import built_in_name
from ..sound.effects.checking import Plan, check_plan, plan_of
from ..sound.effects.standing import Change, changes_of, lasting, past
from ..sound.output.messages import Cued, Dated, Heard, Request, Revised, Told
from ..sound.output.speaker import Speaker
from ..sound.players import Step
from ..sound.timetable import Mute, Place, Rewind, Turn
from ..sound.voicing import Voicing
from .beginning import unused_name
from .conductor import Conductor
from .live_piece import LivePiece
from .records import check_records
from .setup import Setup
from .stage import Stage

MIDI_SAMPLE_RATE = 48_000
"""Of the output, when the input has none."""
OTHER_SUFFIXES = (".flac", ".mp3", ".ogg", ".opus", ".aif", ".aiff", ".m4a", ".mid", ".midi", ".csv")
LONGEST_BUFFER = 0.2  # seconds
DATING_SECONDS = 0.1
"""How often the tap's blocks are dated while no input is lost."""
CONTROL, PROGRAM = 0xB0, 0xC0


def with_voicing(setup: Setup, pieces: Sequence[Piece], shows: Sequence[Show | None]) -> Setup:
    """With the built-in piano, where an accompaniment is plainly wanted and no instrument is named.

    A show with sound of its own may be for a soloist with a pianist, or with a synthesiser on a MIDI port.
    """
    if setup.voicing or not any(has_accompaniment(piece.score) for piece in pieces):
        return setup
    is_only_written = bool(setup.accompany) and all(map(file_named, setup.accompany))
    return replace(setup, voicing=Voicing()) if is_only_written or not any(map(plan_of, shows)) else setup


def _destination(setup: Setup, shows: Sequence[Show | None], read: Sequence[Path]) -> Path | str:
    """A file that may be written, or a device's name. `read` has the run's other files."""
    name = str(setup.audio_out)
    if setup.audio_buffer is not None and not 0 < setup.audio_buffer <= LONGEST_BUFFER:
        raise ScorefollowError(f"--audio-buffer is from 1 to {1000 * LONGEST_BUFFER:g} milliseconds")
    if (path := Path(name)).suffix.lower() in OTHER_SUFFIXES:
        raise ScorefollowError(f"{name}: sound is written to a .wav file; change the extension")
    if path.suffix.lower() != ".wav":
        if setup.fast:
            raise ScorefollowError(
                "a device cannot play at full speed; leave out --fast, or name a .wav file"
            )
        return name
    path = unused_name(path) if setup.resume else path
    if any(same_file(path, other) for other in (setup.record, setup.log) if other):
        raise ScorefollowError(f"{name}: is named for two outputs; write to another name")
    played = [file for show in shows for file in plan_of(show).read]
    check_records(
        None, path, [*read, *played, *(setup.voicing.files() if setup.voicing else ())], setup.overwrite
    )
    return path


def _refuse_plugins(plans: Sequence[Plan]) -> None:
    """For a folder that a browser can fill."""
    for effect in (effect for plan in plans for effect in plan.effects if not built_in_name(effect.plugin)):
        raise ScorefollowError(f"{effect.where}a plug-in is code, and is loaded only from the command line")


class Sounding:
    """A `Player`. All but `check` and `close` belongs to the analysis thread, and only queues."""

    def __init__(
        self,
        setup: Setup,
        source: Source,
        shows: Sequence[Show | None],
        read: Sequence[Path],
        report: Callable[[str], None],
    ) -> None:
        destination, voicing = _destination(setup, shows, read), setup.voicing
        self._name, self._shows = str(destination), list(shows)
        self._plans = [plan_of(show) for show in shows]
        if setup.within:
            _refuse_plugins(self._plans)
        self._coming: dict[int, tuple[Show, Plan]] = {}
        """By piece: the version of its show that was last checked."""
        tap = None
        if isinstance(source, DeviceSource) and isinstance(destination, str):
            tap = Tap(0, secrets.token_hex(8), source.channels)
        rate = MIDI_SAMPLE_RATE if source.is_midi else source.sample_rate
        request = Request(
            destination,
            rate,
            tuple(self._plans),
            voicing,
            setup.start or 0.0,
            setup.fast,
            has_fine_clock(),
            tap,
            setup.audio_buffer,
        )
        if source.is_midi and any(plan.effects for plan in self._plans):
            report("the show's effects have nothing to work on, as the input is MIDI")
        if not voicing and not any(self._plans):
            report("--audio-out has nothing to sound: add effects or sound cues to the show, or --part")
        self.speaker = Speaker(request, report)
        if setup.resume and isinstance(destination, Path):
            report(f"the sound is written to {destination}")
        if isinstance(source, DeviceSource):
            source.tap = self.speaker.ready.tap
        self._told: list[Told] = []
        self._has_backing, self._dated = bool(voicing and voicing.backing), -math.inf
        self._channels: dict[bytes, bytes] = {}
        """The last program and controls of each MIDI channel."""
        self._starts, self._piece, self._is_muted = 0, 0, False
        self._quarter: float | None = None
        self._standing: list[Change] = []
        self._before_mute: tuple[object, set[int]] = None, set()
        self._next_cue: tuple[object, int] = None, 0

    @property
    def voice_delay(self) -> float:
        """Seconds from a step to its sound."""
        return self.speaker.ready.delay

    @property
    def incomplete(self) -> list[str]:
        """Its file, if that lacks something. Final once closed."""
        return [] if self.speaker.is_whole else [self._name]

    def check(self, piece: int, show: Show) -> Show:
        """Raises unless this version of a show can take over. It loads no plug-in."""
        plan, running = plan_of(show), self._plans[piece]
        if plan.code != running.code:
            raise ScorefollowError(
                "its plug-ins or their presets have changed, which are loaded only when scorefollow starts"
            )
        check_plan(plan, self.speaker.ready.descriptions[piece])
        for cue in set(plan.files) - set(running.files):
            open_audio(cue.path).close()
        self._coming[piece] = show, plan
        return show

    def play(self, step: Step) -> None:
        if step.messages or self._has_backing:
            self._told.append(Cued(step.time, step))
        for _, data in step.messages:
            if data[0] & 0xF0 in (CONTROL, PROGRAM):
                self._channels[data[:-1]] = data

    def follow(self, stage: Stage, chunk: Chunk | None = None, is_restarted: bool = False) -> None:
        """After each chunk has been analysed, and after each command."""
        now, piece, index = stage.seconds, stage.piece, stage.pieces.index(stage.piece)
        is_first, is_new = not self._starts, self._starts != self.speaker.starts
        if is_new:
            self._inform_new_process()
        if has_turned := index != self._piece:
            self._piece = index
            self._told.append(Cued(0.0 if is_first else now, Turn(index)))
        if piece.conductor:
            self._keep_effects_right(piece.conductor, now, is_first or is_restarted or has_turned)
        quarter = float(piece.played.quarter)
        if is_new or has_turned or (quarter != self._quarter and self._plans[index].effects):
            self._quarter = quarter
            self._told.append(Cued(now, Place(self._quarter), index))
        for number, each in enumerate(stage.pieces):
            self._take_from(each, number)
        if chunk is not None:
            self._pass_on(chunk, now)
        elif is_new and self.speaker.ready.tap is None:
            self._told.append(Heard(None, now, 0.0))  # where its clock begins
        if self._told:
            self.speaker.tell(self._told)
            self._told = []

    def close(self) -> None:
        self.speaker.close()

    def _inform_new_process(self) -> None:
        self._starts = self.speaker.starts
        channels = Step(0.0, 0.0, 0.0, False, messages=tuple((0.0, data) for data in self._channels.values()))
        known = channels, Turn(self._piece), Mute(self._is_muted), *self._standing
        self._told[:0] = [Cued(0.0, event, self._piece) for event in known]

    def _keep_effects_right(self, conductor: Conductor, now: float, is_afresh: bool) -> None:
        """After a step back or a mute, the cues that were fired no longer say how they should stand."""
        cues, is_muted = conductor.scheduler.list, conductor.dispatcher.muted
        (old_cues, old_next), self._next_cue = self._next_cue, (cues, cues.next)
        if is_afresh or (cues is old_cues and cues.next < old_next):
            self._standing = []
            self._told.append(Cued(now, Rewind(), self._piece))
            self._cue(now, changes_of(cues, past(cues)), self._piece)
        if is_muted and not self._is_muted:
            self._before_mute = cues, past(cues)
        elif self._is_muted and not is_muted:
            unmissed = self._before_mute[1] if cues is self._before_mute[0] else set()
            self._cue(now, changes_of(cues, past(cues) - unmissed), self._piece)
        if is_muted != self._is_muted:
            self._is_muted = is_muted
            self._told.append(Cued(now, Mute(is_muted)))

    def _cue(self, at: float, actions: Sequence[Action], piece: int) -> None:
        self._told += [Cued(at, action, piece) for action in actions]
        if piece == self._piece:
            self._standing = lasting([*self._standing, *actions])

    def _take_from(self, piece: LivePiece, index: int) -> None:
        if (conductor := piece.conductor) is None:
            return
        conductor.dispatcher.sound_fault = self.speaker.fault
        show, plan = self._coming.get(index, (None, self._plans[index]))
        if conductor.show is show and self._shows[index] is not show:
            self._shows[index], self._plans[index] = show, plan
            self.speaker.revise(Revised(index, plan))
        while conductor.dispatcher.sounded:
            at, action = conductor.dispatcher.sounded.popleft()
            self._cue(at, [action], index)

    def _pass_on(self, chunk: Chunk, until: float) -> None:
        if self.speaker.ready.tap is None:
            self._told.append(
                Heard(chunk.samples if isinstance(chunk, Samples) else None, until, time.monotonic())
            )
        elif isinstance(chunk, Samples):
            if until > self._dated + DATING_SECONDS:
                self._told.append(Dated(chunk.arrived, until))
                self._dated = until
        elif isinstance(chunk, Gap):
            self._dated = -math.inf
            if chunk.cause == "unplugged":
                self._told.append(Heard(None, until, time.monotonic()))
