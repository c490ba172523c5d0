"""Small scores, and a Console whose state a test sets."""

import queue
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from scorefollow.console import COMMANDS
from scorefollow.errors import ScorefollowError
from scorefollow.score.load import load_score
from scorefollow.score.positions import quarter_of

MINUET = Path(str(files("scorefollow.demo") / "minuet.musicxml"))  # 32 bars of 3/4; 1-16 are repeated
MARKUP = "</script></title><img src=x onerror=alert(1)><b class=planted>&amp;"


def minuet(*, engraved=True, **changes):
    score = load_score(MINUET)
    return replace(score, source=score.source if engraved else None, **changes)


def note(step="C", quarters=1, extra=""):
    kind = {1: "quarter", 2: "half", 4: "whole"}[quarters]
    pitch = f"<pitch><step>{step}</step><octave>5</octave></pitch>"
    return f"<note>{pitch}<duration>{quarters}</duration><type>{kind}</type>{extra}</note>"


def musicxml(measures, *, first=1, parts=("Flute",)):
    """A score in 4/4 in which every part plays `measures`."""
    opening = (
        "<attributes><divisions>1</divisions><time><beats>4</beats><beat-type>4</beat-type></time>"
        "<clef><sign>G</sign><line>2</line></clef></attributes>"
    )
    body = "".join(
        f'<measure number="{first + index}">{opening * (index == 0)}{content}</measure>'
        for index, content in enumerate(measures)
    )
    names = "".join(
        f'<score-part id="P{i}"><part-name>{name}</part-name></score-part>' for i, name in enumerate(parts)
    )
    music = "".join(f'<part id="P{i}">{body}</part>' for i in range(len(parts)))
    return f"<score-partwise><part-list>{names}</part-list>{music}</score-partwise>"


class Desk:
    def __init__(self, score):
        self.score, self.scores = score, [score]
        self.commands = queue.Queue()
        self.state = {"time": 0.0, "state": "waiting", "tempo": 120.0, "confidence": 0.0, "level": -120.0}
        self.set(held=False, muted=False, next_cues=[], fired_cues=[], outputs=[], messages=[])
        self.move(score.bars[0].start)

    def set(self, **changes):
        self.state = self.state | changes

    def move(self, quarter, **changes):
        bar, beat = self.score.locate(quarter)
        page = self.score.bars[self.score.bar_index(quarter)].page
        self.set(**{"quarter": quarter, "bar": bar, "beat": beat, "page": page} | changes)

    def play(self, place, **changes):
        self.move(quarter_of(self.score, place), state="following", **changes)

    def snapshot(self):
        return self.state

    def command(self, name, argument=None):
        if name not in COMMANDS:
            raise ScorefollowError(f"no command {name}")
        if name == "goto":
            is_quarter = argument.startswith("quarter ")
            self.move(float(argument.split()[1]) if is_quarter else quarter_of(self.score, argument))
        if name in ("hold", "resume"):
            self.set(held=name == "hold")
        if name in ("mute", "unmute"):
            self.set(muted=name == "mute")
        self.commands.put((name, argument))
