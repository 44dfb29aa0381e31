"""The one Numba configuration that every kernel uses."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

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

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *args: Any) -> Any:
        try:
            return self._cache.load_overload(*args)
        except Exception:  # a damaged file can raise anything as it is unpickled
            with suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *args: Any) -> None:
        with suppress(Exception):
            self._cache.save_overload(*args)


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the result on disk where that is possible."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    # Without a writable folder there is no cache. Numba has no public hook for later failures.
    with suppress(RuntimeError, OSError, AttributeError):
        compiled.enable_caching()
        compiled._cache = _ForgivingCache(compiled._cache)
    return cast(_Function, compiled)
