"""Keeps the kernels' machine code, under a digest of all the source that it stands on.

A kernel holds the code and the constants that its module imports. Those imports must stand at the top of the
module, where they can be seen. A damaged cache or a full disk costs a compilation, and never the performance.
"""

import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

from .loading import MachineCode, machine, numba_folder

KEPT_VERSIONS = 3
"""Of one module, so that two installs can share a cache without clearing each other's."""
_IMPORT = re.compile(rb"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


def file_of(function: Callable[..., Any], types: tuple[Any, ...]) -> Path | None:
    """None if nothing can be written, or if the function holds values that its source does not show."""
    folder = None if function.__closure__ else _folder(function.__module__)
    variant = hashlib.sha256(repr((function.__code__.co_firstlineno, types, machine())).encode())
    return folder and folder / f"{function.__name__}-{variant.hexdigest()[:16]}.kernel"


def read(file: Path) -> MachineCode | None:
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    check, body = stored[:4], stored[4:]
    try:
        return MachineCode(*pickle.loads(body)) if check == _checksum(body) else None
    except Exception:  # another numpy may fail in any way on this one's constants
        return None


def write(file: Path, code: MachineCode) -> None:
    """Whole or not at all, since other processes may be reading."""
    body, part = pickle.dumps(tuple(code)), file.with_suffix(f".{os.getpid()}")
    with suppress(OSError):
        try:
            part.write_bytes(_checksum(body) + body)
            part.replace(file)
        finally:
            part.unlink(missing_ok=True)


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4)


@cache
def _source(module: str) -> bytes:
    return Path(sys.modules[module].__file__ or "").read_bytes()


@cache
def _imports(module: str) -> set[str]:
    """The modules of its own top-level package that a module imports."""
    found = set()
    for origin, names, whole in _IMPORT.findall(_source(module)):
        base = resolve_name((origin or whole).decode(), sys.modules[module].__package__)
        if base.partition(".")[0] in (module.partition(".")[0], __name__.partition(".")[0]):
            for name in (base, *(f"{base}.{word}" for word in re.findall(r"\w+", names.decode()))):
                if getattr(sys.modules.get(name), "__file__", None):
                    found.add(name)
    return found


@cache
def digest(module: str) -> str:
    """Take it as the module is imported, or an upgrade meanwhile would file old code as new."""
    found = [module]
    for name in found:
        found += _imports(name).difference(found)
    return hashlib.sha256(b"\0".join([_compiler(), *map(_source, sorted(found))])).hexdigest()


@cache
def _compiler() -> bytes:
    """What says its version, without importing it."""
    own = sorted(Path(__file__).parent.glob("*.py"))
    return b"".join(file.read_bytes() for file in (numba_folder() / "_version.py", *own))


def _roots(module: str) -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield Path(sys.modules[module].__file__ or "").with_name("__pycache__")
    from platformdirs import user_cache_path

    yield user_cache_path("scorefollow", appauthor=False) / "kernels"


@cache
def _folder(module: str) -> Path | None:
    """Where this version of a module's kernels is kept: the first place that can be written."""
    name = f"{module}-{digest(module)[:16]}"
    for root in _roots(module):
        with suppress(OSError):
            is_new = not (root / name).is_dir()
            (root / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
            if is_new:
                _drop_old_versions(root, module)
            return root / name
    warnings.warn(
        "no folder can be written, so every run compiles anew; set NUMBA_CACHE_DIR to one", stacklevel=1
    )
    return None


def _drop_old_versions(root: Path, module: str) -> None:
    with suppress(OSError):
        for old in sorted(root.glob(f"{module}-*"), key=os.path.getmtime)[:-KEPT_VERSIONS]:
            shutil.rmtree(old, ignore_errors=True)
