"""The cache of compiled kernels is never stale, is kept small, and outlives damage."""

import errno
import os
import subprocess
import sys
from types import ModuleType

import numba
import numpy as np
import pytest
from numba.core import caching

import rjmix
from rjmix.runs.progress import reporter
from rjmix.sampler.components.cells import parts
from rjmix.sampler.fast.sweep import fast_sweeps
from rjmix.sampler.jit import cache, lanes
from rjmix.sampler.jit.compiling import Entry, by_component, kernel
from rjmix.sampler.jit.fingerprint import fingerprint
from rjmix.sampler.record import Progress
from tests.conftest import ROOT


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Make a small cached function anew, as each new process does."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def fresh(variant="", factor=2):
        def double(x):
            return factor * x

        return Entry(double, variant)

    return fresh


def compiles(function, factor=2):
    announced = []
    function.load((1,), announced.append)
    assert function(4) == 4 * factor
    return bool(announced)


DAMAGE = {
    "empty": lambda whole: b"",
    "cut short": lambda whole: whole[: len(whole) // 2],
    "zeros within": lambda whole: whole[:40] + bytes(len(whole[40:400])) + whole[400:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("ending", ["nbi", "nbc", "sha256"])
def test_a_damaged_cache_is_compiled_again_once(fresh, ending, damage, tmp_path):
    assert [compiles(fresh()), compiles(fresh())] == [True, False]
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [compiles(fresh()), compiles(fresh())] == [True, False]


def test_a_plain_call_repairs_the_cache_too(fresh, tmp_path):
    assert fresh()(4) == 8
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    assert fresh()(4) == 8 and not compiles(fresh())


def test_a_whole_cache_that_numba_cannot_load_is_compiled_again(fresh, monkeypatch):
    assert compiles(fresh())
    monkeypatch.setattr(caching.CompileResultCacheImpl, "rebuild", lambda *_: 1 / 0)
    assert compiles(fresh())


def test_a_damaged_cache_that_cannot_be_removed_is_named(fresh, tmp_path):
    assert compiles(fresh())
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    with pytest.raises(rjmix.InputError, match=r"Delete .*\.nbi, or set NUMBA_CACHE_DIR"):
        compiles(fresh())


def test_a_full_disk_loses_only_the_cache(fresh, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", refuse)
    function, kept = fresh(), []
    function.load((1,), kept.append)
    assert kept == [True, False] and function(4) == 8


@pytest.mark.parametrize("name", ["GAP", "ONSET", "SHARPEST", "LEAST_SD", "_WEIGHTS"])
def test_constants_from_the_model_are_in_the_name_of_the_cache(name, monkeypatch):
    before = fingerprint(fast_sweeps)
    monkeypatch.setattr(parts, name, getattr(parts, name) * (1 + 1e-15))
    assert fingerprint(fast_sweeps) != before


# Each way in which a kernel could come by a number from anywhere else.
WAYS = {
    "a global": "def f(x): return x * N",
    "a module's attribute": "other.N = N\ndef f(x): return x * other.N",
    "a nested module": "other.a = type(other)('a')\nother.a.N = N\nf = lambda: other.a.N",
    "an array": "A = np.full(3, N)\ndef f(x): return A[x]",
    "a tuple": "T = (1.0, (N,))\ndef f(x): return T[1][0]",
    "a default": "def f(x, y=N): return x * y",
    "a closure": "f = (lambda n: lambda x: x * n)(N)",
    "an inner function": "def f(x): return (lambda: N)()",
    "a callee's code": "g = kernel(eval(f'lambda x: x * {N}'))\ndef f(x): return g(x)",
    "a choice by type": "g = by_component(kernel(lambda: 1), kernel(lambda: N))\nf = lambda: g()",
    "an intrinsic": "g = lanes.polynomial([1.0, N])\ndef f(x): return g(x)",
}


@pytest.mark.parametrize("way", WAYS)
def test_the_fingerprint_follows_what_is_used_and_nothing_else(way):
    def of(number, unused):
        other = ModuleType("other")
        other.UNUSED = unused
        names = {"N": number, "UNUSED": unused, "other": other, "np": np, "lanes": lanes}
        exec(WAYS[way], names := names | {"kernel": kernel, "by_component": by_component})
        return fingerprint(names["f"])

    assert of(2.0, 0) == of(2.0, 1) != of(3.0, 0)


def test_the_fingerprint_is_the_same_in_another_process():
    code = "from rjmix.sampler.fast.sweep import fast_sweeps as f\n"
    code += "from rjmix.sampler.jit.fingerprint import fingerprint\nprint(fingerprint(f))"
    env = os.environ | {"PYTHONHASHSEED": "1"}
    found = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=env, text=True)
    assert found.strip() == fingerprint(fast_sweeps)


def test_only_our_own_caches_of_older_sources_are_removed(fresh, tmp_path, monkeypatch):
    assert compiles(fresh("another variant"))
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(cache.sys.implementation, "cache_tag", "cpython-399")
        assert compiles(fresh())
    (folder,) = tmp_path.iterdir()
    (folder / "test_cache.double-7.py311.nbi").touch()  # not of our making
    others = set(folder.iterdir())
    assert compiles(fresh())
    (folder / "test_cache.double_0123456789ab-7.py311.1.nbc").touch()  # as releases named them
    older = set(folder.iterdir()) - others
    assert compiles(fresh(factor=3), factor=3)
    now = set(folder.iterdir())
    assert others < now and not older & now and len(now - others) == 3
    assert not compiles(fresh("another variant"))


def test_with_nowhere_to_write_the_notice_says_so_and_how_to_mend_it(fresh, monkeypatch, capsys):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "read-only")

    def notice(function):
        with reporter(None) as watch:
            function.load((1,), lambda kept: watch(Progress("compiling", 0, 0, "doubler", kept)))
        assert function(4) == 8
        return capsys.readouterr().err

    assert "Compiling the doubler. It is kept" in notice(fresh())
    monkeypatch.setattr(caching.os, "makedirs", refuse)
    for _ in range(2):
        said = notice(fresh())
        assert "on every run" in said and "NUMBA_CACHE_DIR" in said and "It is kept" not in said
