"""Builds an engine. Everything that can be refused is refused before a file is created or a cue is sent."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import ScorefollowError
from ..follower.follower import Follower
from ..inputs.choose import open_live, open_replay
from ..inputs.source import Source
from ..score.doubts import doubts_about
from ..score.model import Score
from .loop import Engine
from .notices import Notices
from .records import Records, check_record_kind, check_records

if TYPE_CHECKING:
    from ..cues.model import Show
    from .dispatcher import Dispatcher

Address = tuple[str, int]
SWITCH_SECONDS = 0.0005
"""How long another Python thread, such as the page's, may keep the analysis waiting."""


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The options of `scorefollow follow`. With no input named, the default microphone is used.

    input: an audio or MIDI file to replay; "-" is standard input, and "NAME:ARGUMENT" a plug-in.
    device: an audio input, by its name or a part that only it has.
    midi_in: a MIDI input, likewise; "virtual:NAME" makes one.
    channel: the one audio channel to listen to, counted from 1.
    raw: the layout of an `input` of headerless PCM, "ENCODING:RATE[:CHANNELS]" with the rate in Hz.
    fast: whether to replay `input` at full speed.
    start: the quarter at which to wait; the beginning by default.
    hold: whether to wait for the operator's start before listening.
    model, search, preset: as for `Follower`.
    templates: a file from `scorefollow train`, in place of the show's.
    show: the show file whose cues to fire.
    osc: each (host, port) that gets the OSC stream, over UDP.
    log: where to write the onset log, with its journal beside it. `Path("-")` is standard output.
    record: where to record the input: a WAV file, or a MIDI file for MIDI input.
    overwrite: whether a `log` or `record` that exists may be replaced.
    control: the (host, port) at which to take transport commands over OSC.
    control_from: the addresses or networks that `control` obeys; needed beyond loopback.
    pedal: the MIDI input of a pedal, in place of the show's.
    web: the (host, port) at which to serve the page; port 0 takes a free one.
    web_token: the token that the page asks for; beyond loopback one is made up unless given.
    transpose: the semitones by which the players sound above the score, in place of the show's.

    >>> from pathlib import Path
    >>> from scorefollow.engine_setup import Setup
    >>> concert = Setup(device="scarlett", show=Path("show.toml"), log=Path("live.csv"), hold=True)
    >>> concert.model, concert.fast
    ('mcrf-tempo', False)
    """

    input: Path | str | None = None
    device: str | None = None
    midi_in: str | None = None
    channel: int | None = None
    raw: str | None = None
    fast: bool = False
    start: float | None = None
    hold: bool = False
    model: str = "mcrf-tempo"
    search: str = "anywhere"
    templates: Path | None = None
    preset: str = "default"
    show: Path | None = None
    osc: Sequence[Address] = ()
    log: Path | None = None
    record: Path | None = None
    overwrite: bool = False
    control: Address | None = None
    control_from: Sequence[str] = ()
    pedal: str | None = None
    web: Address | None = None
    web_token: str | None = None
    transpose: int | None = None

    @property
    def is_bare(self) -> bool:
        """Whether the run only turns a file into a log, and so needs nothing of the show."""
        return self.fast and not (self.show or self.osc or self.control or self.pedal or self.web)


@contextmanager
def open_engine(score: Score, setup: Setup) -> Iterator[Engine]:
    """An engine with its kernels loaded. Leaving the block delivers what is queued, and closes everything.

    score: the piece, from `load_score`.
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
    show = None if setup.is_bare else _load_show(score, setup)
    templates = setup.templates or (show.templates if show else None)
    read = [score.source, setup.input, setup.show, templates]
    check_records(setup.log, setup.record, [Path(path) for path in read if path], setup.overwrite)
    notices = Notices()
    records = Records(notices.add, setup.fast)
    with ExitStack() as stack:
        stack.callback(records.close)
        source = stack.enter_context(closing(_open_source(setup, show)))
        if setup.record:
            check_record_kind(setup.record, source.is_midi)
        dispatcher = _open_outputs(stack, show, notices, setup.fast) if show else None
        follower = Follower(
            score,
            sample_rate=source.sample_rate,
            model=setup.model,
            start=setup.start,
            search=setup.search,
            templates=templates,
            preset=setup.preset,
            midi=source.is_midi,
            transpose=show.transpose if show and setup.transpose is None else setup.transpose,
        )
        for warning in (*doubts_about(score), *follower.warnings, *(show.warnings if show else ())):
            notices.add(warning)
        conductor = None
        if show and dispatcher:
            from .conductor import Conductor

            conductor = Conductor(
                follower, show, dispatcher, records.note, notices.add, start=setup.start, fast=setup.fast
            )
        engine = Engine(
            score, source, follower, records, notices, conductor, start=setup.start, fast=setup.fast
        )
        if setup.hold:
            engine.command("hold")
        if show:
            _open_controls(stack, engine, show, setup)
        records.open(setup.log, setup.record, source)
        if not setup.fast:
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(SWITCH_SECONDS)
        yield engine


def _load_show(score: Score, setup: Setup) -> "Show":
    from ..cues.model import Show
    from ..outputs.base import Destination
    from ..outputs.osc import OscOutput
    from ..outputs.sockets import UdpConnection

    show = Show()
    if setup.show:
        from ..cues.show_file import load_show

        show = load_show(setup.show, score)
    streams = [
        Destination(f"--osc {host}:{port}", "osc", OscOutput(UdpConnection(host, port), streams=True))
        for host, port in dict.fromkeys(setup.osc)
    ]
    return replace(show, destinations=(*show.destinations, *streams))


def _open_source(setup: Setup, show: "Show | None") -> Source:
    if setup.input is not None:
        fine = not setup.fast or (show is not None and show.is_timed)
        return open_replay(str(setup.input), channel=setup.channel, raw=setup.raw, fast=setup.fast, fine=fine)
    if setup.fast or setup.raw:
        raise ScorefollowError(f"--{'fast' if setup.fast else 'raw'} is for a file; name one with --input")
    if setup.midi_in is not None and setup.channel is not None:
        raise ScorefollowError("--channel chooses a channel of audio; leave it out with --midi-in")
    return open_live(setup.device, setup.midi_in, setup.channel)


def _open_outputs(stack: ExitStack, show: "Show", notices: Notices, fast: bool) -> "Dispatcher":
    from .dispatcher import Dispatcher

    return stack.enter_context(closing(Dispatcher(show.destinations, notices.add, fast)))


def _open_controls(stack: ExitStack, engine: Engine, show: "Show", setup: Setup) -> None:
    controls: list[Any] = []
    if setup.control:
        from ..controls.osc import OscControl

        controls.append(stack.enter_context(OscControl(*setup.control, setup.control_from)))
    if port := setup.pedal or show.pedal.port:
        from ..controls.pedal import PedalControl

        controls.append(stack.enter_context(PedalControl(port, show.pedal.commands)))
    if setup.web:
        from ..web.server import WebServer

        server = WebServer(engine, setup.web[1], setup.web[0], setup.web_token)
        engine.page_url = stack.enter_context(server).url
    for control in controls:
        control.start(engine, engine.notices.add)
