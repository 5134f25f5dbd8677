"""The workbench from one quarter to the next on a triangle with premiums, and a server that is killed."""

import csv
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from filelock import FileLock
from pytest import approx

from books import published, runoff
from runoff.errors import InputError, RunError
from runoff.project import hold, init
from runoff.workbench.form import Form
from workbenches import Page, Server

STEADY = pd.read_csv(Path(__file__).parents[1] / "made_up" / "midyear_steady.csv")
QUICKLY = ["--set", "backtests=1", "--set", "simulations=0"]
SEEDS = {
    "factor_overrides": "segment,basis,method,from_age,to_age,factor,decided_at,reason\n"
    "all,accident,paid_chain_ladder,12,24,2.9,2024-12-31,Slower",
    "adjustments": "segment,kind,amount,decided_at,reason\nall,margin,400,2024-12-31,Board",
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """With December published."""
    folder = tmp_path_factory.mktemp("project")
    init(folder)
    for month in ("12", "06"):
        STEADY[STEADY.valuation.str[5:7] == month].to_csv(folder / f"{month}.csv", index=False)
    for table, text in SEEDS.items():
        (folder / "seeds" / f"{table}.csv").write_text(text)
    assert runoff("run", "12.csv", *QUICKLY, cwd=folder).returncode == 0
    return folder


@pytest.mark.slow
def test_a_server_killed_while_publishing_leaves_no_process_and_no_lock(project):
    server = Server(project, "06.csv", *QUICKLY)
    server.ask("publish", segment="all")
    while "Reading the input" not in server.send("/api/progress")[1]:
        time.sleep(0.05)
    children = psutil.Process(server.process.pid).children(recursive=True)
    server.process.kill()
    server.process.wait()
    for _ in range(200):
        if not (left := [child for child in children if child.is_running() and child.status() != "zombie"]):
            break
        time.sleep(0.05)
    assert children and left == []
    with FileLock(project / "output" / ".runoff" / "lock", timeout=0):
        assert published(project / "output", "select count(*) from runs") == [(1,)]


def test_a_run_that_waits_in_vain_names_the_process(tmp_path):
    (tmp_path / "lock.pid").write_text("4321")
    with FileLock(tmp_path / "lock"), pytest.raises(RunError, match=r"\(process 4321\)"):
        hold(tmp_path / "lock", 0, "the output")


def test_june_after_december(project, browser):
    server, out = Server(project, "06.csv", *QUICKLY), project / "output"
    ((december,),) = published(out, "select ultimate from reserve_summary where year(origin) = 2023")
    try:
        workbench = Page(browser, server)
        workbench.tab("Development")
        sheet = workbench.page.inner_text("#detail")
        assert "6–18" in sheet and "Picked at 2024-12-31, at its own ages: 12-24: 2.9." in sheet
        picked = workbench.page.inner_text("[name='average paid_chain_ladder Picked at 2024-12-31 18']")
        assert picked == workbench.page.input_value("[name='factor paid_chain_ladder 18']")
        tail = workbench.page.locator("tr", has_text="Weibull").locator("td").nth(1).inner_text()
        workbench.click("[name='curve paid_chain_ladder weibull']")
        assert workbench.page.input_value("[name='factor paid_chain_ladder tail']") == tail

        workbench.tab("Selection")
        workbench.paste("premium 2018-01-01", "16,000\n" * 7 + "8,000\n")
        workbench.paste("expected_loss_ratio 2018-01-01", "80%\n" * 9)
        assert workbench.page.inner_text(".message") == "That is 9 values for 8 cells, so none was taken."
        workbench.paste("expected_loss_ratio 2018-01-01", "80%\n" * 8)
        workbench.click("[name='method bornhuetter_ferguson 2025-01-01']")
        workbench.click("[name='hold 2023-01-01']")
        assert "used again unchanged" in workbench.page.inner_text("#detail")
        workbench.click("button:text-is('Choose again')")
        assert "used again unchanged" not in workbench.page.inner_text("#detail")
        booked = workbench.figure("booked_reserve")
        workbench.save("June")
        assert workbench.trouble == []
    finally:
        server.stop()

    margins = csv.DictReader((project / "seeds" / "adjustments.csv").open())
    assert [(row["decided_at"], row["until"]) for row in margins] == [
        ("2024-12-31", "2025-05-31"),
        ("2025-06-30", ""),
    ]
    assert runoff("run", "06.csv", *QUICKLY, cwd=project).returncode == 0
    assert f"{published(out, 'select booked_reserve from booked_reserves')[0][0]:,.2f}" == booked
    assert published(out, "select ultimate from reserve_summary where year(origin) = 2023") == [
        (approx(december),)
    ]
    # December can still be run again from the same seeds.
    assert runoff("run", "12.csv", *QUICKLY, cwd=project).returncode == 0
    query = (
        "select sum(reserve) from reserve_history where method = 'selected' and year(valuation_date) = 2024"
    )
    first, again = published(out, f"{query} group by run_id")
    assert first == approx(again) and published(out, "select margin from booked_reserves") == [(400,)]


@pytest.mark.parametrize(
    ("typed", "amount"),
    [
        ("1,250,000.50", 1_250_000.5),
        ("1.250.000,50", 1_250_000.5),
        ("1\u00a0250\u00a0000", 1_250_000),
        ("1,250", 1250),
        ("0,250", 0.25),
        ("12,5", 12.5),
        ("(900)", -900),
        ("-£1.25m", -1_250_000),
        ("250K", 250_000),
    ],
)
def test_amounts_as_people_type_them(typed, amount):
    assert Form({"value": typed}).amount() == amount


@pytest.mark.parametrize("typed", ["1,25,000", "1e9", "5%", "nan", "--5"])
def test_what_is_not_an_amount_is_refused(typed):
    with pytest.raises(InputError, match="not an amount"):
        Form({"value": typed}).amount()
