"""The native libraries for MIDI and audio, and choosing their devices by name."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

from ..errors import ScorefollowError

MIDI_REMEDY = "install again with `uv tool install --python 3.12`, or with a compiler the live extra"
_lock = threading.Lock()
_quiet = {"depth": 0, "saved": -1}


def import_rtmidi() -> ModuleType:
    try:
        return import_module("rtmidi")
    except ImportError as error:
        if "libasound" in str(error):
            remedy = "ALSA's library; on Debian or Ubuntu: sudo apt install libasound2"
        else:
            remedy = f"python-rtmidi: {MIDI_REMEDY}"
        raise ScorefollowError(f"a MIDI port needs {remedy}") from None


@contextmanager
def quiet() -> Iterator[None]:
    """Hides what ALSA and JACK print to standard error whenever they are probed."""
    with _lock:
        if _quiet["depth"] == 0:
            _quiet["saved"] = os.dup(2)
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), 2)
        _quiet["depth"] += 1
    try:
        yield
    finally:
        with _lock:
            _quiet["depth"] -= 1
            if _quiet["depth"] == 0:
                os.dup2(_quiet["saved"], 2)
                os.close(_quiet["saved"])


def pick(wanted: str, names: Sequence[str], kind: str) -> int:
    """The index of the name that is `wanted`, or else of the only one that contains it."""
    for matches in (str.__eq__, str.__contains__):
        found = [index for index, name in enumerate(names) if matches(name.casefold(), wanted.casefold())]
        if len({names[index] for index in found}) == 1:
            return found[0]
        if found:
            options = ", ".join(names[index] for index in found)
            raise ScorefollowError(f"{wanted}: more than one {kind} has that in its name: {options}")
    present = f"there are: {', '.join(names)}" if names else "none is connected"
    raise ScorefollowError(f"{wanted}: no such {kind}; {present}")
