"""How kernels are compiled and cached."""

import hashlib
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

from rjmix.base import THREAD_NAME, collector_paused
from rjmix.sampler.cache_repair import CheckedCache

Function = TypeVar("Function", bound=Callable[..., Any])


def _pipeline() -> dict[str, Any]:
    try:
        from rjmix.sampler.pipeline import CompactCompiler
    except Exception:  # numba's private classes have changed; its own pipeline is only slower
        return {}
    return {"pipeline_class": CompactCompiler}


# Kernels allocate nothing, so they need no reference counts, which would cost more than a move.
_OPTIONS: Any = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_OPTIONS |= _pipeline()
_LOCK = threading.Lock()


def _compiled(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    if template := getattr(dispatcher, "get_call_template", None):
        # Or numba would compile a kernel again for each constant that it is called with.
        dispatcher.get_call_template = lambda given, named: template(
            tuple(map(numba.types.unliteral, given)), named
        )
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return _compiled(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Compile a kernel so short or so hot that a call would cost more than its work."""
    # numba's own `forceinline` would have `min`, `rng.random` and the like compiled a second time.
    vars(function)["always_inline"] = True
    return kernel(function)


def by_component(normal: Function, general: Function) -> Function:
    """The first kernel for normal components, and the second for general ones, chosen by type."""

    def either(*arguments: Any) -> Any:
        raise TypeError("Only kernels can call a kernel.")

    def choose(*kinds: Any) -> Any:
        is_general = any("skew" in getattr(getattr(k, "dtype", k), "fields", ()) for k in kinds)
        return cast(Any, general if is_general else normal).py_func

    overload(either, jit_options=_OPTIONS, strict=False)(choose)
    return cast(Function, either)


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls. It releases the GIL, and is cached on disk.

    numba sees changes only in the entry's own file. Naming the cache after all of this package's
    source keeps a stale callee from ever running.
    """
    function.__qualname__ += "_" + hashlib.sha256(_source(files(__package__))).hexdigest()[:12]
    try:
        dispatcher: Any = _compiled(function, nogil=True, cache=True)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return _compiled(function, nogil=True)
    if hasattr(dispatcher, "compile"):  # absent under NUMBA_DISABLE_JIT
        # A first call goes through this method too.
        dispatcher.compile = CheckedCache(dispatcher).compile
    return cast(Function, dispatcher)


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
    notice = event.install_listener("numba:compile", _Notice(dispatcher, announce))
    with _LOCK, notice, collector_paused():
        dispatcher.compile(signature)
