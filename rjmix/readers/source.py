"""A path, a pipe or standard input as a stream of bytes that can be read more than once."""

import bz2
import gzip
import lzma
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

from rjmix.base import InputError, PathLike

MOST_BYTES = 4 * 2**30
MOST_ROWS = 50_000_000
CHUNK = 2**20

_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ\x00": lzma}
_PACKERS |= {b"BZh%d1AY" % level: bz2 for level in range(1, 10)}


@dataclass(frozen=True)
class Source:
    """Unpacked bytes, with the name for messages and the suffix under any `.gz`."""

    name: str
    suffix: str
    stream: IO[bytes]

    def rewound(self) -> IO[bytes]:
        self.stream.seek(0)
        return self.stream

    def head(self, size: int = 4096) -> bytes:
        return self.rewound().read(size)


def check_rows(name: str, rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"{name} has more than {MOST_ROWS:,} rows, the most that rjmix reads. "
            "Give a sample of them, or distinct values with --counts."
        )


def _check_bytes(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{name} holds more than {MOST_BYTES / 2**30:g} GiB, the most that rjmix reads. "
            "Save only the columns that you need."
        )


@contextmanager
def open_source(path: PathLike) -> Iterator[Source]:
    """Open `path`, or standard input for "-". What cannot be rewound goes to a scratch file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file, not a {type(path).__name__}.")
    name = "standard input" if path == "-" else os.fspath(path)
    try:
        with ExitStack() as stack:
            stream = _standard_input() if path == "-" else stack.enter_context(_open_file(name))
            if path == "-" or not Path(path).is_file():
                stream = _copy(name, stream, stack.enter_context(TemporaryFile()))
            _check_bytes(name, stream.seek(0, os.SEEK_END))
            head = Source(name, "", stream).head()
            for magic, packer in _PACKERS.items():
                if head.startswith(magic):
                    stream.seek(0)
                    unpacked = stack.enter_context(packer.open(stream))
                    stream = _copy(name, unpacked, stack.enter_context(TemporaryFile()))
            source = Source(name, _suffix(name), stream)
            if not source.head():
                raise InputError(f"{name} is empty.")
            yield source
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
        raise InputError(f"{name} is damaged or cut short, and cannot be unpacked.") from error
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror or error}.") from error


def _open_file(name: str) -> IO[bytes]:
    path = Path(name)
    if path.is_dir():
        raise InputError(f"{name or '.'} is a folder. Give the name of a file in it.")
    if not path.exists():
        raise InputError(f"{name} does not exist. Check the name and the current folder.")
    return path.open("rb")


def _standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped to standard input. Pipe data in, or name a file.")
    return sys.stdin.buffer


def _copy(name: str, stream: IO[bytes], scratch: IO[bytes]) -> IO[bytes]:
    while chunk := stream.read(CHUNK):
        scratch.write(chunk)
        _check_bytes(name, scratch.tell())
    return scratch


def _suffix(name: str) -> str:
    path = Path(name.lower())
    return (Path(path.stem) if path.suffix in (".gz", ".bz2", ".xz") else path).suffix
