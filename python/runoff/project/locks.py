"""One run at a time. The system frees a lock when its process dies, so none goes stale."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from runoff.errors import Failure
from runoff.settings import Settings


@contextmanager
def output_folder(settings: Settings) -> Iterator[Path]:
    """Sole use of the output folder. It gives the folder for Runoff's own working files."""
    private = Path(settings.out) / ".runoff"
    lock = hold(private / "lock", settings.wait_seconds, settings.out)
    try:
        yield private
    finally:
        lock.release()


def hold(path: Path, seconds: int, what: str) -> BaseFileLock:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # dbt takes it on one thread and lets it go on another.
        lock = FileLock(path.resolve(), thread_local=False, is_singleton=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            if seconds and sys.stderr.isatty():
                print(f"Waiting for another run that is using {what}.", file=sys.stderr)
            lock.acquire(timeout=seconds)
    except Timeout:
        raise Failure(
            f"Another run is using {what}, and was still going after {seconds} seconds. "
            "This one changed nothing."
        ) from None
    except OSError as error:
        raise Failure(f"Cannot write to {what}: {error.strerror}.") from None
    return lock
