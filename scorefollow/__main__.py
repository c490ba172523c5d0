"""The process: what suits a program of its own, and not a caller of `main`."""

import gc
import os
import sys

from .cli.first_run import watching_the_kernels
from .cli.main import main


def _reuse_freed_memory() -> None:
    """glibc would hand back each block's arrays to the system, and then fetch them again page by page."""
    import ctypes

    trim_threshold, map_threshold = -1, -3
    if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
        set_option(map_threshold, 8 << 20)
        set_option(trim_threshold, 32 << 20)


def run() -> int:
    # Imports make a great many objects that never die. Collecting them, then and at exit, is wasted.
    gc.set_threshold(200_000)
    if "train" not in sys.argv[1:2]:  # the others have only small products, and BLAS's idle threads spin
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.platform == "linux":
        _reuse_freed_memory()
    if sys.platform == "win32":
        from .ports import system

        system.use_fine_clock()
        system.allow_escape_codes()
    try:
        with watching_the_kernels("".join(sys.argv[1:2]), quiet="-q" in sys.argv or "--quiet" in sys.argv):
            return main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    sys.exit(run())
