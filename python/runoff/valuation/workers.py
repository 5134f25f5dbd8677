"""Valuing batches side by side, in processes that are spawned as they are on Windows."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

import loky
from threadpoolctl import threadpool_limits

from runoff.errors import Failure, Refusal
from runoff.limits import DUCKDB_SHARE
from runoff.settings import Settings

Result = TypeVar("Result")
# In megabytes: what the run itself holds, and what a worker does at rest and for each cell of its batch.
_RUN, _WORKER, _CELL = 350, 150, 0.002
_IDLE_SECONDS = 20  # after which a worker stops, so that none outlives a run that was killed
_ENVIRONMENT = {
    # The arrays are small, so BLAS's own threads would only wait on each other.
    **dict.fromkeys(
        ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
    ),
    # Or glibc gives each freed array back to the system, and takes it again a page at a time.
    **dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), str(2**30)),
}


def worker_count(settings: Settings, sizes: list[int]) -> int:
    """One for each core, or as many as there are batches of these sizes, or as memory_limit has room for."""
    count = min(loky.cpu_count(), len(sizes))
    if settings.megabytes and sizes:
        room = (1 - DUCKDB_SHARE) * settings.megabytes - _RUN
        count = min(count, int(room / (_WORKER + _CELL * max(sizes))))
    return max(count, 1)


def side_by_side(
    work: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], workers: int
) -> Iterator[Result]:
    """Each job's result, in order. A job is taken only when a worker is about to be free."""
    if workers == 1:
        with threadpool_limits(1):
            yield from (work(*job) for job in jobs)
        return
    pool = loky.ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, env=_ENVIRONMENT)
    started: deque[Future[Result]] = deque()
    try:
        for job in jobs:
            started.append(pool.submit(work, *job))
            if len(started) > 2 * workers:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
    except loky.BrokenProcessPool:
        raise Failure("A worker was stopped, most likely for want of memory. Set memory_limit.") from None
    except Refusal as refusal:
        raise refusal from None  # without the worker's traceback
    finally:
        pool.shutdown(wait=False, kill_workers=True)
