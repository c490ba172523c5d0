"""All that differs between Linux, macOS and Windows, where devices, sockets, clocks and terminals are met."""

import ctypes
import os
import re
import socket
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import TypeVar

T = TypeVar("T")
NAME: str = sys.platform
"""Tests put another system's name here."""

# By number, as Python does not name them all. Each gives up after about two seconds.
_TCP_WATCH = {
    "linux": {4: 1, 5: 1, 18: 2000},  # KEEPIDLE, KEEPINTVL, USER_TIMEOUT in ms
    "darwin": {0x10: 1, 0x101: 1, 0x102: 2, 0x80: 2},  # KEEPALIVE, KEEPINTVL, KEEPCNT, RXT_CONNDROPTIME
    "win32": {3: 1, 17: 1, 16: 2, 5: 2},  # KEEPIDLE, KEEPINTVL, KEEPCNT, MAXRT
}
_AUDIO_SYSTEMS = ("WASAPI", "DirectSound", "MME", "WDM-KS")
_MICROPHONE_ADVICE = {
    "darwin": "allow your terminal under System Settings > Privacy & Security > Microphone, and open it anew",
    "win32": "turn on microphone access for desktop apps under Settings > Privacy & security > Microphone",
}
_ESCAPE_CODES = 0x4  # ENABLE_VIRTUAL_TERMINAL_PROCESSING
_HIGH_PRIORITY = 0x80
_REAL_TIME = 4
"""Below JACK's own threads."""
_STANDARD_ERROR = -12


def watch_for_pulled_cable(link: socket.socket) -> None:
    """The system would otherwise keep cues for minutes, and then deliver them."""
    link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in _TCP_WATCH.get(NAME, {}).items():
        with suppress(OSError):
            link.setsockopt(socket.IPPROTO_TCP, option, value)


def lasting_midi_name(name: str) -> str:
    """Without the numbers that ALSA and Windows put last, which change as devices come and go."""
    return re.sub(r" \d+$" if NAME == "win32" else r" \d+:\d+$", "", name)


def no_virtual_midi() -> str:
    """Why a program may be unable to make a MIDI port."""
    if NAME == "win32":
        return "Windows has no virtual MIDI ports; make one with loopMIDI, and name it as the port"
    return "a virtual MIDI port needs ALSA, JACK or CoreMIDI running"


def on_midi_thread(action: Callable[[], T]) -> T:
    """CoreMIDI tells of new devices only to the thread that made the first client."""
    return _midi_thread().submit(action).result() if NAME == "darwin" else action()


@cache
def _midi_thread() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, "CoreMIDI")


def audio_system_rank(name: str) -> int:
    """Windows lists each device once for each of its audio systems. The lowest is the best."""
    return next((rank for rank, known in enumerate(_AUDIO_SYSTEMS) if known in name), 0)


def device_name(name: str | bytes) -> str:
    """PortAudio's names are UTF-8, and PyAudio decodes them in Windows' code page if it can."""
    if isinstance(name, bytes):
        return name.decode(errors="replace")
    if NAME == "win32":
        import locale

        with suppress(UnicodeError):
            return name.encode(locale.getpreferredencoding(False)).decode()
    return name


def microphone_advice() -> str:
    return _MICROPHONE_ADVICE.get(NAME, "unmute the input in the sound settings")


def has_fine_clock() -> bool:
    return time.monotonic is time.perf_counter


def use_fine_clock() -> None:
    """Before Python 3.13, Windows' monotonic clock ticks every 15.6 ms, and its waits are as coarse.

    For a whole process, before any time is taken. The performance counter too is the same in every process.
    """
    if NAME == "win32":
        if time.get_clock_info("monotonic").resolution > 0.001:
            time.monotonic = time.perf_counter
        _windows("winmm").timeBeginPeriod(1)


def hurry(in_real_time: bool = True) -> None:
    """For a process that sound passes through: goes ahead of others, where that is allowed.

    Call it before any thread is started, and again for real time if loading takes long. Only Linux grants
    that. A user who has lowered the priority is obeyed.
    """
    with suppress(OSError):
        if sys.platform == "win32":
            _windows("kernel32").SetPriorityClass(ctypes.c_void_p(-1), _HIGH_PRIORITY)
        elif os.nice(0) == 0:
            os.nice(-10)
    if sys.platform == "linux" and in_real_time and os.nice(0) <= 0:
        with suppress(OSError):
            for thread in map(int, os.listdir("/proc/self/task")):
                if os.sched_getscheduler(thread) == os.SCHED_OTHER:
                    os.sched_setscheduler(thread, os.SCHED_RR, os.sched_param(_REAL_TIME))


def lend_real_time(process: int) -> None:
    """If this thread runs in real time, so does the main thread of a `process`, but below it."""
    if sys.platform == "linux":
        with suppress(OSError):
            if os.sched_getscheduler(0) == os.SCHED_RR:
                os.sched_setscheduler(process, os.SCHED_RR, os.sched_param(_REAL_TIME - 1))


def end_real_time(process: int = 0) -> None:
    """For the main thread of a `process`, or else for this thread."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setscheduler(process, os.SCHED_OTHER, os.sched_param(0))


def allow_escape_codes() -> None:
    """Windows' older console prints them as they are until it is told otherwise."""
    if NAME == "win32":
        kernel, mode = _windows("kernel32"), ctypes.c_ulong()
        kernel.GetStdHandle.restype = ctypes.c_void_p
        console = ctypes.c_void_p(kernel.GetStdHandle(_STANDARD_ERROR))
        if kernel.GetConsoleMode(console, ctypes.byref(mode)):
            kernel.SetConsoleMode(console, mode.value | _ESCAPE_CODES)


def terminal_columns(descriptor: int) -> int:
    """0 if unknown. On Windows, Python 3.11 measures only the three standard descriptors."""
    for each in (descriptor, 2, 1) if NAME == "win32" else (descriptor,):
        with suppress(OSError, ValueError):
            return os.get_terminal_size(each).columns
    return 0


def _windows(library: str) -> ctypes.CDLL:
    return getattr(ctypes, "WinDLL")(library)  # noqa: B009
