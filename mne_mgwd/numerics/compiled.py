"""The one Numba configuration that every kernel uses.

Numba compiles its own version of each NumPy call and array expression, which takes longer than
the kernel around it. So kernels are plain loops, and where they can they take their room from
the caller.
"""

import gc
import hashlib
import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reassociation lets sums vectorise. It also folds away isfinite, so kernels that meet
# users' NaN must not rely on that.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}


class _ForgivingCache(caching.NullCache):
    """Numba's caches, whose failures cost a compilation and not the user's call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _caches(self) -> list[Any]:
        """One for each of Numba's folders, up to the first that can be written."""
        found = []
        # Numba has no public hook for any of this, and passes over a folder that is read-only.
        for base in cast(list[Any], caching.CacheImpl._locator_classes):
            locator = type("Locator", (base,), {"ensure_cache_path": lambda _: None})
            impl = type("Impl", (caching.CompileResultCacheImpl,), {"_locator_classes": [locator]})
            with suppress(RuntimeError, OSError):
                kind = type("Cache", (caching.FunctionCache,), {"_impl_class": impl})
                found.append(one := kind(self._function))
                # Numba's own stamp is that of one file, and misses a change in a callee.
                one._cache_file._source_stamp = _fingerprint(self._function)
                base.ensure_cache_path(one._impl.locator)
                break
        return found

    def load_overload(self, *args: Any) -> Any:
        with suppress(Exception):
            for one in self._caches:
                try:
                    if (compiled := one.load_overload(*args)) is not None:
                        return compiled
                except Exception:  # a damaged file can raise anything as it is unpickled
                    with suppress(OSError):
                        one.flush()
        _announce()
        return None

    def save_overload(self, *args: Any) -> None:
        with suppress(Exception):
            self._caches[-1].save_overload(*args)


@cache
def _announce() -> None:
    logging.getLogger("mne").info("MGWD is compiling its kernels, which can take half a minute.")


@contextmanager
def _without_collector() -> Iterator[None]:
    """Pause the garbage collector, which would take a tenth of the time of compiling."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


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
    """Compile on first use, and keep the result on disk where that is possible.

    Only `numpy.empty` and `numpy.zeros` may make arrays in it, and it must not return a view.
    """
    # Counting references is much of the code, and only a function that makes arrays needs it.
    makes_arrays = not {"empty", "zeros"}.isdisjoint(function.__code__.co_names)
    compiled = cast(Any, numba.njit)(**_OPTIONS, _nrt=makes_arrays)(function)
    compiled._cache = _ForgivingCache(function)
    compiled.compile = _without_collector()(compiled.compile)
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """Compile as a part of each kernel that calls it, which is quicker where few do."""
    return cast(_Function, numba.njit(**_OPTIONS, inline="always")(function))
