"""The real graph, run in a process of its own, as dbt keeps its database open."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from runoff.errors import InputError, RunError
from runoff.limits import collect_seldom
from runoff.project import Project, build, progress
from runoff.settings import Settings

UP_TO_MARTS = "+runoff.publish.mart_list"
UP_TO_MOVES = "+runoff.summary.listed_moves"
_PREFIX = "runoff-message "  # of each line that the build sends to the server
Tell = Callable[[str], None]


def run(
    project: Project, settings: Settings, select: str | None, keep: Path, names: Sequence[str], tell: Tell
) -> None:
    """Build what `select` names, or else all, which publishes. The models `names` are copied to `keep`."""
    if select:  # nothing is published, so nothing is superseded
        settings = replace(settings, supersede_final=True)
    job = [str(project.folder), settings.to_json(), select, {"path": str(keep), "names": list(names)}]
    command = [sys.executable, "-P", "-c", f"from {__name__} import main; main()"]
    error: Exception | None = None
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, errors="replace"
    ) as child:
        assert child.stdin and child.stdout
        print(json.dumps(job), file=child.stdin, flush=True)  # it stays open, for _end_with_server
        for line in child.stdout:
            if not line.startswith(_PREFIX):  # a user's model may print
                continue
            message = json.loads(line.removeprefix(_PREFIX))
            if "stage" in message:
                tell(message["stage"])
            elif "cause" in message:
                error = InputError(**message)
            else:
                error = RunError(message["failure"])
    if child.returncode:
        raise error or RunError(f"The build stopped with status {child.returncode}.")


def _send(**message: object) -> None:
    print(_PREFIX + json.dumps(message), flush=True)


def _end_with_server() -> None:
    """However the server ends, its pipe closes. A build is safe to kill, and its locks go with it."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    folder, given, selection, tables = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_server, daemon=True).start()
    collect_seldom()
    try:
        told = progress(lambda stage: _send(stage=stage))
        if notice := build(Settings.from_json(given), Project(Path(folder)), [told], selection, tables):
            raise InputError(notice.text)
    except InputError as error:
        _send(cause=error.cause, needs_mapping=error.needs_mapping, hint=error.hint)
        sys.exit(1)
    except (RunError, OSError, KeyboardInterrupt) as error:
        _send(failure=str(error) or "Interrupted.")
        sys.exit(1)
