"""Times a change in the workbench, from the request to its answer, on the project's input."""

import itertools
import json
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path


@contextmanager
def workbench(project: Path, environment: dict[str, str]) -> Iterator[Callable[[], None]]:
    """Start the workbench, and yield a function that overrides a transitional ratio.

    Each call uses a new value, so that no cached result can answer it.
    """
    command = [sys.executable, "-m", "runoff", "serve", "--no-browser"]
    server = subprocess.Popen(
        command, cwd=project, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )
    try:
        assert server.stdout
        ((port, token),) = re.findall(r":(\d+)/\?token=(\S+)", server.stdout.readline())
        percentages = itertools.count(101)

        def what_if() -> None:
            change = {
                "segment": "liability",
                "kind": "ratio",
                "ratio": "settle_ratio",
                "value": f"{next(percentages)}%",
            }
            connection = HTTPConnection("127.0.0.1", int(port))
            headers = {"X-Runoff-Token": token, "Content-Type": "application/json"}
            connection.request("POST", "/api/edit", json.dumps(change), headers)
            if json.load(connection.getresponse())["is_as_built"]:
                raise RuntimeError("The change was not valued.")

        yield what_if
    finally:
        server.terminate()
        server.wait()
