"""Writing and moving files atomically."""

import ctypes
import os
import shutil
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from runoff.errors import RunError

TRIES = 30 if os.name == "nt" else 1  # attempts, a second apart, at a file that another program has open
# Arguments to Linux's renameat2.
_AT_FDCWD = -100
_RENAME_EXCHANGE = 2


def flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def write_atomically(path: Path, content: bytes) -> None:
    """Write to a temporary file first, so that a kill leaves either the old file or the new file."""
    temporary = path.with_name(f".{path.name}.part")
    temporary.write_bytes(content)
    flush(temporary)
    if path.exists():
        shutil.copymode(path, temporary)
    os.replace(temporary, path)


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, if the system can. Return whether they were swapped."""
    if sys.platform != "linux":
        return False
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None)
    if renameat2 is None:
        return False
    return renameat2(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE) == 0


def replace(new: Path, old: Path, outcome: str) -> None:
    retry_while_locked(partial(os.replace, new, old), old, outcome)


def retry_while_locked(action: Callable[[], object], path: Path, outcome: str) -> None:
    """Retry an action until the file is free. If it never is, the error ends with the sentence `outcome`.

    Windows can neither replace a file that a reader has open, nor copy a file that a writer has open.
    """
    for _ in range(TRIES):
        try:
            action()
            return
        except PermissionError:
            if TRIES > 1:
                time.sleep(1)
    raise RunError(f"{path} is protected, or is open in another program. {outcome}")
