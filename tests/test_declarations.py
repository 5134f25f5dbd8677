"""A method, a setting, a table and a mart, added to a copy of Runoff just as docs/development.md shows."""

import json
import re
import shutil
import subprocess
import sys
import textwrap

import duckdb
import openpyxl
import pytest
from pytest import approx

from books import SMALL, published, runoff, triangle
from projects import copy_of_runoff, dbt, write_files
from runoff.project.folders import ROOT
from runoff.reading import sha256
from workbenches import Page, Server

pytestmark = pytest.mark.slow

# With premiums of 200, 300 and 400, the loss ratios at delays 1 and 2 are 150 / 500 and 15 / 200.
PAID = 165 + 300 + 300
UNPICKED = 300 * 0.075 + 400 * (0.3 + 0.075)
PICKED = 300 * 0.075 + 400 * (0.4 + 0.075)
PICK = "delay,loss_ratio,reason\n1,40%,Slower this year\n"
LOADED = ["paid.csv", "--set", "additive_loading=10%"]


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """The copy. Every command that these tests start runs its code."""
    folder = copy_of_runoff(tmp_path_factory.mktemp("extended"))
    shutil.copytree(ROOT / "docs", folder / "docs")
    blocks = re.findall(r"```\w+ (\S+)\n(.*?)```", (ROOT / "docs" / "development.md").read_text(), re.DOTALL)
    assert len(blocks) == 5
    for name, code in blocks:
        path = folder / name
        if path.exists():  # a new field of its class
            before, after = re.split(
                r"(?m)(?<=^class Settings:\n)|(?<=^class Assumptions:\n)", path.read_text()
            )
            code = before + textwrap.indent(code, "    ") + after
        path.write_text(code)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder / "python"))
        subprocess.run([sys.executable, "-m", "runoff.generate"], cwd=folder, check=True)
        yield folder


@pytest.fixture(scope="module")
def valued(extended, tmp_path_factory):
    """A project that was valued for 2022 with no pick or loading, and then for 2023 with both."""
    folder = tmp_path_factory.mktemp("project")
    succeed("init", ".", cwd=folder)
    triangle(SMALL, premium=[200, 300, 400]).to_csv(folder / "paid.csv", index=False)
    write_files(folder, {"seeds/selection_weights.csv": "method,weight,reason\nadditive,1,Preferred\n"})
    succeed("run", "paid.csv", "--as-of", "2022-12-31", cwd=folder)
    write_files(folder, {"seeds/additive_ratios.csv": PICK})
    succeed("run", *LOADED, cwd=folder)
    return folder


@pytest.fixture
def project(valued, tmp_path):
    return shutil.copytree(valued, tmp_path / "project", symlinks=True)


def succeed(*arguments, cwd):
    result = runoff(*arguments, cwd=cwd)
    assert result.returncode == 0, result.stderr
    return result.stdout


def assert_reserve(project, reserve):
    query = "select (select sum(reserve) from reserve_summary), unpaid_share from unpaid_shares"
    assert published(project / "output", query) == [approx((reserve, reserve / (reserve + PAID)))]


def test_the_reference_pages_and_seeds_follow(extended):
    assert "| `additive_loading` | 0 |" in (extended / "docs" / "settings.md").read_text()
    assert "## additive_ratios" in (extended / "docs" / "tables.md").read_text()
    assert "## unpaid_shares" in (extended / "docs" / "marts.md").read_text()
    assert (
        (extended / "seeds" / "additive_ratios.csv").read_text().startswith("segment,delay,loss_ratio,reason")
    )


def test_in_a_run(valued):
    out = valued / "output"
    assert_reserve(valued, PICKED * 1.1)
    assert published(out, "select sum(change_from_judgement) from roll_forward") == [
        (approx(PICKED * 1.1 - UNPICKED),)
    ]
    changes = "select assumption, status, entry from judgement_changes where status != 'unchanged' order by 1"
    assert [(table, status, json.loads(entry)) for table, status, entry in published(out, changes)] == [
        ("additive_ratios", "new", {"delay": 1, "loss_ratio": 0.4}),
        ("settings", "changed", {"additive_loading": 0.1}),
    ]
    assert (out / "parquet" / "unpaid_shares.parquet").exists()
    sheet = openpyxl.load_workbook(out / "reserves.xlsx")["Unpaid share"]
    assert sheet["B2"].value == approx(PICKED * 1.1 / (PICKED * 1.1 + PAID))


def test_in_a_rerun_and_under_plain_dbt(project):
    succeed("run", "paid.csv", cwd=project)
    assert_reserve(project, PICKED)
    write_files(project, {"seeds/additive_ratios.csv": PICK.replace("40%", "50%")})
    built = dbt("build", "--vars", "{input: paid.csv}", cwd=project)
    assert built.returncode == 0 and "PASS unique_unpaid_shares_segment" in built.stdout, built.stdout
    assert_reserve(project, PICKED + 400 * 0.1)

    write_files(project, {"seeds/additive_ratios.csv": PICK.replace("1,", "9,")})
    refused = runoff("run", "paid.csv", cwd=project)
    assert refused.returncode == 2 and "line 2: this row of additive_ratios matches nothing" in refused.stderr


def test_in_the_workbench(project, browser):
    server = Server(project, *LOADED)
    try:
        workbench = Page(browser, server)
        assert float(workbench.figure()) == approx(PICKED * 1.1)
        workbench.tab("Decisions")
        workbench.click("[name^='remove additive_ratios']")
        assert float(workbench.figure()) == approx(UNPICKED * 1.1)
        workbench.tab("Result")
        share = workbench.page.inner_text("h3:text-is('Unpaid share') + div td")
        assert float(share) == approx(UNPICKED * 1.1 / (UNPICKED * 1.1 + PAID), abs=5e-5)
        workbench.click("#save")
        workbench.click("#confirm")
        workbench.page.wait_for_selector("#status:has-text('Saved')")
        assert workbench.trouble == []
    finally:
        server.stop()
    assert (project / "seeds" / "additive_ratios.csv").read_text() == "delay,loss_ratio,reason\n"


def test_in_verify(project):
    succeed("run", *LOADED, "--final", "Agreed", cwd=project)
    (project / "seeds" / "additive_ratios.csv").unlink()
    assert "gives the same figures" in succeed("verify", "2023-12-31", cwd=project)

    archive = project / "output" / "valuations" / "2023-12-31"
    marts, checksums = archive / "reserves.duckdb", archive / "SHA256SUMS"
    before = sha256(marts)
    with duckdb.connect(marts) as con:
        con.execute("update marts.unpaid_shares set unpaid_share = 0.9")
    checksums.write_text(checksums.read_text().replace(before, sha256(marts)))
    result = runoff("verify", "2023-12-31", cwd=project)
    assert result.returncode == 1 and "figures differ in unpaid_shares" in result.stderr


def test_what_was_made_and_signed_before_them_still_works(extended, tmp_path, monkeypatch):
    triangle(SMALL, premium=[200, 300, 400]).to_csv(tmp_path / "paid.csv", index=False)
    with monkeypatch.context() as before:
        before.setenv("PYTHONPATH", str(ROOT / "python"))
        succeed("init", ".", cwd=tmp_path)
        succeed("run", "paid.csv", "--final", "Agreed", cwd=tmp_path)
    assert "are not compared: additive." in succeed("verify", "2023-12-31", cwd=tmp_path)

    # dbt would fail on the last row, if it took this file for a seed of its own.
    write_files(
        tmp_path, {"seeds/additive_ratios.csv": "delay,loss_ratio,reason\n2,0.075,As it is\n1,40%,Slower\n"}
    )
    succeed("run", "paid.csv", "--out", "other", cwd=tmp_path)
    query = "select sum(reserve) from reserves where method = 'additive'"
    assert published(tmp_path / "other", query) == [(approx(PICKED),)]
