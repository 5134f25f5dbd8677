"""Real dbt projects on disk."""

import shutil
import subprocess
import sys

from runoff.project.folders import ROOT

PROJECT_FILES = (
    "dbt_project.yml",
    "profiles.yml",
    "pyproject.toml",
    "README.md",
    "macros",
    "models",
    "python",
    "seeds",
    "tests/data",
)


def dbt(*arguments, cwd, python=sys.executable):
    return subprocess.run(
        [python, "-c", "from dbt.cli.main import cli; cli()", *arguments, "--no-use-colors"],
        cwd=cwd,
        capture_output=True,
        text=True,
    )


def copy_of_runoff(folder):
    for name in PROJECT_FILES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    return folder


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
