"""Kernels: functions that numba compiles once. Later runs load their machine code, and never import numba."""

import threading
from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from typing import Any, TypeVar

from .. import kernel_tally
from . import cache, loading
from .argument_types import types_of
from .bundles import Bundle, bundled

Function = TypeVar("Function", bound=Callable[..., Any])
_ALWAYS = {"nopython": True, "nogil": True, "no_cfunc_wrapper": True}


class Shared:
    """Plain Python when Python calls it, and compiled into any kernel that does."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self.targetoptions = function, _ALWAYS | options  # the names that numba's inliner reads

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @cached_property
    def _numba_type_(self) -> Any:
        from .compiling import inner_form

        return inner_form(self.py_func, self.targetoptions)


class Kernel(Shared):
    """It has an entry from Python for each set of types that it has been called with."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, options)
        self.entries: dict[tuple[Any, ...], loading.Loaded] = {}
        self._lock = threading.Lock()
        cache.digest(function.__module__)

    def __call__(self, *arguments: Any) -> Any:
        types = types_of(arguments)
        return (self.entries.get(types) or self.loaded(types, arguments)).entry(*arguments)

    def loaded(self, types: tuple[Any, ...], arguments: tuple[Any, ...]) -> loading.Loaded:
        with self._lock:
            if types not in self.entries:
                file = cache.file_of(self.py_func, types)
                code = file and cache.read(file)
                loaded = code and loading.load(code, self.py_func)
                if not loaded:
                    from .compiling import compile_for

                    loaded, code = compile_for(self.py_func, self.targetoptions, arguments)
                    if file and code:
                        cache.write(file, code)
                kernel_tally.ready.add(self.py_func)
                self.entries[types] = loaded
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


class given:
    """`functools.partial` for a kernel. It reads their types once, and bundles the named tuples among them.

    The kernel must then take the members of those by name.
    """

    def __init__(self, function: Any, *first: Any) -> None:
        self._function, self._first = function, tuple(map(bundled, first))
        self._entries: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *rest: Any) -> Any:
        return self._entry(rest)(*self._first, *rest)

    def __reduce__(self) -> tuple[Any, ...]:
        return given, (self._function, *self._first)

    def counted(self, *more: Any) -> Callable[[int], Any]:
        """With all of its arguments but a last whole number. No Python lies between that and the kernel."""
        return partial(self._entry((*more, 0)), *self._first, *more)

    def _entry(self, rest: tuple[Any, ...]) -> Callable[..., Any]:
        if (entry := self._entries.get(types := types_of(rest))) is None:
            entry = self._function.loaded(types_of(self._first) + types, self._first + rest).entry
            self._entries[types] = entry
        return entry


def also_in_kernels(function: Function) -> Function:
    shared: Any = Shared(function, {})
    return shared


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """numba's own, put off until a kernel is compiled. So `definition` imports numba for itself."""
    return _Intrinsic(definition)


def address_of(function: Any, bundle: Bundle) -> int:
    """For `call_at`, of a kernel that takes only this bundle and returns nothing."""
    return int(function.loaded(types_of((bundle,)), (bundle,)).inner)


@intrinsic
def call_at(typing: Any, address: Any, bundle: Any) -> Any:
    """Calls a kernel that was compiled apart, so that another process could do that meanwhile."""
    from numba import types

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        calls = context.call_conv
        callee = builder.inttoptr(values[0], calls.get_function_type(types.none, [bundle]).as_pointer())
        status, _ = calls.call_function(builder, callee, types.none, [bundle], values[1:])
        with builder.if_then(status.is_error, likely=False):
            calls.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(types.int64, bundle), generate
