import multiprocessing
import threading

from threadpoolctl import threadpool_info, threadpool_limits

from mne_mgwd.numerics.threads import in_threads, thread_count


def meet(n_jobs):
    """Return only if that many tasks run at once."""
    barrier = threading.Barrier(n_jobs, timeout=20)
    return sorted(in_threads(lambda _: barrier.wait(), range(n_jobs), thread_count(n_jobs, 9)))


def test_threads_work_inside_a_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(meet, (3,)) == [0, 1, 2]


def test_calls_that_overlap_leave_blas_as_it_was():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before = counts()
        first, second = (in_threads(abs, [1, 2], 2) for _ in range(2))
        assert (next(first), next(second), list(first), counts()) == (1, 1, [2], {1})
        assert (list(second), counts()) == ([2], before)
