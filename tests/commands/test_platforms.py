"""Locales and paths as other systems have them."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from books import SMALL, triangle
from runoff.settings import parse_settings


@pytest.mark.slow
def test_redirected_output_is_utf_8_under_windows_1252(build, tmp_path):
    build(triangle(SMALL, segment="Łódź"), out=tmp_path, until="publish")
    for arguments in (
        ["sql", "select segment from reserves", "--format", "csv", "--out", tmp_path],
        ["export-sql", "--dialect", "postgres", "--set", "table=Łódź"],
    ):
        printed = subprocess.check_output(
            [sys.executable, "-m", "runoff", *arguments], env=os.environ | {"PYTHONIOENCODING": "cp1252"}
        )
        assert "Łódź" in printed.decode("utf-8")


def test_a_pattern_inside_a_folder_with_brackets(build, tmp_path):
    folder = tmp_path / "Reserving [2025]"
    folder.mkdir()
    for name in ("home", "motor"):
        triangle(SMALL, segment=name).to_csv(folder / f"{name}.csv", index=False)
    assert build(folder / "*.csv").one("select sum(reserve) from reserve_summary") == approx(450)


def test_an_address_is_not_made_a_local_path():
    def anchored(path):
        return parse_settings(({"input": path}, Path("/project"))).input

    assert [anchored(path) for path in ("dbfs:/mnt/x", "s3://b/x", "x")] == [
        "dbfs:/mnt/x",
        "s3://b/x",
        "/project/x",
    ]
