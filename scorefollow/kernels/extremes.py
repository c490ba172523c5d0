"""`min` and `max` of numbers, written in place. numba would compile a function for each mix of types."""

import operator
from collections.abc import Callable
from types import FunctionType
from typing import Any

from numba import extending
from numba.core import types
from numba.core.typing import templates
from numba.cpython.builtins import do_minmax


def _extreme(is_better: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def extreme(*_: Any) -> Any:
        raise TypeError("only a kernel can call this")

    class _Typing(templates.AbstractTemplate):
        key = extreme

        def generic(self, numbers: Any, _: Any) -> Any:
            numbers = tuple(map(types.unliteral, numbers))
            if len(numbers) > 1 and all(isinstance(each, types.Number | types.Boolean) for each in numbers):
                return templates.signature(self.context.unify_types(*numbers), *numbers)

    templates.infer_global(extreme, types.Function(_Typing))

    @extending.lower_builtin(extreme, types.VarArg(types.Any))
    def _write(context: Any, builder: Any, signature: Any, numbers: Any) -> Any:
        return do_minmax(context, builder, signature.args, numbers, is_better)

    return extreme


_OWN = {"min": _extreme(operator.lt), "max": _extreme(operator.gt)}


def with_own_extremes(function: Any) -> Any:
    """A copy of it, whose `original` is itself."""
    copy: Any = FunctionType(
        function.__code__, _OWN | function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.original = function
    return copy
