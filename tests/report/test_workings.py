"""The workbook's formulas, worked out by LibreOffice."""

import shutil
import subprocess

import openpyxl
import pandas as pd
import pytest
from pytest import approx

from books import MANUAL, SMALL, awkward_history, published, triangle
from runoff.errors import InputError

INCURRED = [
    [paid + 400 * (5 - delay) + 30 * i for delay, paid in enumerate(row)] for i, row in enumerate(MANUAL)
]
PREMIUM = [4500, 5000, 5700, 6600, 7500, 8500]
JUDGED = {
    "exclusions": "origin,delay,reason\n2022,1,=HYPERLINK(1)",
    "factor_overrides": "method,delay,factor,reason\npaid_chain_ladder,tail,1.05,Annuities\n"
    "selected,tail,1.01,Latent",
    "selected_ultimates": "origin,ultimate,reason\n2023,4900,Known",
    "adjustments": "kind,origin,amount,reason\nmargin,,70,Board\nbest_estimate,2024,55,Flood",
    "treaties": "kind,share\nquota_share,0.3",
}
ON_PREMIUM = {"expected_loss_ratio": 0.8, "handling_expense_rate": 0.04, "discount_rate": 0.03}
CLAIMS = awkward_history(4, "a", claims=400, months=66)
BOOKS = {
    "judged": (triangle(MANUAL, incurred=INCURRED, premium=PREMIUM), JUDGED, ON_PREMIUM),
    "cape_cod": (triangle(MANUAL, incurred=INCURRED, premium=PREMIUM), {}, {"last_n": 3}),
    "drifting": (triangle(MANUAL, incurred=INCURRED, premium=[5000] * 6), {}, {}),
    "on_level": (
        triangle(MANUAL, premium=PREMIUM),
        {"rate_changes": "date,change\n2023-04-01,9%"},
        {"loss_trend": 0.03},
    ),
    "claims_at_june": (CLAIMS, {"exclusions": "claim_id,reason\na7,Odd"}, {"backtests": 1}),
}


def recalculated(workbooks, folder):
    """openpyxl saves no values, so LibreOffice has to work out every one."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    for name, book in workbooks.items():
        book.save(folder / f"{name}.xlsx")
    command = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    files = [folder / f"{name}.xlsx" for name in workbooks]
    subprocess.run([*command, "--convert-to", "xlsx", "--outdir", folder / "done", *files], check=True)
    return {
        name: openpyxl.load_workbook(folder / "done" / f"{name}.xlsx", data_only=True)["Workings"]
        for name in workbooks
    }


def column(sheet, heading, table):
    rows = list(sheet.values)
    top = [row[0] for row in rows].index(table) + 1
    end = [row[0] for row in rows].index("Total", top)
    return [row[rows[top].index(heading)] for row in rows[top + 1 : end]]


@pytest.fixture(scope="module")
def outs(build, tmp_path_factory):
    outs = {name: tmp_path_factory.mktemp(name) for name in BOOKS}
    for name, (rows, seeds, settings) in BOOKS.items():
        build(rows, seeds, out=outs[name], until="publish", **settings)
    return outs


@pytest.fixture(scope="module")
def sheets(outs, tmp_path_factory):
    """Each book as it is, and again with 1.2 typed for the paid factor from delay 2."""
    workbooks = {}
    for name, out in outs.items():
        workbooks[name], typed = (openpyxl.load_workbook(out / "reserves.xlsx") for _ in range(2))
        next(row for row in typed["Workings"].rows if row[0].value == "Override, curve or tail")[
            3
        ].value = 1.2
        workbooks[f"{name}_typed"] = typed
    return recalculated(workbooks, tmp_path_factory.mktemp("office"))


@pytest.mark.parametrize("name", BOOKS)
@pytest.mark.slow
def test_the_formulas_give_the_marts_figures(outs, sheets, name):
    booked = published(outs[name], "select booked_reserve from booked_history order by origin")
    assert column(sheets[name], "Booked reserve", "From gross to booked") == approx(
        [reserve for (reserve,) in booked], abs=0.005
    )
    cells = [cell for row in sheets[name].values for cell in row]
    as_values = [cell for cell in cells if str(cell).endswith("(values)")]
    assert as_values == ["Transitional state with ibnr (values)"] * (name == "claims_at_june")
    # What a viewer that does not calculate shows is the same.
    stored = openpyxl.load_workbook(outs[name] / "reserves.xlsx", data_only=True)["Workings"]
    numbers = [
        [cell for row in sheet.values for cell in row if isinstance(cell, int | float)]
        for sheet in (stored, sheets[name])
    ]
    assert numbers[0] == approx(numbers[1], abs=1e-6)


@pytest.mark.parametrize("name", BOOKS)
@pytest.mark.slow
def test_a_typed_factor_moves_the_ultimate_as_an_override_does(build, sheets, name):
    rows, seeds, settings = BOOKS[name]
    overrides = (
        seeds.get("factor_overrides", "method,delay,factor,reason") + "\npaid_chain_ladder,2,1.2,Picked"
    )
    marts = build(rows, seeds | {"factor_overrides": overrides}, **settings)
    before, after = (
        column(sheets[book_name], "Selected ultimate", "The selected ultimate")
        for book_name in (name, f"{name}_typed")
    )
    assert after == approx(marts.column("select ultimate from reserve_summary order by origin"), abs=0.005)
    assert abs(sum(after) - sum(before)) > 1


def test_judgement_is_marked_with_its_reason_as_text(outs):
    cells = [
        cell
        for row in openpyxl.load_workbook(outs["judged"] / "reserves.xlsx")["Workings"].rows
        for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == "=HYPERLINK(1)"} == {"s"}
    assert sum(bool(cell.font.strike) for cell in cells) == 2  # on paid and on incurred
    assert all(any(reason in str(cell.value) for cell in cells) for reason in ("Annuities", "Known", "Flood"))


def test_the_triangle_that_is_shown_gives_the_link_ratios(outs):
    book = openpyxl.load_workbook(outs["claims_at_june"] / "reserves.xlsx")
    used, as_read = (
        {row[2]: row[3:5] for row in book[name].values if row[1] == "accident"}
        for name in ("Paid as projected", "Paid")
    )
    ratios = {
        row[3]: row[4] for row in book["Link ratios"].values if row[1:3] == ("accident", "paid") and row[4]
    }
    assert used != as_read and ratios == approx(
        {origin: used[origin][1] / used[origin][0] for origin in ratios}
    )


@pytest.mark.slow
def test_a_large_book_has_workings_for_the_segments_that_are_named(build, tmp_path):
    rows = pd.concat([triangle(SMALL, segment=f"line {n}") for n in range(13)])
    seeds = {"exclusions": f"segment,origin,delay,reason\nline 1,2021,0,{'x' * 40_000}"}
    build(rows, seeds, out=tmp_path, until="publish", workings="line 7")
    book = openpyxl.load_workbook(tmp_path / "reserves.xlsx")
    assert book["Workings"]["A1"].value.startswith("line 7")
    assert any(str(cell).endswith("The mart has it whole.]") for cell in list(book["Assumptions"].values)[1])
    with pytest.raises(InputError, match="'line 77', which is not a segment"):
        build(rows, workings="line 77", until="valuation")
