"""A final valuation's own folder: what it holds, `runoff verify`, and kills."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pytest

from books import SMALL, awkward_history, published, triangle
from runoff import __version__, moving
from runoff.cli import main
from runoff.errors import RunError
from runoff.project import Project
from runoff.publish import archive, signature
from runoff.reading import sha256

QUARTERS = ["2023-12-31", "2024-03-31", "2024-06-30"]
SEEDS = {
    "factor_overrides": "method,from_age,to_age,factor,reason\npaid_chain_ladder,12,24,1.9,Faster",
    "treaties": "kind,share,retention,limit\nexcess_of_loss,1,3000,9000",
}
HELD = {"selected_ultimates": "origin,hold,reason\n2022,true,Too early to move"}


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def signed(build, tmp_path_factory):
    out, claims = tmp_path_factory.mktemp("signed"), tmp_path_factory.mktemp("input") / "claims.csv"
    rows = awkward_history(1, "a", claims=200)
    rows.assign(region=rows.claim_id.str[-1].isin(list("123")).map({True: "North", False: "South"})).to_csv(
        claims, index=False
    )
    settings = {"backtests": 1, "discount_rate": 0.03, "report_by": "region", "simulations": 100}
    first = None
    for date in QUARTERS:
        build(
            claims,
            SEEDS | (HELD if first else {}),
            out=out,
            until="publish",
            as_of=date,
            final="Agreed",
            **settings,
        )
        first = first or files_in(out / "valuations")
    assert first.items() <= files_in(out / "valuations").items()
    claims.unlink()
    return out


@pytest.mark.parametrize("date", QUARTERS)
@pytest.mark.slow
def test_each_quarter_is_verified_from_its_folder_alone(signed, date, tmp_path, capsys):
    shutil.copytree(signed / "valuations" / date, tmp_path / "valuations" / date)
    assert main(["verify", date, "--out", str(tmp_path)]) == 0
    ((booked,),) = published(
        signed, f"select sum(booked_reserve) from booked_history where valuation_date = '{date}'"
    )
    assert f"{booked:,.2f}" in capsys.readouterr().out


@pytest.mark.slow
def test_an_altered_file_and_a_figure_that_differs_are_named(signed, tmp_path, capsys):
    folder = shutil.copytree(signed / "valuations" / QUARTERS[2], tmp_path / "valuations" / QUARTERS[2])
    with (folder / "report.html").open("a") as report:
        report.write(" ")
    # One who alters a figure may mend its checksum too.
    before = sha256(folder / "reserves.duckdb")
    with duckdb.connect(folder / "reserves.duckdb") as con:
        con.execute("update marts.reserve_summary set reserve = reserve + 1 where year(origin) = 2023")
    sums = folder / "SHA256SUMS"
    sums.write_text(sums.read_text().replace(before, sha256(folder / "reserves.duckdb")))
    assert main(["verify", QUARTERS[2], "--out", str(tmp_path)]) == 1
    printed = capsys.readouterr()
    assert "report.html was altered" in printed.err and "figures differ in reserve_summary" in printed.err
    assert "a 2023-01-01" in printed.out and printed.err.count(f"Runoff {__version__}") == 2
    assert main(["verify", "2020-12-31", "--out", str(tmp_path)]) == 2


def test_a_triangle_is_archived_and_superseding_keeps_the_earlier_one(build, tmp_path):
    for note in ("First", "Second", "Third"):
        build(triangle(SMALL), out=tmp_path, until="publish", final=note, supersede_final=True)
    notes = {path.name: archive.record_of(path)["final_note"] for path in (tmp_path / "valuations").iterdir()}
    assert notes == {
        "2023-12-31": "Third",
        "2023-12-31-superseded-1": "First",
        "2023-12-31-superseded-2": "Second",
    }
    assert main(["verify", "2023-12-31-superseded-1", "--out", str(tmp_path)]) == 0


def test_the_commit_is_marked_if_the_seeds_are_not_as_committed(tmp_path):
    (tmp_path / "seeds").mkdir()
    (tmp_path / "dbt_project.yml").write_text("name: own")
    (seed := tmp_path / "seeds" / "exclusions.csv").write_text("origin,reason\n")
    assert signature.of(Project(tmp_path), [str(seed)])["git_commit"] is None
    for command in (
        "init -q",
        "config user.name Test",
        "config user.email test@example.invalid",
        "add .",
        "commit -qm Test",
    ):
        subprocess.run(["git", *command.split()], cwd=tmp_path, check=True)
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=tmp_path, text=True).strip()
    signed = signature.of(Project(tmp_path), [str(seed)])
    assert signed["git_commit"] == commit and signed["signed_by"].startswith("Test")
    seed.write_text("origin,reason\n2022,Late\n")
    assert signature.of(Project(tmp_path), [str(seed)])["git_commit"] == f"{commit}-dirty"


def test_a_history_that_windows_will_not_copy_is_waited_for(build, tmp_path, monkeypatch):
    build(triangle(SMALL), out=tmp_path, until="publish")
    copy, errors = shutil.copyfile, [PermissionError] * 4

    def held_open(*paths):
        if errors:
            raise errors.pop()
        return copy(*paths)

    monkeypatch.setattr(shutil, "copyfile", held_open)
    monkeypatch.setattr(moving, "TRIES", 3)
    monkeypatch.setattr(moving.time, "sleep", lambda _: None)
    with pytest.raises(RunError, match="open in another program"):
        build(triangle(SMALL), out=tmp_path, until="stored_history")
    assert build(triangle(SMALL), out=tmp_path).one("select count(*) from runs") == 2


@pytest.mark.slow
def test_kills_at_seeded_moments_lose_no_valuation(tmp_path):
    """`make kills` makes a hundred."""
    out, rng, known = tmp_path / "out", np.random.default_rng(20), set()
    triangle(SMALL).to_csv(tmp_path / "paid.csv", index=False)

    def sign(killed_at):
        script = Path(__file__).parents[1] / "killed_signing.py"
        return subprocess.run(
            [sys.executable, script, tmp_path / "paid.csv", out, str(killed_at)], capture_output=True
        )

    sign(0)
    steps = json.loads(sign(0).stdout)
    renames = [at for at, step in enumerate(steps, 1) if step == "os.rename"]
    for attempt in range(int(os.environ.get("RUNOFF_KILLS", 3))):
        # Most are aimed among the renames, where a valuation could be lost.
        moment = rng.integers(renames[0] if attempt % 3 else 1, renames[-1] + 1)
        assert sign(moment).returncode == -signal.SIGKILL
        runs = {run for (run,) in published(out, "select run_id from runs")}
        folders = {
            path.parent: archive.record_of(path.parent)["run_id"]
            for path in out.glob("valuations/*/valuation.json")
        }
        named = {run for path, run in folders.items() if path.name != archive.INCOMING}
        assert known <= runs and named <= runs <= set(folders.values())
        assert not any(list(archive.alterations(path)) for path, run in folders.items() if run in runs)
        known = runs
    assert sign(0).returncode == 0
    runs = published(out, "select run_id from runs order by run_number")
    assert sorted((archive.record_of(path)["run_id"],) for path in (out / "valuations").iterdir()) == sorted(
        runs
    )
    assert (archive.record_of(out / "valuations" / "2023-12-31")["run_id"],) == runs[-1]
