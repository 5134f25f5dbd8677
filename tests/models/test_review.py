"""What moved since the last valuation, and the figures that a review looks at."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bench.habits import NOW, VALUATION, Book, history
from books import HEADER, SMALL, awkward_history, triangle


def positions(rows, date):
    known = rows[pd.to_datetime(rows.valuation_date) <= date].sort_values("valuation_date")
    last = known.groupby("claim_id").last()
    return last.assign(
        origin=pd.to_datetime(last.accident_date).dt.year,
        paid=last.paid_to_date,
        incurred=last.paid_to_date + last.case_reserve,
        reported_count=1,
        closed_count=last.status.str.upper().str.startswith("C") * 1,
    )


def assert_ties_to_input(marts, rows, opening, closing):
    measures = ["paid", "incurred", "reported_count", "closed_count"]
    before, after = positions(rows, opening), positions(rows, closing)
    moved = after[["segment", "origin"]].join(after[measures].sub(before[measures], fill_value=0))
    by_origin = moved.groupby(["segment", "origin"]).sum()
    actual = marts.frame("select *, year(origin) as year from actual_vs_expected where basis = 'accident'")
    assert set(actual.opening_date) == {pd.Timestamp(opening)}
    actual = actual.pivot(index=["segment", "year"], columns="measure", values="actual")[measures]
    assert actual.to_numpy() == approx(by_origin.reindex(actual.index, fill_value=0).to_numpy(), abs=0.005)

    listed = marts.frame("select *, year(origin) as year from claim_movements")
    changes = ["paid_change", "incurred_change"]
    totals = listed.groupby(["segment", "year"])[changes].sum().reindex(by_origin.index, fill_value=0)
    assert totals.to_numpy() == approx(by_origin[measures[:2]].to_numpy(), abs=0.005)
    single = listed.dropna(subset="claim_id").set_index("claim_id")
    assert single[changes].to_numpy() == approx(moved.loc[single.index, measures[:2]].to_numpy(), abs=0.005)
    for measure in measures[:2]:
        size = moved[measure].abs().round(2)
        largest = size.groupby([moved.segment, moved.origin]).rank(method="max", ascending=False) <= 20
        assert set(moved.index[largest & (size > 0)]) <= set(single.index)


def test_lossrx_ties_to_its_input(build, shared, tmp_path):
    file = shared / "lossrx.csv.gz"
    build(file, as_of="2019-08-31", out=tmp_path, until="publish", backtests=0)
    marts = build(
        file, {"exposures": (shared / "lossrx_exposures.csv").read_text()}, out=tmp_path, backtests=0
    )
    assert_ties_to_input(marts, pd.read_csv(file, dtype={"claim_id": str}), "2019-08-31", "2019-12-31")
    query = "select max(claim_count / frequency) from ultimates where segment = 'AL' and year(origin) = 2011"
    assert marts.one(query) == approx(46_807_139)


@pytest.mark.parametrize("opening", ["2024-03-31", "2023-11-30", "2022-09-30"])
@pytest.mark.slow
def test_an_awkward_book_ties_over_any_span(build, opening):
    rows = awkward_history(4, "a", claims=500)
    assert_ties_to_input(build(rows, opening_date=opening, backtests=0), rows, opening, "2024-06-30")


@pytest.mark.slow
def test_an_odd_span_says_that_its_claims_are_not_ranked(build, tmp_path):
    rows = awkward_history(4, "a")
    build(rows, as_of="2024-01-31", out=tmp_path, until="publish", backtests=0)
    assert "movers_not_ranked" in build(rows, out=tmp_path, backtests=0).codes()


def test_expected_movements_by_hand(build):
    incurred = [[100, 120, 130, 130], [200, 260, 270], [400, 560], [500]]
    rows = triangle([[0.5 * cell for cell in row] for row in incurred], incurred=incurred)
    marts = build(rows)
    found = marts.rows(
        "select actual, expected from actual_vs_expected where measure = 'incurred' order by origin"
    )
    # The new origin is the year before's size at the opening, 400, times what new origins were of theirs.
    expected = [0, 260 * 10 / 120, 400 * (20 + 60) / (100 + 200), 400 * (200 + 400) / (100 + 200)]
    assert found == [approx(pair) for pair in zip([0, 10, 160, 500], expected, strict=True)]
    by_reserve = "select expected from actual_vs_expected where source = 'opening reserve' order by origin"
    assert (
        marts.column(by_reserve)
        == marts.column("select expected_payments from roll_forward order by origin")[:3]
    )


def test_a_triangle_with_no_diagonal_at_the_opening_uses_the_stored_run(build, tmp_path):
    def valued(month, paid):
        cells = [
            (2021 + i, f"{2021 + i + j}-{month}", x) for i, row in enumerate(paid) for j, x in enumerate(row)
        ]
        return pd.DataFrame(cells, columns=["origin", "valuation", "paid"])

    build(valued("06-30", SMALL), out=tmp_path, until="publish")
    marts = build(valued("12-31", [[130, 160, 166], [260, 320], [390]]), out=tmp_path)
    assert marts.column("select actual from actual_vs_expected order by origin") == [1, 20, 90]
    assert "opening_not_in_input" in marts.codes("info")


def test_an_origin_whose_cells_stop_early_still_has_its_row(build):
    marts = build(triangle([[100, 150, 165], [200, 300, 330], [300, 480], [400]]))
    assert marts.column("select actual from actual_vs_expected order by origin") == [0, 30, 180, 400]


@pytest.mark.slow
def test_steady_books_move_as_expected_and_a_storm_does_not(build):
    book = Book(claims=2500, months=84)
    steady = [history(book, f"steady {seed}", seed) for seed in range(6)]
    storm = history(replace(book, surge=(NOW - 1, 150)), "storm")
    marts = build(pd.concat([*steady, storm]), as_of=VALUATION, backtests=0)
    rows = marts.frame("select * from actual_vs_expected where basis = 'accident'")
    calm = rows[rows.segment != "storm"]
    totals = calm.groupby("measure")[["actual", "expected"]].sum()
    assert totals.expected.to_numpy() == approx(totals.actual.to_numpy(), rel=0.15)
    assert calm.score.notna().mean() > 0.9 and calm.is_unusual.mean() < 0.06
    latest = rows[(rows.segment == "storm") & (rows.origin == "2024-01-01")].set_index("measure")
    assert latest.is_unusual["reported_count"] and latest.is_unusual["incurred"]
    assert marts.one("select needs_review from segment_review where segment = 'storm'")
    stakes = marts.column("select at_stake from segment_review order by rank")
    assert stakes == sorted(stakes, reverse=True)


def test_diagnostics_by_hand(build):
    rows = [
        "nil,2023-01-05,2023-01-09,2023-12-31,C,0,0",
        "paid,2023-01-05,2023-01-09,2023-12-31,C,300,0",
        "open,2023-01-05,2023-01-09,2023-12-31,O,100,600",
        "nil,2023-01-05,2023-01-09,2024-12-31,O,0,200",
        "open,2023-01-05,2023-01-09,2024-12-31,C,900,0",
    ]
    marts = build(HEADER + "\n".join(rows))
    query = (
        "select diagnostic, list(value order by delay) from diagnostics where basis = 'accident' group by 1"
    )
    assert dict(marts.rows(query)) == {
        "paid_to_incurred": approx([0.4, 1200 / 1400]),
        "average_case_reserve": [600, 200],
        "average_settlement": [150, 600],
        "closure_rate": approx([2 / 3, 2 / 3]),
        "nil_rate": [0.5, 0],
    }


def test_residuals_by_hand(build):
    marts = build(triangle([[100, 140, 150, 150], [100, 150, 170], [400, 670], [300]]))
    deviations = np.array([140 - 160, 150 - 160, 670 - 640]) / np.sqrt([100, 100, 400])
    query = "select value from diagnostics where diagnostic = 'paid_residual' and delay = 1 order by origin"
    assert marts.column(query) == approx(deviations / np.sqrt((deviations**2).sum() / 2))


def test_ultimates_and_their_ratios_by_hand(build):
    rows = triangle(SMALL, premium=[200, 400, 500], reported_count=[[8, 10, 10], [16, 20], [24]])
    exposures = "origin,exposure\n2021,100\n2022,400\n2031,5\n1999,5"
    marts = build(
        rows, {"exposures": exposures, "selection_weights": "method,weight,reason\npaid_chain_ladder,1,x"}
    )
    found = marts.rows("select ultimate, loss_ratio, frequency, severity from ultimates order by origin")
    assert found[:2] == [approx((165, 0.825, 0.1, 16.5)), approx((330, 0.825, 0.05, 16.5))]
    assert found[2] == (approx(495), approx(0.99), None, approx(16.5))
    assert marts.column("select opening_ultimate from ultimates order by origin") == [150, 300, None]
    assert "exposure_missing" in marts.codes()
    assert marts.one("select message from findings where code = 'exposure_not_used'").endswith("line 5.")


def test_a_seed_of_the_users_own_called_exposures_is_passed_over(build):
    assert "seed_not_read" in build(triangle(SMALL), {"exposures": "policy,sum_insured\n1,5"}).codes()


@pytest.mark.slow
def test_the_change_is_split_between_data_and_judgement(build, tmp_path):
    rows = triangle([[100, 150, 165, 170], [200, 300, 330], [300, 480], [400]])
    weights = {"selection_weights": "method,weight,reason\npaid_chain_ladder,1,x"}
    before = weights | {"factor_overrides": "method,delay,factor,reason\npaid_chain_ladder,0,2,x"}
    opening = build(rows, before, as_of="2023-12-31", out=tmp_path, until="publish").reserve("selected")
    as_before = build(rows, before).reserve("selected")
    marts = build(rows, weights, out=tmp_path, tail=1.05, until="publish")
    split = marts.one("select sum(change_from_data), sum(change_from_judgement) from roll_forward")
    assert split == approx((as_before - opening, marts.reserve("selected") - as_before))
    assert marts.rows(
        "select year(valuation_date), count(*) from ultimate_history group by 1 order by 1"
    ) == [
        (2023, 3),
        (2024, 4),
    ]


@pytest.mark.slow
def test_a_setting_that_moves_the_weights_is_judgement_too(build, tmp_path):
    rows = awkward_history(4, "a", claims=300, months=48)
    build(rows, as_of="2024-12-31", out=tmp_path, until="publish", backtests=2)
    marts = build(rows, out=tmp_path, backtests=0, state_window=12)
    judged = marts.one("select sum(change_from_judgement) from roll_forward where basis = 'accident'")
    assert judged == approx(
        marts.reserve("selected", "a") - build(rows, backtests=2).reserve("selected", "a")
    )
    assert abs(judged) > 1 and "counted_as_new_data" in build(rows, out=tmp_path, claim_cap=2000).codes()


@pytest.mark.slow
def test_a_sensitivity_is_what_the_override_would_do(build):
    rows = history(Book(claims=800, months=60), "all").query(f"valuation_date <= '{VALUATION}'")
    marts = build(rows, backtests=0)
    base, change = marts.reserve("selected"), dict(marts.rows("select assumption, change from sensitivities"))
    ratios = marts.rows("select delay, value from state_selections where ratio = 'settle_ratio'")
    shifted = {
        "settle_ratio": {
            "state_overrides": "ratio,delay,value,reason\n"
            + "\n".join(f"settle_ratio,{delay},{1.05 * value},x" for delay, value in ratios)
        },
        "incurred_tail": {
            "factor_overrides": "method,delay,factor,reason\nincurred_chain_ladder,tail,1.02,x"
        },
    }
    for name, seeds in shifted.items():
        assert build(rows, seeds, backtests=0).reserve("selected") - base == approx(change[name], rel=1e-6)


def test_the_loss_ratios_sensitivity_by_hand(build):
    weights = {"selection_weights": "method,weight,reason\nbornhuetter_ferguson,1,x"}
    marts = build(triangle(SMALL, premium=[200, 400, 500]), weights, expected_loss_ratio=0.8)
    unpaid = 400 * (1 - 1 / 1.1) + 500 * (1 - 1 / 1.65)
    assert marts.one("select change from sensitivities where assumption = 'expected_loss_ratio'") == approx(
        0.05 * unpaid
    )
