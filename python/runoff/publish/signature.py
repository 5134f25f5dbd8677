"""Who made a final valuation, and from which commit."""

import getpass
import subprocess
from collections.abc import Sequence
from pathlib import Path

from runoff.project import Project


def of(project: Project, judgement: Sequence[str]) -> dict[str, str | None]:
    """The commit is marked as git marks it if a seed, or the project file, is not as it was committed."""
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        user = "unknown"
    name, commit = _git(project, "config", "user.name"), _git(project, "rev-parse", "--verify", "-q", "HEAD")
    paths = [str(path.resolve()) for path in (project.path, project.folder / "seeds", *map(Path, judgement))]
    # Git fails on a file outside the repository, which is not committed either.
    is_clean = _git(project, "status", "--porcelain", "--untracked-files=all", "--", *paths) == ""
    is_clean &= _git(project, "ls-files", "--error-unmatch", "--", paths[0], *paths[2:]) is not None
    return {
        "signed_by": f"{name} ({user})" if name else user,
        "git_commit": commit and commit + "-dirty" * (not is_clean),
    }


def _git(project: Project, *arguments: str) -> str | None:
    try:
        command = ["git", "--literal-pathspecs", "--no-optional-locks", *arguments]
        done = subprocess.run(
            command, cwd=project.folder, capture_output=True, stdin=subprocess.DEVNULL, timeout=30
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return None if done.returncode else done.stdout.decode(errors="replace").strip()
