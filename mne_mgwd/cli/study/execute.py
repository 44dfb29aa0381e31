"""Run jobs in this machine's workers or on a Dask cluster."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import takewhile

from ...files import locked
from ...summaries.folder import Outcome
from .plan import Job
from .workers import Workers

_CRASHED = (
    "the process that worked on it died: the file's reader crashed, or memory ran out. Check that "
    "MNE reads the file, or use fewer --jobs"
)
#: Seconds between looks at a cluster, and between reminders that it has no workers.
_POLL, _REMINDER = 0.2, 300


def on_cores(jobs: Sequence[Job], workers: Workers) -> Iterator[tuple[Job, Outcome]]:
    """Yield the outcomes as they come."""
    for job, outcome in workers.map(_in_worker, jobs):
        yield job, outcome or Outcome("failed", _CRASHED)


def on_cluster(jobs: Sequence[Job], address: str) -> Iterator[tuple[Job, Outcome]]:
    """Yield the outcomes as they come. Dask moves a dead worker's jobs to another."""
    try:
        import distributed
    except ImportError:
        raise ImportError(
            '--scheduler needs Dask: install the "cluster" extra, or pip install distributed'
        ) from None
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"no Dask scheduler answers at {address} ({error}); start one, or check the address"
        ) from None
    with client:
        futures = {client.submit(_in_worker, job, pure=False): job for job in jobs}
        reminder = 0.0
        while futures:
            # It goes on waiting, because workers may stand in a queue for hours.
            if time.monotonic() > reminder and not client.nthreads():
                text = f"the Dask scheduler at {address} has no workers; waiting for some to start"
                print(f"mne-mgwd: {text}", file=sys.stderr, flush=True)
                reminder = time.monotonic() + _REMINDER
            time.sleep(_POLL)
            for future in [future for future in futures if future.done()]:
                job = futures.pop(future)
                try:
                    yield job, future.result()
                except Exception as error:  # it killed worker after worker, or none has the package
                    yield job, Outcome.failure(error)


def clear_drafts(jobs: Sequence[Job]) -> None:
    """Remove what failed ``jobs`` left, but nothing that another command works on."""
    for job in jobs:
        for target in (target for target in job.targets if target.parent.is_dir()):
            with suppress(OSError):
                with locked(target, wait=False):
                    pass
                # An empty subject folder would make a derivative invalid.
                for folder in takewhile(job.request.out_dir.__ne__, target.parents):
                    folder.rmdir()


def _in_worker(job: Job) -> Outcome:
    if job.input.has_crashed:
        return Outcome("failed", _CRASHED)
    # Imported here, so that only the workers wait for it.
    import matplotlib as mpl

    from .work import run_job

    mpl.use("agg")
    return run_job(job)
