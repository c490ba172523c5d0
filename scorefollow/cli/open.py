"""scorefollow open"""

import argparse
import gc
import os
import queue
import sys
import tempfile
import threading
from pathlib import Path

from ..errors import ScorefollowError
from .follow import stopping_on_signals

USUAL_FOLDER = "scorefollow pieces"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, nargs="?", metavar="FOLDER", help=f'default: "{USUAL_FOLDER}" in your documents')
    add("--port", type=int, metavar="N", help="of the page (default: 8080, or a free one if that is in use)")
    add("--no-browser", action="store_true", help="only print the link")


def run(args: argparse.Namespace) -> int:
    from platformdirs import user_documents_path

    from ..score.cache import FOLDER_VARIABLE
    from ..studio.folder import Folder
    from ..studio.launcher import write_launcher
    from ..studio.server import Studio
    from ..studio.session import Session

    if args.port is not None and not 0 <= args.port <= 65535:
        raise ScorefollowError("--port must be from 0 to 65535")
    folder = Folder(args.folder or user_documents_path() / USUAL_FOLDER)
    os.environ[FOLDER_VARIABLE] = tempfile.tempdir = str(folder.cache)
    gc.set_threshold(700)
    messages: queue.SimpleQueue[str] = queue.SimpleQueue()
    session = Session(folder, messages.put)
    with Studio(session, args.port) as studio, stopping_on_signals(studio.quitting.set):
        write_launcher(folder.path)
        print(f"your files are in {folder.path}\nthe page is at {studio.url}", file=sys.stderr, flush=True)
        if not args.no_browser:
            _open_browser(studio.url)
        while not studio.quitting.wait(0.2):
            session.check_on_performance()
            while not messages.empty():
                print(messages.get(), file=sys.stderr)
    return 0


def _open_browser(url: str) -> None:
    """With no desktop, Python would start a text browser in this terminal."""
    import webbrowser

    if sys.platform in ("win32", "darwin") or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
