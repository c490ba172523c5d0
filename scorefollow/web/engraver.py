"""Runs verovio in a child process: it holds the GIL for seconds and can crash, and cues must go on."""

import pickle
import subprocess

from ..background import module_command
from ..score.model import Score
from .layout import Layout
from .midi_notation.rhythm import is_quantised

MIDI_SUFFIXES = {".mid", ".midi", ".kar", ".smf", ".rmi"}
TIME_LIMIT = 600.0  # seconds, at the lowest priority
COMMAND = module_command("scorefollow.web.engraving")


class EngravingError(Exception):
    @property
    def notice(self) -> str:
        return f"Shown as a piano roll, as the score could not be engraved: {self}"


def is_midi(score: Score) -> bool:
    return score.source is not None and score.source.suffix.lower() in MIDI_SUFFIXES


def can_engrave(score: Score) -> bool:
    if score.source is None or score.source.is_fifo():
        return False
    return not is_midi(score) or is_quantised(score)


class Engraver:
    """One child process. Another thread may cancel it while `run` waits."""

    def __init__(self, score: Score, layout: Layout | None = None, *, as_roll: bool = False) -> None:
        self._request = pickle.dumps((score, layout, as_roll))
        pipe = subprocess.PIPE
        # Its own session keeps Ctrl-C in the terminal from reaching it.
        self._child = subprocess.Popen(COMMAND, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True)

    def run(self) -> bytes:
        """Waits for the sheet, as gzipped JSON."""
        try:
            sheet, complaint = self._child.communicate(self._request, TIME_LIMIT)
        except subprocess.TimeoutExpired:
            raise EngravingError("it took too long") from None
        finally:
            with self._child:
                self.cancel()
        if self._child.returncode == 1 and complaint.strip():
            raise EngravingError(complaint.decode(errors="replace").strip().splitlines()[-1][:200])
        if self._child.returncode or not sheet:
            raise EngravingError("verovio crashed")
        return sheet

    def cancel(self) -> None:
        self._child.kill()
