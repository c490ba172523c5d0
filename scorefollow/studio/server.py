"""Serves the home page to this computer, and the score to it and, once that is asked for, to tablets."""

import os
import re
import secrets
import shutil
import threading
from contextlib import ExitStack, suppress
from functools import partial
from http import HTTPStatus
from typing import Any, Self
from urllib.parse import unquote

from ..errors import ScorefollowError
from ..printed.limits import PICTURE_SUFFIXES
from ..web.access import Access
from ..web.bundle import bundle
from ..web.handler import Front, Handler, Site, parse_json
from ..web.server import link_to, operator_pages, serving
from . import uploads
from .bench import Bench
from .folder import MB, SUFFIXES
from .inputs import list_choices
from .session import Session
from .tablet import own_addresses, tablet_link

LOOPBACK, EVERY_NETWORK = "127.0.0.1", "0.0.0.0"
USUAL_PORT = 8080
# A report is a file that anyone with access to the folder could have written, so it may not drive the pages.
REPORT_HEADERS = {
    "Content-Type": "text/html; charset=utf-8",
    "Content-Security-Policy": "sandbox allow-scripts; frame-ancestors 'none'",
}
_RANGE = re.compile(r"bytes=(\d{1,18})-(\d{0,18})")
LARGEST_PART = 4 * MB
# A programme's report links to those of its pieces by their file names.
_REPORT = re.compile(r"/reports/([^/]+)/take-(\d+)((?:-piece\d+(?:-\d+)?)?\.html)")


class Studio:
    """A context manager. With no `port` it takes the usual one, or a free one if that is in use."""

    def __init__(self, session: Session, port: int | None = None) -> None:
        self.session = session
        self.quitting = threading.Event()
        self.links: list[dict[str, str]] = []
        """For tablets, while they are let in."""
        self._port = port
        self._served, self._tablets = ExitStack(), ExitStack()
        self._token = ""

    def __enter__(self) -> Self:
        score_page, words = operator_pages("Score", "home_link.js").values()
        pages = {
            "/": bundle("home", "Home", ["home_teach.js", "home_accompany.js", "home.js"]).encode(),
            "/score": score_page,
            "/words": words,
        }
        handler = partial(HomeHandler, self, Front(Access(None), pages, self._site))
        self._port = _serve(self._served, LOOPBACK, self._port, USUAL_PORT, handler)
        self.url = link_to(LOOPBACK, self._port, None)
        return self

    def __exit__(self, *_: object) -> None:
        with self._served, self._tablets:
            self.session.close()

    def view(self) -> dict[str, Any]:
        limits = {
            "largest_mb": uploads.LARGEST_UPLOAD // MB,
            "suffixes": SUFFIXES,
            "largest_mb_by_suffix": {suffix: size // MB for suffix, size in uploads.LARGEST.items()},
            "picture_suffixes": PICTURE_SUFFIXES,
        }
        return self.session.view() | limits | {"tablets": self.links}

    def act(self, request: Any) -> Any:
        session = self.session
        match request.get("action") if isinstance(request, dict) else None:
            case "inputs":
                with session.busy:
                    session.check_idle()
                    return list_choices()
            case "outline":
                return session.outline(request)
            case "listen":
                session.listen(request)
            case "follow":
                session.follow(request)
            case "teach":
                session.teach(request)
            case "edit":
                session.edit(request)
            case "breaks":
                session.save_breaks(request)
            case "prepare":
                session.prepare(request)
            case "switch":
                return session.learn_switch(request)
            case "stop":
                session.stop()
            case "report" | "learn":
                session.work_on(request)
            case "cancel":
                session.cancel(bool(request.get("preparation")))
            case "tablets":
                self._admit_tablets(bool(request.get("on")))
            case "quit":
                session.check_idle()
                self.quitting.set()
            case _:
                raise ScorefollowError('a request looks like {"action": "stop"}')

    def _site(self) -> Site | None:
        following = self.session.following
        return following.site if following else None

    def _site_for_tablets(self, token: str) -> Site | None:
        """Not that of a waveform that plays, since the recording is one of the user's files."""
        site = self._site() if self._token == token else None
        return None if site and isinstance(site.console, Bench) else site

    def _admit_tablets(self, admitted: bool) -> None:
        """They get the score's page only: no files, no inputs and no reports."""
        with self.session.busy:
            self._tablets.close()
            self.links, token = [], secrets.token_urlsafe(12)
            self._token = token if admitted else ""
            if not admitted:
                return
            if not (addresses := own_addresses()):
                raise ScorefollowError("this computer is on no network; join the tablet's Wi-Fi first")
            front = Front(Access(token), operator_pages("Score"), partial(self._site_for_tablets, token))
            port = _serve(self._tablets, EVERY_NETWORK, None, USUAL_PORT + 1, partial(Handler, front))
            self.links = [tablet_link(address, port, token) for address in addresses]


def _serve(stack: ExitStack, host: str, port: int | None, usual: int, handler: Any) -> int:
    if port is None:
        with suppress(ScorefollowError):
            return stack.enter_context(serving(host, usual, handler))
    return stack.enter_context(serving(host, port or 0, handler))


class HomeHandler(Handler):
    """Adds GET /home, /level, /sound, /report and /reports/SCORE/FILE, and POST /act and /upload."""

    def __init__(self, studio: Studio, *arguments: Any) -> None:
        self.studio = studio
        super().__init__(*arguments)

    def is_page(self, path: str) -> bool:
        """A report is sandboxed, so a link in it counts as another site's."""
        is_opened = self.headers.get("Sec-Fetch-Dest") == "document"
        return super().is_page(path) or (is_opened and bool(_REPORT.fullmatch(path)))

    def get(self, path: str) -> None:
        match path:
            case "/home":
                chosen = {key: values[0] for key, values in self.query.items()}
                self.answer(self.studio.view() | {"choice": self.studio.session.choice(chosen)})
            case "/level":
                self.answer(self.studio.session.level())
            case "/sound":
                self.send_sound()
            case "/report":
                self.send_report(self.query.get("score", [""])[0], self.query.get("take", [""])[0])
            case _ if found := _REPORT.fullmatch(path):
                self.send_report(unquote(found[1]), found[2], found[3])
            case _:
                super().get(path)

    def post(self, path: str, body: bytes) -> None:
        if path != "/act":
            super().post(path, body)
        elif self.is_json():
            self.answer(self.studio.act(parse_json(body)))

    def do_POST(self) -> None:
        if self.path.partition("?")[0] == "/upload":
            self.carry_out(lambda _: self.receive())
        else:
            super().do_POST()

    def receive(self) -> None:
        session, length = self.studio.session, self.headers.get("Content-Length", "")
        # A form on another site can send neither this type nor JSON.
        if self.headers.get("Content-Type") != "application/octet-stream" or not length.isdecimal():
            raise ScorefollowError("send the score as application/octet-stream, with its length")
        size, name, among = int(length[:18]), *(self.query.get(key, [""])[0] for key in ("name", "among"))
        with session.busy:
            try:
                session.check_idle()  # reading a score would hold up the follower
                wanted = uploads.check_upload(session.folder, name, size, among)
            except ScorefollowError:
                self.skip(size if size <= uploads.largest(name) else 0)
                raise
            self.answer({"score": uploads.receive(session.folder, wanted, self.rfile, size)})

    def skip(self, size: int) -> None:
        """Closing with unread data resets the connection, and the answer would be lost."""
        while size and (block := self.rfile.read(min(size, MB))):
            size -= len(block)

    def send_sound(self) -> None:
        """In parts, so that a browser can go to any time in a long recording."""
        if not isinstance(bench := self.site.console, Bench) or not bench.is_ready:
            raise ScorefollowError("no recording is open to be played")
        with open(bench.sound, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            asked = _RANGE.fullmatch(self.headers.get("Range", ""))
            first = int(asked[1]) if asked else 0
            last = min(int(asked[2] or size), first + LARGEST_PART - 1, size - 1) if asked else size - 1
            if first > last:
                self.refuse(HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE, "The recording is not that long.")
                return
            headers = {"Content-Type": "audio/wav", "Accept-Ranges": "bytes"}
            headers |= {"Content-Range": f"bytes {first}-{last}/{size}"} if asked else {}
            status = HTTPStatus.PARTIAL_CONTENT if asked else HTTPStatus.OK
            self.begin(status, headers | {"Content-Length": str(last + 1 - first)})
            self.connection.sendfile(file, first, last + 1 - first)

    def send_report(self, score: str, take: str, ending: str = ".html") -> None:
        with open(self.studio.session.folder.piece(score).take(take).file(ending), "rb") as file:
            self.begin(
                HTTPStatus.OK, REPORT_HEADERS | {"Content-Length": str(os.fstat(file.fileno()).st_size)}
            )
            shutil.copyfileobj(file, self.wfile)
