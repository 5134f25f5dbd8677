"""Published standard errors, and agreement with the chainladder package on real triangles."""

import chainladder as cl
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bench.portfolios import peer_data, schedule_p
from runoff.project.catalog import marts as catalog

pytestmark = pytest.mark.filterwarnings("ignore:::chainladder")


@pytest.fixture(scope="module")
def classic(build):
    rows = pd.concat([peer_data(name).assign(segment=name) for name in ("raa", "genins", "mw2008")])
    return build(rows.rename(columns={"development": "valuation", "values": "paid"}), simulations=10_000)


@pytest.mark.parametrize(
    ("segment", "model", "mean", "error"),
    [
        ("raa", "mack", 52_135.23, 26_909.01),
        ("genins", "mack", 18_680_855.61, 2_447_094.86),
        ("mw2008", "mack", 2_237_826.11, 108_401.39),
        ("mw2008", "one_year", 2_237_826.11, 81_080.55),
    ],
)
@pytest.mark.slow
def test_published_standard_errors(classic, segment, model, mean, error):
    found = classic.one(
        "select mean, standard_error from reserve_ranges where segment = ? and model = ?", segment, model
    )
    assert found == approx((mean, error), abs=0.006)


def test_mack_by_origin(classic):
    triangle = cl.Development(sigma_interpolation="mack").fit_transform(cl.load_sample("raa"))
    theirs = np.nan_to_num(cl.MackChainladder().fit(triangle).mack_std_err_.values[0, 0, :, -1])
    query = (
        "select standard_error from reserve_ranges_by_origin where segment = 'raa' and model = 'mack' "
        "order by origin"
    )
    assert classic.column(query) == approx(theirs)


@pytest.mark.slow
def test_bootstrap_agrees_within_sampling_error(classic):
    resampled = cl.BootstrapODPSample(n_sims=10_000, random_state=1).fit_transform(cl.load_sample("genins"))
    theirs = np.nansum(cl.Chainladder().fit(resampled).ibnr_.values, (1, 2, 3))
    mean, error, p75, margin = classic.one(
        "select mean, standard_error, p75, risk_margin from reserve_ranges "
        "where segment = 'genins' and model = 'bootstrap'"
    )
    # Three standard errors of the difference between two samples of 10,000.
    assert mean == approx(theirs.mean(), abs=3 * theirs.std() * (2 / 10_000) ** 0.5)
    assert error == approx(theirs.std(), rel=0.035)
    assert p75 == approx(np.percentile(theirs, 75), rel=0.01)
    assert margin == approx(p75 - mean)


@pytest.fixture(scope="module")
def rows():
    return schedule_p("clrd")


@pytest.fixture(scope="module")
def all_at_once(build, rows):
    return build(rows, expected_loss_ratio=0.7, simulations=100, backtests=2)


@pytest.mark.slow
def test_schedule_p_agrees(all_at_once, rows):
    positive = rows[
        (rows[["paid", "incurred", "premium"]] > 0).all(axis=1).groupby(rows.segment).transform("all")
    ]
    peer = cl.Triangle(
        positive,
        origin="origin",
        development="valuation",
        index="segment",
        columns=["paid", "incurred", "premium"],
        cumulative=True,
    )
    premium, segments = peer["premium"].latest_diagonal, list(peer.index.segment)
    assert len(segments) > 300
    for measure, prefix in (("paid", ""), ("incurred", "incurred_")):
        for method, model, weight in (
            (f"{measure}_chain_ladder", cl.Chainladder(), None),
            (f"{prefix}bornhuetter_ferguson", cl.BornhuetterFerguson(apriori=0.7), premium),
            (f"{prefix}benktander", cl.Benktander(apriori=0.7, n_iters=2), premium),
            (f"{prefix}cape_cod", cl.CapeCod(), premium),
        ):
            theirs = (
                model.fit(peer[measure], sample_weight=weight)
                .ultimate_.set_backend("numpy")
                .values[:, 0, :, 0]
            )
            ours = all_at_once.frame("select * from reserves where method = ?", method).pivot(
                index="segment", columns="origin", values="ultimate"
            )
            np.testing.assert_allclose(ours.loc[segments], theirs, rtol=1e-9, err_msg=method)


@pytest.mark.slow
def test_every_triangle_has_a_reserve_or_a_finding(all_at_once, rows):
    for method in all_at_once.column("select distinct method from reserves"):
        query = (
            "select segment from reserves where method = $1 union select segment from findings "
            "where method = $1"
        )
        assert set(all_at_once.column(query, method)) == set(rows.segment), method
    assert all_at_once.rows("select * from failed_checks") == []


def test_no_mart_holds_nan_or_infinity(all_at_once):
    for mart in catalog().values():
        for column in (c.name for c in mart.columns if c.data_type == "double"):
            assert all_at_once.one(f'select count(*) from {mart.name} where not isfinite("{column}")') == 0
