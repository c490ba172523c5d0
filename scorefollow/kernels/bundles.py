"""Lays a named tuple out in memory once, so that a kernel is handed one address for it.

numba would take it apart at every call, also between kernels, which is slow to compile and to run.
"""

from typing import Any, Self

import numpy as np

from .argument_types import types_of


class Bundle(int):
    """The address of a row of 64-bit words. It keeps those alive, and all that they point to.

    A number has one word, and a record its address. An array has its address, its shape and its strides.
    """

    members: Any
    starts: list[int]
    types: tuple[Any, ...]
    _words: np.ndarray

    def __new__(cls, members: Any) -> Self:
        members = members._make(map(bundled, members))
        parts = [_words_of(member) for member in members]
        words = np.concatenate(parts)
        bundle = super().__new__(cls, _address(words))
        bundle.members, bundle._words, bundle.types = members, words, ("bundle", *types_of((members,)))
        bundle.starts = np.cumsum([0, *map(len, parts[:-1])]).tolist()
        return bundle

    def __reduce__(self) -> tuple[Any, ...]:
        return Bundle, (self.members,)


def bundled(value: Any) -> Any:
    return Bundle(value) if hasattr(value, "_fields") else value


def _address(value: Any) -> int:
    return int(value.__array_interface__["data"][0])


def _words_of(member: Any) -> np.ndarray:
    if isinstance(member, np.ndarray):
        return np.array([_address(member), *member.shape, *member.strides], np.int64)
    if isinstance(member, np.void):
        return np.array([_address(np.frombuffer(member, np.uint8))], np.int64)
    if not isinstance(member, int | float | np.number | np.bool_):
        raise TypeError(f"a bundle holds numbers, arrays and records, and no {type(member).__name__}")
    return np.frombuffer(np.array(member).tobytes().ljust(8, b"\0"), np.int64)
