"""A numba pipeline that keeps LLVM from unrolling loops over a handful of components.

Unrolling only slows them. This file rests on numba's private classes, and so may fail to import.
"""

from functools import cache
from typing import Any

import numba
from numba.core import compiler, lowering, typed_passes
from numba.core.compiler_machinery import register_pass


class _CompactLower(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class _CompactLowering(typed_passes.NativeLowering):
    _name = "rjmix_compact_lowering"
    lowering_class = _CompactLower


class _AlwaysCompact(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [
                (_CompactLowering if step is typed_passes.NativeLowering else step, description)
                for step, description in pipeline.passes
            ]
            pipeline.finalize()
        return pipelines


@cache
def _works() -> bool:
    """Tried only once a real compile has begun, so that a cached start does not pay for it."""
    try:
        return bool(numba.njit(pipeline_class=_AlwaysCompact)(lambda x: x + 1)(1) == 2)
    except Exception:
        return False


class CompactCompiler(_AlwaysCompact):
    """The compact pipeline if it works with this release of numba, and otherwise numba's own."""

    def define_pipelines(self) -> list[Any]:
        return super().define_pipelines() if _works() else compiler.Compiler.define_pipelines(self)
