"""Event decisions in the browser, and the next quarter."""

import numpy as np
import pytest
from pytest import approx

from bench import events, habits
from books import published, runoff
from runoff.errors import InputError
from runoff.project import init
from runoff.workbench import edits
from runoff.workbench.form import Form
from workbenches import Page, Server

QUICKLY = ["--set", "backtests=1", "--set", "simulations=0"]


def test_a_fall_is_confirmed_as_a_backlog_and_then_caught_up(tmp_path, browser):
    rows = habits.history(habits.Book(claims=1500, months=30, life=4, spread=0.6), seed=1)
    rows = events.held_up(
        rows, np.random.default_rng(0), range(habits.NOW - 5, habits.NOW - 2), 0.1, "one_source"
    )
    init(tmp_path)
    # With no delay in reporting, nothing shows why the claims are missing.
    rows.assign(accident_date=rows.report_date).to_parquet(tmp_path / "claims.parquet")
    server = Server(tmp_path, "claims.parquet", "--as-of", "2024-09-30", *QUICKLY)
    try:
        workbench = Page(browser, server)
        workbench.tab("Events")
        assert "cannot tell a backlog" in workbench.page.inner_text("#detail")
        if_allowed = workbench.page.inner_text("#detail tbody td:nth-child(5)")
        workbench.click("[name^='confirm backlog']")
        confirmed = float(workbench.figure().replace(",", ""))
        assert f"{confirmed:,.0f}" == if_allowed and "confirmed" in workbench.page.inner_text("#detail tbody")
        workbench.type("declare from_date", "September")
        assert "not a month" in workbench.page.inner_text("#detail .message")
        workbench.save("The post room says so")
        assert workbench.trouble == []
    finally:
        server.stop()

    query = "select status, reason, claims > 0, (select sum(reserve) from reserve_summary) from events"
    for as_of, is_waiting in (("2024-09-30", True), ("2024-12-31", False)):
        result = runoff("run", "claims.parquet", "--as-of", as_of, *QUICKLY, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        ((status, reason, waiting, reserve),) = published(
            tmp_path / "output", f"{query} where kind = 'backlog'"
        )
        assert (reason, waiting) == ("The post room says so", is_waiting) and status in result.stdout
        assert not is_waiting or reserve == approx(confirmed, abs=0.01)


def test_the_claims_in_a_backlog_are_typed_as_a_count():
    typed = {"event": "backlog", "decision": "declare", "from_date": "2024-05", "to_date": "2024-06"}
    (change,) = edits.event(Form(typed | {"claims": "1,250"}))
    assert change.rows[0]["claims"] == 1250
    with pytest.raises(InputError, match="not a number of claims"):
        edits.event(Form(typed | {"claims": "12.5"}))
