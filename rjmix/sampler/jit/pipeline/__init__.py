"""A numba pipeline that compiles the kernels sooner, and into quicker code.

It rests on numba's private classes. So it may fail to import, it is tried before it is used, and
numba's own pipeline takes any function that it cannot compile.
"""

import copy
import operator
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numba
from numba import types
from numba.core import compiler, typed_passes

from rjmix.sampler.jit.pipeline.lowering import CompactLowering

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


class _Operator(types.Function):
    """Typed once for the same kinds of operand. numba searches all its rules at each use."""

    def get_call_type(self, context: Any, kinds: Any, named: Any) -> Any:
        known, key = vars(self).setdefault("known", {}), tuple(kinds)
        if key not in known:
            known[key] = super().get_call_type(context, kinds, named)
        return known[key]


_operator = cache(_Operator)


@cache  # numba would compile `min` and the like anew for each copy
def _with_quick_operators(context: Any) -> Any:
    """A copy of a typing context that shares its rules."""

    def resolve(value: Any) -> Any:
        kind = context.resolve_value_type(value)
        is_operator = getattr(value, "__module__", None) == operator.add.__module__
        return _operator(kind.templates) if is_operator else kind

    own = copy.copy(context)
    own.resolve_value_type = resolve
    return own


class _AlwaysCompact(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        self.state.typingctx = _with_quick_operators(self.state.typingctx)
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
