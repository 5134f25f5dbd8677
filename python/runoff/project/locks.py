"""One run at a time. The system frees a lock when its process dies, so none goes stale."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from runoff.errors import RunError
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


def holder(path: Path) -> str:
    try:
        return f" (process {int(path.with_name(f'{path.name}.pid').read_text())})"
    except (OSError, ValueError):
        return ""


def hold(path: Path, seconds: int, what: str) -> BaseFileLock:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # dbt takes it on one thread and lets it go on another.
        lock = FileLock(path.resolve(), thread_local=False, is_singleton=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            if seconds and sys.stderr.isatty():
                print(f"Waiting for another run{holder(path)} that is using {what}.", file=sys.stderr)
            lock.acquire(timeout=seconds)
        if lock.lock_counter == 1:  # beside the lock, as Windows lets no one else read that
            path.with_name(f"{path.name}.pid").write_text(str(os.getpid()))
    except Timeout:
        raise RunError(
            f"Another run is using {what}, and was still going after {seconds} seconds{holder(path)}. "
            "This one changed nothing."
        ) from None
    except OSError as error:
        raise RunError(f"Cannot write to {what}: {error.strerror}.") from None
    return lock
