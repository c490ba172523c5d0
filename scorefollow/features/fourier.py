"""The spectrum of one frame, inside a kernel and with wide vectors, which numpy's transform does not use.

The samples are taken in pairs, as complex numbers in a table of 32 rows. Its columns are transformed, eight
at a time; then it is turned over, and its columns are transformed again.
"""

from cmath import exp, pi
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..kernels import intrinsic, kernel
from .simd import Place, Value, aligned_zeros, procedure

ROWS, AT_ONCE = 32, 8
LENGTHS = 1024, 2048
IMAGINARY = max(LENGTHS) // 2 + 2 * AT_ONCE
"""Where the imaginary parts begin in a table or a spectrum, after the real ones."""
Complex = tuple[Value, Value]


class Transform(NamedTuple):
    window: np.ndarray
    twiddles: np.ndarray
    """Between the two passes, in the order in which they are read."""
    turns: np.ndarray
    """For parting the even samples' spectrum from the odd ones'."""
    table: np.ndarray


def new_transform(window: np.ndarray) -> Transform:
    """For a window of one of LENGTHS."""
    half = len(window) // 2
    columns = np.arange(half // ROWS).reshape(-1, 1, AT_ONCE)
    twiddles = np.exp(-2j * np.pi * np.arange(ROWS)[:, None] * columns / half)
    turns = np.exp(-1j * np.pi * np.arange(IMAGINARY) / half)
    parts = window / 2, np.stack([twiddles.real, twiddles.imag], axis=2), np.stack([turns.real, turns.imag])
    arrays = [aligned_zeros(part.size) for part in parts]
    for array, part in zip(arrays, parts, strict=True):
        array[:] = part.ravel()
    return Transform(arrays[0], arrays[1], arrays[2], aligned_zeros(2 * IMAGINARY))


def _times(point: Complex, real: Value | float, imaginary: Value | float) -> Complex:
    return point[0] * real - point[1] * imaginary, point[0] * imaginary + point[1] * real


def _transformed(point: Callable[[int], Complex], places: range) -> list[Complex]:
    """Cooley and Tukey's halving, written out in full."""
    if len(places) == 1:
        return [point(places[0])]
    lower, upper = [], []
    for index, (even, odd) in enumerate(
        zip(*(_transformed(point, places[at::2]) for at in (0, 1)), strict=True)
    ):
        if 4 * index == len(places):
            lower.append((even[0] + odd[1], even[1] - odd[0]))
            upper.append((even[0] - odd[1], even[1] + odd[0]))
            continue
        turn = exp(-2j * pi * index / len(places))
        odd = _times(odd, turn.real, turn.imag) if index else odd
        lower.append((even[0] + odd[0], even[1] + odd[1]))
        upper.append((even[0] - odd[0], even[1] - odd[1]))
    return lower + upper


def _turned_over(rows: list[Value]) -> list[Value]:
    for step in (1, 2, 4):
        low = [at + (AT_ONCE - step) * bool(at & step) for at in range(AT_ONCE)]
        high = [at + step for at in low]
        rows = [
            rows[row & ~step].picked(high if row & step else low, rows[row | step]) for row in range(AT_ONCE)
        ]
    return rows


@intrinsic
def _first_pass(
    typing: Any, signal: Any, window: Any, twiddles: Any, table: Any, start: Any, column: Any, columns: Any
) -> Any:
    def write(signal: Place, window: Place, twiddles: Place, table: Place, *numbers: Value) -> None:
        start, column, columns = numbers

        def point(row: int) -> Complex:
            at, both = (columns * row + column) * 2, 2 * AT_ONCE
            pairs = (signal + start + at).load(both) * (window + at).load(both)
            return pairs.picked(range(0, both, 2)), pairs.picked(range(1, both, 2))

        points, twiddles = _transformed(point, range(ROWS)), twiddles + column * (2 * ROWS)
        for first in range(0, ROWS, AT_ONCE):
            turned = [
                _times(
                    points[row], *((twiddles + (2 * row + part) * AT_ONCE).load(AT_ONCE) for part in (0, 1))
                )
                for row in range(first, first + AT_ONCE)
            ]
            for part in (0, 1):
                for row, vector in enumerate(_turned_over([each[part] for each in turned])):
                    (table + (column + row) * ROWS + (part * IMAGINARY + first)).store(vector)

    return procedure(write, signal, window, twiddles, table, start, column, columns)


def _second_pass(rows: int) -> Callable[..., Any]:
    def write(table: Place, column: Value) -> None:
        homes = [
            (table + column + row * ROWS, table + column + (row * ROWS + IMAGINARY)) for row in range(rows)
        ]
        points = _transformed(
            lambda row: (homes[row][0].load(AT_ONCE), homes[row][1].load(AT_ONCE)), range(rows)
        )
        for home, point in zip(homes, points, strict=True):
            home[0].store(point[0])
            home[1].store(point[1])

    return intrinsic(lambda typing, table, column: procedure(write, table, column))


_short_pass, _long_pass = (_second_pass(length // 2 // ROWS) for length in LENGTHS)


@intrinsic
def _part(typing: Any, table: Any, turns: Any, spectrum: Any, first: Any, half: Any) -> Any:
    """Bins from `first`, out of those bins of the table and their mirror images."""

    def write(table: Place, turns: Place, spectrum: Place, first: Value, half: Value) -> None:
        parts, backward = (0, IMAGINARY), range(AT_ONCE)[::-1]
        real, imaginary = ((table + first + at).load(AT_ONCE) for at in parts)
        mirrored = [
            (table + (half - first) + (at + 1 - AT_ONCE)).load(AT_ONCE).picked(backward) for at in parts
        ]
        odd = imaginary + mirrored[1], mirrored[0] - real
        odd = _times(odd, *((turns + first + at).load(AT_ONCE) for at in parts))
        (spectrum + first).store(real + mirrored[0] + odd[0])
        (spectrum + first + IMAGINARY).store(imaginary - mirrored[1] + odd[1])

    return procedure(write, table, turns, spectrum, first, half)


@kernel()
def transform(plan: Transform, signal: np.ndarray, start: int, spectrum: np.ndarray) -> None:
    """Of a window's length of `signal` from `start`, into 2 * IMAGINARY floats."""
    window, twiddles, turns, table = plan.window, plan.twiddles, plan.turns, plan.table
    half = len(window) // 2
    for column in range(0, half // ROWS, AT_ONCE):
        _first_pass(signal, window, twiddles, table, start, column, half // ROWS)
    for column in range(0, ROWS, AT_ONCE):
        if len(window) == LENGTHS[0]:
            _short_pass(table, column)
        else:
            _long_pass(table, column)
    table[half], table[IMAGINARY + half] = table[0], table[IMAGINARY]
    for first in range(0, half, AT_ONCE):
        _part(table, turns, spectrum, first, half)
    spectrum[half], spectrum[IMAGINARY + half] = 2 * (table[0] - table[IMAGINARY]), 0
