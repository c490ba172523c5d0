"""Finds the recordings that together make up a log's clock. There are several after `follow --resume`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from scorefollow.errors import ScorefollowError
from scorefollow.files.runs import Run, fingerprint
from scorefollow.files.writing import same_file
from scorefollow.inputs.audio_file import AudioFile

OVERLAP = 2.0
"""Seconds by which a recording may outlast its run, before it is taken to be of them all."""


@dataclass(frozen=True)
class Part:
    seconds: float
    """On the log's clock, at which it begins."""
    source: AudioFile | Path | None
    """None where nothing was recorded."""
    skipped: float = 0.0


def find_parts(audio: AudioFile, runs: Sequence[Run], then: Sequence[Path]) -> tuple[list[Part], list[str]]:
    """The parts in order, and warnings. `then` has the files of the later runs, in place of the journal's."""
    if then and len(then) != len(runs) - 1:
        times = {0: "was never resumed", 1: "was resumed once"}.get(
            max(len(runs) - 1, 0), f"was resumed {len(runs) - 1} times"
        )
        raise ScorefollowError(f"--then is given once for each --resume, and the log {times}")
    if len(runs) < 2:
        return [Part(0.0, audio)], []
    mark = fingerprint(audio.path) if audio.path else ""
    own = [_own_part(audio, mark, run) for run in runs]
    if not any(own):
        if not then and (audio.duration or 0.0) > runs[1].seconds + OVERLAP:
            doubt = f"the log was resumed at {runs[1].seconds:.1f} s, and its clock leaves out the time lost"
            return [Part(0.0, audio)], [f"{doubt}; if the recording does not, later corrections are wrong"]
        own[0] = Part(0.0, audio)
    parts: list[Part] = []
    warnings = []
    for number, (run, part) in enumerate(zip(runs, own, strict=True)):
        if then and number:
            path = then[number - 1]
            part = Part(run.seconds, path, run.skipped * (fingerprint(path) == run.fingerprint))
        part = part or _named_part(run, audio)
        if part.source is None:
            warnings.append(f"the run from {run.seconds:.1f} s was not recorded, so it cannot be corrected")
        if not (parts and _goes_on(parts[-1], part)):
            parts.append(part)
    return parts, warnings


def _own_part(audio: AudioFile, mark: str, run: Run) -> Part | None:
    """If the recording that was named is this run's."""
    if mark and run.fingerprint == mark:
        return Part(run.seconds, audio, run.skipped)
    is_recording = audio.path and run.recording and same_file(audio.path, run.recording)
    return Part(run.seconds, audio) if is_recording else None


def _named_part(run: Run, audio: AudioFile) -> Part:
    if run.recording is not None:
        beside = [audio.path.parent / run.recording.name] if audio.path else []
        if found := next((path for path in (*beside, run.recording) if path.is_file()), None):
            return Part(run.seconds, found)
    if run.input is not None and fingerprint(run.input) == run.fingerprint:
        return Part(run.seconds, run.input, run.skipped)
    if (missing := run.recording or run.input) is not None:
        raise ScorefollowError(
            f"{missing}: no such file; it holds the take from {run.seconds:.1f} s; name it with --then"
        )
    return Part(run.seconds, None)


def _goes_on(before: Part, part: Part) -> bool:
    return (
        part.source is before.source
        and abs(part.seconds - part.skipped - before.seconds + before.skipped) < 1e-3
    )
