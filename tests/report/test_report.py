"""The report in headless Chromium, and the workbook."""

import datetime as dt
import io

import openpyxl
import pandas as pd
import pypdf
import pytest
from pytest import approx

from books import AWKWARD_NAMES, MANUAL, SMALL, awkward_history, published, triangle
from runoff.commands.run import show_reserves
from workbenches import retype

SEEDS = {
    "exclusions": "origin,delay,reason\n2022,0,</script><b>One</b> large claim",
    "factor_overrides": "method,delay,factor,reason\npaid_chain_ladder,1,1.25,=2+2",
    "inflation_index": "date,index\n2021-12-31,100\n2025-12-31,120",
}


@pytest.fixture(scope="module")
def out(build, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    rows = pd.concat([awkward_history(n, name, months=48) for n, name in enumerate(AWKWARD_NAMES)])
    build(rows, SEEDS, out=out, until="publish", simulations=200, discount_rate=0.02)
    return out


@pytest.fixture
def opened(browser):
    page, trouble = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error.stack))
    page.on("request", lambda request: request.url.endswith("report.html") or trouble.append(request.url))

    def open_report(out):
        page.goto((out / "report.html").as_uri())
        page.wait_for_selector("#detail[data-ready]", timeout=20_000)
        return page

    yield open_report
    page.close()
    assert trouble == []


def total_of(page, heading):
    table = page.locator(
        "#detail table:visible", has=page.get_by_role("columnheader", name=heading, exact=True)
    )
    return table.first.locator("tr.total td").all_inner_texts()


def test_a_miss_leads_to_the_claims_behind_it(opened, out):
    page = opened(out)
    page.select_option("#segment", label="=1+1")
    page.select_option("[name=measure]", "incurred")
    page.click("[name='behind 2023-01-01']")
    where = "where segment = '=1+1' and origin = '2023-01-01'"
    ((claim, total),) = published(
        out,
        f"select arg_max(claim_id, abs(incurred_change)), sum(incurred_change) from claim_movements {where}",
    )
    assert page.inner_text(".behind tbody td") == claim
    assert total_of(page, "Change in incurred")[3] == f"{total:+,.0f}"


def test_the_few_methods_that_matter_lead(opened, out, capsys):
    page = opened(out)
    assert not page.get_by_text("Link medial", exact=True).is_visible()
    page.click(".others summary")
    assert page.get_by_text("Link medial", exact=True).is_visible()
    for all_methods in (False, True):
        show_reserves(out, all_methods)
        printed = capsys.readouterr().out
        assert "paid_chain_ladder" in printed and ("link_medial" in printed) == all_methods


def test_the_headline_and_each_segment_match_the_marts(opened, out):
    page = opened(out)
    assert (
        page.inner_text("#headline")
        == f"{published(out, 'select sum(reserve) from reserve_summary')[0][0]:,.0f}"
    )
    for n, (name, reserve) in enumerate(
        published(out, "select segment, sum(reserve) from reserve_summary group by 1 order by 1")
    ):
        page.select_option("#segment", label=name)
        page.wait_for_selector(f"#detail[data-ready='{n}']")
        assert page.inner_text("#detail h2") == name
        build_up, by_origin = (total_of(page, heading) for heading in ("Step", "Case reserves"))
        assert build_up[-1] == by_origin[3] == f"{reserve:,.0f}"
    assert page.locator("#detail .plot .main-svg").count() > 20
    assert page.locator("#detail b").count() == 0
    assert page.inner_text("td.overridden") == "1.250"
    assert page.locator("td.excluded").first.get_attribute("title") == "</script><b>One</b> large claim"
    page.select_option("#basis", "report")
    page.check("#every")
    assert page.locator("#detail section").count() == 3


def test_500_segments_some_without_a_reserve(build, opened, tmp_path):
    rows = [triangle(SMALL, segment=f"line {n:03}") for n in range(499)] + [triangle([[5]], 2023, "new")]
    build(pd.concat(rows), out=tmp_path, until="publish", backtests=1)
    page = opened(tmp_path)
    assert page.inner_text("#headline") == f"{499 * 225:,.2f}"
    assert "Covers only 499 of 500 segments" in page.inner_text(".cards")
    retype(page, "#segments input", "new")
    page.locator("#segments tbody tr:not([hidden]) button").click()
    assert page.inner_text("#detail h2") == "new"


def test_an_implausible_reserve_says_so_first(build, opened, tmp_path, capsys):
    rows = triangle([[100, 150, 140], [200, 300], [300]], incurred=[[160, 170, 170], [320, 340], [480]])
    build(rows, out=tmp_path, until="publish", tail=9)
    page = opened(tmp_path)
    assert page.locator("#opening .doubt + .cards").count() == 1
    assert "implausibly high" in page.inner_text("#opening .doubt")
    show_reserves(tmp_path)
    lines = capsys.readouterr().out.strip().splitlines()
    assert lines[0].startswith("CHECK THIS RESERVE") and "implausibly high" in lines[0]


def test_the_closing_exhibit(build, opened, tmp_path):
    rows = triangle([[100 * cell for cell in row] for row in SMALL])
    seeds = {"treaties": "kind,share\nquota_share,0.4"}
    build(rows, seeds, out=tmp_path, until="publish", handling_expense_rate=0.1)
    shown = opened(tmp_path).locator("#booked tbody td").all_inner_texts()
    assert [float(cell.replace(",", "")) for cell in shown[1:5]] == [22_500, 9_000, 13_500, 2_250]
    _, row, *_ = openpyxl.load_workbook(tmp_path / "reserves.xlsx")["Booked"].values
    assert [cell for cell in row if isinstance(cell, int | float)][:4] == approx(
        [22_500, 9_000, 13_500, 2_250]
    )


def test_choices_tails_and_a_margin_are_shown_alike_everywhere(build, opened, tmp_path, capsys):
    rows = triangle([[100 * cell for cell in row] for row in SMALL])
    seeds = {
        "factor_overrides": "method,delay,factor,reason\npaid_chain_ladder,tail,1.1,Annuities",
        "selected_ultimates": "origin,ultimate,reason\n2023,60000,<b>Priced</b>",
        "adjustments": "kind,amount,reason\nmargin,700,Board",
    }
    build(rows, seeds, out=tmp_path, until="publish")
    page, methods, selected = opened(tmp_path), 99_000 * 1.1 - 76_500, 49_500 * 1.1 + 60_000 - 76_500
    assert "Tail: 1.1 on paid." in page.inner_text("#detail") and "12–24" in page.inner_text("#detail")
    exhibit = page.locator("#detail table", has_text="<b>Priced</b>").first.locator("td:last-child")
    assert exhibit.all_inner_texts() == [f"{methods:,.0f}", "+5,550", f"{selected:,.0f}", "+700"]
    ((booked,),) = published(tmp_path, "select booked_reserve from booked_reserves")
    assert page.locator("#booked tbody td").all_inner_texts()[-2:] == ["700", f"{booked:,.0f}"]
    book = openpyxl.load_workbook(tmp_path / "reserves.xlsx")
    assert list(book["Booked"].values)[1][-3:] == approx((700, 0, booked)) and "Choices" in book.sheetnames
    show_reserves(tmp_path)
    printed = capsys.readouterr().out
    assert all(f"{amount:,.2f}" in printed for amount in (methods, selected, booked))


def test_a_warning_about_next_to_nothing_is_folded_away(build, opened, tmp_path):
    rows = awkward_history(1, "a").sort_values("valuation_date", ignore_index=True)
    rows["paid_to_date"] = rows.groupby("claim_id").paid_to_date.cummax().clip(lower=0) * 100
    rows["case_reserve"] *= 100
    repeated = (rows.groupby("claim_id").paid_to_date.diff() == 0) & (rows.paid_to_date > 0)
    rows.loc[repeated.idxmax(), "paid_to_date"] -= 1
    build(rows, out=tmp_path, until="publish", backtests=0)
    warning = opened(tmp_path).locator("#opening .attention li", has_text="by 1.00 in all")
    assert warning.count() == 1 and not warning.is_visible()


def test_one_figure_is_booked_when_nothing_is_asked_for(build, opened, tmp_path, capsys):
    build(triangle(MANUAL), out=tmp_path, until="publish")
    ((gross, booked),) = published(tmp_path, "select gross_reserve, booked_reserve from booked_reserves")
    page = opened(tmp_path)
    assert booked > gross + 1 and "Gross reserve" in page.inner_text(".card")
    assert (
        page.inner_text("#booked-headline")
        == page.locator("#booked td").last.inner_text()
        == f"{booked:,.0f}"
    )
    book = openpyxl.load_workbook(tmp_path / "reserves.xlsx", data_only=True)
    assert list(book["Booked"].values)[-1][-1] == approx(booked)
    show_reserves(tmp_path)
    assert f"{booked:,.2f}" in capsys.readouterr().out


def test_it_prints_as_a_paper(opened, out):
    page = opened(out)
    assert "</script><b>One</b> large claim" in page.inner_text("#judgement")
    pages = [
        pdf_page.extract_text()
        for pdf_page in pypdf.PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    ]
    assert all(f"Page {n} of {len(pages)}" in text for n, text in enumerate(pages, 1))
    assert all(any(name in text.splitlines()[:2] for text in pages) for name in AWKWARD_NAMES)
    page.emulate_media(media="print")
    assert page.locator("select:visible").count() == 0 < page.locator(".printed:visible").count()


def test_the_workbook(out):
    book = openpyxl.load_workbook(out / "reserves.xlsx")
    assert {"Summary", "Paid", "Incurred", "Factors", "Cash flows", "Build-up", "Large claims"} <= set(
        book.sheetnames
    )
    review = {
        "To review",
        "Ultimates",
        "Actual v expected",
        "Claim movements",
        "Diagnostics",
        "Sensitivities",
    }
    assert review <= set(book.sheetnames)
    assert all(sheet.freeze_panes for sheet in book)
    *rows, _ = book["Summary"].iter_rows(min_row=2)
    assert {row[0].value for row in rows} == set(AWKWARD_NAMES)
    assert sum(row[7].value for row in rows) == approx(
        published(out, "select sum(reserve) from reserve_summary")[0][0]
    )
    assert isinstance(rows[0][2].value, dt.datetime) and "#,##0" in rows[0][7].number_format
    formulas = [
        cell.value for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"
    ]
    assert len(formulas) > 500 and not {"=1+1", "=2+2"} & set(formulas) and '"' not in "".join(formulas)
    assert {"Weights", "Transitional ratios", "Excluded ratios"} <= set(book.sheetnames)
    assert "{" not in str(list(book["Assumptions"].values) + list(book["Judgement changes"].values))
    wide = next(row for row in book["Paid"].values if row[:3] == ("=1+1", "report", dt.datetime(2023, 1, 1)))
    cells = published(
        out,
        "select paid from triangles where segment = '=1+1' and basis = 'report' and year(origin) = "
        "2023 order by delay",
    )
    assert list(wide[3:6]) == approx([paid for (paid,) in cells]) and wide[6] is None
