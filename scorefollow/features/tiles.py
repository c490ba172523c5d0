"""The network's inner loop, in whole numbers, so that every processor gives the same result.

A word of 32 bits holds two channels' activations, or their two weights. Most processors multiply and add
such pairs in one step, which is twice as fast as with floats.
"""

from typing import Any

from llvmlite import ir

from ..kernels import intrinsic
from ..kernels.loading import processor_features
from .grid import LANES
from .simd import INT, SHORT, Place, Value, procedure

WEIGHT_BITS = 12
"""After the binary point, so weights lie within 8."""
LARGEST = 2**15 - 1
_WIDTH = 16 if "+avx512bw" in processor_features() else 8
_FEATURE, _MULTIPLY = {
    16: ("+avx512bw", "llvm.x86.avx512.pmaddw.d.512"),
    8: ("+avx2", "llvm.x86.avx2.pmadd.wd"),
}[_WIDTH]
TILE_LANES = 6 * _WIDTH
"""For two outputs: twelve sums, two weights, an input and a product just fill AVX2's registers."""


def _products(inputs: Value, weights: Value) -> Value:
    from ..kernels.compiling import target_features

    first, second = (each.seen_as(SHORT, 2 * _WIDTH) for each in (inputs, weights))
    if _FEATURE in target_features():
        return first.through(_MULTIPLY, second, result=inputs.value.type)

    def half(pairs: Value, which: int) -> Value:
        picked = pairs.picked(range(which, 2 * _WIDTH, 2))
        return Value(pairs.builder, pairs.builder.sext(picked.value, ir.VectorType(INT, _WIDTH)))

    return half(first, 0) * half(second, 0) + half(first, 1) * half(second, 1)


def _sums(source: Place, offsets: Place, weights: Place, bias: Place, shared: Place) -> list[list[Value]]:
    """For two outputs, a vector for each stretch of lanes."""
    from numba.core import cgutils

    builder, lanes = source.builder, range(0, TILE_LANES, _WIDTH)
    homes = []
    for out in range(2):
        common = (shared + out).one().spread(_WIDTH)
        starts = [(bias + (out * LANES + lane)).load(_WIDTH) + common for lane in lanes]
        homes.append([cgutils.alloca_once_value(builder, start.value) for start in starts])
    with cgutils.for_range(builder, offsets.length) as loop:
        term = Value(builder, loop.index)
        row = source + (offsets + term).one()
        factors = [(weights + (term * 2 + out)).one().spread(_WIDTH) for out in range(2)]
        for column, lane in enumerate(lanes):
            inputs = (row + lane).load(_WIDTH)
            for own, factor in zip(homes, factors, strict=True):
                total = Value(builder, builder.load(own[column])) + _products(inputs, factor)
                builder.store(total.value, own[column])
    return [[Value(builder, builder.load(home)) for home in own] for own in homes]


@intrinsic
def hidden_tile(
    typing: Any,
    memory: Any,
    offsets: Any,
    values: Any,
    shared: Any,
    lane: Any,
    out: Any,
    weights: Any,
    bias: Any,
    skipped: Any,
    target: Any,
    coarser: Any,
) -> Any:
    """Writes TILE_LANES words from `target + lane`: outputs `out` and `out + 1`, rectified, plus `skipped`.

    The inputs are at `offsets` in `memory`. `weights` and `bias` say where the two outputs' are in `values`.
    The outputs have `coarser` fewer bits after the point than the inputs.
    """

    def write(memory: Place, offsets: Place, values: Place, shared: Place, *places: Value) -> None:
        lane, out, weights, bias, skipped, target, coarser = places
        sums = _sums(memory + lane, offsets, values + weights, values + bias + lane, shared + out)
        shift = (coarser + WEIGHT_BITS).narrowed(INT).spread(_WIDTH)
        skip_shift = coarser.narrowed(SHORT).spread(2 * _WIDTH)
        for column, both in enumerate(zip(*sums, strict=True)):
            low, high = (
                (each >> shift).through("llvm.smax.{}", 0).through("llvm.smin.{}", LARGEST) for each in both
            )
            here = memory + lane + column * _WIDTH
            kept = (here + skipped).load(_WIDTH).seen_as(SHORT, 2 * _WIDTH) >> skip_shift
            total = (low | high << 16).seen_as(SHORT, 2 * _WIDTH).through("llvm.sadd.sat.{}", kept)
            (here + target).store(total.seen_as(INT, _WIDTH))

    return procedure(
        write, memory, offsets, values, shared, lane, out, weights, bias, skipped, target, coarser
    )


@intrinsic
def last_tile(
    typing: Any,
    memory: Any,
    offsets: Any,
    values: Any,
    shared: Any,
    sums: Any,
    lane: Any,
    out: Any,
    weights: Any,
    bias: Any,
) -> Any:
    """Likewise, but leaves the two outputs as they are, in rows `out` and `out + 1` of `sums`."""

    def write(
        memory: Place, offsets: Place, values: Place, shared: Place, sums: Place, *places: Value
    ) -> None:
        lane, out, weights, bias = places
        found = _sums(memory + lane, offsets, values + weights, values + bias + lane, shared + out)
        for row, vectors in enumerate(found):
            for column, vector in enumerate(vectors):
                (sums + (out + row) * LANES + lane + column * _WIDTH).store(vector)

    return procedure(write, memory, offsets, values, shared, sums, lane, out, weights, bias)
