"""Words for a screen: surtitles, or a prompter. Browsers show them at /words."""

import math
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass

from ..files.fields import Fields
from .base import Message, Output

LONGEST = 2000  # characters


@dataclass(frozen=True)
class Words:
    text: str = ""
    seconds: float = math.inf

    def __str__(self) -> str:
        return '"' + self.text.replace("\n", " | ") + '"' if self.text else "clear the screen"


class TextOutput(Output):
    def __init__(self, settings: Fields) -> None:
        self._shown = "", math.inf

    @property
    def words(self) -> str:
        """What is on the screen. For any thread."""
        text, until = self._shown
        return text if time.monotonic() < until else ""

    def prepare(self, cue: Fields) -> Sequence[Message]:
        if "words" not in cue:
            raise cue.missing("words", 'a text cue needs words = "..."; words = "" clears the screen')
        lines = re.split(r"[\n|]", "\n".join(map(str, cue.values("words"))))
        text = "\n".join(" ".join(line.split()) for line in lines).strip()
        if re.search(r"[\0-\t\v-\x1f\x7f-\x9f]", text):
            raise cue.error("words", "words holds a control character; write a backslash as \\\\")
        if len(text) > LONGEST:
            raise cue.error("words", f"more than {LONGEST:,} characters; divide them among several cues")
        seconds = cue.number("duration_ms", 1, 3_600_000) / 1000 if "duration_ms" in cue else math.inf
        return [Message(Words(text, seconds))]

    def send(self, payload: Words) -> None:
        self._shown = payload.text, time.monotonic() + payload.seconds
