"""Triangles that trouble other tools, and the ways that actuaries label them. Worked by hand."""

import pandas as pd
import pytest
from pytest import approx

from books import SMALL, triangle

# name: (rows, first origin, paid chain-ladder reserve by origin)
SHAPES = {
    "zero_first_cell": ([[0, 100, 110], [100, 150], [40]], 2021, [0, 15, 40 * 2.5 * 1.1 - 40]),
    "loss_free_year": ([[100, 150, 165], [0, 0], [300]], 2021, [0, 0, 195]),
    "absent_year": ([[100, 150, 165], [None, None], [300]], 2021, [0, 195]),
    "zeros_on_diagonal": ([[100, 150, 165], [200, 300], [0]], 2021, [0, 30, 0]),
    "unknown_early_cells": (
        [[None, None, 200, 210], [None, 100, 120], [50, 100], [60]],
        2020,
        [0, 6, 26, 91.2],
    ),
    "falling_paid": ([[100, 150, 135], [200, 300], [300]], 2021, [0, -30, 105]),
    "no_late_development": ([[100, 150, 150, 150], [200, 300, 300], [100, 150], [80]], 2020, [0, 0, 0, 40]),
    "starts_later": ([[10, 20], [30]], 2022, [0, 30]),
    "trapezoid": ([[100, 150], [100, 170], [200, 320], [50]], 2020, [0, 0, 0, 30]),
    "single_origin": ([[100, 150, 165]], 2021, [0]),
}


@pytest.fixture(scope="module")
def marts(build):
    parts = [triangle(rows, first, name) for name, (rows, first, _) in SHAPES.items()]
    return build(pd.concat([*parts, triangle([[70]], 2023, "single_cell")]), simulations=200)


def by_origin(marts, segment="all", method="paid_chain_ladder"):
    return marts.column(
        "select reserve from reserves where segment = ? and method = ? order by origin", segment, method
    )


@pytest.mark.parametrize("name", SHAPES)
def test_shape(marts, name):
    assert by_origin(marts, name) == approx(SHAPES[name][2])


def test_shapes_are_told_about(marts):
    told = set(marts.rows("select segment, code from findings where severity = 'warning'"))
    assert told >= {
        ("absent_year", "absent_origin"),
        ("zeros_on_diagonal", "nil_on_diagonal"),
        ("falling_paid", "falling_paid"),
        ("single_cell", "no_selected_reserve"),
    }
    assert by_origin(marts, "single_cell") == []
    assert marts.rows("select * from failed_checks") == []


def test_each_chain_ladder_has_a_range_or_a_finding(marts):
    for model in ("mack", "one_year", "bootstrap"):
        ranged = marts.column(
            "select segment from reserve_ranges where model = ? and isfinite(p05 + p995 + standard_error)",
            model,
        )
        told = marts.column(
            "select segment from findings where code = 'no_range' and contains(message, ?)", model
        )
        assert sorted(ranged + told) == sorted(SHAPES)


def test_an_opening_balance_is_not_a_payment(build):
    """Separation decumulates. Payments are 100, 50 and 25 in every origin, with no inflation."""
    rows = [[None, None, 175], [None, 150, 175], [100, 150, 175], [100, 150], [100]]
    marts = build(triangle([[None, None, None]] + rows[1:], 2019, ultimate_count=[1] * 5))
    assert by_origin(marts, method="separation_taylor") == approx([0, 0, 25, 75])


def test_a_single_origin_takes_its_tail(build):
    assert by_origin(build(triangle([[100, 150]]), tail=1.2)) == approx([30])


def test_exclusions_come_before_last_n(build):
    rows = [[100, 110], [100, 120], [100, 140], [100, 900], [100]]
    marts = build(
        triangle(rows, 2019), {"exclusions": "origin,delay,reason\n2022,0,one large claim"}, last_n=2
    )
    assert by_origin(marts)[-1] == approx(30)
    assert marts.column("select status from link_ratios order by origin") == [
        "not used",
        "used",
        "used",
        "excluded",
    ]


@pytest.mark.parametrize("labels", [range(3, 27, 3), range(1, 9)])
def test_yearly_origins_with_quarterly_development(build, labels):
    older = [10, 30, 60, 100, 130, 150, 160, 165]
    cells = [(2022, age, paid) for age, paid in zip(labels, older, strict=True)]
    cells += [(2023, age, 2 * paid) for _, age, paid in cells[:4]]
    marts = build(pd.DataFrame(cells, columns=["origin", "development", "paid"]))
    flows = marts.rows(
        "select payment_date::varchar, amount from cash_flows where method = 'paid_chain_ladder' order by 1"
    )
    assert dict(flows) == approx({"2024-03-31": 60, "2024-06-30": 40, "2024-09-30": 20, "2024-12-31": 10})


def test_a_mid_year_origin_is_not_grossed_up_to_a_whole_year(build):
    text = (
        "origin,valuation,paid\n2021,2021-06-30,30\n2021,2022-06-30,90\n2021,2023-06-30,120\n"
        "2022,2022-06-30,30\n2022,2023-06-30,90\n2023,2023-06-30,30"
    )
    assert by_origin(build(text)) == approx([0, 30, 120 / 2 - 30])


@pytest.mark.parametrize(
    ("text", "first_origin", "valued"),
    [
        ("AY,1,2,3\n2021,100,150,165\n2022,200,300,\n2023,300,,", "2021-01-01", "2023-12-31"),
        (",12,24,36\n2021,100,150,165\n2022,200,300\n2023,300", "2021-01-01", "2023-12-31"),
        ("Origin,0,1,2\n1,100,150,165\n2,200,300,0\n3,300,0,0", "2001-01-01", "2003-12-31"),
        ("origin,2021,2022,2023\n2021,100,150,165\n2022,,200,300\n2023,,,300", "2021-01-01", "2023-12-31"),
        ("origin,0,1,2\n2021Q2,100,150,165\n2021Q3,200,300,\n2021Q4,300,,", "2021-04-01", "2021-12-31"),
        ("origin,0,1,2\n2021-10,100,150,165\n2021-11,200,300,\n2021-12,300,,", "2021-10-01", "2021-12-31"),
    ],
)
def test_labels(build, text, first_origin, valued):
    marts = build(text)
    assert by_origin(marts) == approx([0, 30, 195])
    assert marts.one("select min(origin)::varchar, max(valuation_date)::varchar from triangles") == (
        first_origin,
        valued,
    )


def test_fiscal_years_of_a_triangle(build):
    marts = build(triangle(SMALL), fiscal_year_start=4)
    assert marts.one("select min(origin)::varchar, max(valuation_date)::varchar from reserves") == (
        "2021-04-01",
        "2024-03-31",
    )


def test_incurred_alone_gives_ibnr_and_no_reserve(build):
    marts = build(triangle(SMALL).rename(columns={"paid": "incurred"}), until="publish")
    assert marts.one("select sum(ibnr), sum(reserve) from reserve_summary") == (approx(225), None)
