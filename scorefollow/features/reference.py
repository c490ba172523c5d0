"""All that the decoders know of a piece before they hear it: the score, a preset, and any rehearsal."""

from functools import cached_property
from pathlib import Path

from ..presets import load_settings
from ..score.model import Score
from ..score.voices import voicings
from .graph import score_to_graph
from .learned import Corrections, Learned, Piece, read_learned
from .learned_templates import rehearsed_graph, rehearsed_templates
from .settings import ObservationSettings
from .templates import Templates, score_to_templates


class Reference:
    """`learned` is a file from `scorefollow train`. Without `sound`, as for MIDI, only its timing is used."""

    def __init__(
        self, score: Score, preset: str | Path, learned: str | Path | None, *, sound: bool = True
    ) -> None:
        self.score = score
        self.settings = load_settings(preset, "observation", ObservationSettings())
        self.graph = score_to_graph(score)
        self.warnings: tuple[str, ...] = ()
        self.tuning: float | None = None
        """Semitones above A = 440 Hz at which the rehearsal was played, whole ones included."""
        self.rehearsed = 0.0
        """How much of the timing comes from a rehearsal, from 0 to 1."""
        self.faintness = 0.0
        """The share of the rehearsal's onsets whose attack was hard to hear."""
        self._mappings: Corrections | None = None
        self._places: Corrections | None = None
        if learned is not None:
            self._adopt(read_learned(learned), learned, sound)

    @cached_property
    def voicings(self) -> list[Score]:
        return voicings(self.score)

    def templates(self, transposition: int = 0, voicing: int = 0) -> Templates:
        score = self.voicings[voicing]
        if self._mappings is None:
            return score_to_templates(score, self.settings, transposition)
        return rehearsed_templates(score, self.settings, self._mappings, self._places, transposition)

    def _adopt(self, learned: Learned, path: str | Path, sound: bool) -> None:
        piece = learned.pieces.get(self.score.digest)
        if piece and len(piece.timing.seconds) != len(self.graph):
            piece = None
        if timed := piece or self._namesake(learned):
            self.graph = rehearsed_graph(self.graph, timed.timing)
            self.rehearsed = float(timed.timing.known.mean())
        if timed and not piece:
            self.warnings += (
                f"{path}: some notes of {timed.name} have changed or are read differently now; "
                "its timing still applies, but train again for the sound of each place",
            )
        elif not piece:
            names = [other.name for other in learned.pieces.values()]
            is_namesake = self.score.source and self.score.source.name in names
            hint = "; train again with the score as it is now" if is_namesake else ""
            self.warnings += (
                f"{path}: its timing was learned on another score ({', '.join(names[:3])}), "
                f"and is not applied{hint}",
            )
        if not sound:
            return
        self.tuning = piece.tuning if piece else learned.tuning
        if learned.front_end != self.settings.front_end:
            self.warnings += (
                f"{path}: its sound was learned for the {learned.front_end} front end, and is not applied; "
                "train with the preset that you use here",
            )
            return
        self._mappings, self._places = learned.mappings, piece.corrections if piece else None
        self.faintness = learned.faintness

    def _namesake(self, learned: Learned) -> Piece | None:
        """Timing runs from onset to onset, so it outlives a mended pitch. The file keeps only their count."""
        name = self.score.source.name if self.score.source else None
        alike = [
            p for p in learned.pieces.values() if (p.name, len(p.timing.seconds)) == (name, len(self.graph))
        ]
        return alike[0] if len(alike) == 1 else None
