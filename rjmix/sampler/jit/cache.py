"""The files in which numba keeps a compiled entry: their name, their repair and their removal.

numba keeps no checksum: it fails on a file that is cut short, and would run damaged machine code.
"""

import hashlib
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from llvmlite.binding import get_host_cpu_name

from rjmix.base import InputError, write_atomically
from rjmix.sampler.jit.fingerprint import DIGITS


def cache_name(function: str, variant: str, fingerprint: str) -> str:
    """Each variant, Python and processor has files of its own, which no other may remove."""
    owner = repr((variant, sys.implementation.cache_tag, get_host_cpu_name()))
    return f"{function}_{hashlib.sha256(owner.encode()).hexdigest()[:8]}_{fingerprint}"


class CheckedCache:
    """The index and data files of one numba function, and a checksum of them all."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._load_or_compile = dispatcher, dispatcher.compile
        self._folder = Path(dispatcher.stats.cache_path)
        self._name = dispatcher.py_func.__qualname__
        self._checksum_file = self._folder / f"{self._name}.sha256"

    def compile(self, signature: tuple) -> Any:
        """As numba's `compile`, but a damaged cache is discarded and written anew."""
        if not self._is_intact():
            self._discard()
        misses = self._misses()
        try:
            compiled = self._load_or_compile(signature)
        except Exception:
            if self._misses() == misses:  # the fault lay in the loading
                self._discard()
            elif signature not in self._dispatcher.signatures:
                raise
            # Otherwise it lay in the saving: a full disk loses the cache, not the compiled code.
            compiled = self._load_or_compile(signature)
        if self._misses() > misses:
            with suppress(OSError, InputError), write_atomically(self._checksum_file) as scratch:
                scratch.write_bytes(self._checksum())
            self._remove_older()
        return compiled

    def _remove_older(self) -> None:
        """Remove this owner's files for other sources, and those of releases that named no owner.

        Installations never share this folder: numba names it after the path of the source.
        """
        function, owner, _ = self._name.rsplit("_", 2)
        ours = rf"(\w+\.)?{function}(_{owner})?_[0-9a-f]{{{DIGITS}}}(-.+\.nb[ic]|\.sha256)"
        for file in self._folder.glob(f"*{function}_*"):
            if re.fullmatch(ours, file.name) and self._name not in file.name:
                with suppress(OSError):  # another user's, or just removed by another process
                    file.unlink()

    def holds_code(self) -> bool:
        return any(file.suffix == ".nbc" for file in self._files())

    def _misses(self) -> int:
        return sum(self._dispatcher.stats.cache_misses.values())

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob(f"*.{self._name}-*.nb[ic]"))

    def _checksum(self) -> bytes:
        digest = hashlib.sha256()
        for file in self._files():
            digest.update(hashlib.sha256(file.read_bytes()).digest())
        return digest.hexdigest().encode()

    def _is_intact(self) -> bool:
        try:
            return self._checksum_file.read_bytes() == self._checksum()
        except OSError:
            return False

    def _discard(self) -> None:
        try:
            for file in [*self._files(), self._checksum_file]:
                file.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"The compiled sampler in {self._folder} is damaged, and cannot be removed: "
                f"{error.strerror}. Delete {error.filename}, or set NUMBA_CACHE_DIR to a new "
                "folder."
            ) from None
