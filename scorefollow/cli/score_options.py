"""The arguments that name a score and narrow it, shared by the commands."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..score.model import Score


def add_score_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "score", type=Path, metavar="SCORE", help="MusicXML, MEI, kern, ABC, MIDI, MuseScore or Guitar Pro"
    )
    group = parser.add_argument_group("narrowing the score")
    group.add_argument(
        "--part", action="append", metavar="NAME", help="only this part, by name or number; may be repeated"
    )
    group.add_argument("--movement", type=int, metavar="N", help="only this movement, counted from 1")
    group.add_argument("--bars", metavar="FIRST-LAST", help="only these printed bars, such as 17-32")


def score_from(args: argparse.Namespace) -> "Score":
    from ..score.load import load_score

    return load_score(args.score, parts=args.part or (), movement=args.movement, bars=args.bars)
