"""State that kernels change in place, with named fields: numpy records laid out by a class's annotations."""

from functools import cache
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np

Fields = TypeVar("Fields")
_FORMATS = {int: np.int64, float: np.float64, bool: np.bool_}


@cache
def _dtype(fields: type) -> np.dtype:
    return np.dtype([(name, _FORMATS[kind]) for name, kind in fields.__annotations__.items()], align=True)


def records(fields: type, count: int) -> Any:
    """An array whose fields hold the class's own values, or else zero."""
    array = np.zeros(count, _dtype(fields)).view(np.recarray)
    for name in fields.__annotations__:
        array[name] = getattr(fields, name, 0)
    return array


def record(fields: type[Fields]) -> Fields:
    kind: type = fields
    return records(kind, 1).view(_with_properties(kind), np.ndarray)[0]


def _filled(fields: type, values: tuple[Any, ...]) -> Any:
    made: Any = record(fields)
    for name, value in zip(fields.__annotations__, values, strict=True):
        made[name] = value
    return made


@cache
def _with_properties(fields: type) -> np.dtype:
    """numpy's own record finds a field only after failing to find an attribute, which is ten times slower."""

    def field(name: str) -> property:
        return property(itemgetter(name), lambda self, value: self.__setitem__(name, value))

    def reduced(self: Any) -> tuple[Any, ...]:
        return _filled, (fields, self.item())

    copying = {"__reduce__": reduced, "__deepcopy__": lambda self, _: _filled(fields, self.item())}
    members = copying | {name: field(name) for name in fields.__annotations__}
    return np.dtype((type(fields.__name__, (np.void,), members | {"__slots__": ()}), _dtype(fields)))
