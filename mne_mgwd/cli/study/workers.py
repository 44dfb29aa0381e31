"""Worker processes, each of which can crash without harm to the others or to the command.

The usual pools fail every task when one process dies, and outlive a parent that is killed.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, TypeVar

from ..shell import tolerate_any_text

Item = TypeVar("Item")
Result = TypeVar("Result")

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
#: Sets a worker's answer apart from what it prints.
_ANSWER = "\0answer:"


class Workers:
    """A context that holds up to ``n_jobs`` processes, counted as in joblib, and ends them all."""

    def __init__(self, n_jobs: int) -> None:
        import joblib

        n_cores = joblib.cpu_count()
        self._most = n_jobs if n_jobs > 0 else max(n_cores + 1 + n_jobs, 1)
        threads = dict.fromkeys(_THREAD_VARIABLES, str(max(n_cores // self._most, 1)))
        self._environment = threads | dict(os.environ) | {"PYTHONIOENCODING": "utf-8"}
        self._listeners = ThreadPoolExecutor(self._most)
        self._processes: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            process.kill()
        self._listeners.shutdown()
        for process in self._processes:
            with suppress(OSError), process:  # closes its pipes, and waits for it
                pass

    def map(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        if_crashed: Callable[[Item], Result],
    ) -> Iterator[Result]:
        """Yield the results as they come."""
        waiting = list(items)[::-1]
        busy: dict[Future[Result], tuple[subprocess.Popen[bytes], Item]] = {}
        while waiting or busy:
            while waiting and len(busy) < self._most:
                taken, item = [process for process, _ in busy.values()], waiting.pop()
                idle = (p for p in self._processes if p not in taken and p.poll() is None)
                process = next(idle, None) or self._start()
                busy[self._listeners.submit(_call, process, function, item)] = process, item
            # With a timeout, because Windows cannot interrupt an endless wait.
            for future in wait(busy, 1, FIRST_COMPLETED).done:
                process, item = busy.pop(future)
                if isinstance(future.exception(), EOFError | BrokenPipeError):
                    process.kill()
                    process.wait()
                    yield if_crashed(item)
                else:
                    yield future.result()

    def _start(self) -> "subprocess.Popen[bytes]":
        command, pipe = [sys.executable, "-c", _PROGRAM, *map(str, sys.path)], subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=self._environment)
        self._processes.append(process)
        return process


def _call(process: Any, function: Callable[[Item], Result], item: Item) -> Result:
    pickle.dump((function, item), process.stdin)
    process.stdin.flush()
    for line in process.stdout:
        printed, is_answer, answer = line.decode(errors="replace").partition(_ANSWER)
        print(printed, end="")
        if is_answer:
            return pickle.loads(bytes.fromhex(answer))
    raise EOFError


def serve() -> None:
    """Answer the calls that come on standard input, and end at once when that closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tolerate_any_text()
    calls: queue.Queue[tuple[Callable[[Any], Any], Any]] = queue.Queue()
    # Libraries must not wait for this pipe when they look at their standard input.
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(pipe))
        finally:  # the command is gone, however it ended
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, item = calls.get()
        print(_ANSWER + pickle.dumps(function(item)).hex(), flush=True)
