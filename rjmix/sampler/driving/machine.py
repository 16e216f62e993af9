"""The cores and the memory that this process may use, within the limits of any container."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_OWN_GROUPS = Path("/proc/self/cgroup")
_ALL_GROUPS = Path("/sys/fs/cgroup")


class _MemoryFiles(NamedTuple):
    """What one version of Linux's control groups calls a group's memory figures."""

    folder: str
    limit: str
    usage: str
    file_cache: tuple[str, ...]  # keys of memory.stat


_VERSION_1 = _MemoryFiles(
    "memory",
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    ("total_active_file", "total_inactive_file"),
)
_VERSION_2 = _MemoryFiles("", "memory.max", "memory.current", ("active_file", "inactive_file"))


def available_cores() -> int:
    """The cores that the machine, this process's affinity and a container's quota all allow."""
    import loky

    try:
        return int(loky.cpu_count())
    except (OSError, ValueError):  # a quota that cannot be read
        return os.cpu_count() or 1


def free_memory() -> int:
    """The bytes that this process can still take. psutil alone would give the whole host's."""
    import psutil

    free = int(psutil.virtual_memory().available)
    for group, names in _memory_groups():
        with suppress(OSError, ValueError):  # no such group here, or a limit of "max"
            free = min(free, _room_in(group, names))
    return free


def _memory_groups() -> Iterator[tuple[Path, _MemoryFiles]]:
    """This process's control groups and those that enclose them, any of which may set a limit."""
    with suppress(OSError, ValueError):
        for line in os.fsdecode(_OWN_GROUPS.read_bytes()).splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                names = _VERSION_1 if controllers else _VERSION_2
                own = PurePosixPath(path.lstrip("/"))
                for group in (own, *own.parents):
                    yield _ALL_GROUPS / names.folder / group, names


def _room_in(group: Path, names: _MemoryFiles) -> int:
    limit, used = int((group / names.limit).read_text()), 0
    with suppress(OSError, ValueError):
        # Cached files count as usage, but give way when the memory is wanted.
        figures = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
        cached = sum(int(figures.get(key, 0)) for key in names.file_cache)
        used = int((group / names.usage).read_text()) - cached
    return max(0, limit - max(0, used))
