"""The page's HTTP interface: GET /, /sheet, /state and /events, and POST /command."""

import json
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qs

from ..console import Console
from ..errors import ScorefollowError
from .access import Access
from .feed import Feed
from .sheets import Sheets

LARGEST_COMMAND = 4096  # bytes
HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # the token is in the address
    "Cross-Origin-Resource-Policy": "same-origin",
    "Content-Security-Policy": "frame-ancestors 'none'",  # no other site can lure a click onto Fire
    "X-Frame-Options": "DENY",
}


@dataclass
class Site:
    """What is served. The page and the sheet are encoded once, so a request only copies bytes."""

    console: Console
    access: Access
    feed: Feed
    page: bytes
    sheets: Sheets


class Handler(BaseHTTPRequestHandler):
    timeout = 10  # seconds after which a silent or stalled client is dropped
    disable_nagle_algorithm = True

    def __init__(self, site: Site, *connection: Any) -> None:
        self.site = site
        super().__init__(*connection)

    def do_GET(self) -> None:
        match self.admit():
            case None:
                pass
            case "/":
                self.reply(HTTPStatus.OK, self.site.page, "text/html; charset=utf-8")
            case "/sheet":
                self.reply(
                    HTTPStatus.OK, self.site.sheets.current.gzipped, "application/json", encoding="gzip"
                )
            case "/state":
                self.reply(HTTPStatus.OK, self.site.feed.latest, "application/json")
            case "/events":
                self.stream()
            case _:
                self.refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    def do_POST(self) -> None:
        # Read first: closing with unread data resets the connection, and the answer would be lost.
        length = self.headers.get("Content-Length", "")
        is_small = length.isdecimal() and len(length) < 10 and int(length) <= LARGEST_COMMAND
        body = self.rfile.read(int(length)) if is_small else b""
        match self.admit():
            case None:
                pass
            case "/command" if self.headers.get_content_type() == "application/json":
                self.obey(body)
            case "/command":  # a form on another site can send any type but JSON
                self.refuse(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send the command as application/json.")
            case _:
                self.refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    def admit(self) -> str | None:
        """The path asked for; None when the request has been refused."""
        path, _, query = self.path.partition("?")
        token = parse_qs(query).get("token", [""])[0]
        if reason := self.site.access.refusal(self.headers, token, is_page=path == "/"):
            self.refuse(HTTPStatus.FORBIDDEN, reason)
            return None
        return path

    def obey(self, body: bytes) -> None:
        try:
            self.site.console.command(*parse_command(body))
        except ScorefollowError as error:
            self.refuse(HTTPStatus.BAD_REQUEST, str(error))
        else:
            self.reply(HTTPStatus.OK, b"{}", "application/json")

    def stream(self) -> None:
        self.begin(HTTPStatus.OK, {"Content-Type": "text/event-stream"})
        for snapshot in self.site.feed.snapshots():
            self.wfile.write(b"data: " + snapshot + b"\n\n")

    def refuse(self, status: HTTPStatus, reason: str) -> None:
        self.reply(status, reason.encode(errors="replace"), "text/plain; charset=utf-8")

    def reply(self, status: HTTPStatus, body: bytes, kind: str, encoding: str | None = None) -> None:
        headers = {"Content-Type": kind, "Content-Length": str(len(body))}
        self.begin(status, headers | ({"Content-Encoding": encoding} if encoding else {}))
        # The timeout covers a whole write, so a big score goes out in pieces for slow Wi-Fi.
        view = memoryview(body)
        for start in range(0, len(view), 1 << 18):
            self.wfile.write(view[start : start + (1 << 18)])

    def begin(self, status: HTTPStatus, headers: dict[str, str]) -> None:
        self.send_response(status)
        for name, value in (HEADERS | headers).items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal belongs to the status line."""


def parse_command(body: bytes) -> tuple[str, str | None]:
    try:
        request = json.loads(body)
    except (ValueError, RecursionError):
        request = None
    match request:
        case {"name": str(name)} if isinstance(request.get("argument"), str | None):
            return name, request.get("argument")
    raise ScorefollowError('a command looks like {"name": "goto", "argument": "17"}')
