"""Making a user's dbt project, and keeping it on the installed Runoff's models."""

import re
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
_MISSING_PACKAGE_CHECK = """\
-- Without Runoff's models, dbt would find nothing to build and call that a success.
{% if runoff is not defined %}
    {{ exceptions.raise_compiler_error("Runoff is missing from dbt_packages. Run `runoff init .` here.") }}
{% endif %}
"""
_DBTIGNORE_HEADING = "# Runoff reads these itself, in any form that a spreadsheet saves.\n"
_MODEL_FOLDERS = ("models", "macros", "tests/data")
_MODEL_SUFFIXES = (".sql", ".py", ".yml")


def init(folder: Path) -> list[Path]:
    """Write whichever of a project's files are missing, and link the project to the installed models.

    Returns the paths of the files that were written.
    """
    existing = Project(folder)
    is_other_project = existing.path.exists() and not existing.is_from_init and not existing.is_runoff
    if folder.is_file() or is_other_project:
        raise InputError(f"{folder} already holds something else. Choose another folder.")
    if existing.is_runoff:
        return []
    written = []
    for name, content in _project_files().items():
        path = folder / name
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            written.append(path)
    _ignore_new_tables(Project(folder), written)
    link_models(Project(folder))  # a new Project, because `existing` has cached the folder's earlier state
    return written


def _project_files() -> dict[str, bytes]:
    """The contents of each file of a new project, by its relative path."""
    dbtignore = _DBTIGNORE_HEADING + "".join(f"seeds/{table}.csv\n" for table in TABLES)
    files = {
        "dbt_project.yml": _PROJECT_FILE.encode(),
        "profiles.yml": (ROOT / "profiles.yml").read_bytes(),
        ".gitignore": b"dbt_packages/\nlogs/\noutput/\ntarget/\n.user.yml\n",
        ".dbtignore": dbtignore.encode(),
        "analyses/needs_runoff.sql": _MISSING_PACKAGE_CHECK.encode(),
        f"seeds/{SAMPLE_BOOK.name}": SAMPLE_BOOK.read_bytes(),
    }
    for name, table in TABLES.items():
        files[f"seeds/{name}.csv"] = table.empty_seed
    return files


def _ignore_new_tables(project: Project, written: list[Path]) -> None:
    """A later release may bring new assumption tables, which dbt must not load as the user's seeds.

    The user may want dbt to load a seed that was there already, so that is left as it is.
    """
    dbtignore = project.folder / ".dbtignore"
    missing_lines = [seed.encode() for seed in unignored_tables(project) if project.folder / seed in written]
    if missing_lines:
        dbtignore.write_bytes(b"\n".join([dbtignore.read_bytes().rstrip(b"\n"), *missing_lines]) + b"\n")


def unignored_tables(project: Project) -> list[str]:
    """The seeds that hold one of Runoff's tables, and that .dbtignore does not list.

    A seed with a table's name and without its columns is the user's own.
    """
    dbtignore = project.folder / ".dbtignore"
    ignored = dbtignore.read_bytes().decode(errors="replace").splitlines() if dbtignore.exists() else []
    seeds = []
    for name, table in TABLES.items():
        seed = f"seeds/{name}.csv"
        if seed not in ignored and (project.folder / seed).is_file():
            with (project.folder / seed).open(encoding="latin-1") as file:
                headings = set(re.findall(r"\w+", file.readline().lower(), re.ASCII))
            if all(headings & set(choices) for choices in table.required_choices):
                seeds.append(seed)
    return seeds


def link_models(project: Project) -> None:
    """dbt loads whatever is in dbt_packages, so a link there follows every upgrade of Runoff."""
    link = project.package
    if not project.is_from_init or link.resolve() == ROOT:
        return
    if not link.is_symlink() and _has_installed_models(link):  # an up-to-date copy serves as well as a link
        return
    link.parent.mkdir(exist_ok=True)
    if link.is_symlink():
        link.unlink()
    shutil.rmtree(link, ignore_errors=True)
    try:
        link.symlink_to(ROOT, target_is_directory=True)
    except OSError:  # a Windows user may lack the right to make links
        for name in _MODEL_FOLDERS:
            shutil.copytree(ROOT / name, link / name)
        shutil.copy(ROOT / "dbt_project.yml", link)


def check_models(project: Project) -> None:
    """The SQL and the Python are installed separately, and work together only if their versions match."""
    if project.is_runoff or not project.package.exists() or _has_installed_models(project.package):
        return
    advice = "Install one revision with both pip and `dbt deps`" if project.is_host else "Run `runoff init .`"
    raise InputError(f"The models in {project.package} are not those of the installed Runoff. {advice}.")


def _has_installed_models(package: Path) -> bool:
    return package.resolve() == ROOT or _model_lines(package) == _model_lines(ROOT)


def _model_lines(root: Path) -> dict[Path, list[bytes]]:
    """The lines of each model, macro and data test, by its relative path. Line endings are left out."""
    lines = {}
    for folder in _MODEL_FOLDERS:
        for path in (root / folder).rglob("*.*"):
            if path.suffix in _MODEL_SUFFIXES:
                lines[path.relative_to(root)] = path.read_bytes().splitlines()
    return lines
