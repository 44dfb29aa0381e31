"""The one Numba configuration that every kernel uses."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reassociation lets sums vectorise. It also folds away isfinite, so kernels that meet
# users' NaN must not rely on that.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}


class _ForgivingCache:
    """Numba's cache, whose failures cost a compilation and not the user's call."""

    def __init__(self, cache: Any, function: Callable[..., Any]) -> None:
        self._cache, self._function = cache, function

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *args: Any) -> Any:
        try:
            # Numba's own stamp is that of one file, and misses a change in a callee.
            self._cache._cache_file._source_stamp = _fingerprint(self._function)
            return self._cache.load_overload(*args)
        except Exception:  # a damaged file can raise anything as it is unpickled
            with suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *args: Any) -> None:
        with suppress(Exception):
            self._cache.save_overload(*args)


def _fingerprint(function: Any) -> str:
    """Hash the source of a kernel, and all kernels and constants that are compiled into it."""
    parts = [inspect.getsource(function), repr(sorted(_OPTIONS["fastmath"]))]
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if hasattr(value, "py_func"):
            parts.append(_fingerprint(value.py_func))
        elif isinstance(value, int | float | tuple | np.ndarray):
            parts.append(repr(np.asarray(value).tolist()))
        else:
            parts.append(repr(getattr(value, "_fields", None)))
    return hashlib.sha256("".join(parts).encode()).hexdigest()


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the result on disk where that is possible."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    # Without a writable folder there is no cache. Numba has no public hook for later failures.
    with suppress(RuntimeError, OSError, AttributeError):
        compiled.enable_caching()
        compiled._cache = _ForgivingCache(compiled._cache, function)
    return cast(_Function, compiled)
