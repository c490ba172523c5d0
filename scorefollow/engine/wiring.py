"""Builds an engine. Everything that can be refused is refused before a file is created or a cue is sent."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import ScorefollowError
from ..files.confinement import confined_to
from ..files.journal import Entry
from ..inputs.choose import open_live, open_replay
from ..inputs.source import Source
from ..score.doubts import doubts_about
from ..score.model import Score
from ..score.programme import Piece, Programme
from .beginning import Beginning
from .live_piece import LivePiece
from .loop import Engine
from .notices import Notices
from .records import Records, check_record_kind, check_records
from .setup import Setup
from .stage import PAGE_PULSE, Stage

if TYPE_CHECKING:
    from ..cues.model import Pedal, Show
    from .accompanying import Ensemble
    from .kept_show import KeptShow
    from .sounding import Sounding
    from .switchboard import Switchboard

__all__ = ["Setup", "open_engine"]

SWITCH_SECONDS = 0.0005
"""How long another Python thread, such as the page's, may keep the analysis waiting."""


@contextmanager
def open_engine(score: Score | Programme, setup: Setup) -> Iterator[Engine]:
    """An engine with its kernels loaded. Leaving the block delivers what is queued, and closes everything.

    score: the piece, from `load_score`; or several, from `load_programme`.
    setup: what to listen to, and where the results go.

    The engine's `run` follows until the input ends or `stop` is called. Meanwhile any thread may give it a
    `command`, or take a `snapshot`, whose `time` is in seconds of input. A bad setup raises ScorefollowError.

    >>> from pathlib import Path
    >>> from scorefollow import load_score
    >>> from scorefollow.engine_setup import Setup, open_engine
    >>> from scorefollow.demo import MINUET
    >>> from scorefollow.demo.synthesis import perform
    >>> score = load_score(MINUET)
    >>> audio = perform(score, range(4)).write_audio(Path("take.wav"))
    >>> with open_engine(score, Setup(input=audio, fast=True, log=Path("live.csv"))) as engine:
    ...     engine.run()
    >>> Path("live.csv").read_text().splitlines()[1].split(",")[1:5]  # quarter, bar, beat, pitches
    ['0', '1', '1', '55 59 62 74']
    """
    programme = score if isinstance(score, Programme) else None
    pieces = _pieces(score, setup)
    kept = [_keep(piece, setup) for piece in pieces]
    shows = [
        None if setup.is_bare and not programme else _load_show(piece, setup, file.text if file else None)
        for piece, file in zip(pieces, kept, strict=True)
    ]
    pieces = [_completed(piece, show) for piece, show in zip(pieces, shows, strict=True)]
    beginning = Beginning(setup, [piece.score for piece in pieces], programme is not None)
    read = Programme(pieces, source=programme.source if programme else None).files()
    read += [Path(setup.input)] if setup.input else []
    check_records(setup.log, beginning.run.recording, read, setup.overwrite, setup.resume)
    notices = Notices()
    records = Records(notices.add, setup.fast)
    with ExitStack() as stack:
        stack.callback(records.close)
        is_timed = bool(programme or setup.resume or setup.audio_out) or any(
            show and show.is_timed for show in shows
        )
        source = stack.enter_context(closing(_open_source(setup, is_timed, beginning.run.skipped)))
        if setup.record:
            check_record_kind(setup.record, source.is_midi)
        if setup.audio_out:
            from .sounding import with_voicing

            setup = with_voicing(setup, pieces, shows)
        sounding = _open_sounding(stack, setup, source, shows, read, notices)
        board = None
        if any(shows):
            from .switchboard import Switchboard

            board = stack.enter_context(closing(Switchboard(notices.add, setup.fast)))
        ensemble, rate = None, source.sample_rate
        if setup.accompany or setup.voicing:
            from .accompanying import Ensemble

            players = [sounding] if sounding and setup.voicing else []
            delay = sounding.voice_delay if sounding and players else 0.0
            ensemble = stack.enter_context(
                closing(Ensemble(setup, pieces, read, board, notices.add, players, delay))
            )
            if sounding and players and sounding.speaker.ready.tap:  # a microphone, and a loudspeaker
                rate = ensemble.cancel(sounding.speaker.voiced, rate, beginning.run.seconds)
        elif setup.ahead or setup.intro_after is not None:
            raise ScorefollowError("--ahead and --intro-after are for an accompaniment; add --accompany DEST")
        prepare = partial(_prepare, setup, source, rate, board, ensemble, records, notices)
        live = [prepare(each, shows[i], i + 1 if programme else None) for i, each in enumerate(pieces)]
        stage = Stage(live, beginning.first, records, notices, beginning.run.seconds)
        if setup.web or setup.has_page:
            stage.pulse = PAGE_PULSE
        engine = Engine(stage, source, records, notices, board, programme, fast=setup.fast)
        engine.sounding, engine.ensemble = sounding, ensemble
        if board and any(kept):
            from .show_keeper import ShowKeeper

            for file, show in zip(kept, shows, strict=True):
                if file and show:
                    file.show = show

            def load(index: int, text: str) -> "Show":
                show = _load_show(pieces[index], setup, text)
                return sounding.check(index, show) if sounding else show

            keeper = ShowKeeper(
                live, kept, board, load, engine.between_notes, notices.add, locked=setup.lock_show
            )
            engine.shows = stack.enter_context(keeper)
        if board:
            _open_controls(stack, engine, _pedal([show for show in shows if show], notices), setup)
        records.open(setup.log, beginning.run, source, append=setup.resume)
        if ensemble:
            ensemble.open(programme is not None)
        records.name_shows(setup.log, [piece.show for piece in pieces])
        if programme is None:
            records.note_show(stage.now)
        beginning.take_place(stage, records, notices)
        stage.remark_on_introduction()
        engine.publish()
        if not setup.fast:
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(SWITCH_SECONDS)
        yield engine


def _pieces(score: Score | Programme, setup: Setup) -> list[Piece]:
    if isinstance(score, Score):
        return [Piece(score, "", setup.show, setup.transpose, setup.templates)]
    if setup.show:
        raise ScorefollowError('--show is for one score; in a programme, give each piece show = "FILE"')
    if not score.pieces:
        raise ScorefollowError("the programme has no pieces")
    return [
        replace(
            piece,
            templates=piece.templates or setup.templates,
            transpose=setup.transpose if piece.transpose is None else piece.transpose,
        )
        for piece in score.pieces
    ]


def _completed(piece: Piece, show: "Show | None") -> Piece:
    """With its show's key and templates, where it has none."""
    if show is None:
        return piece
    transpose = show.transpose if piece.transpose is None else piece.transpose
    return replace(piece, templates=piece.templates or show.templates, transpose=transpose)


def _prepare(
    setup: Setup,
    source: Source,
    sample_rate: int,
    board: "Switchboard | None",
    ensemble: "Ensemble | None",
    records: Records,
    notices: Notices,
    piece: Piece,
    show: "Show | None",
    number: int | None,
) -> LivePiece:
    # Imported late, so that a file is being decoded meanwhile.
    from ..follower.follower import Follower
    from ..follower.partnered import PartneredFollower

    links = board.connect(show) if board and show else {}
    follower = (PartneredFollower if ensemble and ensemble.plays(piece) else Follower)(
        piece.score,
        sample_rate=sample_rate,
        model=setup.model,
        search=setup.search,
        templates=piece.templates,
        preset=setup.preset,
        midi=source.is_midi,
        transpose=piece.transpose,
    )
    for warning in (*doubts_about(piece.score), *follower.warnings, *(show.warnings if show else ())):
        notices.add(f"piece {number}: {warning}" if number else warning)
    if show and not (setup.web or setup.has_page) and any(each.type == "text" for each in show.destinations):
        notices.add("the words of a text output are shown in a browser; add --web 8080")
    conductor = None
    if show and board:
        from .conductor import Conductor
        from .dispatcher import Dispatcher

        def note(entry: Entry) -> None:
            records.note(replace(entry, piece=number) if number else entry)

        dispatcher = Dispatcher(board, show.destinations, links)
        conductor = Conductor(follower, show, dispatcher, note, notices.add, fast=setup.fast)
    live = LivePiece(follower, conductor, notices.add, number, piece.name, piece.waits)
    if ensemble and isinstance(follower, PartneredFollower):
        live.accompanist = ensemble.join(follower, piece, number, conductor)
    return live


def _keep(piece: Piece, setup: Setup) -> "KeptShow | None":
    """A replay at full speed takes its show as it finds it, and a pipe can be read only once."""
    if piece.show is None or setup.fast or not Path(piece.show).is_file():
        return None
    from .kept_show import KeptShow

    return KeptShow(Path(piece.show), setup.within)


def _load_show(piece: Piece, setup: Setup, text: str | None) -> "Show":
    from ..cues.model import Show
    from ..outputs.base import Destination
    from ..outputs.osc import OscOutput
    from ..outputs.sockets import UdpConnection

    show = Show()
    if piece.show:
        from ..cues.show_file import load_show

        with confined_to(setup.within):
            show = load_show(piece.show, piece.score, text)
    streams = [
        Destination(f"--osc {host}:{port}", "osc", OscOutput(UdpConnection(host, port), streams=True))
        for host, port in dict.fromkeys(setup.osc)
    ]
    return replace(show, destinations=(*show.destinations, *streams))


def _open_source(setup: Setup, is_timed: bool, skipped: float) -> Source:
    if setup.source is not None:
        return setup.source
    if setup.input is not None:
        name, fine = str(setup.input), not setup.fast or is_timed
        replay = open_replay(name, channel=setup.channel, raw=setup.raw, fast=setup.fast, fine=fine)
        replay.skipped = skipped
        return replay
    if setup.fast or setup.raw:
        raise ScorefollowError(f"--{'fast' if setup.fast else 'raw'} is for a file; name one with --input")
    if setup.midi_in is not None and setup.channel is not None:
        raise ScorefollowError("--channel chooses a channel of audio; leave it out with --midi-in")
    return open_live(setup.device, setup.midi_in, setup.channel, bool(setup.audio_out))


def _open_sounding(
    stack: ExitStack,
    setup: Setup,
    source: Source,
    shows: list["Show | None"],
    read: list[Path],
    notices: Notices,
) -> "Sounding | None":
    if setup.audio_out:
        from .sounding import Sounding

        return stack.enter_context(closing(Sounding(setup, source, shows, read, notices.add)))
    if setup.audio_buffer is not None:
        raise ScorefollowError("--audio-buffer is for an audio output; add --audio-out DEVICE")
    if setup.voicing:
        raise ScorefollowError("the accompaniment needs somewhere to sound; add --audio-out DEVICE")
    if any(show.effects or any(to.type == "sound" for to in show.destinations) for show in shows if show):
        notices.add("the show's effects and sound cues are silent: they need follow with --audio-out DEVICE")
    return None


def _pedal(shows: list["Show"], notices: Notices) -> "Pedal":
    from ..cues.model import Pedal

    named = [show.pedal for show in shows if show.pedal != Pedal()]
    if any(pedal != named[0] for pedal in named):
        notices.add("the shows set the pedal differently; the first one's setting holds all evening")
    return named[0] if named else Pedal()


def _open_controls(stack: ExitStack, engine: Engine, pedal: "Pedal", setup: Setup) -> None:
    controls: list[Any] = []
    if setup.control:
        from ..controls.osc import OscControl

        controls.append(stack.enter_context(OscControl(*setup.control, setup.control_from)))
    if port := setup.pedal or pedal.port:
        from ..controls.pedal import PedalControl

        controls.append(stack.enter_context(PedalControl(port, pedal.commands)))
    if setup.web:
        from ..web.server import WebServer

        server = WebServer(engine, setup.web[1], setup.web[0], setup.web_token, engine.shows)
        engine.page_url = stack.enter_context(server).url
    for control in controls:
        control.start(engine, engine.notices.add)
