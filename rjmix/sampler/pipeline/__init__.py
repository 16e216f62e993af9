"""A numba pipeline that compiles the kernels sooner, and into quicker code.

It rests on numba's private classes. So it may fail to import, it is tried before it is used, and
numba's own pipeline takes any function that it cannot compile.
"""

from contextlib import suppress
from functools import cache, partial
from typing import Any

import numba
from numba.core import compiler, typed_passes

from rjmix.sampler.pipeline.lowering import CompactLowering
from rjmix.sampler.pipeline.operators import with_quick_operators

# Passes for reference counts, and for parts of Python that no kernel uses.
_UNUSED = {
    "DeadBranchPrune",
    "DumpParforDiagnostics",
    "FindLiterallyCalls",
    "IRLegalization",
    "InlineClosureLikes",
    "InlineInlinables",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NoPythonSupportedFeatureValidation",
    "NopythonRewrites",
    "RewriteDynamicRaises",
    "RewriteSemanticConstants",
    "WithLifting",
}


class _AlwaysCompact(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        self.state.typingctx = with_quick_operators(self.state.typingctx)
        self.state.targetctx = self.state.targetctx.subtarget(typing_context=self.state.typingctx)
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [
                (CompactLowering if step is typed_passes.NativeLowering else step, description)
                for step, description in pipeline.passes
                if step.__name__ not in _UNUSED
            ]
            pipeline.finalize()
        return pipelines


@cache
def _works() -> bool:
    """Tried only once a real compile has begun, so that a cached start does not pay for it."""

    def later(pair: tuple[int, int]) -> int:
        return pair[1] if pair[0] < pair[1] else pair[0]

    vars(later)["always_inline"] = True
    try:
        njit: Any = partial(numba.njit, pipeline_class=_AlwaysCompact, no_cfunc_wrapper=True)
        inner = njit(later, no_cpython_wrapper=True)
        return bool(njit(lambda x: inner((x, x + 1)))(1) == 2)
    except Exception:
        return False


class CompactCompiler(_AlwaysCompact):
    """The compact pipeline where it works with this release of numba, and otherwise numba's own."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._arguments = arguments

    def compile_extra(self, function: Any) -> Any:
        if _works():
            with suppress(Exception):  # a fault in the function itself is raised again below
                return super().compile_extra(function)
        return compiler.Compiler(*self._arguments).compile_extra(function)
