"""Notes when the machine itself stands still, as a virtual one does: no program can sound meanwhile."""

import multiprocessing
import os
import time
from contextlib import contextmanager

TICK, PRIORITY = 0.002, 90


def _watch(core, least, found):
    os.sched_setaffinity(0, {core})
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    parent = os.getppid()
    while os.getppid() == parent:
        due = time.monotonic() + TICK
        time.sleep(TICK)
        if (late := time.monotonic() - due) > least:
            found.put((due, late))


def has_real_time():
    """Whether the system grants this user real-time priority."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    except PermissionError:
        return False
    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    return True


@contextmanager
def watching_for_stalls(least):
    """Yields a list that ends up with the monotonic time and the seconds of each stall longer than `least`.

    On each core a process that outranks all others does nothing but wake up. It needs `has_real_time`.
    """
    context, stalls = multiprocessing.get_context("fork"), []
    found = context.SimpleQueue()
    cores = os.sched_getaffinity(0) if has_real_time() else ()
    watchers = [context.Process(target=_watch, args=[core, least, found], daemon=True) for core in cores]
    for watcher in watchers:
        watcher.start()
    try:
        yield stalls
    finally:
        for watcher in watchers:
            watcher.kill()
        while not found.empty():
            stalls.append(found.get())
