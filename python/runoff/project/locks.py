"""File locks that allow one run at a time. The system frees a dead process's lock, so none goes stale."""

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
    """Lock the output folder, and yield the folder within it that holds Runoff's working files."""
    working_folder = Path(settings.out) / ".runoff"
    lock = hold(working_folder / "lock", settings.wait_seconds, settings.out)
    try:
        yield working_folder
    finally:
        lock.release()


def hold(path: Path, wait_seconds: int, resource: str) -> BaseFileLock:
    """Acquire the lock at `path`. `resource` is what the lock protects, and is named in messages."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # dbt acquires the lock on one thread and releases it on another.
        lock = FileLock(path.resolve(), thread_local=False, is_singleton=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            if wait_seconds and sys.stderr.isatty():
                message = f"Waiting for another run{_holder_note(path)} that is using {resource}."
                print(message, file=sys.stderr)
            lock.acquire(timeout=wait_seconds)
        if lock.lock_counter == 1:
            _pid_file(path).write_text(str(os.getpid()))
    except Timeout:
        raise RunError(
            f"Another run is using {resource}, and was still going after {wait_seconds} seconds"
            f"{_holder_note(path)}. This one changed nothing."
        ) from None
    except OSError as error:
        raise RunError(f"Cannot write to {resource}: {error.strerror}.") from None
    return lock


def _pid_file(lock_path: Path) -> Path:
    """The holder's process id is in a separate file, because Windows lets no one else read the lock file."""
    return lock_path.with_name(f"{lock_path.name}.pid")


def _holder_note(lock_path: Path) -> str:
    """Text for a message, such as " (process 123)". It is empty if the lock's holder is unknown."""
    try:
        return f" (process {int(_pid_file(lock_path).read_text())})"
    except (OSError, ValueError):
        return ""
