"""The SQL states against a plain claim-by-claim reference, and inflation."""

from collections import defaultdict

import pandas as pd
import pytest
from pytest import approx

from books import HEADER, as_ledger, awkward_books, cells_of
from runoff.periods import first_day, last_day, month_of

HISTORY = awkward_books()


def reference(history, as_of, grain, offset=0, factor=lambda month: 1, cap=1e12):
    """Walks every claim through every period: slow, and plainly the definition."""
    cells = defaultdict(lambda: [0, 0.0, 0.0])
    history = history[history.valuation_date <= last_day(as_of)].sort_values("valuation_date")
    starts = history.groupby("segment").valuation_date.min().map(month_of)
    for (segment, _), claim in history.groupby(["segment", "claim_id"]):
        rows, report = list(claim.itertuples()), month_of(claim.report_date.iloc[0])
        origin = report - (report - offset) % grain

        def at(month, rows=rows):
            return next((row for row in reversed(rows) if month_of(row.valuation_date) <= month), None)

        real = 0
        for month in reversed(range(as_of, origin - 1, -grain)):
            before, now, after = at(month - grain), at(month), at(min(month + grain, as_of))
            if now is None:
                continue
            if now.status == "O":
                state = 1 if after.status == "O" else 2
            else:
                converted = month - grain < starts[segment] and report <= month - grain
                state = 4 if converted or (before and before.status == "C") else 3
            paid = min(now.paid_to_date, cap)
            real += (paid - (min(before.paid_to_date, cap) if before else 0)) * factor(month)
            estimate = min(now.paid_to_date + now.case_reserve, cap) - paid
            cell = cells[segment, first_day(origin), last_day(month), state]
            cell[:] = cell[0] + 1, cell[1] + real, cell[2] + estimate * factor(month)
    return cells


def assert_states(marts, expected, mart="state_triangles"):
    rows = marts.rows(
        f"select segment, origin, valuation_date, state, claim_count, paid, estimate from {mart}"
    )
    found = {row[:4]: row[4:] for row in rows if any(abs(value) > 0.004 for value in row[4:])}
    assert found.keys() == expected.keys()
    assert all(found[key] == approx(expected[key], abs=0.005) for key in found)
    assert marts.rows("select * from failed_checks") == []


@pytest.mark.parametrize(
    ("as_of", "grain", "fiscal"),
    [
        (2024 * 12 + 5, "month", 1),
        (2023 * 12 + 11, "quarter", 1),
        (2024 * 12 + 1, "quarter", 2),
        (2024 * 12 + 5, "year", 7),
    ],
)
def test_states_match_the_reference(build, as_of, grain, fiscal):
    marts = build(HISTORY, as_of=last_day(as_of), grain=grain, fiscal_year_start=fiscal, backtests=0)
    assert_states(marts, reference(HISTORY, as_of, {"month": 1, "quarter": 3, "year": 12}[grain], fiscal - 1))


@pytest.mark.slow
def test_a_cap_shows_its_excess_apart(build):
    marts = build(HISTORY, claim_cap=2000, backtests=0)
    assert_states(marts, reference(HISTORY, 2024 * 12 + 5, 1, cap=2000))
    latest = HISTORY.sort_values("valuation_date").groupby("claim_id").last()
    above = (latest.paid_to_date + latest.case_reserve - 2000).clip(lower=0).sum()
    assert marts.one("select sum(paid + case_reserve) from excess where basis = 'accident'") == approx(above)


def test_ordinary_triangles_match_the_rows(build):
    marts = build(HISTORY)
    for segment, basis, origin, date, *found in marts.rows(
        "select segment, basis, origin, valuation_date, paid, incurred, reported_count, closed_count "
        "from triangles"
    ):
        origin_rows = HISTORY[
            (HISTORY.segment == segment)
            & (HISTORY.valuation_date <= date)
            & (HISTORY[f"{basis}_date"].map(lambda d: d.year) == origin.year)
        ]
        last = origin_rows.sort_values("valuation_date").groupby("claim_id").last()
        assert found == approx(
            [
                last.paid_to_date.sum(),
                (last.paid_to_date + last.case_reserve).sum(),
                len(last),
                (last.status == "C").sum(),
            ]
        )
    # Before the conversion nothing is known, which is not the same as nothing.
    assert (
        str(marts.one("select min(valuation_date) from state_triangles where segment = 'converted'"))
        == "2022-10-31"
    )


@pytest.mark.slow
def test_ledger_monthly_rows_and_rows_on_change_agree(build):
    monthly = HISTORY.sort_values("valuation_date").set_index("valuation_date")
    months = sorted(set(monthly.index))
    monthly = (
        monthly.groupby("claim_id").apply(lambda c: c.reindex(months, method="ffill").dropna()).reset_index()
    )
    # A ledger's claims count from their report, which a history must say in a row of its own.
    first = HISTORY.sort_values("valuation_date").groupby("claim_id", as_index=False).first()
    reported = first.report_date.map(lambda day: last_day(month_of(day)))
    reported = pd.concat([reported, first.groupby("segment").valuation_date.transform("min")], axis=1).max(
        axis=1
    )
    reports = first.assign(valuation_date=reported, status="O", paid_to_date=0.0, case_reserve=0.0)
    with_reports = pd.concat([HISTORY, reports[reported < first.valuation_date]])
    sparse, dense, ledger, from_report = (
        cells_of(build(rows)) for rows in (HISTORY, monthly, as_ledger(HISTORY), with_reports)
    )
    assert sparse == dense and ledger == from_report != sparse


@pytest.mark.slow
def test_exact_indexing_and_its_totals(build):
    index = "date,index\n2021-12-31,100\n2024-06-30," + repr(100 * 1.01**30)
    exact, apportioned = (
        build(HISTORY, {"inflation_index": index}, inflation_method=way, backtests=0)
        for way in ("exact", "apportioned")
    )
    end = 2024 * 12 + 5
    assert_states(
        exact, reference(HISTORY, end, 1, factor=lambda month: 1.01 ** (end - month)), "state_triangles_real"
    )
    totals = (
        "select sum(paid) from state_triangles_real group by segment, origin, delay "
        "order by segment, origin, delay"
    )
    assert apportioned.column(totals) == approx(exact.column(totals), abs=0.01)


def test_lovicks_inflation_table(build):
    claims = {
        "A": [(1, "O", 100), (2, "O", 100), (3, "O", 110), (4, "C", 1010), (6, "C", 1210)],
        "B": [(1, "O", 0), (2, "O", 100), (5, "C", 1000)],
    }
    rows = [
        f"{name},2020-01-01,2020-01-01,{last_day(2020 * 12 + month - 1)},"
        f"{status},{paid},{500 * (status == 'O')}"
        for name, positions in claims.items()
        for month, status, paid in positions
    ]
    index = [
        f"{last_day(2020 * 12 + month)},{1 / factor!r}"
        for month, factor in enumerate([1.5, 1.4, 1.3, 1.2, 1.1, 1])
    ]
    marts = build(HEADER + "\n".join(rows), {"inflation_index": "\n".join(["date,index", *index])})
    real = (
        marts.frame("select * from state_triangles_real")
        .pivot(index="state", columns="delay", values="paid")
        .fillna(0)
    )
    assert list(real.sum()) == approx([150, 290, 303, 1383, 2373, 2573])
    assert real.round().to_numpy().tolist() == [
        [150, 290, 144, 0, 0, 0],
        [0, 0, 159, 125, 0, 0],
        [0, 0, 0, 1258, 1181, 0],
        [0, 0, 0, 0, 1192, 2573],
    ]
    assert marts.one("select estimate from state_triangles_real where delay = 0 and state = 1") == approx(
        1500
    )
