"""The hidden-tempo decoder's inner loops, each on a whole row of tempi, which stays in the registers."""

from typing import Any

from scorefollow.features.simd import Place, Value, procedure
from scorefollow.kernels import intrinsic

TEMPI, _WIDTH = 48, 8
_STRETCHES = range(0, TEMPI, _WIDTH)


def _greatest(out: Place, count: Value, rows: Any) -> None:
    """Raises `out` to each of the vectors that `rows` gives for an index under `count`."""
    from numba.core import cgutils

    builder = out.builder
    homes = [cgutils.alloca_once_value(builder, (out + at).load(_WIDTH).value) for at in _STRETCHES]
    with cgutils.for_range(builder, count.value) as loop:
        for home, row in zip(homes, rows(Value(builder, loop.index)), strict=True):
            best = builder.load(home)
            builder.store(builder.select(builder.fcmp_ordered(">", best, row.value), best, row.value), home)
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
