"""Tells arguments apart exactly as numba does.

Coarser, and machine code would be run on the wrong layout. Finer, and a kernel would be compiled on stage.
"""

from typing import Any

import numpy as np

_SCALARS: dict[type, Any] = {
    kind: np.dtype(kind).name
    for kind in (bool, float, np.bool_, np.float32, np.float64)
    + (np.int8, np.int16, np.int32, np.intc, np.int64, np.longlong, np.uint8, np.uint16, np.uint32, np.uint64)
} | {int: "int64", type(None): "none"}


def types_of(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """It can be hashed, and its `repr` is the same in every process."""
    return tuple([_SCALARS.get(type(value)) or _type_of(value) for value in values])


def _type_of(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return value.dtype, value.ndim, layout, flags.writeable
    if isinstance(value, tuple):
        return type(value).__name__, getattr(value, "_fields", None), types_of(value)
    if isinstance(value, np.generic):
        return value.dtype
    if hasattr(value, "types"):  # a bundle
        return value.types
    raise TypeError(f"a kernel takes numbers, arrays, records and tuples, and no {type(value).__name__}")
