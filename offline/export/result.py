"""What the writers are given."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..results.alignment import Alignment

if TYPE_CHECKING:
    from ..results.refinement import Refinement


@dataclass(frozen=True)
class Result:
    alignment: Alignment
    refinement: "Refinement | None" = None
    every: str = "onset"
    """Where labels, markers and clicks stand: at each onset, beat or bar."""
    channel: int | None = None
    """The channel of the recording that was aligned."""
    starts_at: float | None = None
    """For a piece of a programme: where its stretch begins in the whole recording."""
