"""Running jobs in parallel. Worker processes are spawned on every system, as they must be on Windows."""

import gc
import importlib
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import loky
import psutil
from threadpoolctl import threadpool_limits

from runoff.errors import InputError, RunError
from runoff.limits import DUCKDB_SHARE
from runoff.settings import Settings

Result = TypeVar("Result")
_RUN_MEGABYTES = 350  # held by the main process
_WORKER_MEGABYTES = 150  # held by an idle worker
_CELL_MEGABYTES = 0.002  # held by a worker for each cell of its batch
_DEFAULT_MEMORY_SHARE = 0.8  # of the machine's memory, when memory_limit is not set
_SMALL_BATCH_CELLS = 60_000
_LARGEST_BATCH_CELLS = 200_000  # a larger batch is no quicker per cell
_LARGE_INPUT_BYTES = 2_000_000  # a larger input is likely to make more than one batch
_PARENT_CHECK_SECONDS = 0.2
_ENVIRONMENT = {
    # The arrays are small, so BLAS threads would only wait on each other.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    # Without these, glibc gives each freed array back to the system, and takes it again a page at a time.
    "MALLOC_MMAP_THRESHOLD_": str(2**30),
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
    # loky must not take the memory that a worker retains for a leak.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e12",
}
_early_pools: dict[int, Any] = {}  # any pool that `start_workers_early` has started, by its number of workers


class Capacity(NamedTuple):
    workers: int
    cells: float  # in the largest batch that a worker may be given


def capacity(settings: Settings) -> Capacity:
    """Allow a worker for each core, or as many workers as fit in the memory that DuckDB leaves."""
    megabytes = settings.megabytes or _DEFAULT_MEMORY_SHARE * psutil.virtual_memory().total / 1e6
    free_megabytes = (1 - DUCKDB_SHARE) * megabytes - _RUN_MEGABYTES
    workers_that_fit = int(free_megabytes / (_WORKER_MEGABYTES + _CELL_MEGABYTES * _SMALL_BATCH_CELLS))
    workers = max(min(loky.cpu_count(), workers_that_fit), 1)
    cells_that_fit = (free_megabytes / workers - _WORKER_MEGABYTES) / _CELL_MEGABYTES
    cells = min(max(cells_that_fit, _SMALL_BATCH_CELLS), _LARGEST_BATCH_CELLS)
    return Capacity(workers, cells)


@contextmanager
def start_workers_early(settings: Settings) -> Iterator[None]:
    """Let workers load their libraries on a core that dbt leaves idle as it starts."""
    if capacity(settings).workers > 1:
        path = settings.input or ""
        is_large_input = os.path.isfile(path) and os.path.getsize(path) > _LARGE_INPUT_BYTES
        workers = 2 if is_large_input else 1
        _early_pools[workers] = _start_pool(workers)
    try:
        yield
    finally:
        while _early_pools:
            _, pool = _early_pools.popitem()
            pool.shutdown(kill_workers=True)


@contextmanager
def run_in_parallel(
    work: Callable[..., Result], jobs: Iterator[tuple[Any, ...]], workers: int
) -> Iterator[Iterator[Result]]:
    """Start the jobs at once, and give their results in order. A job is a tuple of arguments to `work`.

    Each job is taken from the iterator only shortly before its turn.
    """
    pool = _take_early_pool(workers)
    if not pool and workers <= 1:
        with threadpool_limits(1):
            yield (_run_job(work, job) for job in jobs)
        return
    if not pool:
        pool = _start_pool(workers)

    try:
        yield _results_in_order(pool, work, jobs, workers)
    except loky.BrokenProcessPool:
        raise RunError("A worker was stopped, most likely for want of memory. Set memory_limit.") from None
    except InputError as error:
        raise error from None  # this drops the worker's traceback
    finally:
        pool.shutdown(wait=False, kill_workers=True)


def _take_early_pool(workers: int) -> Any:
    """Return a pool that was started early and has enough workers, or None."""
    for size in list(_early_pools):
        if size >= workers:
            return _early_pools.pop(size)
    return None


def _results_in_order(
    pool: Any, work: Callable[..., Result], jobs: Iterator[tuple[Any, ...]], workers: int
) -> Iterator[Result]:
    """Submit a job for each worker and one spare job now, and then another as each result is taken."""
    submissions = (pool.submit(_run_job, work, job) for job in jobs)
    futures = deque(islice(submissions, workers + 1))

    def results() -> Iterator[Result]:
        while futures:
            result = futures.popleft().result()
            futures.extend(islice(submissions, 1))
            yield result

    return results()


def _run_job(work: Callable[..., Result], job: tuple[Any, ...]) -> Result:
    gc.collect(0)  # frees the last job's arrays, some of which refer to each other
    return work(*job)


def _start_pool(workers: int) -> Any:
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_initialise_worker, initargs=(os.getpid(),), env=_ENVIRONMENT
    )
    pool.submit(int)  # loky spawns the workers when it gets its first job, so this job does nothing
    return pool


def _initialise_worker(parent_pid: int) -> None:
    def exit_with_parent() -> None:
        while os.getppid() == parent_pid:
            time.sleep(_PARENT_CHECK_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the main process handles Ctrl+C
    if os.name == "posix":
        os.nice(1)
        threading.Thread(target=exit_with_parent, daemon=True).start()
    for module in ("runoff.valuation", "scipy.optimize"):
        importlib.import_module(module)
    gc.freeze()
    gc.disable()
