"""Running dbt for the workbench. It runs in a child process, because dbt keeps its database open."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from runoff.errors import InputError, RunError
from runoff.limits import reduce_garbage_collection
from runoff.project import Project, build, progress
from runoff.settings import Settings

UP_TO_MARTS = "+runoff.publish.mart_list"
UP_TO_MOVES = "+runoff.summary.listed_moves"
_PREFIX = "runoff-message "  # of each line that the build sends to the server
OnStage = Callable[[str], None]  # is called with the name of each stage of a build


def run(
    project: Project,
    settings: Settings,
    select: str | None,
    copy_path: Path,
    models: Sequence[str],
    on_stage: OnStage,
) -> None:
    """Build what `select` names, and copy the tables of `models` to `copy_path`.

    Without `select`, the whole graph is built, which publishes.
    """
    if select:  # nothing is published, so nothing is superseded
        settings = replace(settings, supersede_final=True)
    to_copy = {"path": str(copy_path), "names": list(models)}
    job = [str(project.folder), settings.to_json(), select, to_copy]
    command = [sys.executable, "-P", "-c", f"from {__name__} import main; main()"]
    error: Exception | None = None
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, errors="replace"
    ) as child:
        assert child.stdin and child.stdout
        print(json.dumps(job), file=child.stdin, flush=True)  # stdin stays open, for _end_with_server
        for line in child.stdout:
            if not line.startswith(_PREFIX):  # a user's model may print
                continue
            message = json.loads(line.removeprefix(_PREFIX))
            if "stage" in message:
                on_stage(message["stage"])
            elif "cause" in message:
                error = InputError(**message)
            else:
                error = RunError(message["failure"])
    if child.returncode:
        raise error or RunError(f"The build stopped with status {child.returncode}.")


def _send(**message: object) -> None:
    print(_PREFIX + json.dumps(message), flush=True)


def _end_with_server() -> None:
    """However the server ends, its pipe closes. A build is safe to kill, and its locks are then released."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    """The child process. It reads its job from stdin, and reports on stdout."""
    folder, settings_json, select, to_copy = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_server, daemon=True).start()
    reduce_garbage_collection()
    try:
        send_progress = progress(lambda stage: _send(stage=stage))
        settings = Settings.from_json(settings_json)
        if notice := build(settings, Project(Path(folder)), [send_progress], select, to_copy):
            raise InputError(notice.text)
    except InputError as error:
        _send(cause=error.cause, needs_mapping=error.needs_mapping, hint=error.hint)
        sys.exit(1)
    except (RunError, OSError, KeyboardInterrupt) as error:
        _send(failure=str(error) or "Interrupted.")
        sys.exit(1)
