"""Numba's cache of compiled kernels, made so that it can only cost time: a damaged or full one ends no run."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any], digest_of_callees: str | None) -> None:
        """Numba watches only the function's own file, and would miss a change to a callee in another."""
        super().__init__(function)
        files: Any = self._cache_file
        files._source_stamp = files._source_stamp, digest_of_callees
        self._cache_file = _CheckedFiles(files)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle may raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(sig, data)


class _CheckedFiles:
    """Numba would run machine code that is damaged inside, or an older kernel whose successor found the disk full."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, data: Any) -> None:
        code = dumps(data)
        self._files.save(key, (key, self._seal(code), code))

    def load(self, key: Any) -> Any:
        if (saved := self._files.load(key)) is None:
            return None
        saved_key, seal, code = saved
        return pickle.loads(code) if saved_key == key and seal == self._seal(code) else None

    def _seal(self, code: bytes) -> bytes:
        return hashlib.sha256(f"{self._files._version} {self._files._source_stamp}".encode() + code).digest()
