"""One of scorefollow's own commands, run in a process of its own so that following is not disturbed."""

import os
import re
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..background import module_command
from ..errors import ScorefollowError
from ..files import confinement
from .folder import Folder

LINES_SHOWN = 6
_FOR_THE_TERMINAL = re.compile(r"^search space explored:|; load it with --templates$")
_PROGRESS = re.compile(r"\d+% ")


class Job:
    """`about` says to the page what it is for. `then` is called if it succeeds, and has the last word."""

    def __init__(
        self,
        about: dict[str, Any],
        arguments: Sequence[str | Path],
        folder: Folder,
        then: Callable[[], str] | None = None,
    ) -> None:
        self._about, self._then = about, then
        self._paths = re.compile(re.escape(f"{folder.path}{os.sep}") + r"([^/\\]+\.takes[/\\])?")
        self._outcome = {"state": "running", "said": ""}
        self._process = subprocess.Popen(
            module_command("scorefollow", *map(str, arguments)),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=os.environ
            | {
                "TMPDIR": str(folder.cache),
                "PYTHONIOENCODING": "utf-8",
                confinement.VARIABLE: str(folder.path),
            },
        )
        if sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, 19)
        self._is_cancelled = False
        self._thread = threading.Thread(target=self._wait, name="job", daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._outcome["state"] == "running"

    def view(self) -> dict[str, Any]:
        return self._about | self._outcome

    def cancel(self) -> None:
        """Its output is written atomically, so the one before stays whole."""
        self._is_cancelled = True
        self._process.kill()
        self._thread.join()

    def _wait(self) -> None:
        lines: deque[str] = deque(maxlen=LINES_SHOWN)
        with self._process:
            for data in self._process.stderr or ():
                line = self._paths.sub("", data.decode(errors="replace").strip()).removeprefix(
                    "scorefollow: "
                )
                if _PROGRESS.match(line):
                    self._outcome = {"state": "running", "said": line}
                elif not _FOR_THE_TERMINAL.search(line):
                    lines.append(line)
        state = "done" if not self._process.returncode else "cancelled" if self._is_cancelled else "failed"
        if state == "done" and self._then:
            try:
                lines.append(self._then())
            except (ScorefollowError, OSError) as error:
                state = "failed"
                lines.append(self._paths.sub("", str(error)))
        self._outcome = {"state": state, "said": "\n".join(lines)}
