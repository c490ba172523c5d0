"""Kernels: functions that numba compiles once. Later runs load their machine code, and never import numba."""

import threading
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar

from .. import kernel_tally
from . import cache, loading
from .argument_types import types_of

Function = TypeVar("Function", bound=Callable[..., Any])
_ALWAYS = {"nopython": True, "nogil": True, "no_cfunc_wrapper": True}


class Shared:
    """Plain Python when Python calls it, and compiled into any kernel that does."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self.targetoptions = function, _ALWAYS | options  # the names that numba's inliner reads

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)

    @cached_property
    def _numba_type_(self) -> Any:
        from .compiling import inner_form

        return inner_form(self.py_func, self.targetoptions)


class Kernel(Shared):
    """It has an entry from Python for each set of types that it has been called with."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, options)
        self.entries: dict[tuple[Any, ...], Callable[..., Any]] = {}
        self._lock = threading.Lock()
        cache.digest(function.__module__)

    def __call__(self, *arguments: Any) -> Any:
        types = types_of(arguments)
        return (self.entries.get(types) or self.entry(types, arguments))(*arguments)

    def entry(self, types: tuple[Any, ...], arguments: tuple[Any, ...]) -> Callable[..., Any]:
        with self._lock:
            if types not in self.entries:
                file = cache.file_of(self.py_func, types)
                code = file and cache.read(file)
                entry = code and loading.load(code, self.py_func)
                if not entry:
                    from .compiling import compile_for

                    entry, code = compile_for(self.py_func, self.targetoptions, arguments)
                    if file and code:
                        cache.write(file, code)
                kernel_tally.ready.add(self.py_func)
                self.entries[types] = entry
        return self.entries[types]


class _Intrinsic:
    def __init__(self, definition: Callable[..., Any]) -> None:
        self._definition = definition

    def __call__(self, *_: Any) -> Any:
        raise TypeError(f"only a kernel can call {self._definition.__name__}")

    @cached_property
    def _numba_type_(self) -> Any:
        from .compiling import intrinsic_form

        return intrinsic_form(self._definition)


def kernel(*, allocates: bool = True, **options: Any) -> Callable[[Function], Function]:
    """`numba.njit` with these options, cached, and running without the GIL. Arguments go by position.

    Where neither it nor any that it calls `allocates` an array, none of them need count references.
    Returning an array to Python imports numba, so fill one that the caller made.
    """

    def compiled(function: Function) -> Any:
        if options.get("inline") != "always":
            kernel_tally.known.add(function)
        return Kernel(function, options | ({} if allocates else {"_nrt": False}))

    return compiled


def given(function: Any, *first: Any) -> Callable[..., Any]:
    """`functools.partial` for a kernel. It reads their types once, which counts where they are many."""
    entries: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def call(*rest: Any) -> Any:
        if (entry := entries.get(types := types_of(rest))) is None:
            entry = entries[types] = function.entry(types_of(first) + types, first + rest)
        return entry(*first, *rest)

    return call


def also_in_kernels(function: Function) -> Function:
    shared: Any = Shared(function, {})
    return shared


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """numba's own, put off until a kernel is compiled. So `definition` imports numba for itself."""
    return _Intrinsic(definition)
