"""Makes a kernel's machine code callable, with LLVM's linker and numba's small C libraries.

Importing numba itself, and loading from its cache, would be over half of the start-up.
"""

import builtins
import ctypes
import os
import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

_SETTINGS = "CPU_NAME", "ENABLE_AVX", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO"
_C_MATHS = [
    name + precision
    for name in [
        "exp",
        "log",
        "log10",
        "pow",
        "sqrt",
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "floor",
        "ceil",
        "fabs",
        "fmod",
    ]
    for precision in ("", "f")
]
"""From Python's own C library. On Windows, LLVM might find another."""


class MachineCode(NamedTuple):
    object_file: bytes
    entry: str
    inner: str
    """The function that the entry calls, and that another kernel may."""
    environment: str
    """The variable in which the entry looks for its `constants`."""
    constants: list[Any]
    needs: list[str]
    """Symbols from outside. LLVM ends the process if it misses one, so they are looked for first."""


class Loaded(NamedTuple):
    entry: Callable[..., Any]
    inner: int
    """The address of `MachineCode.inner`."""


def numba_folder() -> Path:
    spec = find_spec("numba")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'numba'", name="numba")
    return Path(spec.origin).parent


@cache
def processor_features() -> str:
    """Such as "+avx2,-avx512f"."""
    import llvmlite.binding as llvm

    try:
        own = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        own = ""
    return os.environ.get("NUMBA_CPU_FEATURES", "" if os.environ.get("NUMBA_CPU_NAME") == "generic" else own)


@cache
def machine() -> str:
    """All but the source on which machine code depends."""
    import llvmlite
    import llvmlite.binding as llvm

    chosen = [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS]
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name(), processor_features()
    versions = sys.implementation.cache_tag, getattr(sys, "abiflags", ""), llvmlite.__version__
    return repr((processor, versions, chosen))


def load(code: MachineCode, function: Callable[..., Any]) -> Loaded | None:
    """None if it cannot be done here, so that the kernel is compiled instead."""
    import llvmlite.binding as llvm

    try:
        maker = _runtime()
    except (ImportError, AttributeError, KeyError):  # numba has changed its insides
        return None
    # Each has its own linker, as two kernels from different runs may give one name to different things.
    empty = llvm.parse_assembly("")
    empty.triple = llvm.get_process_triple()
    target = llvm.Target.from_triple(empty.triple).create_target_machine(codemodel="jitdefault", jit=True)
    linker = llvm.create_mcjit_compiler(empty, target)
    if not all(map(llvm.address_of_symbol, code.needs)):
        return None
    linker.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    linker.finalize_object()
    entry, inner = map(linker.get_function_address, (code.entry, code.inner))
    variable = linker.get_global_value_address(code.environment)
    if not (entry and inner and variable):
        return None
    module = sys.modules[function.__module__]
    environment = maker.Environment(vars(module))
    environment.consts.extend(code.constants)
    ctypes.c_void_p.from_address(variable).value = id(environment)
    linker.detach()  # never freed: a thread may still be in the kernel while Python exits
    return Loaded(maker.make_function(module, function.__name__, "", entry, environment, None), inner)


@cache
def _runtime() -> ModuleType:
    """Names to LLVM all that numba would, and returns its maker of Python functions."""
    import llvmlite.binding as llvm

    helpers, maker, memory = map(_library, ("_helperlib", "_dynfunc", "core.runtime._nrt_python"))
    memory.memsys_use_cpython_allocator()
    symbols = {"_Py_NoneStruct": id(None)}
    symbols |= {f"numba_{name}": address for name, address in (helpers.c_helpers | maker.c_helpers).items()}
    symbols |= {name if name[0] == "_" else f"NRT_{name}": at for name, at in memory.c_helpers.items()}
    symbols |= {name: helpers.c_helpers[name] for name in _C_MATHS}
    for name, value in vars(builtins).items():
        if isinstance(value, type) and issubclass(value, BaseException):
            symbols[f"PyExc_{name}"] = id(value)
    for name, address in symbols.items():
        llvm.add_symbol(name, address)
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return maker


def _library(name: str) -> ModuleType:
    """One of numba's, without the packages around it. They get the same one if they are imported later."""
    whole = f"numba.{name}"
    if whole in sys.modules:
        return sys.modules[whole]
    spec = PathFinder.find_spec(whole, [str(numba_folder().joinpath(*name.split(".")[:-1]))])
    if spec is None:
        raise ImportError(whole)
    module = module_from_spec(spec)
    sys.modules.pop(whole, None)
    return module
