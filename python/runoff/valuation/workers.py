"""Valuing batches side by side, in processes that are spawned as they are on Windows."""

import os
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
_early: list[int] = []  # the number of workers that were started early, if any were
# In megabytes: what the run itself holds, and what a worker does at rest and for each cell of its batch.
_RUN, _WORKER, _CELL = 350, 150, 0.002
# The arrays are small, so BLAS's own threads would only wait on each other.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OPENBLAS", "OMP", "MKL")}
_LARGE_INPUT = 5_000_000  # bytes
_IDLE_SECONDS = 20  # after which a worker stops, so that none outlives a run that was killed


def worker_count(settings: Settings, sizes: list[int]) -> int:
    """One for each core, or as many as there are batches of these sizes, or as memory_limit has room for."""
    count = min(loky.cpu_count(), len(sizes))
    if settings.megabytes and sizes:
        room = (1 - DUCKDB_SHARE) * settings.megabytes - _RUN
        count = min(count, int(room / (_WORKER + _CELL * max(sizes))))
    return max(count, 1)


def _pool(workers: int) -> Any:
    return loky.get_reusable_executor(workers, timeout=_IDLE_SECONDS, env=_ONE_THREAD)


def start_early(settings: Settings) -> None:
    """For a large input, workers load their libraries on the cores that dbt leaves idle as it starts."""
    is_large = os.path.isfile(settings.input or "") and os.path.getsize(settings.input or "") > _LARGE_INPUT
    if is_large and worker_count(settings, [0, 0]) > 1:
        _early.append(2)
        for _ in range(2):
            _pool(2).submit(_load_libraries)


def _load_libraries() -> None:
    import pandas  # noqa: F401
    import scipy.optimize  # noqa: F401


def side_by_side(
    work: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], workers: int
) -> Iterator[Result]:
    """Each job's result, in order. A job is taken only when a worker is about to be free."""
    if workers == 1 and not _early:
        with threadpool_limits(1):
            yield from (work(*job) for job in jobs)
        return
    pool = _pool(max(workers, _early.pop() if _early else 1))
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
