"""Treaties, handling expense and the whole book's range, worked by hand."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bench.habits import VALUATION, Book, history
from bench.portfolios import peer_data
from books import HEADER, SMALL, triangle
from runoff.errors import InputError
from runoff.inputs.summary.export import export_sql
from runoff.methods import aggregation
from runoff.methods.reinsurance import Cover, share_of_excess
from runoff.settings import Settings

CLAIMS = (
    HEADER
    + """\
small,2023-02-01,2023-03-01,2023-12-31,O,20,40
small,2023-02-01,2023-03-01,2024-12-31,C,80,0
through,2023-02-01,2023-03-01,2023-12-31,O,50,200
through,2023-02-01,2023-03-01,2024-12-31,O,150,850
inside,2024-02-01,2024-03-01,2024-12-31,O,60,140
"""
)
AT_CASE = {"selection_weights": "method,weight,reason\ncase_anchored,1,By hand"}
TREATIES = "kind,share,retention,limit,first_origin,last_origin,order\n"
TOTALS = "select sum(columns('^ceded')) from net_reserves"


def with_treaties(build, rows, given=CLAIMS, **settings):
    return build(given, AT_CASE | {"treaties": TREATIES + rows}, **settings)


def test_excess_of_loss_comes_before_a_quota_share(build):
    marts = with_treaties(build, "quota_share,25%,,,,,\nexcess_of_loss,,100,400,,,", discount_rate=0.05)
    in_layer_paid, in_layer_incurred = 50, 400 + 100
    paid = in_layer_paid + (290 - in_layer_paid) / 4
    case = in_layer_incurred + (1280 - in_layer_incurred) / 4 - paid
    assert marts.one(TOTALS) == approx((paid, case, case))
    assert marts.rows("select claim_id, ceded_paid, ceded_case_reserve from ceded_claims order by 1") == [
        ("inside", 15, 110),
        ("through", 75, 475),
    ]
    assert marts.one("select sum(net_amount) from net_cash_flows") == approx(990 - case)
    assert marts.rows("from failed_checks") == [] and "thin_layer" in marts.codes()


@pytest.mark.parametrize(
    ("mart", "column"), [("net_reserves", "ceded_paid"), ("net_cash_flows", "net_amount")]
)
@pytest.mark.slow
def test_a_net_figure_that_does_not_add_up_fails_its_check(build, mart, column):
    marts = with_treaties(build, "quota_share,25%,,,,,")
    marts.spoil(mart, column)
    assert set(marts.column("select check_name from failed_checks")) == {"gross_is_ceded_plus_net"}


def test_an_order_can_put_the_quota_share_first(build):
    marts = with_treaties(build, "quota_share,0.5,,,,,1\nexcess_of_loss,0.8,100,300,,,2")
    assert marts.one(TOTALS)[:2] == approx((145, 495 + 0.8 * 300))


def test_layers_stack_and_follow_their_origins(build):
    rows = "excess_of_loss,,100,400,2023,2023,\nexcess_of_loss,0.5,500,,,,\nexcess_of_loss,,150,350,2024,,"
    assert with_treaties(build, rows).rows(
        "select ceded_paid, ceded_case_reserve from net_reserves order by origin"
    ) == [
        (50, 350 + 250),
        (0, 50),
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("excess_of_loss,,100,400,,,\nexcess_of_loss,,450,100,2024,,", "line 3: this layer overlaps"),
        ("quota_share,0.6,,,,,\nquota_share,0.5,,,,,", "more than 1"),
        ("stop_loss,1,100,,,,", "not modelled"),
        ("quota_share,0.5,100,,,,", "no retention"),
        ("excess_of_loss,1,,100,,,", "needs a retention"),
        ("quota_share,0.5,,,2023-07-01,,", "inside an origin"),
        ("quota_share,0.5,,,2010,2011,", "matches nothing"),
    ],
)
@pytest.mark.slow
def test_a_treaty_that_cannot_be_applied_is_refused(build, rows, message):
    with pytest.raises(InputError, match=message):
        with_treaties(build, rows, backtests=0, until="findings")


def test_a_triangle_takes_a_quota_share_but_no_layer(build):
    marts = build(triangle(SMALL), {"treaties": "kind,share,reinstatements\nquota_share,0.4,2"})
    assert marts.one(TOTALS) == (approx(0.4 * 765), None, approx(0.4 * 225))
    assert "term_not_modelled" in marts.codes()
    with pytest.raises(InputError, match="needs claims"):
        build(triangle(SMALL), {"treaties": "kind,retention\nexcess_of_loss,100"}, until="findings")


@pytest.mark.slow
def test_ceded_amounts_are_exact_and_ibnr_falls_as_the_retention_rises(build):
    rows = history(Book(claims=1500, months=72, pareto=1.8)).query(f"valuation_date <= '{VALUATION}'")
    last = rows.sort_values("valuation_date").groupby("claim_id").last()
    incurred, ibnr = last.paid_to_date + last.case_reserve, []
    for retention in incurred.quantile([0.9, 0.995]).round():
        seeds = {"treaties": f"kind,retention\nexcess_of_loss,{retention}"}
        marts = build(rows, seeds, backtests=0)
        paid, case, reserve = marts.one(TOTALS)
        assert (paid, paid + case) == approx(
            [(amounts - retention).clip(0).sum() for amounts in (last.paid_to_date, incurred)]
        )
        assert marts.one("select min(least(net_reserve, ceded_reserve)) from net_reserves") >= 0
        ibnr.append(reserve - case)
    assert ibnr[0] > ibnr[1] > 0

    with duckdb.connect() as con:
        con.register("claims", rows)
        unlisted, listed = (
            con.sql(export_sql(Settings(), "duckdb", None, [], above)).df().convert_dtypes()
            for above in (None, retention / 2)
        )
    assert build(listed, seeds, backtests=0).one(TOTALS) == approx((paid, case, reserve))
    with pytest.raises(InputError, match="Export it again"):
        build(unlisted, seeds)


def test_a_layers_share_of_a_pareto_tail():
    """With no large claims the shape is 2, so the cost between a and b goes as 1/a - 1/b."""
    share = share_of_excess([[Cover(1, 200, 200)]], np.array([]), 100)
    assert share == approx((1 / 200 - 1 / 400) / (1 / 100 - 1 / 1000), rel=1e-4)


def test_the_booked_reserve_by_hand(build):
    rows = triangle(SMALL, incurred=[[150, 160, 165], [280, 320], [400]])
    seeds = {
        "selection_weights": "method,weight,reason\npaid_chain_ladder,1,x",
        "treaties": "kind,share\nquota_share,0.2",
    }
    marts = build(rows, seeds, handling_expense_rate="4%", discount_rate=0.1)
    handling, present_value = 0.04 * (105 + 120 / 2), 180 / 1.1**0.5 + 45 / 1.1**1.5
    discount = (180 + handling) * (present_value / 225 - 1)
    margin = 0.8 * marts.one("select risk_margin from reserve_ranges where model = 'calibrated'")
    assert marts.one("select * exclude (segment) from booked_reserves") == approx(
        (225, 45, 180, handling, discount, margin, 180 + handling + discount + margin, 0, 0), abs=1e-9
    )


def test_a_plain_run_stays_plain(build):
    marts = build(triangle(SMALL))
    for mart in ("net_reserves", "net_cash_flows", "ceded_claims", "component_reserves"):
        assert marts.rows(f"from {mart}") == []
    assert marts.rows("from findings where method = 'by_component' or code like 'treaty%'") == []


BOOKS = pd.concat([peer_data(name).assign(segment=name) for name in ("raa", "ukmotor", "abc")])
BOOKS = BOOKS.assign(
    values=BOOKS["values"] / BOOKS.groupby("segment")["values"].transform("max") * 1e6,
    **{
        name: BOOKS[name] - BOOKS.groupby("segment").development.transform("max") + 2020
        for name in ("origin", "development")
    },
)
PAIRS = "segment_a,segment_b,correlation\n"


@pytest.mark.parametrize(
    ("default", "table", "matrix"),
    [
        (1, "", np.ones((3, 3))),
        (0, "", np.eye(3)),
        (None, "", np.eye(3) / 2 + 0.5),
        (0, "raa,abc,1\nukmotor,abc,1\nraa,ukmotor,1", np.ones((3, 3))),
        (0.25, "ukmotor,raa,-0.4", np.array([[1, 0.25, 0.25], [0.25, 1, -0.4], [0.25, -0.4, 1]])),
    ],
)
@pytest.mark.slow
def test_the_total_error_follows_the_correlations(build, default, table, matrix):
    marts = build(BOOKS, {"correlations": PAIRS + table}, correlation=default, backtests=0)
    segment_ranges = marts.frame("select * from reserve_ranges where model = 'calibrated' order by segment")
    total, errors = marts.frame("from total_ranges").iloc[0], segment_ranges.standard_error.to_numpy()
    assert total.standard_error == approx(np.sqrt(errors @ matrix @ errors))
    assert (total["mean"], total.diversification) == approx(
        (segment_ranges["mean"].sum(), errors.sum() - total.standard_error)
    )
    assert marts.one("select sum(risk_margin) from booked_reserves") == approx(total.risk_margin)
    if matrix.min() == 1:
        assert (total.p05, total.p995) == approx(
            (segment_ranges.p05.sum(), segment_ranges.p995.sum()), rel=1e-4
        )
    else:
        assert segment_ranges.p05.sum() < total.p05 < total.p95 < segment_ranges.p95.sum()


def test_the_scores_have_the_correlations():
    scores = list(aggregation.normal_scores(np.array([[1, -0.3], [-0.3, 1]]), 3, 0.2, 50_000, 1))
    wanted = np.eye(5) * 0.8 + 0.2
    wanted[0, 1] = wanted[1, 0] = -0.3
    assert np.cov(scores) == approx(wanted, abs=0.02)


def test_the_scores_do_not_depend_on_which_eigenvectors_a_processor_gives(monkeypatch):
    three_pairs = np.kron(np.eye(3), [[1, 0.25], [0.25, 1]])  # eigenvalues 0.75 and 1.25, three times each
    scores = list(aggregation.normal_scores(three_pairs, 0, 0.0, 1000, 1))

    eigenvalues, eigenvectors = np.linalg.eigh(three_pairs)
    rotation = np.kron(np.eye(2), np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3))).Q)
    as_valid = eigenvectors @ rotation
    assert three_pairs @ as_valid == approx(as_valid * eigenvalues)
    monkeypatch.setattr(np.linalg, "eigh", lambda _: (eigenvalues, as_valid))
    assert np.array(list(aggregation.normal_scores(three_pairs, 0, 0.0, 1000, 1))) == approx(np.array(scores))


def test_one_segments_range_is_the_totals(build):
    marts, columns = build(peer_data("raa"), backtests=0), "mean, standard_error, p05, p995, risk_margin"
    segment_range = marts.one(f"select {columns} from reserve_ranges where model = 'calibrated'")
    assert marts.one(f"select {columns} from total_ranges") == approx(segment_range, rel=1e-5)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("raa,abc,0.9\nraa,ukmotor,0.9\nabc,ukmotor,-0.9", "not positive semi-definite"),
        ("raa,abc,-0.9", "with 0.5 for every other pair"),
        ("raa,abc,0.2\nabc,raa,0.3", "another correlation"),
        ("raa,raa,0.5", "with itself"),
        ("raa,ukmoto,0.5", "Did you mean 'ukmotor'"),
        ("raa,abc,1.2", "from -1 to 1"),
    ],
)
@pytest.mark.slow
def test_a_matrix_that_is_not_valid_is_refused(build, table, message):
    with pytest.raises(InputError, match=message):
        build(BOOKS, {"correlations": PAIRS + table}, backtests=0, until="total_ranges")


def test_unnamed_segments_are_checked_as_the_whole_matrix_would_be():
    rng, seen = np.random.default_rng(1), set()
    for _ in range(200):
        default, others, pairs = rng.random(), rng.integers(0, 6), np.triu(rng.uniform(-0.6, 1, (3, 3)), 1)
        whole = np.full((3 + others, 3 + others), default)
        whole[:3, :3] = pairs + pairs.T
        np.fill_diagonal(whole, 1)
        seen.add(is_valid := np.linalg.eigvalsh(whole).min() > 0)
        assert aggregation.is_valid(whole[:3, :3], others, default) == is_valid
    assert seen == {True, False}
