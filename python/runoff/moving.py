"""Moving files into place, whole."""

import ctypes
import os
import shutil
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from runoff.errors import RunError

TRIES = 30 if os.name == "nt" else 1


def flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def write_whole(path: Path, content: bytes) -> None:
    """Written aside first, so that a kill leaves the old file or the new."""
    aside = path.with_name(f".{path.name}.part")
    aside.write_bytes(content)
    flush(aside)
    if path.exists():
        shutil.copymode(path, aside)
    os.replace(aside, path)


def exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    at_cwd, exchange = -100, 2
    return swap is not None and swap(at_cwd, bytes(one), at_cwd, bytes(other), exchange) == 0


def replace(new: Path, old: Path, outcome: str) -> None:
    when_free(partial(os.replace, new, old), old, outcome)


def when_free(act: Callable[[], object], path: Path, outcome: str) -> None:
    """Windows can neither replace a file that a reader has open, nor copy one that a writer has."""
    for _ in range(TRIES):
        try:
            act()
            return
        except PermissionError:
            time.sleep(1 if TRIES > 1 else 0)
    raise RunError(f"{path} is protected, or is open in another program. {outcome}")
