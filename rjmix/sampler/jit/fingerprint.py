"""A digest of all that goes into a kernel. numba itself watches only the file of the entry."""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

DIGITS = 12
_LIBRARIES = {"numba", "llvmlite", "numpy", "scipy", *sys.stdlib_module_names}


def fingerprint(*roots: Any) -> str:
    """Of the sampler's source, and of all the code and constants that `roots` reach, anywhere."""
    digest = hashlib.sha256(_digest_of_sampler())
    for fact in _facts(roots, (), set()):
        digest.update(f"{fact}\n".encode())
    return digest.hexdigest()[:DIGITS]


@cache
def _digest_of_sampler() -> bytes:
    return hashlib.sha256(_source(files("rjmix.sampler"))).digest()


def _source(folder: Traversable) -> bytes:
    entries = sorted(folder.iterdir(), key=lambda item: item.name)
    return b"".join(
        _source(item) if item.is_dir() else item.read_bytes()
        for item in entries
        if item.name.endswith(".py") or (item.is_dir() and item.name != "__pycache__")
    )


def _facts(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[Any]:
    """What the compiler can learn from a value, in a function that uses these `names`."""
    if isinstance(value, ModuleType | type):
        yield value.__name__, getattr(value, "_fields", ())
        if not _is_library(value) and (value, names) not in seen:
            seen.add((value, names))
            yield from _facts(_named(vars(value), names), names, seen)
    elif isinstance(value, tuple | list):
        yield len(value), getattr(value, "_fields", ())
        for item in value:
            yield from _facts(item, names, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | Enum):
        yield repr(value)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _facts(value.co_consts, names, seen)
    else:
        value = inspect.unwrap(value)  # from a kernel or an intrinsic to its Python function
        yield getattr(value, "__name__", type(value).__name__)
        if isinstance(value, FunctionType) and not _is_library(value) and value not in seen:
            seen.add(value)
            yield from _of_function(value, seen)


def _of_function(function: FunctionType, seen: set[Any]) -> Iterator[Any]:
    names = _names_in(function.__code__)
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    used = _named(function.__globals__, names), enclosed, list(vars(function).items())
    yield from _facts((function.__code__, function.__defaults__, used), names, seen)


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return sum(inner, code.co_names)


def _named(namespace: Any, names: tuple[str, ...]) -> list[Any]:
    return [namespace[name] for name in names if name in namespace]


def _is_library(value: Any) -> bool:
    module = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return str(module).partition(".")[0] in _LIBRARIES
