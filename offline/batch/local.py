"""Workers on this machine: one process for each core, one thread in each."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from .job import Job, Outcome, run_job

THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
ATTEMPTS = 2  # for a take whose worker dies

Work = Callable[[Job], Outcome]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(
    jobs: Sequence[Job], workers: int, work: Work = run_job
) -> Generator[tuple[Job, Outcome], None, None]:
    """Yields each job as it ends. A worker that dies is replaced, and costs at most its own take."""
    waiting = deque((job, 1) for job in jobs)
    busy: dict[Any, tuple[_Worker, Job, int]] = {}  # by pipe, whose class depends on the system
    idle: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                worker = idle.pop() if idle else _Worker(work)
                job, attempt = waiting.popleft()
                busy[worker.pipe] = worker, job, attempt
                with suppress(OSError):  # a dead worker is found out below
                    worker.pipe.send(job)
            ready = wait(list(busy))
            worker, job, attempt = busy.pop(next(pipe for pipe in busy if pipe in ready))
            try:
                outcome = worker.pipe.recv()
                idle.append(worker)
            except (EOFError, OSError):
                worker.stop()
                if attempt < ATTEMPTS:
                    waiting.append((job, attempt + 1))
                    continue
                outcome = Outcome("crashed", f"its worker died {ATTEMPTS} times, perhaps for want of memory")
            yield job, outcome
    finally:
        for worker in idle + [worker for worker, _, _ in busy.values()]:
            worker.stop()


class _Worker:
    def __init__(self, work: Work) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, work), daemon=True)
        # The numeric libraries read these as they load, which may be before `_serve` runs.
        before = {name: os.environ[name] for name in THREAD_SETTINGS if name in os.environ}
        os.environ.update(dict.fromkeys(THREAD_SETTINGS, "1"))
        try:
            self._process.start()
        finally:
            for name in THREAD_SETTINGS:
                del os.environ[name]
            os.environ.update(before)
        far_end.close()

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _serve(pipe: Connection, work: Work) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(work(pipe.recv()))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
