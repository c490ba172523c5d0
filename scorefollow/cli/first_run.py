"""The first run compiles the kernels. This shows how far it has got, and gives a share to a second core.

python -m scorefollow.cli.first_run following|aligning
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from .. import kernel_tally
from ..background import module_command
from .progress import ProgressBar

if TYPE_CHECKING:
    import subprocess

STEP = "compiling, this first time only"
NEEDED_LAST = {"follow": "following", "open": "following", "doctor": "following"} | dict.fromkeys(
    ("align", "refine", "render", "demo"), "aligning"
)
"""By command. The second process compiles that meanwhile, and this one then finds it in the cache."""
ALWAYS_NEEDED = "scorefollow.features.", "scorefollow.follower."
"""Only these show a cold cache. A rarer kernel may be new in any run, and takes a second or two."""


class _FirstRun:
    def __init__(self, job: str, quiet: bool) -> None:
        self._job, self._quiet, self._depth = job, quiet, 0
        self._bar: ProgressBar | None = None
        self._helper: subprocess.Popen[bytes] | None = None

    def watch(self, module: str, begins: bool) -> None:
        self._depth += 1 if begins else -1
        if self._bar is None and module.startswith(ALWAYS_NEEDED):
            self._bar = ProgressBar(quiet=self._quiet)
            self._start_helper()
        if self._bar and self._depth:
            self._bar(STEP, kernel_tally.share_ready())
        elif self._bar:
            self._bar.erase()

    def end(self) -> None:
        if self._helper:  # the cache is written a whole file at a time
            self._helper.kill()
            self._helper.wait()

    def _start_helper(self) -> None:
        import subprocess

        if (os.cpu_count() or 1) > 1:
            command, nothing = module_command(__name__, self._job), subprocess.DEVNULL
            with suppress(OSError):
                self._helper = subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=nothing)


@contextmanager
def watching_the_kernels(command: str, quiet: bool = False) -> Iterator[None]:
    first_run = _FirstRun(NEEDED_LAST.get(command, ""), quiet)
    if command in NEEDED_LAST:
        kernel_tally.watchers.append(first_run.watch)
    try:
        yield
    finally:
        first_run.end()


def _compile_following() -> None:
    import numpy as np

    from ..demo import MINUET
    from ..features.extractor import Extractor
    from ..features.reference import Reference
    from ..follower.settings import FollowerSettings
    from ..follower.tracker import Tracker
    from ..loading.scores import load_score

    Tracker(Reference(load_score(MINUET), "default", None), FollowerSettings()).load_search()
    Extractor(48_000).process(np.zeros((4800, 2), np.float32))


def _compile_aligning() -> None:
    """On evidence that is made from the templates, as the other process compiles the front end."""
    import numpy as np

    from ..demo import MINUET
    from ..features.reference import Reference
    from ..loading.scores import load_score
    from ..offline.aligner import align_recording
    from ..offline.hierarchy.settings import AlignSettings
    from ..recorded.listening import Recording

    reference, frames = Reference(load_score(MINUET, bars="1-4"), "default", None), 30
    sustain = np.repeat(reference.templates().struck, frames, axis=0)
    attack = np.where(np.arange(len(sustain))[:, None] % frames, 0, 8 * sustain) - np.float32(2)
    loudness = np.zeros(sustain.shape, np.uint8)
    recording = Recording(sustain, attack, len(sustain) / 100, 0.0, loudness=loudness)
    align_recording(reference, recording, AlignSettings())


if __name__ == "__main__":
    import gc

    gc.disable()
    {"following": _compile_following, "aligning": _compile_aligning}[sys.argv[1]]()
