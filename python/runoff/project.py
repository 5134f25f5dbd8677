"""Where the dbt project is, and making a user's own."""

import shutil
from pathlib import Path

import yaml

from runoff.errors import Refusal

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


def find_project(folder: Path) -> Path | None:
    """The folder itself, if it is Runoff's checkout or was made by `runoff init`."""
    try:
        project = yaml.safe_load((folder / "dbt_project.yml").read_bytes())
    except FileNotFoundError:
        return None
    except yaml.YAMLError as error:
        raise Refusal(f"{folder / 'dbt_project.yml'}: {error}") from None
    named = isinstance(project, dict) and "runoff" in (project.get("name"), project.get("profile"))
    return folder if named or (folder / "dbt_packages" / "runoff").exists() else None


def init(folder: Path) -> list[Path]:
    """Write whichever of a project's files are missing, and link it to the installed models."""
    if folder.is_file() or ((folder / "dbt_project.yml").exists() and not find_project(folder)):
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
