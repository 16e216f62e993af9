"""A numba pipeline that suits the kernels. It rests on private classes, and so may fail to import.

It keeps LLVM from unrolling loops over a handful of components, which only slows them. And it
optimises and assembles a kernel once, as part of its entry, and not also by itself and again in
each of its callers. That shortens compiling.
"""

# ruff: noqa: SLF001
from functools import cache, partial
from typing import Any

import numba
from numba.core import codegen, compiler, lowering, typed_passes
from numba.core.compiler_machinery import register_pass

# Passes for parts of Python that no kernel uses.
_UNUSED = {
    "InlineClosureLikes",
    "InlineInlinables",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "WithLifting",
}


class _CompactLower(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")
        if hasattr(self.func_ir.func_id.func, "always_inline"):
            self.function.attributes.discard("noinline")  # set under NUMBA_DEBUGINFO
            self.function.attributes.add("alwaysinline")


class _LinkedOnly(codegen.JITCodeLibrary):
    """The code of a function that runs only as it is linked into others."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        """Give the engine this module's variables, but no code, and link nothing yet."""
        self._own, self._final_module = self._final_module, self._final_module.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        self._finalize_final_module()

    def _verify_declare_only_symbols(self) -> None:
        pass  # the entry verifies them all

    def _get_module_for_linking(self) -> Any:
        """This function and all that it calls, each once."""
        self._ensure_finalized()
        module, linked, waiting = self._own.clone(), {self}, list(self._linking_libraries)
        shared = []
        while waiting:
            if (library := waiting.pop(0)) in linked:
                continue
            linked.add(library)
            if isinstance(library, _LinkedOnly):
                module.link_in(library._own, preserve=True)
                waiting += library._linking_libraries
            else:
                shared.append(library)
        # Shared definitions are linked only where they are called, and so come last.
        for library in shared:
            module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        return module


class _Entry(codegen.JITCodeLibrary):
    """The code of a function that Python calls."""

    def _optimize_final_module(self) -> None:
        """Without numba's first round, which serves only to prune reference counts."""
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                # No other copy may stand in for this one, nor this for another: LLVM may drop its
                # arguments, and the engine would still find an "internal" function by its name.
                function.linkage = "private"
            elif function.name.startswith("_ZN7cpython"):  # it only unpacks the arguments
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        manager, builder = self._codegen._module_pass_manager(opt=2)
        manager.run(self._final_module, builder)


@register_pass(mutates_CFG=True, analysis_only=False)
class _CompactLowering(typed_passes.NativeLowering):
    _name = "rjmix_compact_lowering"
    lowering_class = _CompactLower

    def run_pass(self, state: Any) -> bool:
        kind = _LinkedOnly if state.flags.no_cpython_wrapper else _Entry
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().run_pass(state)


class _AlwaysCompact(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [
                (_CompactLowering if step is typed_passes.NativeLowering else step, description)
                for step, description in pipeline.passes
                if step.__name__ not in _UNUSED
            ]
            pipeline.finalize()
        return pipelines


@cache
def _works() -> bool:
    """Tried only once a real compile has begun, so that a cached start does not pay for it."""
    try:
        njit: Any = partial(numba.njit, pipeline_class=_AlwaysCompact)
        inner = njit(lambda x: x + 1, no_cpython_wrapper=True)
        return bool(njit(lambda x: inner(x))(1) == 2)
    except Exception:
        return False


class CompactCompiler(_AlwaysCompact):
    """The compact pipeline if it works with this release of numba, and otherwise numba's own."""

    def define_pipelines(self) -> list[Any]:
        return super().define_pipelines() if _works() else compiler.Compiler.define_pipelines(self)
