"""Write files so that neither an interruption nor a second writer leaves them broken."""

import errno
import glob
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_DRAFT_PREFIX = ".partial-"


@contextmanager
def needing_room(path: Path) -> Iterator[None]:
    """Name a full disk, if that is why the work on ``path`` fails."""
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause and getattr(cause, "errno", None) not in (errno.ENOSPC, errno.EDQUOT):
            cause = cause.__context__
        # NumPy and MNE report a short write without its cause.
        is_vague = isinstance(error, OSError) and error.errno is None
        if cause or (is_vague and shutil.disk_usage(path.parent).free < 2**16):
            text = f"There is no room for {path.name}, as the disk or the quota of {path.parent}"
            remedy = "free some room and try again, or use another folder"
            raise OSError(errno.ENOSPC, f"{text} is full; {remedy}") from error
        raise


@contextmanager
def scratch_folder(path: Path) -> Iterator[Path]:
    """Yield a hidden folder beside ``path``, for the work on it."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it first.")
    prefix = f"{_DRAFT_PREFIX}{path.name}-"
    folder = tempfile.TemporaryDirectory(None, prefix, path.parent, ignore_cleanup_errors=True)
    with folder as name, needing_room(path):
        yield Path(name)


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a draft of ``path`` in a hidden folder; on success, move its files into place.

    The draft has the final name, because the parts of a split FIF file name each other.
    """
    with scratch_folder(path) as folder:
        yield folder / path.name
        # The first part goes last, so that it never points to one that is missing.
        files = sorted(folder.iterdir(), reverse=True)
        for file in sorted(files, key=lambda f: (f.suffix == path.suffix, f.name == path.name)):
            with file.open("r+b") as written:
                os.fsync(written.fileno())
            file.replace(path.with_name(file.name))


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace ``path`` in one step. Text is written as UTF-8."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    with staged(path) as draft:
        draft.write_bytes(data)


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[None]:
    """Be the only process that writes ``path``, and clear away what a killed one left.

    Without ``wait``, raise ``TimeoutError`` if another holds it.
    """
    lock = path.with_name(f".{path.name}.lock")
    with FileLock(lock, timeout=-1 if wait else 0):
        try:
            for stale in path.parent.glob(f"{glob.escape(_DRAFT_PREFIX + path.name)}-*"):
                shutil.rmtree(stale, ignore_errors=True)
            yield
        finally:
            # filelock notices when the file that it waited for is gone. Windows refuses this.
            with suppress(OSError):
                lock.unlink()
