"""The command table. Each has a module of its name, with `add_arguments(parser)` and `run(args) -> int`."""

import argparse
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import NoReturn

from ..errors import ScorefollowError

# name: (summary, example)
COMMANDS = {
    "demo": ("follow and refine a synthesised performance", "demo"),
    "open": ("do everything from the browser", "open"),
    "follow": ("follow a performance and fire cues", "follow song.mxl --show show.toml"),
    "align": ("align a recording", "align song.mxl take.wav -o onsets.csv"),
    "refine": ("correct a live log", "refine song.mxl take.wav live.csv"),
    "render": (
        "play a show's sound over a recording",
        "render song.mxl take.wav --show show.toml -o out.wav",
    ),
    "train": ("learn from takes", "train --take song.mxl take.wav -o song.npz"),
    "evaluate": ("score a log against the truth", "evaluate live.csv truth.csv"),
    "check": ("validate a score and a show", "check song.mxl --show show.toml"),
    "init": ("write a show file to start from", "init page-turner -o show.toml"),
    "devices": ("list audio devices and MIDI ports", "devices"),
    "doctor": ("check the computer, the input and a show's outputs", "doctor --show show.toml"),
    "batch": ("align a whole archive", "batch manifest.csv -o aligned"),
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ScorefollowError(f"{message} (see {self.prog} --help)")


class Version(argparse.Action):
    """Unlike argparse's own, it looks the version up only when asked, which spares every other run."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from importlib.metadata import version

        print(parser.prog, version("scorefollow"))
        parser.exit()


def build_parser(chosen: str | None) -> Parser:
    """Imports the chosen command only: start-up counts in every run."""
    plain = argparse.RawDescriptionHelpFormatter
    parser = Parser(
        prog="scorefollow",
        description="Follow a live performance in its score, fire cues, and realign the recording.",
        epilog="examples:\n" + "\n".join(f"  scorefollow {example}" for _, example in COMMANDS.values()),
        formatter_class=plain,
    )
    parser.add_argument("--version", action=Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, example) in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=f"example:\n  scorefollow {example}",
            formatter_class=plain,
        )
        if name == chosen:
            module = import_module(f".{name}", __package__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


@contextmanager
def _interrupted_by_termination() -> Iterator[None]:
    """As by Ctrl-C, so that no unfinished file or child process is left. Under nohup a hang-up is ignored."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in numbers if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        args = build_parser(arguments[0] if arguments else None).parse_args(arguments)
        with _interrupted_by_termination():
            status = int(args.run(args))
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as after `| head`; Python would complain again as it flushes on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except ScorefollowError as error:
        print("scorefollow:", " ".join(str(error).splitlines()), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("scorefollow: interrupted", file=sys.stderr)
        return 1
