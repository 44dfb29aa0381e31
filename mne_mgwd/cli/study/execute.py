"""Run jobs on this machine's cores or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor

import joblib

from .job import Job, Outcome, run_job


def on_cores(jobs: Sequence[Job], n_jobs: int) -> Iterator[Outcome]:
    """Yield the outcomes as they come."""
    waiting = {job.source: job for job in jobs}
    parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    try:
        for outcome in parallel(joblib.delayed(run_job)(job) for job in jobs):
            del waiting[outcome.job.source]
            yield outcome
    except BrokenExecutor:
        reason = "a worker was killed, perhaps for lack of memory; run again with fewer --jobs"
        yield from (Outcome(job, "failed", reason) for job in waiting.values())


def on_cluster(jobs: Sequence[Job], address: str) -> Iterator[Outcome]:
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
        futures = {client.submit(run_job, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures):
            try:
                yield future.result()
            except (
                Exception
            ) as error:  # the job killed worker after worker, or none has the package
                yield Outcome.failure(futures[future], error)
