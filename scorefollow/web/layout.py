"""How one browser wants the score laid out."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

SMALLEST, LARGEST = 50, 300


@dataclass(frozen=True)
class Layout:
    zoom: int = 100
    """Per cent. The lines hold fewer bars as it grows."""
    parts: frozenset[str] = frozenset()
    """By name. Where a score has none of them, all its parts are drawn."""


def distinct(names: Iterable[str]) -> list[str]:
    """Names by which each part can be told from the others."""
    seen = Counter[str]()
    found = []
    for number, name in enumerate(names, 1):
        name = " ".join(name.split()) or f"Part {number}"
        seen[name] += 1
        found.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return found
