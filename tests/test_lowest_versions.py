"""Runoff works on the lowest version of each library that pyproject.toml allows."""

import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.version import Version
from pytest import approx

from books import published
from projects import copy_of_runoff
from runoff.project.folders import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Of an environment with Runoff and the lowest version of each library that it names."""
    folder, checkout = tmp_path_factory.mktemp("lowest"), copy_of_runoff(tmp_path_factory.mktemp("checkout"))
    uv = [sys.executable, "-m", "uv", "--quiet"]
    subprocess.run([*uv, "venv", "--python", sys.executable, folder], check=True)
    install = [*uv, "pip", "install", "--python", folder / "bin" / "python"]
    subprocess.run([*install, "--resolution", "lowest-direct", "--editable", checkout], check=True)
    subprocess.run([*install, "pytest"], check=True)
    return folder / "bin" / "python"


def test_each_library_is_at_its_floor(python):
    """So no floor is lower than can be installed."""
    listed = subprocess.check_output(
        [sys.executable, "-m", "uv", "pip", "freeze", "--python", python], text=True
    )
    installed = dict(line.split("==") for line in listed.splitlines() if "==" in line)
    for text in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        library = Requirement(text)
        (floor,) = [Version(bound.version) for bound in library.specifier if bound.operator == ">="]
        if sys.version_info[:2] == (3, 11):  # a later Python needs later wheels
            assert Version(installed[library.name]) == floor, library.name
        assert Version(installed[library.name]) in library.specifier


def test_the_sample_book_has_the_same_figures(python, build, tmp_path):
    result = subprocess.run([python, "-m", "runoff", "run"], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    pinned = build(None, simulations=1000)
    for query in (
        "select * exclude (segment) from booked_reserves order by segment",
        "select sum(reserve) from reserves group by method order by method",
    ):
        assert published(tmp_path / "output", query) == [approx(row, rel=1e-6) for row in pinned.rows(query)]


@pytest.mark.parametrize("tests", ["test_tables.py", "report/test_sheet_rows.py"])
def test_what_has_failed_on_an_older_library(python, tests):
    command = [
        python,
        "-m",
        "pytest",
        "--noconftest",
        "-p",
        "no:cacheprovider",
        ROOT / "tests" / tests,
    ]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
