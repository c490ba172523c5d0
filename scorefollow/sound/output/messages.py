"""What the engine and the sound's process say to each other. Times are seconds on the input's clock."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...inputs.capture import Tap
from ..effects.checking import Plan
from ..effects.parameters import Description
from ..voicing import Voicing

if TYPE_CHECKING:
    from ..mixer import Event


@dataclass(frozen=True)
class Request:
    """The first message. The answer is `Ready`, or a list of mistakes."""

    destination: Path | str
    """A file, or a device's name."""
    sample_rate: int
    plans: tuple[Plan, ...]
    voicing: Voicing | None
    quarter: float
    fast: bool
    fine_clock: bool
    tap: Tap | None = None
    """If the input comes straight from its device. Port 0 takes a free one."""
    buffer: float | None = None
    """Seconds of sound that wait for a device; by default, what suits the input."""


@dataclass(frozen=True)
class Ready:
    name: str
    delay: float
    """Seconds from a step of the accompanist's to the loudspeaker, as far as the device tells."""
    tap: Tap | None
    descriptions: list[list[Description | None]]


@dataclass(frozen=True, slots=True)
class Cued:
    at: float
    event: "Event"
    piece: int = 0


@dataclass(frozen=True, slots=True)
class Heard:
    """The input up to `until`; with no samples, silence. `sent` is on the monotonic clock."""

    samples: NDArray[np.float32] | None
    until: float
    sent: float


@dataclass(frozen=True, slots=True)
class Dated:
    """The tap's block that came at `arrived`, on the monotonic clock, ends at `until`."""

    arrived: float
    until: float


@dataclass(frozen=True, slots=True)
class Voiced:
    """The accompaniment in mono. It comes back if a microphone may hear it.

    `at` is when it was mixed, plus what the buffer has grown by, so its echo always takes the same time.
    """

    samples: NDArray[np.float32]
    at: float


@dataclass(frozen=True)
class Revised:
    piece: int
    plan: Plan


@dataclass(frozen=True)
class Finish:
    """The last message. The answer is `Finished`."""


@dataclass(frozen=True)
class Finished:
    is_whole: bool
    dropouts: int


Told = Cued | Heard | Dated | Revised | Finish
"""After the request, the engine sends lists of these. Back come `Voiced`, and text for the operator."""
