"""What align and refine both do around the aligner: check the outputs, open the take, write and report."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import ScorefollowError
from ..offline.export.formats import FORMATS, Output, choose_outputs, write_output
from ..offline.export.protection import Inputs, check_output
from .align_options import add_method_arguments, add_writing_arguments
from .progress import printable
from .score_options import add_score_arguments

if TYPE_CHECKING:
    from ..inputs.audio_file import AudioFile
    from ..offline.export.result import Result
    from ..offline.results.alignment import Alignment
    from ..score.model import Score


def add_take_arguments(
    parser: argparse.ArgumentParser, formats: tuple[str, ...], programmes: bool = False
) -> None:
    add_score_arguments(parser, programmes)
    parser.add_argument("audio", metavar="AUDIO", help="the recording; - for standard input")
    parser.add_argument("--channel", type=int, metavar="N", help="use this channel only, counted from 1")
    parser.add_argument("--raw", metavar="LAYOUT", help="AUDIO is headerless PCM, such as s16le:48000:2")
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="OUT",
        help="a file to write, in the format of its extension; may be repeated (default: standard output)",
    )
    add_writing_arguments(parser, formats, "overrides the extension")
    add_method_arguments(parser)


def inputs_of(args: argparse.Namespace, more: Sequence[Path] = ()) -> Inputs:
    return Inputs(
        [*(Path(name) for name in (args.score, args.audio, args.templates, args.preset) if name), *more]
    )


def checked_outputs(args: argparse.Namespace, more_inputs: Sequence[Path] = ()) -> list[Output]:
    outputs, inputs = choose_outputs(args.output, args.format), inputs_of(args, more_inputs)
    paths = [output.path and output.path.absolute() for output in outputs]
    for index, (path, format) in enumerate(outputs):
        if paths[index] in paths[:index]:
            raise ScorefollowError(f"{path or 'standard output'}: named as an output twice")
        if path is not None:
            check_output(path, inputs, args.overwrite)
        elif FORMATS[format].binary and sys.stdout.isatty():
            raise ScorefollowError(f"--format {format} is not text; name a file with -o")
    return outputs


def check_formats(outputs: Sequence[Output], score: "Score", every: str) -> None:
    from ..offline.export.suiting import check_suits

    for output in outputs:
        check_suits(output.format, score, every)


@contextmanager
def open_take(args: argparse.Namespace, outputs: Sequence[Output]) -> Iterator["AudioFile"]:
    """The recording. A pipe or raw PCM is saved as a passing WAV file if an output must read it again."""
    from ..inputs.audio_file import open_audio

    with open_audio(args.audio, channel=args.channel, raw=args.raw) as audio:
        audio.get_ahead()
        if (audio.path and not args.raw) or not any(FORMATS[output.format].needs_audio for output in outputs):
            yield audio
            return
        import tempfile

        import soundfile

        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "recording.wav")
            with soundfile.SoundFile(
                copy, "w", audio.sample_rate, audio.channels, "FLOAT", format="RF64"
            ) as file:
                for block in audio.blocks(2**16):
                    file.write(block)
            with open_audio(copy) as saved:
                saved.name = audio.name
                yield saved


def write_outputs(outputs: Sequence[Output], result: "Result") -> None:
    """One output that fails does not cost the others."""
    failures = []
    for output in outputs:
        try:
            write_output(output, result)
        except ScorefollowError as error:
            failures.append(str(error))
    if failures:
        raise ScorefollowError("; ".join(failures))


def report(alignment: "Alignment", quiet: bool) -> None:
    onsets, lines = alignment.onsets, []
    if onsets:
        jumps = sum(onset.jumped for onset in onsets[1:])
        confidence = sum(onset.confidence for onset in onsets) / len(onsets)
        first, last = (
            (f"the score's {end.quarter:.1f} s" if alignment.score.recording else f"bar {end.bar}")
            + f" at {end.time:.1f} s"
            for end in (onsets[0], onsets[-1])
        )
        lines.append(
            f"{len(onsets)} onsets, from {first} to {last}; jumps: {jumps}; mean confidence {confidence:.2f}"
        )
    shift = f"{alignment.transposition:+d}" if alignment.transposition else "0"
    lines.append(f"tuning: A = {alignment.tuning:.1f} Hz; transposition: {shift} semitones")
    if alignment.explored:
        levels = ", ".join(f"{level} {100 * share:.3g}%" for level, share in alignment.explored.items())
        lines.append(f"search space explored: {levels}")
    for line in ([] if quiet else lines) + [f"warning: {warning}" for warning in alignment.warnings]:
        print(printable(line), file=sys.stderr)
