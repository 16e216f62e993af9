"""What every part shares: the errors, checks of arguments, strict JSON and safe writing."""

from __future__ import annotations

import math
import numbers
import os
import secrets
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

VERSION = "1.0.0"
__version__ = VERSION
THREAD_NAME = "rjmix"  # of threads that compile or sample, and write nothing of the user's

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.integer[Any]]
PathLike = str | os.PathLike[str]


class InputError(ValueError):
    """The data, a setting or a file cannot be used. The message names the cause."""


class SamplerError(InputError):
    """A chain stopped because its state, under these data and this prior, lost its meaning."""


class RjmixWarning(UserWarning):
    """Something that a reader of the result should know."""


def finite_number(name: str, value: Any) -> float:
    """`value` as a float, or an error that calls it `name`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    """`value` as a float above zero, or an error that calls it `name`."""
    number = finite_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}.")
    return number


def whole_number(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """`value` as an int from `least` to `most`, or an error that calls it `name`."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if value < least:
        raise InputError(f"{name} must be at least {least:,}, not {int(value):,}.")
    if most is not None and value > most:
        raise InputError(f"{name} must be at most {most:,}, not {int(value):,}.")
    return int(value)


def jsonable(value: Any) -> Any:
    """`value` in plain lists, dicts and numbers, with None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise InputError(f"Cannot write {path}: it is read-only or not an ordinary file.")
    scratch = path.with_name(f".rjmix-{secrets.token_hex(6)}.part")
    try:
        scratch.touch(exist_ok=False)
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"Cannot write {path}: {cause}.") from error


def check_writable(path: PathLike) -> None:
    """Refuse a path that `write_atomically` could not write, before any work is spent on it."""
    with _scratch_beside(Path(os.path.realpath(path))):
        pass


def _copy_permissions(old: Path, new: Path, also: int = 0) -> None:
    with suppress(OSError):  # there may be no old file, and some disks have no permissions
        status = old.stat()
        for owner in (-1, status.st_uid):  # only root may give a file away
            with suppress(OSError, AttributeError):
                os.chown(new, owner, status.st_gid)
        new.chmod(stat.S_IMODE(status.st_mode) | also)


@contextmanager
def write_atomically(path: PathLike) -> Iterator[Path]:
    """Yield a scratch file that replaces `path` only once it is whole and on the disk.

    It takes the old file's permissions. For a user's path, see `posterior.overwriting`.
    """
    target = Path(os.path.realpath(path))
    with _scratch_beside(target) as scratch:
        _copy_permissions(target, scratch, also=stat.S_IRUSR | stat.S_IWUSR)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        _copy_permissions(target, scratch)
        scratch.replace(target)
