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
BLOCK_WORDS = 3
"""A block joins two inputs to two outputs. It has the inputs' place among the offsets, then the weights."""
_WIDTH = 16 if "+avx512bw" in processor_features() else 8
_FEATURE, _MULTIPLY, _PACK = {
    16: ("+avx512bw", "llvm.x86.avx512.pmaddw.d.512", "llvm.x86.avx512.packssdw.512"),
    8: ("+avx2", "llvm.x86.avx2.pmadd.wd", "llvm.x86.avx2.packssdw"),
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


def _sums(source: Place, offsets: Place, blocks: Place, count: Value, shared: Place) -> list[list[Value]]:
    """For two outputs, a vector for each stretch of lanes."""
    from numba.core import cgutils

    builder, lanes = source.builder, range(0, TILE_LANES, _WIDTH)
    starts = [(shared + out).one().spread(_WIDTH) for out in range(2)]
    homes = [[cgutils.alloca_once_value(builder, start.value) for _ in lanes] for start in starts]
    with cgutils.for_range(builder, count.value) as loop:
        block = blocks + Value(builder, loop.index) * BLOCK_WORDS
        row = source + (offsets + block.one()).one()
        factors = [(block + (1 + out)).one().spread(_WIDTH) for out in range(2)]
        for column, lane in enumerate(lanes):
            inputs = (row + lane).load(_WIDTH)
            for own, factor in zip(homes, factors, strict=True):
                total = Value(builder, builder.load(own[column])) + _products(inputs, factor)
                builder.store(total.value, own[column])
    return [[Value(builder, builder.load(home)) for home in own] for own in homes]


def _words(low: Value, high: Value) -> Value:
    """Each lane's two numbers side by side, cut off at the limits of 16 bits."""
    from ..kernels.compiling import target_features

    if _FEATURE in target_features():
        packed = low.through(_PACK, high, result=ir.VectorType(SHORT, 2 * _WIDTH))
        return packed.picked([at // 8 * 8 + at % 8 // 2 + at % 2 * 4 for at in range(2 * _WIDTH)])
    low, high = (
        each.through("llvm.smax.{}", ~LARGEST).through("llvm.smin.{}", LARGEST) for each in (low, high)
    )
    return (low & 0xFFFF | high << 16).seen_as(SHORT, 2 * _WIDTH)


@intrinsic
def tile(
    typing: Any,
    memory: Any,
    offsets: Any,
    values: Any,
    shared: Any,
    lane: Any,
    out: Any,
    first: Any,
    count: Any,
    skipped: Any,
    target: Any,
    coarser: Any,
    floor: Any,
) -> Any:
    """Writes TILE_LANES words from `target + lane`: outputs `out` and `out + 1`, plus what is at `skipped`.

    From `first`, `values` has a row of their biases, and then `count` blocks. The inputs are at `offsets` in
    `memory`. The outputs are at least `floor`, and have `coarser` fewer bits after the point than the inputs.
    """

    def write(memory: Place, offsets: Place, values: Place, shared: Place, *numbers: Value) -> None:
        lane, out, first, count, skipped, target, coarser, floor = numbers
        sums = _sums(memory + lane, offsets, values + first + LANES, count, shared + out)
        shift = (coarser + WEIGHT_BITS).narrowed(INT).spread(_WIDTH)
        # The last layer's outputs are finer. It adds only zeros, but a negative shift would be undefined.
        skip_shift, floor = (each.narrowed(SHORT).spread(2 * _WIDTH) for each in (coarser & 15, floor))
        for column, both in enumerate(zip(*sums, strict=True)):
            here = lane + column * _WIDTH
            bias, kept = (
                (row + here).load(_WIDTH).seen_as(SHORT, 2 * _WIDTH)
                for row in (values + first, memory + skipped)
            )
            own = _words(*(each >> shift for each in both)).through("llvm.sadd.sat.{}", bias)
            total = own.through("llvm.smax.{}", floor).through("llvm.sadd.sat.{}", kept >> skip_shift)
            (memory + target + here).store(total.seen_as(INT, _WIDTH))

    return procedure(
        write, memory, offsets, values, shared, lane, out, first, count, skipped, target, coarser, floor
    )
