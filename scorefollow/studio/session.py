"""What the musician is doing: trying an input, following or teaching a piece, or waiting for some work."""

import gc
import os
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..console import Console
from ..engine.setup import Setup
from ..errors import ScorefollowError
from ..score.load import load_score
from ..web.handler import Site
from ..web.server import open_site
from . import teaching
from .accompaniment import read_accompaniment
from .bench import Bench, open_bench
from .folder import Folder, Piece, Take, is_plain_file
from .held import HeldConsole
from .inputs import Meter, read_input
from .job import Job
from .lesson import Lesson, open_lesson
from .narrowing import Narrowing, read_narrowing, saved_narrowing
from .pedal import ChosenPedal, next_press, read_pedal

if TYPE_CHECKING:
    from ..engine.performance import Performance


@dataclass(frozen=True)
class Following:
    piece: Piece
    take: Take | None
    performance: "Performance"
    site: Site
    opened: ExitStack
    target: tuple[Piece, Narrowing] | None = None
    """The notation that a lesson is for."""

    @property
    def activity(self) -> str:
        console = self.site.console
        return "teach" if isinstance(console, Lesson) else "edit" if isinstance(console, Bench) else "follow"


class Session:
    """Its methods may be called from any thread. Those that change something take their turn."""

    def __init__(self, folder: Folder, say: Callable[[str], None]) -> None:
        self.folder = folder
        self.following: Following | None = None
        self.busy = threading.RLock()
        self._say = say
        self._meter: Meter | None = None
        self._job: Job | None = None
        self._preparation: Job | None = None
        self._trouble = ""
        """How the last performance went wrong."""
        self._is_closed = False

    def view(self) -> dict[str, Any]:
        now = self.following
        return {
            "folder": str(self.folder.path),
            "pieces": [_describe(piece) for piece in self.folder.pieces()],
            "copies": [path.name for path in self.folder.copies()],
            "cue_lists": [path.name for path in self.folder.cue_lists()],
            "soundfonts": [path.name for path in self.folder.soundfonts()],
            "following": now
            and {
                "score": now.piece.score.name,
                "take": now.take and now.take.number,
                "activity": now.activity,
            },
            "preparation": self._preparation and self._preparation.view(),
            "job": self._job and self._job.view(),
            "trouble": self._trouble,
        }

    def outline(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """What there is to choose from in a score."""
        if (piece := self.folder.piece(request.get("score"))).kind != "score":
            return {"movements": 0, "parts": []}
        with self.busy:
            self.check_idle()  # reading a score would hold up the follower
            score = load_score(piece.score)
        return {"movements": len(score.movements), "parts": score.parts}

    def choice(self, request: Mapping[str, Any]) -> dict[str, Any] | None:
        """What would be used in following this score, movement and part."""
        with suppress(OSError, ScorefollowError):
            piece, narrowing = self.folder.piece(request.get("score")), read_narrowing(request)
            if piece.is_programme:
                return None
            learned, show = piece.learned(narrowing), piece.show_path(narrowing.movement)
            return {
                "learned": learned.stat().st_mtime if learned.is_file() else None,
                "show": show.name,
                "has_show": show.exists(),
                "has_whole_show": piece.show_path(None).exists(),
            } | (teaching.pages_of(show) if show.exists() else {})
        return None

    def level(self) -> dict[str, Any] | None:
        meter = self._meter
        return meter.reading() if meter else None

    def listen(self, request: Mapping[str, Any]) -> None:
        with self.busy:
            self.check_idle()
            self._stop_meter()
            self._meter = Meter(read_input(request.get("input")))

    def follow(self, request: Mapping[str, Any]) -> None:
        from ..engine.performance import Performance

        with self.busy, ExitStack() as opened:
            self.check_idle()
            piece, chosen = self.folder.piece(request.get("score")), read_input(request.get("input"))
            narrowing = read_narrowing(request)
            score, show, learned = (
                piece.programme() if piece.is_programme else narrowing.load(piece.score),
                piece.show(narrowing.movement),
                piece.learned(narrowing),
            )
            pedal = read_pedal(request.get("pedal"))
            accompaniment = read_accompaniment(request.get("accompaniment"), self.folder)
            if accompaniment and not (narrowing.part or piece.is_programme):
                raise ScorefollowError("choose your own part first; the accompaniment plays the others")
            shows_own = pedal.port if pedal and teaching.names_pedal(show) else None
            take = piece.new_take() if request.get("record") else None
            setup = Setup(
                **asdict(chosen),
                **accompaniment,
                show=show,
                templates=learned if request.get("learned") and learned.is_file() else None,
                log=take.file(".csv") if take else None,
                record=take.file(".mid" if chosen.midi_in else ".wav") if take else None,
                pedal=shows_own,
                has_page=True,
                within=self.folder.path,
            )
            self._stop_meter()
            performance = Performance(score, setup)
            opened.callback(gc.unfreeze)
            gc.freeze()  # keeps collections during the performance short
            opened.callback(performance.stop)
            if take and narrowing.chosen():
                narrowing.save(take.file(".json"))
            site = self._put_on(opened, performance, performance.engine, None if shows_own else pedal)
            self.following = Following(piece, take, performance, site, opened.pop_all())

    def teach(self, request: Mapping[str, Any]) -> None:
        """Records a new take, in which the request's `pages` are turned and its `cues` fired by hand."""
        with self.busy, ExitStack() as opened:
            self.check_idle()
            chosen, pedal = read_input(request.get("input")), read_pedal(request.get("pedal"))
            piece = self.folder.piece(request["score"]) if request.get("score") else None
            narrowing = read_narrowing(request)
            target = (piece, narrowing) if piece and piece.kind == "score" else None
            own = piece.show(narrowing.movement) if piece else None
            blank = teaching.show_to_teach(self.folder, request, own, only_unplaced=bool(target))
            source = piece.score if piece else Path(request.get("pages") or request["cues"])
            recording = teaching.new_recording(self.folder, source.stem, ".mid" if chosen.midi_in else ".wav")
            setup = Setup(
                **asdict(chosen), pedal=pedal.port if pedal else None, has_page=True, within=self.folder.path
            )
            self._stop_meter()
            name = own.name if own else request.get("cues") or request["pages"]
            performance, lesson = opened.enter_context(open_lesson(recording, blank, setup, name))
            site = self._put_on(opened, performance, lesson, pedal)
            self.following = Following(Piece(recording), None, performance, site, opened.pop_all(), target)

    def edit(self, request: Mapping[str, Any]) -> None:
        """Opens a recording's waveform. With `afresh`, its turns and cues are to be taught anew."""
        with self.busy, ExitStack() as opened:
            self.check_idle()
            piece, pedal = self.folder.piece(request.get("score")), read_pedal(request.get("pedal"))
            if piece.kind != "recording":
                raise ScorefollowError(f"{piece.score.name} is not a recording, so it has no waveform")
            score, own = Narrowing().load(piece.score), piece.show(None)
            if request.get("afresh") or own is None:
                text = teaching.show_to_teach(self.folder, request, own, same_score=bool(own))
            else:
                text = teaching.with_pages(self.folder, teaching.own_text(piece, None) or "", request)
            if text != teaching.own_text(piece, None):
                teaching.replace_show(piece, None, score, text)
            setup = Setup(show=piece.show_path(None), has_page=True, within=self.folder.path)
            self._stop_meter()
            performance, bench = opened.enter_context(open_bench(score, setup, self.folder.cache))
            site = self._put_on(opened, performance, bench, pedal)
            self.following = Following(piece, None, performance, site, opened.pop_all())

    def save_breaks(self, request: Mapping[str, Any]) -> None:
        with self.busy:
            self.check_idle()
            piece = self.folder.piece(request.get("score"))
            teaching.save_breaks(self.folder, piece, read_narrowing(request), request)

    def learn_switch(self, request: Mapping[str, Any]) -> dict[str, str]:
        self.check_idle()
        return {"switch": next_press(request.get("port"))}

    def prepare(self, request: Mapping[str, Any]) -> None:
        """Listens to a recording, or with `to`, carries what was taught in it over to that notation."""
        with self.busy:
            self.check_idle()
            piece = self.folder.piece(request.get("score"))
            target = (
                (self.folder.piece(request["to"]), read_narrowing(request)) if request.get("to") else None
            )
            if target and (target[0].kind, piece.kind, bool(piece.show(None))) != (
                "score",
                "recording",
                True,
            ):
                raise ScorefollowError("only what was taught in a recording can be carried over to a score")
            self._prepare(piece, target)

    def _prepare(self, piece: Piece, target: tuple[Piece, Narrowing] | None, is_taught: bool = False) -> None:
        """In a process of its own, after which the recording is in the cache."""
        about = {"score": (target[0] if target else piece).score.name, "id": os.urandom(4).hex()}
        about |= {"action": "carry" if target else "taught" if is_taught else "prepare"}
        if (before := self._preparation) and before.is_running:
            running = before.view()
            if not (target or is_taught) and running["score"] == about["score"]:
                return
            if running["action"] == "carry" and not is_taught:
                raise ScorefollowError(f"wait until what you taught is in {running['score']}, or cancel that")
            before.cancel()
        if target is None:
            show = ["--show", str(piece.show_path(None))] if is_taught else []
            self._preparation = Job(about, ["check", piece.score, *show], self.folder)
            return
        (notation, narrowing), log = target, self.folder.cache / f"aligned-{about['id']}.csv"
        arguments: list[str | Path] = ["align", notation.score, piece.score, "-o", log, *narrowing.options()]
        self._preparation = Job(
            about, arguments, self.folder, lambda: teaching.carry_over(piece, notation, narrowing, log)
        )

    def _put_on(
        self, opened: ExitStack, performance: "Performance", console: Console, pedal: ChosenPedal | None
    ) -> Site:
        engine = performance.engine
        if pedal:
            has_pages = any(console.copy(piece) for piece in range(len(console.scores)))
            opened.enter_context(pedal.control(has_pages)).start(console, engine.notices.add)
        site = opened.enter_context(open_site(console, engine.shows))
        is_news = console.is_news if isinstance(console, HeldConsole) else bool
        engine.notices.listen(lambda text: self._say(text) if is_news(text) else None)
        self._trouble = ""
        return site

    def stop(self) -> None:
        with self.busy:
            if (now := self.following) is None:
                return
            try:
                now.opened.close()
            except Exception as error:
                self._trouble = f"Following stopped with an error: {error}"
            finally:
                self.following = None
            for name in now.performance.engine.records.incomplete:
                self._trouble = (
                    f"{Path(name).name} is incomplete, as it could not all be written. Is the disk full?"
                )
            if isinstance(lesson := now.site.console, Lesson):
                self._trouble = lesson.fault or self._trouble
                if not self._is_closed:
                    self._prepare(now.piece, now.target, is_taught=True)

    def check_on_performance(self) -> None:
        """One that has ended by itself must not go on being shown as live."""
        if (now := self.following) is None:
            return
        try:
            trouble = "Following stopped, as the input ended." if now.performance.wait(0) else ""
        except Exception as error:
            trouble = f"Following stopped with an error: {error}"
        is_finished = isinstance(now.site.console, Lesson) and now.site.console.is_finished
        with self.busy:
            if (trouble or is_finished) and self.following is now:
                self._trouble = trouble
                self.stop()

    def work_on(self, request: Mapping[str, Any]) -> None:
        """Makes a take's "report", or has it "learn" from the take."""
        with self.busy:
            piece = self.folder.piece(request.get("score"))
            take = piece.take(request.get("take"))
            if self._is_closed or (self._job and self._job.is_running):
                raise ScorefollowError("wait for the work that is under way, or cancel it")
            if self.following and self.following.take == take:
                raise ScorefollowError("this take is still being recorded; stop it first")
            audio, log, report = take.recording or take.file(".wav"), take.file(".csv"), take.file(".html")
            narrowing = saved_narrowing(take.file(".json"))
            arguments: list[str | Path]
            if request["action"] == "learn":
                arguments = ["train", "--take", piece.score, audio, "-o", piece.learned(narrowing)]
            elif log.is_file():
                arguments = ["refine", piece.score, audio, log, "-o", report]
            else:
                arguments = ["align", piece.score, audio, "-o", report]
            about = {"action": request["action"], "score": piece.score.name, "take": take.number}
            self._job = Job(about, [*arguments, *narrowing.options()], self.folder)

    def cancel(self, preparation: bool = False) -> None:
        if job := self._preparation if preparation else self._job:
            job.cancel()

    def check_idle(self) -> None:
        if self._is_closed:
            raise ScorefollowError("scorefollow is closing")
        if now := self.following:
            doing = {"follow": "followed", "teach": "taught", "edit": "edited"}[now.activity]
            raise ScorefollowError(f"{now.piece.score.name} is being {doing}; stop that first")

    def close(self) -> None:
        with self.busy:
            self._is_closed = True
            self.stop()
            self._stop_meter()
            self.cancel()
            self.cancel(preparation=True)

    def _stop_meter(self) -> None:
        meter, self._meter = self._meter, None
        if meter:
            meter.close()


def _describe(piece: Piece) -> dict[str, Any]:
    about: dict[str, Any] = {"score": piece.score.name, "kind": piece.kind, "takes": []}
    with suppress(OSError, ScorefollowError):  # files come and go; following says what is wrong with them
        for take in piece.takes():
            if recording := take.recording:
                about["takes"].append(
                    {
                        "number": take.number,
                        "time": recording.stat().st_mtime,
                        "is_sound": recording.suffix == ".wav",
                        "narrowing": _narrowing_of(take),
                        "has_report": is_plain_file(take.file(".html")),
                    }
                )
    return about


def _narrowing_of(take: Take) -> dict[str, int]:
    with suppress(ScorefollowError):  # asking for its report says what is wrong
        return saved_narrowing(take.file(".json")).chosen()
    return {}
