"""Has numba compile kernels. One that another calls is compiled only as far as that needs.

Left alone, numba gives each its own entry from Python, optimises it with all that it calls, and makes machine
code of it. The outermost kernel then does that work again, and only its result is ever run.
"""

from collections.abc import Callable
from typing import Any

from numba import extending, typeof
from numba.core import codegen, compiler, registry, types

from .. import kernel_tally
from . import bundle_type  # noqa: F401
from .extremes import with_own_extremes
from .loading import Loaded, MachineCode

_STEPS = ("_optimize_final_module", "_finalize_final_module", "get_pointer_to_function")
_NEEDLESS = ("WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "NopythonRewrites")
"""For `with`, comprehensions, inner functions and sums of whole arrays, which kernels do without."""


class _NoMachineCode:
    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, *_: object) -> None:
        """An environment holds Python objects, and no kernel uses any."""


class _ForLinking(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> _NoMachineCode:
        return _NoMachineCode(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _TalliedCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _NEEDLESS]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        for watch in kernel_tally.watchers:
            watch(function.__module__, True)
        try:
            return super().compile_extra(function)
        finally:
            kernel_tally.ready.add(function.original)
            for watch in kernel_tally.watchers:
                watch(function.__module__, False)


class _InnerCompiler(_TalliedCompiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        if all(hasattr(codegen.JITCodeLibrary, step) for step in _STEPS):  # or numba has changed its insides
            self.state.library = _ForLinking(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Inner(registry.CPUDispatcher):
    def get_call_template(self, arguments: Any, named: Any) -> Any:
        """Or it would be compiled again for each constant that it is called with."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), named)


_kept: list[object] = []
"""numba holds its dispatchers only weakly."""


def inner_form(function: Callable[..., Any], options: dict[str, Any]) -> types.Dispatcher:
    options = options | {"no_cpython_wrapper": True}
    _kept.append(
        inner := _Inner(with_own_extremes(function), targetoptions=options, pipeline_class=_InnerCompiler)
    )
    return types.Dispatcher(inner)


def intrinsic_form(definition: Callable[..., Any]) -> types.Function:
    _kept.append(made := extending.intrinsic(definition))
    context = registry.cpu_target.typing_context
    context.refresh()
    return context.resolve_value_type(made)


def target_features() -> str:
    """Those of the processor that numba has chosen to use, which may be fewer than it has."""
    return str(registry.cpu_target.target_context.codegen().magic_tuple()[2])


def compile_for(
    function: Callable[..., Any], options: dict[str, Any], arguments: tuple[Any, ...]
) -> tuple[Loaded, MachineCode | None]:
    """Its entry from Python, and its code, unless that holds addresses of this process."""
    function = with_own_extremes(function)
    _kept.append(outer := registry.CPUDispatcher(function, {}, dict(options), _TalliedCompiler))
    entry = outer.compile(tuple(map(typeof, arguments)))
    result: Any = next(iter(outer.overloads.values()))
    library, described = result.library, result.fndesc
    loaded = Loaded(entry, library.get_pointer_to_function(described.llvm_func_name))
    if library.has_dynamic_globals:
        return loaded, None
    module = library._final_module
    outside = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
    return loaded, MachineCode(
        library._get_compiled_object(),
        described.llvm_cpython_wrapper_name,
        described.llvm_func_name,
        described.env_name,
        list(result.environment.consts),
        [name for name in outside if not name.startswith("llvm.")],
    )
