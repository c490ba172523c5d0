"""The hidden-tempo decoder's inner loops, each on a whole row of tempi, which stays in the registers."""

from functools import reduce
from typing import Any

from llvmlite import ir

from scorefollow.features.simd import INT, Place, Value, procedure
from scorefollow.kernels import intrinsic

TEMPI, _WIDTH = 48, 8
_STRETCHES = range(0, TEMPI, _WIDTH)


def _greater(one: Value, other: Value) -> Value:
    builder = one.builder
    return Value(
        builder, builder.select(builder.fcmp_ordered(">", one.value, other.value), one.value, other.value)
    )


def _greatest(out: Place, count: Value, rows: Any) -> None:
    """Raises `out` to each of the vectors that `rows` gives for an index under `count`."""
    from numba.core import cgutils

    builder = out.builder
    homes = [cgutils.alloca_once_value(builder, (out + at).load(_WIDTH).value) for at in _STRETCHES]
    with cgutils.for_range(builder, count.value) as loop:
        for home, row in zip(homes, rows(Value(builder, loop.index)), strict=True):
            builder.store(_greater(Value(builder, builder.load(home)), row).value, home)
    for home, at in zip(homes, _STRETCHES, strict=True):
        (out + at).store(Value(builder, builder.load(home)))


@intrinsic
def best_of_rows(typing: Any, out: Any, values: Any, first: Any, costs: Any, places: Any, count: Any) -> Any:
    """out[t] = max(out[t], values[first + k, t] - costs[places[k], t]) for each k under `count`."""

    def write(out: Place, values: Place, first: Value, costs: Place, places: Place, count: Value) -> None:
        def rows(index: Value) -> list[Value]:
            value, cost = values + (first + index) * TEMPI, costs + (places + index).one() * TEMPI
            return [(value + at).load(_WIDTH) - (cost + at).load(_WIDTH) for at in _STRETCHES]

        _greatest(out, count, rows)

    return procedure(write, out, values, first, costs, places, count)


@intrinsic
def best_of_steps(typing: Any, out: Any, row: Any, values: Any, costs: Any, first: Any, count: Any) -> Any:
    """out[row, t] = max(out[row, t], values[s] - costs[t - s + TEMPI - 1]) for `count` of s from `first`."""

    def write(out: Place, row: Value, values: Place, costs: Place, first: Value, count: Value) -> None:
        def rows(index: Value) -> list[Value]:
            value = (values + first + index).one().spread(_WIDTH)
            cost = costs + (first + index) * -1 + (TEMPI - 1)
            return [value - (cost + at).load(_WIDTH) for at in _STRETCHES]

        _greatest(out + row * TEMPI, count, rows)

    return procedure(write, out, row, values, costs, first, count)


@intrinsic
def top_of_row(typing: Any, values: Any, row: Any, size: Any) -> Any:
    """max(values[row, :size])"""

    def write(values: Place, row: Value, size: Value) -> Value:
        builder, first = values.builder, values + row * TEMPI

        def stretch(at: int) -> Value:
            tempi = ir.Constant(ir.VectorType(INT, _WIDTH), list(range(at, at + _WIDTH)))
            is_real = builder.icmp_signed("<", tempi, size.narrowed(INT).spread(_WIDTH).value)
            real, padding = (first + at).load(_WIDTH), first.one().spread(_WIDTH)
            return Value(builder, builder.select(is_real, real.value, padding.value))

        return reduce(_greater, map(stretch, _STRETCHES)).folded(_greater)

    return procedure(write, values, row, size, result="float32")
