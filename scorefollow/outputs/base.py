"""What every output is, the built-in ones and those of other packages."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..files.fields import Fields

__all__ = ["Destination", "Message", "Output"]


@dataclass(frozen=True, slots=True)
class Message:
    """One thing that an output sends for a cue.

    payload: handed to `Output.send`. Its `str` stands in the cue sheet.
    delay: seconds after the cue.
    release: whether it ends something, as a note-off does. It is then sent however late, and at once when
        the show stops.

    >>> from scorefollow.outputs.base import Message
    >>> flash = [Message("on"), Message("off", delay=0.5, release=True)]
    >>> [(message.payload, message.delay) for message in flash]
    [('on', 0.0), ('off', 0.5)]
    """

    payload: Any
    delay: float = 0.0
    release: bool = False


class Output(ABC):
    """A type of output. A subclass's constructor takes the output's table as `Fields`, and opens nothing.

    `open`, `send`, `check` and `close` run on a thread of this output's own, so they may block. They
    raise OSError when the receiver is away: the output then shows as down, and is opened again.

    >>> from pathlib import Path
    >>> from scorefollow.files.fields import Fields
    >>> from scorefollow.outputs.base import Message, Output
    >>> class Printer(Output):
    ...     def __init__(self, settings):
    ...         self.prefix = settings.text("prefix", "cue:")
    ...     def prepare(self, cue):
    ...         return [Message(cue.text("line"))]
    ...     def send(self, payload):
    ...         print(self.prefix, payload)
    >>> printer = Printer(Fields({}, Path("show.toml")))
    >>> for message in printer.prepare(Fields({"line": "blackout"}, Path("show.toml"))):
    ...     printer.send(message.payload)
    cue: blackout
    """

    streams = False
    """Whether it takes the OSC stream of onsets and positions."""
    clocks = False
    """Whether it takes MIDI clock."""
    trouble = ""
    """Set it to show the output as down while messages are still worth sending."""

    @abstractmethod
    def prepare(self, cue: "Fields") -> Sequence[Message]:
        """What to send for `cue`, the cue's table in the show file. Called when the show is loaded."""

    @abstractmethod
    def send(self, payload: Any) -> None:
        """Delivers the `payload` of a message that is due."""

    def open(self) -> None:  # noqa: B027
        """A ScorefollowError from the first call keeps the performance from starting."""

    def check(self) -> None:  # noqa: B027
        """Called a few times a second, to notice a receiver that has gone."""

    def remarks(self) -> Sequence[str]:
        """What the operator should be told since the last call, such as a cue that the receiver refused."""
        return ()

    def close(self) -> None:  # noqa: B027
        """Also called after a failed `open`. If it loses messages, it raises OSError, which is reported."""

    def release(self) -> None:  # noqa: B027
        """Called once, after the last `close`."""


@dataclass(frozen=True)
class Destination:
    """An output under the name that the show gives it.

    name: as in `[outputs.NAME]`.
    type: the show's word for its kind, such as "osc".
    output: the `Output` itself.
    latency: seconds that the receiver takes to act. Its cues are sent that much earlier.
    skipped: which of the cues that were jumped over it gets: "drop" for none, "last" or "all".

    >>> from scorefollow import load_score
    >>> from scorefollow.cues.show_file import load_show
    >>> from scorefollow.demo import MINUET
    >>> [desk] = load_show(MINUET.with_name("show.toml"), load_score(MINUET)).destinations
    >>> desk.name, desk.type, desk.latency, desk.skipped
    ('desk', 'osc', 0.0, 'drop')
    """

    name: str
    type: str
    output: Output
    latency: float = 0.0
    skipped: str = "drop"
