"""From a refused file to a reserve, in headless Chromium."""

import pandas as pd
from pytest import approx

from books import runoff
from mappings import EXPORTS, read
from workbenches import Server


def test_from_a_refused_file_to_a_reserve(browser, build, tmp_path):
    assert runoff("init", tmp_path, cwd=tmp_path).returncode == 0
    rows = pd.read_csv(EXPORTS / "abbreviated.csv", sep="|", dtype=str).rename(
        columns={"LOB_CD": "<b>LOB</b>"}
    )
    rows.to_csv(tmp_path / "claims.csv", index=False)
    server = Server(tmp_path, "claims.csv", "--set", "backtests=0", "--set", "simulations=0")
    try:
        page, trouble = browser.new_page(), []
        page.on("pageerror", lambda error: trouble.append(error.stack))
        page.goto(server.address)
        assert "no column for claim_id" in page.inner_text("#refusal") and "700008" in page.inner_text(
            "#rows"
        )
        assert page.locator("main b").count() == 0 and page.is_disabled("#save")
        assert server.send("/api/save", "{}", X_Runoff_Token="wrong")[0] == 403
        page.select_option("[name='<b>LOB</b>']", "segment")
        page.select_option("[name=SUBRO_RCVD_AMT]", "-paid_amount")
        page.wait_for_selector("#totals:has-text('1,207,037.08')")
        page.click("#save")
        page.wait_for_selector("#book-figures[aria-busy=false]", timeout=90_000)
        shown = float(page.get_attribute("#book-figures strong >> nth=0", "title").replace(",", ""))
    finally:
        server.stop()
    path = tmp_path / "claims.mapping.yml"
    assert read(mapping=path)[0] == approx({"paid": 1_207_037.08, "case_reserve": 488_621.45})
    marts = build(tmp_path / "claims.csv", mapping=path, backtests=0)
    assert shown == approx(marts.one("select sum(reserve) from reserve_summary"), abs=0.005) and trouble == []
