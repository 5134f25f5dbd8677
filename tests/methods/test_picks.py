"""Picks by age, exclusion of extremes and tail curves: by hand, by invariant, and against chainladder."""

import chainladder as cl
import numpy as np
import pytest
from pytest import approx

from runoff.methods import link_ratios, tails
from runoff.methods.picks import Pick, with_picks

YEAR_ENDS = np.array([12, 24, 36, 48])
FITTED_FACTORS = np.array([2.0, 1.5, 1.1])


def test_a_pick_at_the_patterns_own_ages_is_taken_as_it_stands():
    factors, replaced = with_picks(FITTED_FACTORS, YEAR_ENDS, [Pick(24, 36, 1.3)], 12, 48)
    assert factors.tolist() == [2.0, 1.3, 1.1] and replaced.tolist() == [1.5]


def test_a_pick_over_several_steps_is_shared_as_their_own_growth_is():
    factors, _ = with_picks(FITTED_FACTORS, YEAR_ENDS, [Pick(12, 36, 9.0)], 12, 48)
    assert factors == approx([4, 2.25, 1.1])


def test_past_the_edge_a_pick_is_shared_by_time():
    factors, _ = with_picks(np.array([1.5, 1, 1]), np.array([18, 30, 42, 54]), [Pick(36, 48, 1.21)], 12, 30)
    assert factors == approx([1.5, 1.1, 1.1])


def test_a_later_pick_wins_only_where_it_overlaps():
    picks = [Pick(12, 36, 9.0), Pick(24, 36, 1.2)]
    assert with_picks(FITTED_FACTORS, YEAR_ENDS, picks, 12, 48)[0] == approx([4, 1.2, 1.1])


@pytest.mark.parametrize("seed", range(20))
def test_at_any_quarter_end_picks_keep_their_product_and_the_patterns_own_change_nothing(seed):
    rng = np.random.default_rng(seed)
    ages = rng.integers(1, 12) + 12 * np.arange(6)
    fitted = 1 + rng.uniform(0.5, 3) * 0.4 ** np.arange(5) * rng.uniform(0.5, 1.5, 5)
    fitted[0] *= 12 / ages[0]  # the rest of the year's accidents
    picks = [Pick(age, age + 12, rng.uniform(0.9, 2)) for age in (12, 24, 36)]
    factors, replaced = with_picks(fitted, ages, picks, 12, ages[-1])
    assert factors.prod() / fitted.prod() == approx(
        np.prod([pick.factor for pick in picks]) / replaced.prod()
    )
    assert factors[-1] == fitted[-1]
    agreeing = [pick._replace(factor=value) for pick, value in zip(picks, replaced, strict=True)]
    assert with_picks(fitted, ages, agreeing, 12, ages[-1])[0] == approx(fitted)
    # Noise between picks that meet end to end is gone.
    level = [pick._replace(factor=1.0) for pick in picks]
    assert with_picks(fitted, ages, level, 12, ages[-1])[0][1:3] == approx([1, 1])


@pytest.fixture(scope="module")
def genins():
    sample = cl.load_sample("genins")
    return sample, sample.set_backend("numpy").values[:, 0]


@pytest.mark.filterwarnings("ignore:Some exclusions have been ignored")
@pytest.mark.parametrize(("highest", "lowest"), [(1, 0), (1, 1), (2, 1)])
def test_dropping_extremes_agrees_with_chainladder(genins, highest, lowest):
    sample, cells = genins
    known = link_ratios.known_steps(cells)
    used = known & ~link_ratios.beyond_extremes(cells, known, highest, lowest)
    theirs = cl.Development(drop_high=highest, drop_low=lowest).fit(sample).ldf_.values.ravel()
    assert link_ratios.volume(cells, used).ravel() == approx(theirs)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("weibull", "weibull"), ("sherman", "inverse_power"), ("exponential", "exponential")]
)
def test_curves_with_a_range_and_an_attachment_agree_with_chainladder(genins, ours, theirs):
    sample, cells = genins
    factors = link_ratios.volume(cells, link_ratios.known_steps(cells))[:, 0]
    within = (np.arange(9) >= 2) & (np.arange(9) < 8)
    peer = cl.TailCurve(curve=theirs, fit_period=within.tolist(), attachment_age=72, extrap_periods=30)
    expected = peer.fit(sample).ldf_.values.ravel()
    curve = tails.fitted_curve(factors, 30, ours, within)[0]
    assert curve[5:10] == approx(expected[5:10]) and curve[9:].prod() == approx(expected[9:].prod())
