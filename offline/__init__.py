"""Alignment of whole recordings."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .aligner import align
    from .refiner import refine, refine_programme
    from .results.alignment import Alignment
    from .results.refinement import Refinement

__all__ = ["Alignment", "Refinement", "align", "refine", "refine_programme"]

# Imported on first use, so that `align --help` does not wait for numpy and numba.
_HOMES = {
    "Alignment": ".results.alignment",
    "Refinement": ".results.refinement",
    "align": ".aligner",
    "refine": ".refiner",
    "refine_programme": ".refiner",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
