"""Run blocks, pieces or scales on several threads, and leave the process as it was."""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import joblib
import scipy.linalg  # noqa: F401
from threadpoolctl import ThreadpoolController

#: A thread needs the memory of about four blocks, so this keeps all within half the data.
_BLOCKS_PER_THREAD = 9
#: A second thread is worth its few tens of MB from here on.
_FEWEST_BLOCKS = 4
_MOST_THREADS = 8
#: Found once, as the search is slow. SciPy has loaded its own by now.
_BLAS = ThreadpoolController().select(user_api="blas")
_LOCK = threading.Lock()
#: Each call that holds BLAS has an entry. The first knows the limits to go back to.
_HOLDERS: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread while any call needs that. The limit is the whole process's.

    Its threads would fight ours, and their number changes how it rounds.
    """
    with _LOCK:
        _HOLDERS.append(None if _HOLDERS else _BLAS.limit(limits=1))
    try:
        yield
    finally:
        with _LOCK:
            if (limits := _HOLDERS.pop()) is not None:
                limits.restore_original_limits()


def thread_count(n_jobs: int | None, n_blocks: int) -> int:
    """Return the threads that ``n_jobs`` means for this much work."""
    if n_jobs is not None:
        # Not joblib's own count, which is 1 inside a multiprocessing.Pool.
        return max(min(n_jobs if n_jobs > 0 else joblib.cpu_count() + 1 + n_jobs, n_blocks), 1)
    if n_blocks < _FEWEST_BLOCKS:
        return 1
    # Take only the cores that the matrix products would take anyway.
    allowed = [pool["num_threads"] for pool in _BLAS.info()]
    return min(min(allowed, default=1), max(n_blocks // _BLOCKS_PER_THREAD, 2), _MOST_THREADS)


def in_threads(
    work: Callable[[Any], Any], tasks: Iterable[Any], n_threads: int
) -> Generator[Any, None, None]:
    """Yield the result of each task, in their order."""
    with one_blas_thread(), ThreadPoolExecutor(n_threads) as pool:
        yield from (pool.map if n_threads > 1 else map)(work, tasks)
