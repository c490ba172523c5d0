"""Times a fresh process that loads a score: with an empty cache, with a warm one, and through partitura.

Usage: python tests/benchmarks/score_loading.py SCORE...

The figures are medians of three rounds.
"""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

OURS = "import sys, scorefollow; scorefollow.load_score(sys.argv[1])"
PARTITURA = "import sys, partitura; partitura.load_score(sys.argv[1])"
RUNS = {"numpy alone": "import numpy", "cold": OURS, "warm": OURS, "partitura": PARTITURA}


def seconds(program, score, cache):
    start = time.perf_counter()
    command = [sys.executable, "-W", "ignore", "-c", program, score]
    subprocess.run(command, env=os.environ | {"XDG_CACHE_HOME": cache}, check=True)
    return time.perf_counter() - start


def one_round(score):
    with tempfile.TemporaryDirectory() as cache:
        return [seconds(program, score, cache) for program in RUNS.values()]


if __name__ == "__main__":
    for score in sys.argv[1:]:
        times = map(median, zip(*(one_round(score) for _ in range(3)), strict=True))
        print(score, *(f"{name} {took:.2f} s" for name, took in zip(RUNS, times, strict=True)), sep=", ")
