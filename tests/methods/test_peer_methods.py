"""The Munich chain ladder, Berquist-Sherman, Clark and Mack's tail, against the chainladder package."""

import chainladder as cl
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bench.portfolios import peer_data
from books import SMALL, triangle
from runoff.methods import case_adequacy, clark

pytestmark = pytest.mark.filterwarnings("ignore:::chainladder")


def ultimates(marts, method, segment="all"):
    return marts.column(
        "select ultimate from reserves where method = ? and segment = ? order by origin", method, segment
    )


@pytest.mark.parametrize("sigma", ["mack", "log_linear"])
def test_munich_on_mcl(build, sigma):
    developed = cl.Development(sigma_interpolation=sigma.replace("_", "-")).fit_transform(
        cl.load_sample("mcl")
    )
    adjusted = cl.MunichAdjustment(paid_to_incurred=[("paid", "incurred")]).fit_transform(developed)
    theirs, marts = (
        cl.Chainladder().fit(adjusted).ultimate_,
        build(peer_data("mcl"), mack_sigma=sigma, backtests=0),
    )
    assert ultimates(marts, "munich_chain_ladder") == approx(theirs["paid"].values.ravel())
    assert ultimates(marts, "incurred_munich_chain_ladder") == approx(theirs["incurred"].values.ravel())


def test_munich_declines_where_a_new_gap_is_far_beyond_any_seen(build):
    paid = [[1000, 2100, 2500, 2600], [1000, 1900, 2150], [1000, 2000], [1000]]
    incurred = [[2200, 2400, 2550, 2600], [1800, 2000, 2200], [2000, 2250], [3000]]
    assert build(triangle(paid, incurred=incurred)).reserve("munich_chain_ladder") > 0
    for paid_row, incurred_row, estimate in zip(paid, incurred, (2, 1, 1), strict=False):
        incurred_row[1] = paid_row[1] + estimate  # nominal estimates in the second year
    marts = build(triangle(paid, incurred=incurred))
    assert marts.rows("from reserves where method like '%munich%'") == []
    assert "outweighs" in marts.one("select message from findings where method = 'munich_chain_ladder'")


def test_berquist_sherman_on_berqsherm(build):
    names = {
        "paid_amount": "Paid",
        "incurred_amount": "Incurred",
        "reported_count": "Reported",
        "closed_count": "Closed",
    }
    fitted = cl.BerquistSherman(**names, trend=0.15).fit(cl.load_sample("berqsherm").loc["MedMal"])
    theirs = cl.Chainladder().fit(fitted.adjusted_triangle_["Incurred"]).ultimate_.values.ravel()
    marts = build(peer_data("berqsherm"), severity_trend=0.15, backtests=0)
    assert ultimates(marts, "berquist_sherman", "MedMal") == approx(
        theirs, rel=2e-4
    )  # they count the years in days


def test_berquist_sherman_sees_through_stronger_case_reserves():
    """Claims cost 10% more each year, and the latest diagonal's estimates have doubled."""
    origin, delay = np.indices((4, 4))
    known = np.where(origin + delay < 4, 1.0, np.nan)[None]
    closed, cost = 20.0 * (delay + 1) * known, 100 * 1.1**origin
    paid, open_claims = closed * cost, 100 - closed
    incurred = paid + open_claims * cost * np.where(origin + delay == 3, 1, 0.5)
    trend = case_adequacy.severity_trend(paid, closed, 1)
    assert trend == approx([0.1])
    adjusted = case_adequacy.adjusted_incurred(paid, incurred, open_claims, trend, 1)
    assert adjusted == approx(100 * cost * known, nan_ok=True)


@pytest.mark.parametrize("curve", ["loglogistic", "weibull"])
def test_clark_on_genins(build, curve):
    rows, genins = peer_data("genins"), cl.load_sample("genins")
    premium = genins.latest_diagonal * 0 + (10e6 + 4e5 * np.arange(10))[:, None]
    marts = build(rows.assign(premium=10e6 + 4e5 * (rows.origin - 2001)), clark_curve=curve, backtests=0)
    by_factors = cl.Chainladder().fit(cl.ClarkLDF(growth=curve).fit_transform(genins))
    assert marts.reserve("clark_ldf") == approx(by_factors.ibnr_.sum(), rel=1e-4)
    pattern = cl.ClarkLDF(growth=curve).fit_transform(genins, sample_weight=premium)
    by_premium = cl.CapeCod().fit(pattern, sample_weight=premium)
    assert marts.reserve("clark_cape_cod") == approx(by_premium.ibnr_.sum(), rel=1e-4)


def test_clark_recovers_its_own_curve_and_follows_it_past_the_triangle(build):
    def share(months):
        return 1 / (1 + (30 / (months - 6)) ** 1.5)

    rows = [
        [size * share(12 * j) for j in range(1, 6 - i)] for i, size in enumerate([900, 1200, 800, 1000, 1500])
    ]
    marts = build(triangle(rows, 2019), clark_years=15)
    assert ultimates(marts, "clark_ldf") == approx(
        share(180) * np.array([900, 1200, 800, 1000, 1500]), rel=1e-5
    )


def test_clark_fits_nothing_to_payments_that_never_level_off():
    amounts = np.array([[1.0, 10, 100, 1000]])
    assert clark.fit(amounts, amounts > 0, np.array([12.0, 24, 36, 48]), None, 12, "loglogistic") is None


def test_frequency_and_severity_by_hand(build):
    counts = [[10, 15, 15], [10, 20], [20]]
    count_factor, severity_factors = 35 / 20, ((10 + 15) / (10 + 20), 1.1)
    ultimate = 20 * count_factor * 15 * np.prod(severity_factors)
    assert ultimates(build(triangle(SMALL, reported_count=counts)), "frequency_severity") == approx(
        [165, 330, ultimate]
    )


def test_exposures_stand_in_for_premiums_and_move_no_default(build):
    exposures = "origin,exposure,expected_loss_cost\n2021,20,8\n2022,40,8\n2023,50,9"
    marts = build(triangle(SMALL), {"exposures": exposures})
    assert marts.reserve("expected_loss_ratio") == approx(160 + 320 + 450 - 765)
    assert marts.reserve("bornhuetter_ferguson") == approx(320 * (1 - 1 / 1.1) + 450 * (1 - 1 / 1.65))
    used_up = 20 + 40 / 1.1 + 50 / 1.65
    assert marts.reserve("cape_cod") == approx(765 / used_up * (110 - used_up))
    assert marts.reserve("selected") == approx(225)


@pytest.mark.slow
def test_macks_error_allows_for_a_tail(build):
    rows = pd.concat([peer_data(name).assign(segment=name) for name in ("raa", "genins")])
    marts = build(rows, tail=1.05, backtests=0)
    for name in ("raa", "genins"):
        developed = cl.Development(sigma_interpolation="mack").fit_transform(cl.load_sample(name))
        theirs = cl.MackChainladder().fit(cl.TailConstant(1.05).fit_transform(developed)).total_mack_std_err_
        query = "select standard_error from reserve_ranges where model = 'mack' and segment = ?"
        assert marts.one(query, name) == approx(theirs.values.item())
