"""Check numba's cache of a compiled function before it is loaded, and rebuild it if damaged.

numba keeps no checksum: it fails on a file that is cut short, and would run damaged machine code.
"""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from rjmix.base import InputError, write_atomically


class CheckedCache:
    """The index and data files of one numba function, and a checksum of them all."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._load_or_compile = dispatcher, dispatcher.compile
        self._folder = Path(dispatcher.stats.cache_path)
        # numba drops the brackets of <locals> from its file names.
        self._name = dispatcher.py_func.__qualname__.replace("<", "").replace(">", "")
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
        return compiled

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
