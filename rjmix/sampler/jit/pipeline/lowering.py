"""Turn a typed kernel into less LLVM code than numba would.

Kernels pass named tuples of many arrays. numba takes those apart at every call, and puts each in a
stack slot, which LLVM must then undo.
"""

from collections import Counter
from typing import Any

from numba import types
from numba.core import cgutils, imputils, ir, lowering, typed_passes
from numba.core.compiler_machinery import register_pass
from numba.extending import models, register_model

from rjmix.sampler.jit.pipeline.linking import Entry, LinkedOnly


class _Whole(types.Type):
    """An argument that is passed in one piece."""

    def __init__(self, kind: Any) -> None:
        super().__init__(name=f"rjmix.Whole({kind})")
        self.kind = kind


@register_model(_Whole)
class _WholeModel(models.PrimitiveModel):
    def __init__(self, manager: Any, whole: _Whole) -> None:
        super().__init__(manager, whole, manager.lookup(whole.kind).get_value_type())


class CompactLower(lowering.Lower):
    def setup_function(self, description: Any) -> None:
        inlined = hasattr(self.func_ir.func_id.func, "always_inline")
        if inlined:  # a real call is quicker in pieces, since LLVM drops the unused ones
            description.argtypes = tuple(map(_Whole, description.argtypes))
        super().setup_function(description)
        # Unrolling a loop over a handful of components only slows it.
        self.function.attributes.add("optsize")
        if inlined:
            self.function.attributes.discard("noinline")  # set under NUMBA_DEBUGINFO
            self.function.attributes.add("alwaysinline")

    def _find_singly_assigned_variable(self) -> None:
        """These need no slot. Nor does one that only the first block sets, as all paths pass it."""
        super()._find_singly_assigned_variable()
        targets = {
            label: [step.target.name for step in block.find_insts(ir.Assign)]
            for label, block in self.blocks.items()
        }
        times = Counter(name for names in targets.values() for name in names)
        self._singly_assigned_vars |= {name for name in targets[self.firstblk] if times[name] == 1}

    def alloca_lltype(self, name: str, kind: Any, datamodel: Any = None) -> Any:
        """A slot, without the size that only a debugger would want."""
        return cgutils.alloca_once(self.builder, kind, name=name)


@register_pass(mutates_CFG=True, analysis_only=False)
class CompactLowering(typed_passes.NativeLowering):
    _name = "rjmix_compact_lowering"
    lowering_class = CompactLower

    def run_pass(self, state: Any) -> bool:
        library = LinkedOnly if state.flags.no_cpython_wrapper else Entry
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        super().run_pass(state)
        description = state.cr.fndesc
        if kinds := tuple(kind.kind for kind in description.argtypes if isinstance(kind, _Whole)):
            # Callers, from any pipeline, look a function up by the plain types of its arguments.
            call = imputils.user_function(description, [state.library])
            state.targetctx.insert_func_defn([(call, state.cr.cfunc, kinds)])
        return True
