"""A file in the folder that starts `scorefollow open` on it at a double click."""

import shlex
import sys
from contextlib import suppress
from pathlib import Path

NAME = "Open scorefollow"


def write_launcher(folder: Path) -> None:
    """One that is there already is left alone."""
    if sys.platform == "win32":
        python = sys.executable.replace("%", "%%")
        suffix, text = ".bat", f'@chcp 65001 >nul\n@"{python}" -P -m scorefollow open "%~dp0."\n'
    else:
        suffix = ".command" if sys.platform == "darwin" else ".sh"
        text = (
            f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -P -m scorefollow open "$(dirname "$0")" "$@"\n'
        )
    path = folder / (NAME + suffix)
    with suppress(OSError, UnicodeError):
        with open(path, "x", encoding="utf-8") as file:
            file.write(text)
        path.chmod(0o755)
