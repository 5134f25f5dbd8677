"""Work done side by side, in processes that are spawned as they are on Windows."""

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
# In megabytes: what the run itself holds, and what a worker does at rest and for each cell of its batch.
_RUN, _WORKER, _CELL = 350, 150, 0.002
_SMALL_BATCH, _LARGEST_BATCH = 60_000, 200_000  # cells: a larger batch is no quicker for each
_LARGE_INPUT = 2_000_000  # bytes, from which there is likely to be more than one batch
_ENVIRONMENT = {
    # The arrays are small, so BLAS's own threads would only wait on each other.
    **{f"{name}_NUM_THREADS": "1" for name in ("OPENBLAS", "OMP", "MKL")},
    # Or glibc gives each freed array back to the system, and takes it again a page at a time.
    **dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), str(2**30)),
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e12",  # so what a worker keeps is no leak
}
_ready: dict[int, Any] = {}  # a pool that was started early, by its size


class Capacity(NamedTuple):
    workers: int
    cells: float  # in the largest batch that each may be given


def capacity(settings: Settings) -> Capacity:
    """A worker for each core, or as many as fit in what DuckDB leaves of the memory."""
    megabytes = settings.megabytes or 0.8 * psutil.virtual_memory().total / 1e6
    room = (1 - DUCKDB_SHARE) * megabytes - _RUN
    workers = max(min(loky.cpu_count(), int(room / (_WORKER + _CELL * _SMALL_BATCH))), 1)
    return Capacity(workers, min(max((room / workers - _WORKER) / _CELL, _SMALL_BATCH), _LARGEST_BATCH))


@contextmanager
def started_early(settings: Settings) -> Iterator[None]:
    """Lets workers load their libraries on a core that dbt leaves idle as it starts."""
    if capacity(settings).workers > 1:
        path = settings.input or ""
        count = 2 if os.path.isfile(path) and os.path.getsize(path) > _LARGE_INPUT else 1
        _ready[count] = _pool(count)
    try:
        yield
    finally:
        while _ready:
            _ready.popitem()[1].shutdown(kill_workers=True)


@contextmanager
def side_by_side(
    work: Callable[..., Result], jobs: Iterator[tuple[Any, ...]], workers: int
) -> Iterator[Iterator[Result]]:
    """Starts at once, and gives each job's result in order. A job is taken only shortly before its turn."""
    pool = next((_ready.pop(count) for count in list(_ready) if count >= workers), None)
    if not pool and workers <= 1:
        with threadpool_limits(1):
            yield (_afresh(work, job) for job in jobs)
        return
    pool = pool or _pool(workers)

    def results() -> Iterator[Result]:
        while started:
            result = started.popleft().result()
            started.extend(islice(waiting, 1))
            yield result

    try:
        waiting = (pool.submit(_afresh, work, job) for job in jobs)
        started = deque(islice(waiting, workers + 1))
        yield results()
    except loky.BrokenProcessPool:
        raise RunError("A worker was stopped, most likely for want of memory. Set memory_limit.") from None
    except InputError as refusal:
        raise refusal from None  # without the worker's traceback
    finally:
        pool.shutdown(wait=False, kill_workers=True)


def _afresh(work: Callable[..., Result], job: tuple[Any, ...]) -> Result:
    gc.collect(0)  # the last job's arrays, some of which refer to each other
    return work(*job)


def _pool(workers: int) -> Any:
    pool = loky.ProcessPoolExecutor(workers, initializer=_begin, initargs=(os.getpid(),), env=_ENVIRONMENT)
    pool.submit(int)  # the first job spawns them
    return pool


def _begin(parent: int) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run itself answers Ctrl+C
    if os.name == "posix":
        os.nice(1)
        threading.Thread(target=end_with_parent, daemon=True).start()
    for module in ("runoff.valuation", "scipy.optimize"):
        importlib.import_module(module)
    gc.freeze()
    gc.disable()
