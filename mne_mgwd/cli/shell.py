"""Make up for what some shells and consoles do not do."""

import glob
import io
import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class Terminated(KeyboardInterrupt):
    """SIGTERM has arrived."""


def full_path(text: str) -> Path:
    """Return an absolute path, with ``~`` expanded."""
    # Links are not followed: DataLad's point to names that say nothing.
    return Path(os.path.abspath(text if os.path.lexists(text) else os.path.expanduser(text)))  # noqa: PTH100, PTH111


def expanded(patterns: Iterable[Path]) -> list[Path]:
    """Return each distinct file that the patterns match, and the patterns that match none."""
    found = []
    for pattern in map(str, patterns):
        # Brackets are tried as part of a name first, which is all that they are on Windows.
        forms = glob.escape(pattern), pattern.replace("[", "[[]"), pattern
        matches = (sorted(glob.glob(form, recursive=True)) for form in forms)  # noqa: PTH207
        found += next(filter(None, matches), [pattern])
    return [Path(name) for name in dict.fromkeys(found)]


def tolerate_any_text() -> None:
    """Print an escape, and do not fail, where the console lacks a character."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def sigterm_as_interrupt() -> Iterator[None]:
    """Raise `Terminated` on SIGTERM, so that the command can end its workers."""

    def interrupt(*_: object) -> None:
        raise Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
