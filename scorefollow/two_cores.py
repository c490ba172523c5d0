"""Two halves of a job at once. Kernels do not hold the GIL, so each half has a core."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

First = TypeVar("First")
Second = TypeVar("Second")


def both(first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    with ThreadPoolExecutor(1, "other half") as other_core:
        coming = other_core.submit(second)
        return first(), coming.result()
