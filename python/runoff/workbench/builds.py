"""The real graph, run in a process of its own, as dbt keeps its database open."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from runoff.errors import Failure, Refusal
from runoff.limits import collect_seldom
from runoff.project import Project, build, progress
from runoff.settings import Settings

UP_TO_MARTS = "+runoff.publish.mart_list"
UP_TO_MOVES = "+runoff.summary.listed_moves"
Tell = Callable[[str], None]


def run(
    project: Project, settings: Settings, select: str | None, keep: Path, names: Sequence[str], tell: Tell
) -> None:
    """Build what `select` names, or else all, which publishes. The models `names` are copied to `keep`."""
    if select:  # nothing is published, so nothing is superseded
        settings = replace(settings, supersede_final=True)
    job = [str(project.folder), settings.to_json(), select, {"path": str(keep), "names": list(names)}]
    command, error = [sys.executable, "-P", "-c", f"from {__name__} import main; main()"], None
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, errors="replace"
    ) as child:
        assert child.stdin and child.stdout
        print(json.dumps(job), file=child.stdin, flush=True)  # it stays open, for _end_with_server
        for kind, text in (json.loads(line) for line in child.stdout if line.startswith('["runoff ')):
            if kind == "runoff stage":
                tell(text)
            else:
                error = (Refusal if kind == "runoff Refusal" else Failure)(text)
    if child.returncode:
        raise error or Failure(f"The build stopped with status {child.returncode}.")


def _send(kind: str, text: str) -> None:
    print(json.dumps([f"runoff {kind}", text]), flush=True)


def _end_with_server() -> None:
    """However the server ends, its pipe closes. A build is safe to kill, and its locks go with it."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    folder, given, selection, tables = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_server, daemon=True).start()
    collect_seldom()
    try:
        told = progress(lambda stage: _send("stage", stage))
        if notice := build(Settings.from_json(given), Project(Path(folder)), [told], selection, tables):
            raise Refusal(notice)
    except (Refusal, Failure, OSError, KeyboardInterrupt) as trouble:
        _send(type(trouble).__name__, str(trouble) or "Interrupted.")
        sys.exit(1)
