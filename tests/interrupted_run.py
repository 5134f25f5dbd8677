"""Run as a script: publish INPUT to OUT, and meet trouble at the nth call of a function."""

import importlib
import os
import resource
import signal
import sys
from pathlib import Path

from quick_build import Marts
from runoff.errors import RunError

given, out, trouble, place, nth = sys.argv[1:]
module, name = place.split(":")
owner = importlib.import_module(module)
original, calls = getattr(owner, name), []


def troubled(*arguments, **options):
    calls.append(1)
    if len(calls) == int(nth):
        if trouble == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        # From here the system refuses to let any file grow past 20 kB, as a full disk would.
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
    return original(*arguments, **options)


setattr(owner, name, troubled)
try:
    Marts(Path(out), out, {"input": given}, until="publish")
except RunError as failure:
    sys.exit(f"told: {failure}")
