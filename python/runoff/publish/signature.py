"""Who made a final valuation, and from which commit."""

import getpass
import subprocess
from collections.abc import Sequence
from pathlib import Path

from runoff.project import Project

_GIT_TIMEOUT_SECONDS = 30


def of(project: Project, judgement_paths: Sequence[str]) -> dict[str, str | None]:
    """The columns signed_by and git_commit of a final run.

    The commit ends in "-dirty", as in `git describe`, if a seed or the project file is not as committed.
    """
    commit = _git(project, "rev-parse", "--verify", "-q", "HEAD")
    if commit and not _is_committed(project, judgement_paths):
        commit += "-dirty"
    return {"signed_by": _signer(project), "git_commit": commit}


def _signer(project: Project) -> str:
    try:
        login = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        login = "unknown"
    git_name = _git(project, "config", "user.name")
    return f"{git_name} ({login})" if git_name else login


def _is_committed(project: Project, judgement_paths: Sequence[str]) -> bool:
    project_file = str(project.path.resolve())
    seeds = str((project.folder / "seeds").resolve())
    judgement = [str(Path(path).resolve()) for path in judgement_paths]
    # Git fails on a file outside the repository, which is not committed either.
    changes = _git(
        project, "status", "--porcelain", "--untracked-files=all", "--", project_file, seeds, *judgement
    )
    tracked_files = _git(project, "ls-files", "--error-unmatch", "--", project_file, *judgement)
    return changes == "" and tracked_files is not None


def _git(project: Project, *arguments: str) -> str | None:
    """The output of a git command in the project's folder, or None if the command fails."""
    command = ["git", "--literal-pathspecs", "--no-optional-locks", *arguments]
    try:
        result = subprocess.run(
            command,
            cwd=project.folder,
            capture_output=True,
            stdin=subprocess.DEVNULL,
            timeout=_GIT_TIMEOUT_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    if result.returncode != 0:
        return None
    return result.stdout.decode(errors="replace").strip()
