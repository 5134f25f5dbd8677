"""Making a user's own dbt project, and keeping it on the installed Runoff's models."""

import shutil
from pathlib import Path

from runoff.assumptions import TABLES
from runoff.errors import InputError
from runoff.project.folders import ROOT, SAMPLE_BOOK, Project

_PROJECT_FILE = """\
name: reserving
profile: runoff
config-version: 2

flags:
  send_anonymous_usage_stats: false

vars:
  runoff:
    input: seeds/sample_claims.csv.gz  # simulated: put your own extract here
    # as_of: 2025-12-31
    # discount_rate: 0.03
    # columns:
    #   claim_id: Claim Ref
"""
_GUARD = """\
-- Without Runoff's models, dbt would find nothing to build and call that a success.
{% if runoff is not defined %}
    {{ exceptions.raise_compiler_error("Runoff is missing from dbt_packages. Run `runoff init .` here.") }}
{% endif %}
"""
_NOT_FOR_DBT = "# Runoff reads these itself, in any form that a spreadsheet saves.\n"
_MODEL_FOLDERS = ("models", "macros", "tests/data")


def init(folder: Path) -> list[Path]:
    """Write whichever of a project's files are missing, and link it to the installed models."""
    found = Project(folder)
    if folder.is_file() or (found.path.exists() and not found.is_made and not found.is_runoff):
        raise InputError(f"{folder} already holds something else. Choose another folder.")
    files = {
        "dbt_project.yml": _PROJECT_FILE.encode(),
        "profiles.yml": (ROOT / "profiles.yml").read_bytes(),
        ".gitignore": b"dbt_packages/\nlogs/\noutput/\ntarget/\n.user.yml\n",
        ".dbtignore": (_NOT_FOR_DBT + "".join(f"seeds/{table}.csv\n" for table in TABLES)).encode(),
        "analyses/needs_runoff.sql": _GUARD.encode(),
        f"seeds/{SAMPLE_BOOK.name}": SAMPLE_BOOK.read_bytes(),
    } | {f"seeds/{name}.csv": table.empty_seed for name, table in TABLES.items()}
    written = [folder / name for name in files if not (folder / name).exists() and not found.is_runoff]
    for path in written:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(files[path.relative_to(folder).as_posix()])
    if not found.is_runoff:
        _ignore_new_tables(folder / ".dbtignore", [path.stem for path in written])
    link_models(Project(folder))
    return written


def _ignore_new_tables(ignored: Path, written: list[str]) -> None:
    """A later release may bring tables, which dbt must not load as the user's own seeds."""
    text = ignored.read_bytes()
    lines = [f"seeds/{table}.csv".encode() for table in TABLES if table in written]
    if missing := [line for line in lines if line not in text.splitlines()]:
        ignored.write_bytes(b"\n".join([text.rstrip(b"\n"), *missing, b""]))


def link_models(project: Project) -> None:
    """dbt loads whatever is in dbt_packages, so a link follows every upgrade of Runoff."""
    link = project.package
    if not project.is_made or link.resolve() == ROOT or (not link.is_symlink() and _matches(link)):
        return
    link.parent.mkdir(exist_ok=True)
    if link.is_symlink():
        link.unlink()
    shutil.rmtree(link, ignore_errors=True)
    try:
        link.symlink_to(ROOT, target_is_directory=True)
    except OSError:  # Windows, without the right to make links
        for name in _MODEL_FOLDERS:
            shutil.copytree(ROOT / name, link / name)
        shutil.copy(ROOT / "dbt_project.yml", link)


def check_models(project: Project) -> None:
    """The SQL and the Python are installed apart, and only work together if they are of one version."""
    if not project.is_runoff and project.package.exists() and not _matches(project.package):
        mend = (
            "Install one revision with both pip and `dbt deps`" if project.is_host else "Run `runoff init .`"
        )
        raise InputError(f"The models in {project.package} are not those of the installed Runoff. {mend}.")


def _matches(package: Path) -> bool:
    def models(root: Path) -> dict[Path, list[bytes]]:
        paths = (path for name in _MODEL_FOLDERS for path in (root / name).rglob("*.*"))
        own = (path for path in paths if path.suffix in (".sql", ".py", ".yml"))
        return {path.relative_to(root): path.read_bytes().splitlines() for path in own}

    return package.resolve() == ROOT or models(package) == models(ROOT)
