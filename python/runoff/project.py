"""Where the dbt project is, what it sets, and making a user's own."""

import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import yaml

from runoff.errors import Refusal
from runoff.settings import Settings, parse_settings

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the project inside the package; a checkout has it two folders up.
ROOT = _PACKAGE / "dbt" if (_PACKAGE / "dbt").is_dir() else _PACKAGE.parents[1]
SAMPLE_BOOK = ROOT / "seeds" / "sample_claims.csv.gz"

_PROJECT_FILE = """\
name: reserving
profile: runoff
config-version: 2

flags:
  send_anonymous_usage_stats: false

# Runoff reads the tables in seeds/ itself, in any form that a spreadsheet saves.
seed-paths: []

vars:
  runoff:
    input: seeds/sample_claims.csv.gz  # simulated: put your own extract here
    # as_of: 2025-12-31
    # discount_rate: 0.03
    # columns:
    #   claim_id: Claim Ref
"""


def _project_file(folder: Path) -> dict[str, Any] | None:
    try:
        project = yaml.safe_load((folder / "dbt_project.yml").read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (yaml.YAMLError, ValueError) as error:
        raise Refusal(f"{folder / 'dbt_project.yml'}: {error}") from None
    return project if isinstance(project, dict) else {}


def _is_ours(folder: Path) -> bool:
    project = _project_file(folder) or {}
    named = "runoff" in (project.get("name"), project.get("profile"))
    return named or (bool(project) and (folder / "dbt_packages" / "runoff").exists())


def find_project(cwd: Path) -> Path:
    """The nearest project made by `runoff init`, as dbt would find it; or else Runoff's own."""
    return next((folder for folder in (cwd, *cwd.parents) if _is_ours(folder)), ROOT)


def init(folder: Path) -> list[Path]:
    """Write whichever of a project's files are missing, and link it to the installed models."""
    if folder.is_file() or ((folder / "dbt_project.yml").exists() and not _is_ours(folder)):
        raise Refusal(f"{folder} already holds something else. Choose another folder.")
    files = {
        "dbt_project.yml": _PROJECT_FILE.encode(),
        "profiles.yml": (ROOT / "profiles.yml").read_bytes(),
        ".gitignore": b"dbt_packages/\nlogs/\noutput/\ntarget/\n.user.yml\n",
    } | {f"seeds/{seed.name}": seed.read_bytes() for seed in (ROOT / "seeds").glob("*.csv*")}
    written = [folder / name for name in files if not (folder / name).exists()]
    for path in written:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(files[path.relative_to(folder).as_posix()])
    link_models(folder)
    return written


def link_models(folder: Path) -> None:
    """dbt loads whatever is in dbt_packages, so a link follows every upgrade of Runoff."""
    link = folder / "dbt_packages" / "runoff"
    if folder.resolve() == ROOT or link.resolve() == ROOT:
        return
    link.parent.mkdir(exist_ok=True)
    if link.is_symlink():
        link.unlink()
    shutil.rmtree(link, ignore_errors=True)
    try:
        link.symlink_to(ROOT, target_is_directory=True)
    except OSError:  # Windows, without the right to make links
        for name in ("models", "macros", "tests/data"):
            shutil.copytree(ROOT / name, link / name)
        shutil.copy(ROOT / "dbt_project.yml", link)


def project_settings(folder: Path, given: Mapping[str, Any], cwd: Path) -> Settings:
    """The project file's vars, then `given` from the command line, whose paths start at `cwd`."""
    project = _project_file(folder) or {}
    variables = dict(project.get("vars") or {})
    ours = variables.pop("runoff", None) or {}
    # A user's own models keep their vars under the project's name.
    theirs = variables.pop(project.get("name"), None) or {}
    if not isinstance(ours, dict):
        raise Refusal(f"{folder / 'dbt_project.yml'}: vars.runoff must hold settings by name.")
    stored = {key: _rendered(value) for key, value in (variables | ours).items()}
    given = {key: value for key, value in given.items() if key not in theirs}
    # Nothing is ever written inside an installed package.
    home = folder if cwd.is_relative_to(folder) or folder != ROOT else cwd
    try:
        parse_settings((stored, folder))
    except Refusal as refusal:
        raise Refusal(f"{folder / 'dbt_project.yml'}: {refusal}") from None
    return parse_settings(({"out": "output"}, home), (stored, folder), (given, cwd))


def _rendered(value: Any) -> Any:
    """dbt lets a var read the environment."""
    if not isinstance(value, str) or not re.search(r"\{\{\s*env_var\(", value):
        return value

    def env_var(name: str, default: str | None = None) -> str:
        if (found := os.environ.get(name, default)) is None:
            raise Refusal(f"dbt_project.yml needs the environment variable {name}.")
        return found

    return jinja2.Template(value).render(env_var=env_var)
