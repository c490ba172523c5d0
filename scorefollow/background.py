"""Our own child processes: how one is started, and how it keeps out of a performance's way."""

import os
import sys
from contextlib import suppress


def module_command(module: str, *arguments: str) -> list[str]:
    """The command that runs a module with this Python."""
    # -P: a file in the user's folder must not be imported in place of a library.
    return [sys.executable, "-P", "-m", module, *arguments]


def stand_back(memory: int) -> None:
    """Leaves the processor to the performance, and takes at most `memory` bytes, where the system allows."""
    if sys.platform == "win32":
        return
    with suppress(OSError, ValueError):
        os.nice(19)
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
