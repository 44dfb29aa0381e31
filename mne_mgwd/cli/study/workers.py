"""Worker processes, each of which can crash without harm to the others or to the command."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import loky
from tqdm import tqdm

from ..formats.inputs import Input, inspect
from ..shell import tolerate_any_text

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Workers:
    """Up to ``n_jobs`` processes, counted as in joblib.

    Each has an executor of its own, because one that loses a process fails all its tasks.
    """

    def __init__(self, n_jobs: int) -> None:
        n_cores = loky.cpu_count()
        self._most = n_jobs if n_jobs > 0 else max(n_cores + 1 + n_jobs, 1)
        share = str(max(n_cores // self._most, 1))
        self._env = {name: os.environ.get(name, share) for name in _THREAD_VARIABLES}
        self._their_end, self._our_end = multiprocessing.Pipe(duplex=False)
        self._executors: list[Any] = []

    def close(self) -> None:
        """End all workers, whatever they are doing."""
        self._our_end.close()
        for executor in self._executors:
            executor.shutdown()

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        """Yield each item and its result as they come; None for one that killed its worker."""
        # loky replaces a worker whose memory has grown, which is no news to the user.
        warnings.filterwarnings("ignore", "A worker (stopped|was restarted) while some jobs")
        waiting, idle, busy = list(items)[::-1], list(self._executors), dict[Any, Any]()
        while waiting or busy:
            while waiting and len(busy) < self._most:
                executor = idle.pop() if idle else self._start()
                with suppress(BrokenExecutor):  # its worker died while it had no work
                    future = executor.submit(function, waiting[-1])
                    busy[future] = executor, waiting.pop()
            # With a timeout, because Windows cannot interrupt an endless wait.
            for future in wait(busy, 1, FIRST_COMPLETED).done:
                executor, item = busy.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    yield item, None
                else:
                    idle.append(executor)
                    yield item, future.result()

    def inspect(self, paths: list[Path]) -> list[Input]:
        """Look at each file in a worker, since a reader may crash on its header."""
        found = dict(self.map(inspect, paths))
        return [found[path] or Input((path,), has_crashed=True) for path in paths]

    def _start(self) -> Any:
        start = {"initializer": _prepare, "initargs": (self._their_end,), "env": self._env}
        self._executors.append(loky.ProcessPoolExecutor(1, **start))
        return self._executors[-1]


def _prepare(lifeline: Any) -> None:
    """Make this worker end as soon as the command does, even if that is killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tolerate_any_text()
    # Its own lock is the system's, and an abrupt end would leave that behind.
    tqdm.set_lock(threading.RLock())
    threading.Thread(target=watch, daemon=True).start()
