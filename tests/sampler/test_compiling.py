"""Compiling is quick, and outlives changes inside numba."""

import os
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core.itanium_mangler import mangle_type

from rjmix.sampler.components.state import COMPONENT, GENERAL_COMPONENT
from rjmix.sampler.jit import pipeline
from rjmix.sampler.jit.compiling import inlined, kernel
from rjmix.sampler.jit.pipeline.lowering import CompactLower
from tests.conftest import ROOT


@pytest.mark.parametrize("changed", [False, True])
def test_loops_are_compact_unless_numba_has_changed(changed, monkeypatch, request):
    request.addfinalizer(pipeline._works.cache_clear)
    pipeline._works.cache_clear()
    if changed:
        monkeypatch.setattr(CompactLower, "setup_function", lambda self, _: self.renamed)
    inner = kernel(lambda x: x + 1)
    assert numba.njit(lambda x: inner(x))(1) == 2
    assert is_compact(inner) != changed


def is_compact(function):
    return "optsize" in function.inspect_llvm(function.signatures[0])


def test_numbas_own_pipeline_takes_a_function_that_needs_a_dropped_pass():
    inner = inlined(lambda pair: pair[0] - pair[1])

    @kernel
    def with_closure(x):
        def twice(y):
            return 2 * y

        return inner((twice(x), 1))

    outer = kernel(lambda x: with_closure(x))
    assert numba.njit(lambda x: outer(x))(4) == 7
    assert [is_compact(function) for function in (inner, with_closure, outer)] == [1, 0, 1]


LEFT_TO_NUMBA = """
import rjmix
from numba.core import event
with event.install_recorder("numba:run_pass") as passes:
    rjmix.fit([0.0, 1.0, 3.0], sweeps=10, burn=10)
ours = [step.data for _, step in passes.buffer if step.data["module"].startswith("rjmix")]
print(len(ours) > 0, {step["qualname"] for step in ours if "native_lowering" in step["name"]})
"""


def test_no_kernel_of_a_fit_is_left_to_numbas_own_pipeline(tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", LEFT_TO_NUMBA]
    assert subprocess.check_output(command, cwd=ROOT, env=cold, text=True).strip() == "True set()"


def test_a_fault_in_a_kernel_is_still_reported():
    faulty = kernel(lambda x: x.nothing)
    with pytest.raises(numba.TypingError, match="nothing"):
        numba.njit(lambda x: faulty(x))(1)


def branches(array, pair, turns):
    """Its variables are set once at the start, again in a loop, or on one path only."""
    first, total = pair[0], 0.0
    for turn in range(turns):
        if turn % 2:
            late = array[turn] * first
            total += late
        pair = pair[1], pair[0] + turn
        array = array[::-1]
    return total + pair[0] / 2 + first**2 + (turns // 2 > 1)


@pytest.mark.parametrize("compile_as", [kernel, inlined])
def test_a_kernel_computes_what_python_does(compile_as):
    compiled, rng = compile_as(branches), np.random.default_rng(0)
    call = numba.njit(lambda array, pair, turns: compiled(array, pair, turns))
    for turns in range(8):
        arguments = rng.normal(size=8), tuple(rng.normal(size=2)), turns
        assert call(*arguments) == pytest.approx(branches(*arguments), rel=1e-13)
    assert is_compact(compiled)


WITHOUT_A_PRIVATE_CLASS = """
import numba
from numba.core import typed_passes
del typed_passes.NativeLowering
from rjmix.sampler.jit.compiling import kernel
inner = kernel(lambda x: x + 1)
print(numba.njit(lambda x: inner(x))(1))
"""


def test_numbas_own_pipeline_serves_when_a_private_class_is_gone():
    command = [sys.executable, "-c", WITHOUT_A_PRIVATE_CLASS]
    assert subprocess.check_output(command, cwd=ROOT, text=True).strip() == "2"


# `long` is too long to inline, and LLVM drops its unused argument from the entry's copy.
AFTER_AN_ENTRY = """
import math, numba
from rjmix.sampler.jit.compiling import entry, kernel
long = kernel(eval("lambda unused, x: " + "+".join(f"math.sin({i} * x)" for i in range(60))))
def twice(x):
    return long(7.0, x) + long(7.0, 2 * x)
print(entry(twice, "")(0.3) == numba.njit(lambda x: long(7.0, x) + long(7.0, 2 * x))(0.3))
"""


def test_an_entrys_own_copy_of_a_function_serves_no_later_caller():
    command = [sys.executable, "-c", AFTER_AN_ENTRY]
    assert subprocess.check_output(command, cwd=ROOT, text=True).strip() == "True"


def test_kernels_for_general_components_can_never_be_taken_for_the_normals():
    """Neither in one process, as a subtype, nor from two caches, by their names."""
    normal, general = (numba.typeof(np.zeros(1, kind)) for kind in (COMPONENT, GENERAL_COMPONENT))
    assert general.dtype.can_convert_to(None, normal.dtype) is None
    names = [re.sub(r"\d+", "", mangle_type(kind)) for kind in (normal, general)]
    assert names[0] != names[1]
