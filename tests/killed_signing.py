"""Run as a script: sign INPUT in OUT, and die at the Nth step that touches OUT. With 0, list the steps."""

import json
import os
import signal
import sys
from pathlib import Path

from quick_build import Marts

given, out, nth = sys.argv[1:]
settings = {"input": given, "final": "Agreed", "supersede_final": True, "backtests": 0}
marts, steps = Marts(Path(out), out, settings, until="failed_checks"), []


def watch(event, arguments):
    if event in ("open", "os.rename", "os.mkdir", "os.remove", "os.rmdir") and str(arguments[0]).startswith(
        out
    ):
        steps.append(event)
        if len(steps) == int(nth):
            os.kill(os.getpid(), signal.SIGKILL)


sys.addaudithook(watch)
marts.publish()
print(json.dumps(steps))
if int(nth):  # this run had fewer steps
    os.kill(os.getpid(), signal.SIGKILL)
