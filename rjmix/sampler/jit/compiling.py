"""How kernels are compiled and cached."""

import re
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import NativeValue, models, overload, register_model, unbox

from rjmix.base import THREAD_NAME, collector_paused
from rjmix.sampler.jit.cache import CheckedCache, cache_name
from rjmix.sampler.jit.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])


def _pipeline() -> dict[str, Any]:
    try:
        from rjmix.sampler.jit.pipeline import CompactCompiler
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


def chosen_by_type(choose: Callable[..., Any], *choices: Any) -> Callable[..., Any]:
    """The kernel that `choose` picks, as each caller is compiled, from its arguments' types.

    The `choices` enter the fingerprint of the callers.
    """

    def chosen(*arguments: Any) -> Any:
        raise TypeError("Only kernels can call a kernel.")

    vars(chosen)["choices"] = choices
    overload(chosen, jit_options=_OPTIONS, strict=False)(lambda *kinds: choose(*kinds).py_func)
    return chosen


class Tag:
    """An argument that carries only a name, as its type. Any process can read it from a cache."""

    def __init__(self, name: str) -> None:
        self.name, self._numba_type_ = name, _TagType(name)


class _TagType(numba.types.Opaque):
    pass


register_model(_TagType)(models.OpaqueModel)
unbox(_TagType)(lambda kind, value, unboxer: NativeValue(unboxer.context.get_dummy_value()))


def by_component(normal: Function, general: Function) -> Function:
    """The first kernel for normal components, and the second for general ones."""

    def choose(*kinds: Any) -> Function:
        return general if any(map(_holds_general, kinds)) else normal

    return cast(Function, chosen_by_type(choose, normal, general))


def _holds_general(kind: Any) -> bool:
    if isinstance(kind, numba.types.NamedTuple):
        return any(map(_holds_general, kind.types))
    return "skew" in getattr(getattr(kind, "dtype", kind), "fields", ())


class Entry:
    """A kernel that Python calls. It releases the GIL, and is kept on disk where that can be done.

    Each `variant` has a cache of its own, named after all that the kernel reaches and `depends` on.
    """

    def __init__(self, function: Any, variant: str, *depends: Hashable) -> None:
        code, defaults, closure = function.__code__, function.__defaults__, function.__closure__
        renamed: Any = FunctionType(code, function.__globals__, None, defaults, closure)
        name = re.sub(r"\W", "", function.__name__)
        renamed.__qualname__ = cache_name(name, variant, fingerprint(function, *depends))
        self._cache: CheckedCache | None = None
        try:
            self.dispatcher: Any = _compiled(renamed, nogil=True, cache=True)
        except RuntimeError:  # neither the install nor the user's cache folder can be written
            self.dispatcher = _compiled(renamed, nogil=True)
        else:
            self._cache = CheckedCache(self.dispatcher)
            self.dispatcher.compile = self._cache.compile  # a first call goes through it too

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    def load(self, arguments: tuple, announce: Callable[[bool], None]) -> None:
        """Load it for these arguments, or announce whether it will be kept, and compile it.

        That takes a thread of its own: LLVM calls back into Python, and would swallow a Ctrl-C.
        """
        signature = tuple(numba.typeof(argument) for argument in arguments)
        if signature in self.dispatcher.signatures:
            return
        pool = ThreadPoolExecutor(1, thread_name_prefix=THREAD_NAME)
        compiling = pool.submit(self._compile, signature, announce)
        pool.shutdown(wait=False)
        while not wait([compiling], timeout=0.1).done:
            pass
        compiling.result()

    def _compile(self, signature: tuple, announce: Callable[[bool], None]) -> None:
        notice = _Notice(self.dispatcher, lambda: announce(self._cache is not None))
        with _LOCK, event.install_listener("numba:compile", notice), collector_paused():
            self.dispatcher.compile(signature)
            if self._cache is not None and not self._cache.holds_code():  # as on a full disk
                announce(False)


entry = cache(Entry)  # one for each variant in a process


class _Notice(event.Listener):
    """Calls `announce` when a compile starts, which it does only if the cache is cold."""

    def __init__(self, dispatcher: Any, announce: Callable[[], None]) -> None:
        self.dispatcher, self.announce = dispatcher, announce

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is self.dispatcher:
            self.announce()

    def on_end(self, ended: event.Event) -> None:
        pass
