"""Writing a file whole or not at all."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rjmix.base.errors import InputError
from rjmix.base.types import PathLike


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

    It takes the old file's permissions. For a user's path, see `runs.overwriting`.
    """
    target = Path(os.path.realpath(path))
    with _scratch_beside(target) as scratch:
        _copy_permissions(target, scratch, also=stat.S_IRUSR | stat.S_IWUSR)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        _copy_permissions(target, scratch)
        scratch.replace(target)
