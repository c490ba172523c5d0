"""Corrects a live log with the offline aligner."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from scorefollow.errors import ScorefollowError
from scorefollow.events import Onset
from scorefollow.files.journal import Entry, journal_path, read_journal
from scorefollow.files.onset_log import read_pieces
from scorefollow.files.runs import read_runs
from scorefollow.inputs.audio_file import AudioFile, open_audio
from scorefollow.score.model import Score
from scorefollow.score.programme import Programme

from .aligner import align
from .results.alignment import Alignment, Progress, share_of
from .results.evaluation import Places
from .results.refinement import Refinement, compare
from .results.section import Section, shifted
from .results.unfired import KINDS
from .sections.killed import add_unreached, show_cut_short
from .sections.parts import Part, find_parts
from .sections.splices import align_spliced
from .sections.tape import Tape
from .sections.turns import Turn, find_turns


def refine(
    score: Score,
    audio: Path | str | AudioFile,
    log: Path | str,
    *,
    model: str = "htcrf",
    preset: str | Path = "default",
    templates: str | Path | None = None,
    pruning: str | None = None,
    eta: float | None = None,
    progress: Progress | None = None,
    then: Sequence[Path | str] = (),
) -> Refinement:
    """Aligns a take, and sets its live log and the cues in that log's journal against the result.

    score: the piece, narrowed as it was for following.
    audio: the file of the take that was followed.
    log: the onset log that following wrote. Its journal is read too, if it lies beside it.
    model, preset, templates, pruning, eta, progress: as for `align`.
    then: after `follow --resume`, the later recordings, if they are no longer where the journal says.

    Returns a `Refinement`, whose times and corrections are in seconds.

    >>> from pathlib import Path
    >>> from scorefollow import load_score
    >>> from scorefollow.engine_setup import Setup, open_engine
    >>> from scorefollow.offline import refine
    >>> from scorefollow.demo import MINUET
    >>> from scorefollow.demo.synthesis import perform
    >>> score = load_score(MINUET)
    >>> audio = perform(score, range(4)).write_audio(Path("take.wav"))
    >>> with open_engine(score, Setup(input=audio, fast=True, log=Path("live.csv"))) as engine:
    ...     engine.run()
    >>> first = refine(score, audio, "live.csv").corrections[0]
    >>> first.onset.bar, abs(first.correction) < 0.1
    ('1', True)
    """
    method: dict[str, Any] = {"model": model, "preset": preset, "pruning": pruning, "eta": eta}
    [section] = refine_sections(
        score, audio, log, then=then, templates=templates, progress=progress, **method
    )
    assert section.refinement is not None
    alignment = section.refinement.alignment
    is_gone = alignment.audio is not None and not alignment.audio.exists()
    return (
        replace(section.refinement, alignment=replace(alignment, audio=None))
        if is_gone
        else section.refinement
    )


def refine_programme(
    programme: Programme, audio: Path | str | AudioFile, log: Path | str, **options: Any
) -> list[tuple[int, Refinement]]:
    """Refines an evening. Returns the number and the `Refinement` of each piece followed, as played.

    programme: from `load_programme`.
    audio, log, options: as for `refine`. Times are seconds of the whole recording.

    >>> from pathlib import Path
    >>> from scorefollow import load_score
    >>> from scorefollow.engine_setup import Piece, Programme, Setup, open_engine
    >>> from scorefollow.offline import refine_programme
    >>> from scorefollow.demo import MINUET
    >>> from scorefollow.demo.synthesis import perform
    >>> score = load_score(MINUET)
    >>> audio, programme = perform(score, range(4)).write_audio(Path("take.wav")), Programme([Piece(score)])
    >>> with open_engine(programme, Setup(input=audio, fast=True, log=Path("live.csv"))) as engine:
    ...     engine.run()
    >>> [(piece, refined.live[-1].bar) for piece, refined in refine_programme(programme, audio, "live.csv")]
    [(1, '4')]
    """
    sections = refine_sections(programme, audio, log, **options)
    return [(each.piece or 1, refined) for each in sections if (refined := each.on_log_clock())]


def refine_sections(
    score: Score | Programme,
    audio: Path | str | AudioFile,
    log: Path | str,
    *,
    then: Sequence[Path | str] = (),
    progress: Progress | None = None,
    **method: Any,
) -> Iterator[Section]:
    """One for a score. An alignment's `audio` may be a copy that lasts only until the next is asked for."""
    rows, journal = read_pieces(log), journal_path(log)
    entries = read_journal(journal) if journal.is_file() and journal.stat().st_size else []
    turns = _turns(score, rows, entries, log)
    _complete(turns, score, entries, Path(log))
    with ExitStack() as stack:
        file = audio if isinstance(audio, AudioFile) else stack.enter_context(open_audio(Path(audio)))
        parts, doubts = find_parts(file, read_runs(Path(log), entries), list(map(Path, then)))
        if isinstance(score, Score) and parts == [Part(0.0, file)]:
            alignment = align(score, file, progress=progress, **method)
            yield _section(None, "", alignment, turns[0], doubts)
            return
        tape = stack.enter_context(closing(Tape(parts, file)))
        copy = Path(stack.enter_context(TemporaryDirectory()), f"{(file.path or Path('recording')).stem}.wav")

        def aligned(piece: Score, turn: Turn, tell: Progress | None, **options: Any) -> Alignment:
            if not tape.cut(turn.start, turn.end, copy):
                return Alignment(piece, (), 0.0, warnings=("the recording ends before this piece",))
            splices = [part.seconds - turn.start for part in parts]
            heard = [onset.time - turn.start for onset in turn.live]
            return align_spliced(partial(align, piece, **(method | options)), copy, splices, heard, tell)

        if isinstance(score, Score):
            yield _section(None, "", aligned(score, turns[0], progress), turns[0], doubts)
            return
        unfollowed = sorted(set(range(1, len(score.pieces) + 1)) - {turn.piece for turn in turns})
        for index, turn in enumerate(turns):
            while unfollowed and unfollowed[0] < turn.piece:
                yield _unfollowed(score, unfollowed.pop(0), entries)
            piece = score.pieces[turn.piece - 1]
            tell = share_of(progress, index / len(turns), (index + 1) / len(turns), f"piece {turn.piece}: ")
            templates = piece.templates or method.get("templates")
            alignment = aligned(piece.score, turn, tell, templates=templates)
            yield _section(turn.piece, piece.name, alignment, turn, doubts)
        yield from (_unfollowed(score, number, entries) for number in unfollowed)


def _turns(
    score: Score | Programme, rows: list[tuple[int | None, Onset]], entries: list[Entry], log: Path | str
) -> list[Turn]:
    """Raises unless the log is of this score or programme."""
    numbers = {number for number, _ in rows}
    if isinstance(score, Score):
        if len(numbers) > 1:
            raise ScorefollowError(f"{log}: the log of a programme; name that in place of the score")
        own = [entry for entry in entries if entry.piece is None or entry.piece in numbers]
        turn = Turn(0, [onset for _, onset in rows], own)
        _check_fit(score, turn, log, "the score, --part, --movement and --bars that were followed")
        return [turn]
    if not rows:
        raise ScorefollowError(f"{log}: has no onsets, so it does not say where the pieces are; use align")
    if not numbers <= set(range(1, len(score.pieces) + 1)):
        raise ScorefollowError(
            f"{log}: not a log of this programme; name the score or programme that was followed"
        )
    turns = find_turns([(number or 1, onset) for number, onset in rows], entries)
    for turn in turns:
        _check_fit(score.pieces[turn.piece - 1].score, turn, log, "the programme as it was followed")
    return turns


def _complete(turns: list[Turn], score: Score | Programme, entries: list[Entry], log: Path) -> None:
    """If the last run was killed."""
    if (show := show_cut_short(entries)) is None:
        return
    if show in (turn := turns[-1]).entries:
        piece = score if isinstance(score, Score) else score.pieces[turn.piece - 1].score
        now = max([entries[-1].time, *(onset.emitted or onset.time for onset in turn.live)])
        turn.doubts.append(add_unreached(turn, piece, log.parent / show.name, now))


def _check_fit(score: Score, turn: Turn, log: Path | str, advice: str) -> None:
    places = Places(score.onsets.tolist())
    if sum(places.find(onset.quarter) is None for onset in turn.live) > len(turn.live) / 2:
        raise ScorefollowError(
            f"{log}: not a log of {score.source or 'this score'}: most of its places are not onsets there; "
            f"use {advice}"
        )


def _section(number: int | None, name: str, alignment: Alignment, turn: Turn, doubts: list[str]) -> Section:
    live, entries = turn.live, turn.entries
    if turn.start:
        live, entries = (
            [shifted(each, -turn.start) for each in live],
            [shifted(e, -turn.start) for e in entries],
        )
    warnings = (*alignment.warnings, *doubts, *turn.doubts)
    refinement = compare(replace(alignment, warnings=warnings), live, entries)
    return Section(number, name, refinement, turn.start, len(refinement.unfired))


def _unfollowed(programme: Programme, number: int, entries: list[Entry]) -> Section:
    unfired = {
        (entry.name, entry.quarter) for entry in entries if entry.piece == number and entry.kind in KINDS
    }
    return Section(number, programme.pieces[number - 1].name, None, unfired=len(unfired))
