"""How kernels are compiled and cached."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler, event, lowering, typed_passes
from numba.core.compiler_machinery import register_pass

from rjmix._common import THREAD_NAME

Function = TypeVar("Function", bound=Callable[..., Any])


class _CompactLower(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class _CompactLowering(typed_passes.NativeLowering):
    _name = "rjmix_compact_lowering"
    lowering_class = _CompactLower


class _CompactCompiler(compiler.Compiler):
    """Keeps LLVM from unrolling loops over a handful of components, which only slows them."""

    def define_pipelines(self) -> list[Any]:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [
                (_CompactLowering if step is typed_passes.NativeLowering else step, description)
                for step, description in pipeline.passes
            ]
            pipeline.finalize()
        return pipelines


# Kernels allocate nothing, so they need no reference counts, which would cost more than a move.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_LOCK = threading.Lock()


def _compiled(function: Function, **options: Any) -> Function:
    return cast(
        Function, numba.njit(pipeline_class=_CompactCompiler, **_OPTIONS, **options)(function)
    )


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return _compiled(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Compile a kernel so short or so hot that a call would cost more than its work."""
    return _compiled(function, no_cpython_wrapper=True, forceinline=True)


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls. It releases the GIL, and is cached on disk.

    numba sees changes only in the entry's own file. Naming the cache after all of this package's
    source keeps a stale callee from ever running.
    """
    function.__qualname__ += "_" + hashlib.sha256(_source(files(__package__))).hexdigest()[:12]
    try:
        return _compiled(function, nogil=True, cache=True)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return _compiled(function, nogil=True)


def _source(folder: Traversable) -> bytes:
    entries = sorted(folder.iterdir(), key=lambda item: item.name)
    return b"".join(
        _source(item) if item.is_dir() else item.read_bytes()
        for item in entries
        if item.name.endswith(".py") or (item.is_dir() and item.name != "__pycache__")
    )


class _Notice(event.Listener):
    """Calls `announce` when a compile starts, which it does only if the cache is cold."""

    def __init__(self, dispatcher: Any, announce: Callable[[], None]) -> None:
        self.dispatcher, self.announce = dispatcher, announce

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is self.dispatcher:
            self.announce()

    def on_end(self, ended: event.Event) -> None:
        pass


def ensure_compiled(dispatcher: Any, arguments: tuple, announce: Callable[[], None]) -> None:
    """Load or compile an entry for these arguments, announcing only a real compile.

    That takes a thread of its own: LLVM calls back into Python, and would swallow a Ctrl-C there.
    """
    signature = tuple(numba.typeof(argument) for argument in arguments)
    if signature in dispatcher.signatures:
        return
    pool = ThreadPoolExecutor(1, thread_name_prefix=THREAD_NAME)
    compiling = pool.submit(_compile, dispatcher, signature, announce)
    pool.shutdown(wait=False)
    while not wait([compiling], timeout=0.1).done:
        pass
    compiling.result()


def _compile(dispatcher: Any, signature: tuple, announce: Callable[[], None]) -> None:
    with _LOCK, event.install_listener("numba:compile", _Notice(dispatcher, announce)):
        try:
            dispatcher.compile(signature)
        except OSError:  # a full disk loses the cache, not the compiled code
            if signature not in dispatcher.signatures:
                raise
