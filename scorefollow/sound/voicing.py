"""What sounds the accompaniment."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from .backing.map import BackingMap
    from .players import Step
    from .signals import Stereo

PIANO = "piano"
SOUNDFONTS = (".sf2", ".sf3")


@dataclass(frozen=True)
class Voicing:
    """The options of `follow` and `render` that choose it.

    instrument: a soundfont, an instrument plug-in, or "piano" for the built-in one.
    preset: the plug-in's preset.
    backing: a recording, mapped to the score, in place of the instrument.
    gain_db: its level.

    >>> Voicing("GeneralUser.sf2", gain_db=-6).backing is None
    True
    """

    instrument: str = PIANO
    preset: Path | None = None
    backing: "BackingMap | None" = None
    gain_db: float = 0.0

    def files(self) -> list[Path]:
        """Those that are read."""
        paths = Path(self.instrument), self.preset, self.backing.path if self.backing else None
        return [path for path in paths if path]


class Voice(Protocol):
    """A synthesiser or a backing recording, in the mixer's process."""

    delay: int
    """Frames by which its sound trails the steps."""

    def add(self, step: "Step") -> None: ...

    def render(self, now: float, deadline: float | None) -> "Stereo":
        """The block that begins at `now`. A plug-in has until `deadline`, on the monotonic clock."""

    def close(self) -> None: ...
