"""scorefollow render"""

import argparse
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import ScorefollowError
from ..files.writing import atomic_write
from ..offline.export.protection import SIGNATURE, check_output
from .align_options import add_method_arguments, method_from
from .progress import ProgressBar, printable
from .score_options import add_score_arguments, score_from
from .sound_options import add_voicing_arguments, passages_of, voicing_from
from .take import inputs_of

if TYPE_CHECKING:
    from ..offline.results.alignment import Alignment
    from ..sound.players import Step
    from ..sound.signals import Stereo

FORMATS = {".wav": "WAV", ".flac": "FLAC"}
MOST_WAV_FRAMES = 2**32 // 6 - 2**24
"""Of 24-bit stereo, with room for a tail. A longer file is written as RF64."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_score_arguments(parser)
    add = parser.add_argument
    add("audio", metavar="AUDIO", help="the recording")
    add("--show", type=Path, metavar="SHOW.toml", help="whose effects and sound cues are played")
    add("-o", "--output", type=Path, required=True, metavar="OUT.wav", help="or OUT.flac")
    add("--channel", type=int, metavar="N", help="use this channel only, counted from 1")
    add("--overwrite", "--force", action="store_true", help="let the output replace a recording")
    add("-q", "--quiet", action="store_true", help="show no progress, only warnings and errors")
    group = parser.add_argument_group("accompaniment (with --part)")
    group.add_argument("--accompany", action="store_true", help="add the other parts, on the built-in piano")
    add_voicing_arguments(group)
    add_method_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.output.suffix.lower() not in FORMATS:
        raise ScorefollowError(
            f"{args.output}: sound is written to a .wav or .flac file; change the extension"
        )
    from ..cues.model import Show
    from ..cues.show_file import load_show
    from ..inputs.audio_file import open_audio
    from ..offline.aligner import align
    from ..sound.effects.checking import plan_of
    from ..sound.passage import passages_played
    from ..sound.rendering import Take, open_mixer, render
    from ..sound.voicing import Voicing

    score = score_from(args)
    show = load_show(args.show, score) if args.show else Show()
    voicing = voicing_from(args, score) or (Voicing() if args.accompany else None)
    if voicing and not len(score.others):
        raise ScorefollowError("the accompaniment plays the other parts; name your own with --part")
    if not voicing and not plan_of(show):
        raise ScorefollowError(
            "there is nothing to render; give a --show with effects or sound cues, or --accompany"
        )
    read = [*filter(None, [args.show]), *plan_of(show).read, *(voicing.files() if voicing else ())]
    check_output(args.output, inputs_of(args, read), args.overwrite)
    warnings = list(show.warnings)
    with open_audio(args.audio, channel=args.channel) as audio:
        if audio.path is None:
            raise ScorefollowError(f"{audio.name}: a pipe can be read only once; save the audio to a file")
        with (
            open_mixer(show, voicing, audio, warnings.append) as mixer,
            ProgressBar(quiet=args.quiet) as progress,
        ):
            alignment = align(
                score, audio, progress=lambda step, share: progress(step, share / 2), **method_from(args)
            )
            if not alignment.onsets:
                raise ScorefollowError(f"{audio.name}: nothing of the score is heard in it")
            steps = list(_steps(alignment)) if voicing else []
            chords = [chord for step in steps for chord in step.onsets]
            take = Take(
                score, audio, alignment.onsets, passages_played(steps) or passages_of(alignment), chords
            )
            blocks = render(take, show, steps, mixer)
            frames = max(alignment.duration * audio.sample_rate, 1)
            seconds = write_sound(args.output, blocks, audio.sample_rate, frames, progress)
    if not args.quiet:
        print(printable(f"{args.output}: {seconds:.1f} s"), file=sys.stderr)
    for warning in (*alignment.warnings, *warnings):
        print("warning:", printable(warning), file=sys.stderr)
    return 0


def write_sound(
    path: Path, blocks: Iterable["Stereo"], rate: int, frames: float, progress: Callable[[str, float], None]
) -> float:
    """Returns the seconds written. `frames` is how many are expected."""
    import soundfile

    kind, written = FORMATS[path.suffix.lower()], 0
    kind = "RF64" if kind == "WAV" and frames > MOST_WAV_FRAMES else kind
    with atomic_write(path, "wb") as file:
        try:
            with soundfile.SoundFile(
                file.fileno(), "w", rate, 2, "PCM_24", format=kind, closefd=False
            ) as sound:
                sound.comment = SIGNATURE
                for block in blocks:
                    sound.write(block.T)
                    written += block.shape[1]
                    progress("rendering", 0.5 + min(written / frames, 1) / 2)
        except soundfile.LibsndfileError as error:
            raise ScorefollowError(
                f"{path}: cannot be written: {error.error_string} Is the disk full?"
            ) from None
    return written / rate


def _steps(alignment: "Alignment") -> Iterable["Step"]:
    from ..sound.accompanist.aligned import aligned_steps

    return aligned_steps(alignment.score, alignment.onsets, alignment.transposition)
