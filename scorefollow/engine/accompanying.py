"""Gives each piece an accompanist, and hands what it plays to every destination."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import ScorefollowError
from ..features.grid import SAMPLE_RATE
from ..files.writing import check_writable, same_file
from ..follower.partnered import PartneredFollower
from ..inputs.source import Chunk, Samples
from ..score.programme import Piece
from ..sound.accompanist.accompanist import Accompanist
from ..sound.accompanist.arrangement import has_accompaniment
from ..sound.accompanist.canceller import Canceller
from ..sound.accompanist.destinations import FilePlayer, PortPlayer, file_named
from ..sound.accompanist.ear import Key
from ..sound.players import Player, Step
from .beginning import unused_name
from .records import journal_of
from .setup import Setup

if TYPE_CHECKING:
    from ..sound.output.messages import Voiced
    from .conductor import Conductor
    from .switchboard import Switchboard

MOST_AHEAD, LONGEST_INTRO_WAIT = 0.3, 3600.0


class Ensemble:
    """Raises for a destination that will not do, and writes no file before `open`.

    `read` has the files that the run reads. `players` sound the accompaniment too, `delay` seconds late.
    """

    def __init__(
        self,
        setup: Setup,
        pieces: Sequence[Piece],
        read: Sequence[Path],
        board: "Switchboard | None",
        say: Callable[[str], None],
        players: Sequence[Player] = (),
        delay: float = 0.0,
    ) -> None:
        _check(setup, pieces)
        self._setup, self._board, self._say, self._ahead = setup, board, say, setup.ahead + delay
        self._players, self._stack = list(players), ExitStack()
        self._accompanists: list[Accompanist] = []
        self._files: list[FilePlayer] = []
        self._canceller: Canceller | None = None
        self._voiced: deque[Voiced] = deque()
        self._input_rate = 0
        self._paths = _paths(setup, read)
        with ExitStack() as stack:
            for name in dict.fromkeys(str(each) for each in setup.accompany if not file_named(each)):
                port = PortPlayer(name, lambda: board.origin if board else 0.0, say, setup.fast)
                self._players.append(stack.enter_context(closing(port)))
            self._stack = stack.pop_all()

    def cancel(self, voiced: "deque[Voiced]", sample_rate: int, origin: float) -> int:
        """What comes into `voiced` will be taken out of the input. Returns the rate of what is left."""
        self._canceller, self._voiced, self._input_rate = Canceller(sample_rate, origin), voiced, sample_rate
        return SAMPLE_RATE

    def without_itself(self, chunk: Chunk, until: float) -> Chunk:
        """`chunk` ends at `until` seconds."""
        if self._canceller is None:
            return chunk
        while self._voiced:
            block = self._voiced.popleft()
            self._canceller.sounded(block.samples, block.at)
        if not isinstance(chunk, Samples):
            return chunk
        at = until - len(chunk.samples) / self._input_rate
        return replace(chunk, samples=self._canceller.process(chunk.samples, at))

    def plays(self, piece: Piece) -> bool:
        """A programme may have pieces for the soloist alone."""
        return has_accompaniment(piece.score)

    def join(
        self, follower: PartneredFollower, piece: Piece, number: int | None, conductor: "Conductor | None"
    ) -> Accompanist:
        """Makes the follower's partner, with whom the `conductor` goes on where the soloist rests."""

        def play(step: Step) -> None:
            step = replace(step, piece=number) if number else step
            for player in self._players:
                player.play(step)
            if conductor:
                conductor.accompaniment = replace(step, time=step.time + self._ahead)

        key = Key(follower.key, False) if piece.transpose is None else Key(piece.transpose, True)
        if key.is_doubtful:
            where = f"piece {number}: " if number else ""
            taken = f"it is accompanied as with --transpose {key.semitones}; give another if that is wrong"
            self._say(f"{where}the rehearsal lies between two keys, and {taken}")
        follower.partner = accompanist = Accompanist(piece.score, follower.graph, play, key, self._ahead)
        accompanist.canceller = self._canceller
        accompanist.is_muted = lambda: bool(self._board and self._board.muted)
        accompanist.intro_after = self._setup.intro_after
        self._accompanists.append(accompanist)
        return accompanist

    def open(self, is_programme: bool) -> None:
        for path in self._paths:
            file = FilePlayer(path, is_programme, self._say, self._setup.fast)
            self._files.append(self._stack.enter_context(closing(file)))
            if self._setup.resume:
                self._say(f"the accompaniment is written to {path}")
        self._players += self._files

    @property
    def incomplete(self) -> list[str]:
        """The files that lack something. Final once closed."""
        return [file.writer.name for file in self._files if file.writer.incomplete]

    def close(self) -> None:
        """Ends every note first."""
        with self._stack:
            for accompanist in self._accompanists:
                accompanist.stop()


def _check(setup: Setup, pieces: Sequence[Piece]) -> None:
    if not 0 <= setup.ahead <= MOST_AHEAD:
        raise ScorefollowError(f"--ahead is from 0 to {1000 * MOST_AHEAD:g} milliseconds")
    if setup.intro_after is not None and not 0 <= setup.intro_after <= LONGEST_INTRO_WAIT:
        raise ScorefollowError(f"--intro-after is from 0 to {LONGEST_INTRO_WAIT:g} seconds")
    if any(has_accompaniment(piece.score) for piece in pieces):
        return
    score = pieces[0].score
    if pieces[0].name:
        raise ScorefollowError('no piece has other parts to play; name the soloist\'s with part = "NAME"')
    if score.recording or len(score.parts) < 2:
        raise ScorefollowError(
            f"{score.source or 'the score'}: it has one part, so there is no accompaniment"
        )
    parts = ", ".join(f"{number} {name}" for number, name in enumerate(score.parts[:12], 1))
    raise ScorefollowError(f"no other parts are left to play; name the soloist's with --part, from: {parts}")


def _paths(setup: Setup, read: Sequence[Path]) -> list[Path]:
    """A run that is resumed writes beside the earlier one's files."""
    paths = [path for path in map(file_named, setup.accompany) if path]
    paths = [unused_name(path) if setup.resume else path for path in paths]
    written = [path for path in (setup.log, journal_of(setup.log), setup.record) if path]
    for index, path in enumerate(paths):
        check_writable(path)
        if any(same_file(path, other) for other in read):
            raise ScorefollowError(f"{path}: is read by this command; write to another name")
        if any(same_file(path, other) for other in (*written, *paths[:index])):
            raise ScorefollowError(f"{path}: is named for two outputs; write to another name")
        if path.is_file() and path.stat().st_size and not setup.overwrite:
            raise ScorefollowError(
                f"{path}: already exists; choose another name, or replace it with --overwrite"
            )
    return paths
