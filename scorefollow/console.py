"""What an operator's front end (the page, the keyboard, OSC control, a pedal) may see and do."""

from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from .score.model import Score

COMMANDS = ("start", "hold", "resume", "goto", "next", "previous", "fire", "test", "mute", "unmute")


class Console(Protocol):
    """Both methods may be called from any thread, and neither waits for the analysis."""

    @property
    def score(self) -> "Score": ...

    def snapshot(self) -> dict[str, Any]:
        """The present state, ready for JSON.

        time: seconds of input. state: a `State`'s value. quarter, bar, beat: the position.
        page: the page to show, which turns ahead of the position. tempo: quarters a minute.
        confidence: 0 to 1. level: dB below full scale. held, muted: booleans.
        next_cues: [{name, at, quarter}], the one that `fire` would send first.
        fired_cues: [{name, at, quarter, time, manual}], the latest last.
        disarmed: how many cues ahead will not fire, as they were fired by hand or stepped over.
        outputs: [{name, type, up, detail}]. messages: [str], the latest last.
        """
        ...

    def command(self, name: str, argument: str | None = None) -> None:
        """Carries out one of `COMMANDS`, or raises ScorefollowError.

        `goto` takes a place ("17", "17:2.5", "mark B", "page 3", "quarter 12.5"), and `fire` may take
        the name of a cue. `next` and `previous` change which cue stands by, and fire nothing. `test` sends
        a cue and leaves it armed: "NAME", "NAME @ PLACE", or with no argument each cue in turn.
        """
        ...
