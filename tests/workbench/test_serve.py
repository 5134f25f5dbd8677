"""`runoff serve` itself, on a port of its own choosing: a whole review in Chromium, and its guards."""

import csv
import json
import re

import pandas as pd
import pytest
from pytest import approx

from bench.habits import VALUATION, Book, history
from books import AWKWARD_NAMES, SMALL, published, runoff, triangle
from runoff.project.folders import ROOT
from runoff.project.scaffold import init
from workbenches import Page, Server, retype

pytestmark = pytest.mark.slow

FORMULA, MARKUP, QUOTE = AWKWARD_NAMES
REASON = '=cmd|" /c calc"!A1, </script><img src=x onerror=alert(1)> {{ 7 * 7 }}'
EXISTING_OVERRIDES = "segment,basis,method,delay,factor,reason,from_age,to_age,decided_at\r\n"
EXISTING_OVERRIDES += ",,paid_chain_ladder,tail,1.01,  As agreed  ,,,\r\n"
ROWS = pd.concat([history(Book(claims=500, months=60), name, n) for n, name in enumerate(AWKWARD_NAMES)])
ROWS = ROWS[ROWS.valuation_date <= VALUATION]
FACTOR = {"kind": "factor", "method": "paid_chain_ladder", "from_age": "12", "to_age": "24"}
SETTINGS = "backtests=2 simulations=0 discount_rate=3% handling_expense_rate=2% reporting_currency=GBP"
RUN = ["claims.csv", *(part for setting in SETTINGS.split() for part in ("--set", setting))]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    init(folder)
    ROWS.to_csv(folder / "claims.csv", index=False)
    (folder / "seeds" / "factor_overrides.csv").write_bytes(EXISTING_OVERRIDES.encode())
    (folder / "seeds" / "treaties.csv").write_text("kind,retention,limit\nexcess_of_loss,20000,50000\n")
    server = Server(folder, *RUN)
    yield server
    server.stop()
    assert not (folder / "output" / ".runoff" / "workbench").exists()


@pytest.fixture
def server(served):
    yield served
    served.ask("discard")


def seeds_of(server):
    return {path.name: path.read_bytes() for path in (server.folder / "seeds").iterdir()}


def test_serving_publishes_nothing_and_a_second_workbench_is_turned_away(server):
    assert not (server.folder / "output" / "reserves.duckdb").exists()
    second = runoff("serve", "--no-browser", *RUN, cwd=server.folder)
    assert second.returncode == 1 and "already open" in second.stderr


def test_it_listens_on_loopback_only(server):
    with open("/proc/net/tcp") as sockets:
        listening = [line.split()[1] for line in sockets if line.split()[3] == "0A"]
    assert [address for address in listening if address.endswith(f":{server.port:04X}")] == [
        f"0100007F:{server.port:04X}"
    ]


@pytest.mark.parametrize(
    "headers",
    [
        {"X_Runoff_Token": ""},
        {"X_Runoff_Token": "wrong"},
        {"X_Runoff_Token": "é"},
        {"Host": "reserving.example"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://reserving.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_request_that_is_not_the_pages_own_gets_nothing(server, headers):
    change = {"segment": FORMULA, "kind": "ratio", "ratio": "settle_ratio", "value": "2"}
    for path, body in (("/", None), ("/api/progress", None), ("/api/edit", json.dumps(change))):
        status, text, _ = server.send(path, body, **headers)
        assert status == 403 and FORMULA not in text
    assert server.ask("view")["unsaved"] == 0


def test_large_and_malformed_requests_are_refused(server):
    assert server.send("/api/view", json.dumps({"segment": FORMULA, "x": " " * 70_000}))[0] == 413
    for body, status in (("{", 400), ("[]", 422), ("[" * 30_000, 400), ('{"segment": 1}', 422)):
        assert server.send("/api/view", body)[0] == status
    assert server.send("/api/view", "{}", Content_Type="text/plain")[0] == 415
    assert server.send("/api/save")[0] == 405 and server.send("/static/claims.csv")[0] == 404
    headers = server.send("/")[2]
    assert (
        "default-src 'none'" in headers["Content-Security-Policy"] and headers["Cache-Control"] == "no-store"
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (FACTOR | {"value": "nan"}, "not a number"),
        (FACTOR | {"value": "-1"}, "must be from"),
        (FACTOR | {"value": "2", "origin": "2040-01-01"}, "matches nothing"),
        (FACTOR | {"value": "5%", "delay": "tail"}, "To add 5%, give 1.05"),
        ({"edits": [FACTOR | {"value": "2"}, FACTOR | {"value": "two"}]}, "not a number"),
        ({"kind": "ultimate", "by": "ultimate", "origin": "2024-01-01", "value": "1,2,3"}, "not an amount"),
        ({"kind": "ultimate", "by": "loss_ratio", "origin": "2024-01-01", "value": "75"}, "type 75%"),
        ({"kind": "ultimate", "by": "hold", "origin": "2024-01-01"}, "no ultimate published"),
        ({"kind": "rule", "method": "paid_chain_ladder", "from_age": "12", "highest": "1"}, "Give both"),
        ({"kind": "adjustment", "adjustment": "best_estimate", "value": "5"}, "Give it a name"),
        ({"kind": "ratio", "ratio": "next_est", "value": "2"}, "^next_est is a share"),
        (
            {"kind": "ratio", "ratio": "open_liab", "delay": "5", "to_delay": "2", "value": "1"},
            "range of delays",
        ),
        ({"kind": "weight", "method": "paid_chain_ladder", "value": "120%"}, "from 0 to 1"),
        ({"kind": "weight", "method": "bornhuetter_ferguson", "value": "1"}, "matches nothing|did not run"),
        ({"kind": "factor", "method": "paid_chain_ladder", "delay": "tail", "value": ""}, "wider one"),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(server, change, message):
    assert re.search(message, server.ask("edit", 422, **change)["error"])
    assert server.ask("view")["is_as_built"]


def test_typed_weights_stay_and_the_others_share_the_rest(server):
    for method, value in (("paid_chain_ladder", "25%"), ("incurred_chain_ladder", "0,5")):
        view = server.ask("edit", kind="weight", method=method, origin="2024-01-01", value=value)
    (decision,) = server.ask("to_save", revision=view["revision"])["decisions"]
    weights = {row["method"]: row["weight"] for row in map(json.loads, decision["adding"])}
    assert (weights["paid_chain_ladder"], weights["incurred_chain_ladder"]) == (0.25, 0.5)
    assert sum(weights.values()) == approx(1) and len(weights) > 2
    assert "Save or discard" in server.ask("publish", 422)["error"]
    assert "Give a reason" in server.ask("save", 422, decisions=[{"reason": " "}])["error"]


def test_by_keyboard_with_undo_discard_and_a_message_beside_the_cell(server, browser):
    workbench, before = Page(browser, server), seeds_of(server)
    standing = workbench.figure()
    workbench.page.focus("[aria-selected=true]")
    workbench.press("ArrowRight", "ArrowRight", "ArrowRight")
    workbench.page.focus("[name='link paid 2020-01-01 12']")
    workbench.press("ArrowDown", "Enter")
    cell = workbench.page.locator("td.excluded:has(:focus)")
    assert cell.locator("button").get_attribute("name") == "link paid 2021-01-01 12"
    assert cell.evaluate("cell => getComputedStyle(cell).backgroundColor") == "rgb(255, 255, 255)"
    excluded = workbench.figure()
    workbench.type("factor paid_chain_ladder 12", "x")
    assert (
        workbench.page.inner_text("td:has(:focus) .message") == "'x' is not a number."
        and workbench.figure() == excluded
    )
    workbench.press("Escape", "Control+a", "9", "9", "Enter")
    assert (
        "far from the triangle's own" in workbench.page.inner_text(".message")
        and workbench.figure() == excluded
    )
    workbench.press("Tab", "Enter")  # use it anyway
    assert (
        workbench.page.locator(".message").count() == 0 and len({standing, excluded, workbench.figure()}) == 3
    )
    workbench.press("Control+z")
    assert workbench.figure() == excluded
    workbench.click("#discard")
    workbench.press("Enter")
    workbench.page.wait_for_selector("#save:disabled")
    assert (workbench.figure(), workbench.figure("change")) == (standing, "0.00")
    assert seeds_of(server) == before and workbench.trouble == []


def test_transitional_ratios_are_in_words_with_their_money_and_their_claims(server, browser):
    workbench = Page(browser, server)
    workbench.click("#detail tbody button")
    workbench.tab("Transitional ratios")
    rows = [
        row.split("\t")
        for row in workbench.page.locator("#detail table").first.locator("tbody tr").all_inner_texts()
    ]
    money = [abs(float(row[3].replace(",", ""))) for row in rows]
    assert money == sorted(money, reverse=True) and not any("_" in row[0] + row[1] for row in rows)
    claims = ROWS[ROWS.segment == workbench.page.locator("#segment :checked").inner_text()]
    settled = (claims.status == "closed") & (claims.groupby("claim_id").status.shift() == "open")
    recent = pd.to_datetime(claims.valuation_date) > pd.Timestamp(VALUATION) - pd.DateOffset(years=3)
    seen = next(row[2] for row in rows if row[0] == "Cost on settling").removesuffix(" settlements")
    assert int(seen) == approx((settled & recent).sum(), rel=0.02)  # less any that are valued by count


def test_the_sensitivities_follow_a_change_and_its_undoing(server):
    def of_settling():
        rows = server.ask("view", exhibit="sensitivities")["details"]["sensitivities"]
        return next(change for _, _, name, _, change in rows if name == "settle_ratio")

    built, effects = of_settling(), []
    for value in ("100%", "150%"):
        server.ask("edit", kind="ratio", ratio="settle_ratio", value=value, sure=True)
        effects.append(of_settling())
    server.ask("discard")
    assert effects[1] == approx(1.5 * effects[0], rel=0.01)  # the shift is 5% of the ratio
    assert of_settling() == built


def test_the_printed_page_has_its_factors_and_the_headline_whole_pounds(server, browser):
    workbench = Page(browser, server)
    workbench.tab("Development")
    workbench.page.emulate_media(media="print")
    cells = workbench.page.locator("tr.total input").all()
    assert len(cells) == 5 and all(cell.is_visible() and float(cell.input_value()) > 0 for cell in cells)
    for name in ("reserve", "gross_reserve", "booked_reserve"):
        assert (
            workbench.page.inner_text(f"#{name}") == f"£{float(workbench.figure(name).replace(',', '')):,.0f}"
        )


def test_a_second_tab_saves_and_publishes_nothing_that_it_did_not_show(server, browser):
    one, other, before = Page(browser, server), Page(browser, server), seeds_of(server)
    for workbench in (one, other):
        workbench.tab("Selection")
    one.type("ibnr 2024-01-01", "1,000")
    one.click("#save")
    assert one.page.locator("dialog tbody tr").count() == 1

    other.click("#publish")  # it still shows the figure from before that change
    assert "Another tab" in other.page.inner_text("#notices") and not other.page.is_visible("dialog")
    assert other.figure() == one.figure()
    other.type("ibnr 2023-01-01", "2,000")
    retype(one.page, "#reason", "Only mine")
    one.page.keyboard.press("Enter")
    one.page.wait_for_selector("#notices :has-text('Another tab')")
    assert seeds_of(server) == before and one.page.inner_text("#save") == "Save 2…"
    assert not (server.folder / "output" / "reserves.duckdb").exists() and one.trouble == other.trouble == []


def test_a_whole_review_publishes_what_the_page_showed(server, browser):
    workbench, seeds = Page(browser, server), server.folder / "seeds"
    workbench.click(f"#detail button:text-is('{MARKUP}')")
    opening = float(workbench.figure().replace(",", "")) - float(workbench.figure("since").replace(",", ""))
    for name in workbench.page.locator("[role=tab]").all_inner_texts():
        workbench.tab(name)
    workbench.tab("Development")
    average = workbench.page.inner_text("[name='average paid_chain_ladder Simple, last 3 12']")
    was = workbench.page.input_value("[name='factor paid_chain_ladder 12']")
    workbench.click("[name='average paid_chain_ladder Simple, last 3 12']")
    assert workbench.page.input_value("[name='factor paid_chain_ladder 12']") == average != was
    workbench.page.select_option("[name=developed]", "incurred")
    workbench.click("[name='link incurred 2021-01-01 12']")
    workbench.paste("factor incurred_chain_ladder 24", "Selected\t1.05\t1,02\t\t1.03\r\n")
    workbench.tab("Transitional ratios")
    workbench.click("[name='open settle_ratio']")
    workbench.type("ratio settle_ratio 3", "1.4")
    workbench.tab("What moved")
    workbench.click(".behind tbody tr:nth-child(4) button")
    workbench.tab("Claims")
    small = (
        ROWS[(ROWS.segment == MARKUP) & (ROWS.report_date < "2021")].groupby("claim_id").case_reserve.max()
    )
    workbench.type("exclude claim_id", small.sort_values().index[len(small) // 2])
    workbench.tab("Selection")
    workbench.type("weight incurred_chain_ladder 2023-01-01", "0.4")
    workbench.click("[name='method paid_chain_ladder 2022-01-01']")
    ultimate = round(
        float(workbench.page.get_attribute("[name='ultimate 2024-01-01']", "placeholder").replace(",", ""))
        * 1.1,
        2,
    )
    workbench.type("ultimate 2024-01-01", f"{ultimate:,}")
    workbench.page.select_option("[name='adjustment adjustment']", "whole_book")
    workbench.type("adjustment value", "25k")
    reserve, gross, booked, change = map(
        workbench.figure, ("reserve", "gross_reserve", "booked_reserve", "change")
    )
    assert workbench.figure("margin") == "25,000.00" and workbench.page.locator(".message").count() == 0

    # Save lists every decision, in view, with what it was and effects that add up.
    workbench.click("#save")
    rows = [row.locator("td").all_inner_texts() for row in workbench.page.locator("dialog tbody tr").all()]
    assert (
        len(rows) == 12 + 1
        and rows[0][2] == was
        and "12 decisions" in workbench.page.inner_text("#dialog-title")
    )
    assert float(rows[-1][3].replace(",", "")) == approx(float(change.replace(",", "")) + 25_000, abs=1)
    assert workbench.page.locator("dialog .scroll").evaluate("box => box.scrollHeight <= box.clientHeight")

    # Meanwhile a colleague adds a row that changes no reserve.
    theirs = EXISTING_OVERRIDES + ",,link_simple,0,2,Theirs,,,\r\n"
    (seeds / "factor_overrides.csv").write_bytes(theirs.encode())
    before = seeds_of(server)
    retype(workbench.page, "#reason", REASON)
    workbench.page.keyboard.press("Enter")
    workbench.page.wait_for_selector("dialog .message:has-text('edited elsewhere')")
    assert seeds_of(server) == before
    workbench.page.click("dialog .message button")
    workbench.page.wait_for_selector("#status:has-text('Reloaded')", timeout=180_000)
    workbench.wait()
    assert workbench.figure() == reserve

    workbench.press("Control+s")
    retype(workbench.page, "[name='reason 11']", "The board's")
    workbench.page.check("[name='once 11']")
    retype(workbench.page, "#reason", REASON)
    workbench.page.keyboard.press("Enter")
    workbench.page.wait_for_selector("#status:has-text('Saved')")
    assert (seeds / "factor_overrides.csv").read_bytes().startswith(theirs.encode())
    picks = list(csv.DictReader((seeds / "factor_overrides.csv").open()))[2:]
    assert [(row["from_age"] or row["delay"], float(row["factor"])) for row in picks] == [
        ("12", float(average)),
        ("24", 1.05),
        ("36", 1.02),
        ("tail", 1.03),
    ]
    ratio, *claims = csv.DictReader((seeds / "exclusions.csv").open())
    assert [ratio[name] for name in ("segment", "origin", "to_age")] == [MARKUP, "2021-01-01", "24"]
    assert len(claims) == 2 and {row["reason"].strip() for row in (ratio, *claims, *picks)} == {REASON}
    assert ",2023-01-01,incurred_chain_ladder,0.4," in (seeds / "selection_weights.csv").read_text()
    assert (
        (seeds / "adjustments.csv")
        .read_text()
        .endswith(",margin,,,25000,2024-12-31,2024-12-31,The board's\n")
    )

    workbench.click("#publish")
    assert workbench.page.inner_text("#to-publish .total").split() == ["Booked", "reserve", booked]
    retype(workbench.page, "#final", REASON)
    workbench.page.click("#confirm")
    workbench.page.wait_for_selector("#stages li:has-text('Projecting')", timeout=180_000)
    assert server.ask("view", 409)
    workbench.page.wait_for_selector("#status:has-text('Published to')", timeout=180_000)
    workbench.tab("Decisions")
    assert REASON in workbench.page.inner_text("#detail") and REASON in workbench.page.inner_text(".final")
    assert workbench.page.locator("main img, #detail b").count() == 0 and workbench.trouble == []
    assert published(server.folder / "output", "select final_note from runs") == [(REASON,)]
    # The valuation that it is compared with has not moved.
    assert float(reserve.replace(",", "")) - float(workbench.figure("since").replace(",", "")) == approx(
        opening, abs=0.02
    )

    assert runoff("run", *RUN, "--out", "fresh", cwd=server.folder).returncode == 0
    for out in (server.folder / "output", server.folder / "fresh"):
        found = dict(published(out, "select segment, sum(reserve) from reserve_summary group by 1"))
        ((total, ceded),) = published(
            out, "select sum(booked_reserve), sum(ceded_reserve) from booked_reserves"
        )
        assert [f"{amount:,.2f}" for amount in (found[MARKUP], sum(found.values()), total)] == [
            reserve,
            gross,
            booked,
        ]
        query = f"select ultimate from reserve_summary where segment = '{MARKUP}' and year(origin) = 2024"
        assert published(out, query) == [(approx(ultimate, abs=0.005),)] and ceded > 0


def test_500_segments_outside_a_project(browser, tmp_path):
    rows = [
        triangle([[cell * (n + 1) for cell in row] for row in SMALL], segment=f"line {n}") for n in range(500)
    ]
    pd.concat(rows).to_csv(tmp_path / "claims.csv", index=False)
    packaged = {path: path.read_bytes() for path in (ROOT / "seeds").iterdir()}
    server = Server(tmp_path, "claims.csv", "--set", "backtests=0", "--set", "simulations=0")
    try:
        workbench = Page(browser, server)
        retype(workbench.page, "input[type=search]", "line 321")
        workbench.click("tbody tr:not([hidden]) button")
        assert not {"Claims", "Transitional ratios"} & set(
            workbench.page.locator("[role=tab]:visible").all_inner_texts()
        )
        workbench.tab("Development")
        workbench.type("factor paid_chain_ladder 24", "1.2")
        assert (workbench.figure(), workbench.figure("change")) == (f"{322 * 300:,.2f}", f"{322 * 75:,.2f}")
        assert workbench.figure("gross_reserve") == f"{225 * 500 * 501 / 2 + 322 * 75:,.2f}"
        assert "runoff init" in workbench.page.inner_text("#notices") and workbench.trouble == []
        assert "runoff init" in server.ask("save", 422, "line 321", decisions=[{"reason": "x"}])["error"]
    finally:
        server.stop()
    assert {path: path.read_bytes() for path in (ROOT / "seeds").iterdir()} == packaged
