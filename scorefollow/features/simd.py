"""Vectors for the few loops that numba would not vectorise by itself. Python's operators write their code."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partialmethod
from math import prod
from typing import Any, Self

import numpy as np
from llvmlite import ir
from numpy.typing import DTypeLike, NDArray

from ..kernels import intrinsic

FLOAT, INT, SHORT, INDEX = ir.FloatType(), ir.IntType(32), ir.IntType(16), ir.IntType(64)
_CACHE_LINE = 64


def aligned_zeros(*shape: int, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Starts on a cache line, where vector loads are fastest."""
    size = prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE, np.uint8)
    return spare[-spare.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)


@dataclass(frozen=True)
class Value:
    """A number or a vector in the code being written. Integers wrap, and floats are never regrouped."""

    builder: Any
    value: Any

    def _apply(self, for_integers: str, for_floats: str, other: Self | float) -> "Value":
        kind = self.value.type
        right = other.value if isinstance(other, Value) else ir.Constant(kind, other)
        if getattr(kind, "element", kind) == FLOAT:
            return Value(self.builder, getattr(self.builder, for_floats)(self.value, right))
        return Value(self.builder, getattr(self.builder, for_integers)(self.value, right))

    __add__ = partialmethod(_apply, "add", "fadd")
    __sub__ = partialmethod(_apply, "sub", "fsub")
    __mul__ = partialmethod(_apply, "mul", "fmul")
    __or__ = partialmethod(_apply, "or_", "")
    __and__ = partialmethod(_apply, "and_", "")
    __lshift__ = partialmethod(_apply, "shl", "")
    __rshift__ = partialmethod(_apply, "ashr", "")

    def picked(self, places: Any, other: Self | None = None) -> "Value":
        """The elements at `places`, where those of `other` are counted after its own."""
        mask = ir.Constant(ir.VectorType(INT, len(places)), list(places))
        return Value(self.builder, self.builder.shuffle_vector(self.value, (other or self).value, mask))

    def spread(self, width: int) -> "Value":
        empty = ir.Constant(ir.VectorType(self.value.type, width), None)
        return Value(self.builder, self.builder.insert_element(empty, self.value, INT(0))).picked([0] * width)

    def folded(self, join: Callable[["Value", "Value"], "Value"]) -> "Value":
        """One number of all the elements of a vector, which has a power of two."""
        if (count := self.value.type.count) == 1:
            return Value(self.builder, self.builder.extract_element(self.value, INT(0)))
        return join(self.picked(range(count // 2)), self.picked(range(count // 2, count))).folded(join)

    def narrowed(self, integer: Any) -> "Value":
        return Value(self.builder, self.builder.trunc(self.value, integer))

    def seen_as(self, element: Any, width: int) -> "Value":
        return Value(self.builder, self.builder.bitcast(self.value, ir.VectorType(element, width)))

    def through(self, name: str, *others: Self | int, result: Any = None) -> "Value":
        """The result of one of LLVM's own functions. In its name, {} stands for the type of this."""
        kind, module = self.value.type, self.builder.module
        name = name.format(f"v{kind.count}{kind.element.intrinsic_name}")
        values = [self.value, *(v.value if isinstance(v, Value) else ir.Constant(kind, v) for v in others)]
        declared = ir.FunctionType(result or kind, [value.type for value in values])
        function = module.globals.get(name) or ir.Function(module, declared, name)
        return Value(self.builder, self.builder.call(function, values))


@dataclass(frozen=True)
class Place:
    """In a flat array of 4-byte elements. Nothing checks its bounds."""

    builder: Any
    pointer: Any
    length: Any

    def __add__(self, offset: Value | int) -> "Place":
        index = offset.value if isinstance(offset, Value) else INDEX(offset)
        return Place(self.builder, self.builder.gep(self.pointer, [index]), None)

    def one(self) -> Value:
        return Value(self.builder, self.builder.load(self.pointer))

    def load(self, width: int) -> Value:
        return Value(self.builder, self.builder.load(self._as_vector(width), align=4))

    def store(self, vector: Value) -> None:
        self.builder.store(vector.value, self._as_vector(vector.value.type.count), align=4)

    def _as_vector(self, width: int) -> Any:
        return self.builder.bitcast(
            self.pointer, ir.VectorType(self.pointer.type.pointee, width).as_pointer()
        )


def procedure(write: Any, *kinds: Any, result: str = "void") -> Any:
    """What an intrinsic returns. `write` gets a Place for each array, and a Value for each number."""
    from numba import types

    kinds = tuple(kind if isinstance(kind, types.Array) else types.int64 for kind in kinds)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def wrapped(kind: Any, value: Any) -> Place | Value:
            if not isinstance(kind, types.Array):
                return Value(builder, value)
            array = context.make_array(kind)(context, builder, value)
            return Place(builder, array.data, array.nitems)

        written = write(*map(wrapped, kinds, values))
        return written.value if written else context.get_dummy_value()

    return getattr(types, result)(*kinds), generate


@intrinsic
def prefetch(typing: Any, array: Any, first: Any, count: Any) -> Any:
    """Has so many elements brought into the cache, without waiting for them."""

    def write(array: Place, first: Value, count: Value) -> None:
        from numba.core import cgutils

        builder, pointer = array.builder, ir.IntType(8).as_pointer()
        fetch = builder.module.declare_intrinsic(
            "llvm.prefetch.p0", fnty=ir.FunctionType(ir.VoidType(), [pointer, *[INT] * 3])
        )
        with cgutils.for_range_slice(builder, INDEX(0), count.value, INDEX(_CACHE_LINE // 4)) as (at, _):
            line = builder.bitcast((array + first + Value(builder, at)).pointer, pointer)
            builder.call(fetch, [line, INT(0), INT(3), INT(1)])  # to be read, kept, and as data

    return procedure(write, array, first, count)
