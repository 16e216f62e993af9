"""Writing over a file without losing it.

The old file is kept as NAME.kept-1, NAME.kept-2, ..., and a warning says so, unless it is empty
or is rjmix's own output of the same kind and, for a run, no longer than the new one.
"""

import csv
import itertools
import math
import os
import re
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from rjmix.base import PathLike, RjmixWarning, write_atomically
from rjmix.runs.netcdf import FORMAT

_NAMES = "weight|mean|sd|median|geometric_sd|skew|tail_weight|seen|population_weight"
_FIGURES = f"(,({_NAMES})(_lower|_upper)?){{9,27}}"
# The headers that each kind of table has had, as a regular expression; `group_#` stands for
# group_1, group_2, ... The header now being written always counts, so a new column needs no entry
# unless it is written only sometimes.
TABLE_HEADERS = {
    "batch": "name,n,h,h_probability,k,k_probability,verdict,converged,warnings,error",
    "components": f"group{_FIGURES}(,distinct)?",
    "cutoffs": "(between,)?below,above,cutoff,cutoff_lower,cutoff_upper",
    "density": "x,density,lower,upper",
    "memberships": "row,(group,)?group_#,(value|lower,upper)",
    "peaks": f"peak{_FIGURES}",
    "peak-memberships": "row,peak_#,(value|lower,upper)",
}
# Every page has this near its end.
PAGE_FOOTER = b"<footer>Made by rjmix "

_FOOTER_BYTES = 4096
_LONGEST_HEADER_BYTES = 2**20
_LONGEST_NAME_BYTES = 240  # leaves room for the ending within the usual limit of 255

# Given the old file and the new one, whether the old one may go.
Replaceable = Callable[[Path, Path], bool]


def _copy_aside(file: Path) -> Path:
    """Give the contents of `file` a second name beside it, which no other file has."""
    name = file.name
    while len(os.fsencode(name)) > _LONGEST_NAME_BYTES:
        name = name[:-1]
    numbers = itertools.count(1)
    while True:
        copy = file.with_name(f"{name}.kept-{next(numbers)}")
        with suppress(FileExistsError):
            _link_or_copy(file, copy)
            return copy


def _link_or_copy(file: Path, copy: Path) -> None:
    # A link takes no room, and `file` is never absent, as it would be after a renaming.
    with suppress(OSError):
        os.link(file, copy)
        return
    copy.touch(mode=0o600, exist_ok=False)
    try:
        with shutil.copyfile(file, copy).open("rb+") as written:
            os.fsync(written.fileno())
    except BaseException:
        copy.unlink()
        raise
    with suppress(OSError):
        shutil.copystat(file, copy)


def _must_keep(old: Path, new: Path, replaceable: Replaceable) -> bool:
    if not old.exists() or old.stat().st_size == 0:
        return False
    try:
        return not replaceable(old, new)
    except (OSError, ValueError, csv.Error):
        return True


@contextmanager
def _write_keeping(
    path: PathLike, replaceable: Replaceable, on_kept: Callable[[Path], None]
) -> Iterator[Path]:
    target = Path(os.path.realpath(path))
    copy = None
    try:
        with write_atomically(target) as scratch:
            yield scratch
            if _must_keep(target, scratch, replaceable):
                old = target.stat()
                copy = _copy_aside(target)
    finally:
        if copy is not None:
            # After a failure or Ctrl-C, only the file itself can tell whether it was replaced.
            now = target.stat()
            if (now.st_ino, now.st_mtime_ns) == (old.st_ino, old.st_mtime_ns):
                copy.unlink()
            else:
                on_kept(copy)


def _announce(path: PathLike, held: str, copy: Path) -> None:
    shown = copy if Path(path).is_symlink() else Path(path).with_name(copy.name)
    message = f"{os.fspath(path)} held {held}. The old file is kept as {shown}."
    warnings.warn(message, RjmixWarning, stacklevel=2)


def overwrite(path: PathLike, kind: str, replaceable: Replaceable) -> AbstractContextManager[Path]:
    """Yield a scratch file that replaces `path`, whose old file is kept unless `replaceable`.

    `kind` names what is written, as in "a report".
    """
    held = f"something other than {kind} as rjmix writes it"
    return _write_keeping(path, replaceable, lambda copy: _announce(path, held, copy))


def overwrite_page(path: PathLike) -> AbstractContextManager[Path]:
    """`overwrite` for an HTML page, which may replace any page that rjmix made."""

    def is_our_page(old: Path, new: Path) -> bool:
        with old.open("rb") as page:
            page.seek(max(0, old.stat().st_size - _FOOTER_BYTES))
            end = page.read()
        return PAGE_FOOTER in end and end.rstrip().endswith(b"</html>")

    return overwrite(path, "a report", is_our_page)


def _header(table: Path) -> str:
    """The header, with numbered columns as in TABLE_HEADERS; empty unless it ends as ours do."""
    with table.open("rb") as file:
        line = file.readline(_LONGEST_HEADER_BYTES)
    names = line.removesuffix(b"\r\n").decode().split(",")
    if not line.endswith(b"\r\n") or len(set(names)) < len(names):
        return ""
    return ",".join(dict.fromkeys(re.sub(r"_\d+$", "_#", name) for name in names))


def _is_rectangular(table: Path) -> bool:
    with table.open(encoding="utf-8", newline="") as lines:
        return len(set(map(len, csv.reader(lines)))) == 1


def overwrite_table(path: PathLike, kind: str) -> AbstractContextManager[Path]:
    """`overwrite` for a CSV table, which may replace one with the same header or kind."""

    def is_our_table(old: Path, new: Path) -> bool:
        header = _header(old)
        ours = header == _header(new) or re.fullmatch(TABLE_HEADERS[kind], header)
        return bool(header and ours) and _is_rectangular(old)

    return overwrite(path, f"a {kind} table", is_our_table)


def _shape(path: Path) -> tuple[int, int] | None:
    """The chains and the sweeps of a saved run, if this rjmix can read it."""
    import h5py

    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            chains, sweeps = file["traces/k"].shape
            return (chains, sweeps) if file.attrs["rjmix_format"].item() <= FORMAT else None
    except Exception:  # h5py reports foreign and damaged files under many unrelated types.
        return None


def _is_superseded(old: Path, new: Path) -> bool:
    """Whether the old run is no longer than the new, both in each chain and over all chains."""
    if (earlier := _shape(old)) is None or (later := _shape(new)) is None:
        return False
    return earlier[1] <= later[1] and math.prod(earlier) <= math.prod(later)


class RunFile:
    """The file of one run, which may be written many times as the run grows.

    A longer run found there is kept aside until this one is as long. `most_sweeps` is the length
    that this one may reach: while it may yet catch up, the warning waits for `close`.
    """

    def __init__(self, path: PathLike, most_sweeps: int = 0) -> None:
        self.path, self._most_sweeps = path, most_sweeps
        self._unannounced: dict[Path, str] = {}  # what each copy holds

    def write(self, contents: bytes) -> None:
        """Replace the file atomically with the bytes of a saved run."""
        with _write_keeping(self.path, _is_superseded, self._note_copy) as scratch:
            scratch.write_bytes(contents)
        for copy in list(self._unannounced):
            if _is_superseded(copy, Path(self.path)):
                with suppress(OSError):
                    copy.unlink()
                    del self._unannounced[copy]

    def close(self) -> None:
        """Warn of an earlier run that this one, however it ended, did not catch up with."""
        for copy, held in self._unannounced.items():
            _announce(self.path, held, copy)

    def _note_copy(self, copy: Path) -> None:
        if (shape := _shape(copy)) is None:
            _announce(self.path, "something other than a run that this rjmix can read", copy)
            return
        chains, sweeps = shape
        held = f"a longer run, of {chains} x {sweeps:,} sweeps"
        if sweeps <= self._most_sweeps:
            self._unannounced[copy] = held
        else:
            _announce(self.path, held, copy)
