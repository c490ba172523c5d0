"""scorefollow align"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import ScorefollowError
from ..files.writing import same_file
from ..offline.export.formats import RECORDING_FORMATS, Output, deliver
from ..offline.export.protection import check_output
from . import take
from .align_options import method_from
from .progress import ProgressBar
from .score_options import score_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    take.add_take_arguments(parser, RECORDING_FORMATS)
    group = parser.add_argument_group("with a recording as SCORE")
    group.add_argument(
        "--carry",
        nargs=2,
        type=Path,
        action="append",
        default=[],
        metavar=("IN", "OUT"),
        help="write SCORE's labels, beats or subtitles again with the times of AUDIO; may be repeated",
    )
    group.add_argument(
        "--label-rate", type=float, metavar="N", help="frames or samples a second, if IN counts those"
    )


def run(args: argparse.Namespace) -> int:
    outputs = _checked_outputs(args)
    score = score_from(args)
    take.check_formats(outputs, score, args.every)
    if args.carry:
        from ..offline.export.carrying import carried, labels_of
    files = [(labels_of(score, source, args.label_rate), target) for source, target in args.carry]
    with take.open_take(args, outputs) as audio, ProgressBar(quiet=args.quiet) as progress:
        from ..offline.aligner import align
        from ..offline.export.result import Result

        alignment = align(score, audio, progress=progress, **method_from(args))
        take.write_outputs(outputs, Result(alignment, None, args.every, audio.channel))
    texts = [(target, *carried(alignment, file)) for file, target in files]
    remarks = tuple(remark for _, _, remarks in texts for remark in remarks)
    take.report(replace(alignment, warnings=alignment.warnings + remarks), args.quiet)
    for target, text, _ in texts:
        deliver(None if str(target) == "-" else target, text)
    return 0


def _checked_outputs(args: argparse.Namespace) -> Sequence[Output]:
    sources, targets = [source for source, _ in args.carry], [target for _, target in args.carry]
    wants_more = args.output or args.format or not args.carry
    outputs = take.checked_outputs(args, sources) if wants_more else []
    for path, format in outputs:
        if format not in RECORDING_FORMATS:
            raise ScorefollowError(f"{path}: {format} needs a live log; use scorefollow refine")
    if args.label_rate is not None and not 0 < args.label_rate <= 1e6:
        raise ScorefollowError(f"--label-rate must be above 0, such as 25 or 48000, not {args.label_rate:g}")
    for index, target in enumerate(targets):
        others = [*targets[:index], *(output.path or Path("-") for output in outputs)]
        if any(same_file(target, other) for other in others):
            raise ScorefollowError(f"{target}: named as an output twice")
        if str(target) != "-":
            check_output(target, take.inputs_of(args, sources), args.overwrite)
    return outputs
