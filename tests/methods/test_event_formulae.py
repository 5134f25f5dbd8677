"""The formulae for events, by hand and by their invariants."""

import numpy as np
import pytest
from pytest import approx

from runoff.methods import backlogs, earning, lifetime, migrations, surges


def test_an_annuity_by_hand():
    # With closures at 10% a year for 60 years, the mean term is (1 - e^-6) / 0.1.
    assert lifetime.term(0.1) == approx((1 - np.exp(-6)) / 0.1, rel=1e-4)
    assert lifetime.value(lifetime.closure_rate_for(17), 0) == approx(17, rel=1e-3)
    net = 0.1 - np.log(1.03)  # last year's payments are half a year old
    assert lifetime.value(0.1, 0.03) == approx(1.03**0.5 * (1 - np.exp(-60 * net)) / net, rel=1e-3)
    assert lifetime.relative_variance(0.2, 0) == approx(1, abs=0.02)  # an exponential term's


def test_temporary_benefits_are_passed_over():
    rng = np.random.default_rng(3)
    term = np.append(rng.uniform(0, 2, 400), rng.exponential(20, 200))
    watched = rng.integers(0, 9, len(term))
    pace = lifetime.pace(np.minimum(term, watched), term < watched)
    assert pace.wait == 2 and pace.is_beyond_chance and 1 / pace.closure_rate(20) == approx(20, rel=0.3)
    term = rng.exponential(3, len(term))
    assert lifetime.pace(np.minimum(term, watched), term < watched) is None


def test_awards_by_age():
    # 300 claims have been through their second year, and 200 through their third.
    rates = lifetime.award_rates(np.array([0, 600, 100.0]), np.array([50, 100, 200.0]))
    assert rates.tolist() == [0, 2, 0.5]


@pytest.mark.parametrize("seed", range(5))
def test_the_pace_tells_a_backlog_from_fewer_accidents(seed):
    rng, lags = np.random.default_rng(seed), np.append([0.4, 0.3, 0.2, 0.1], np.zeros(20))
    rate, start = np.full(24, 300.0), 20
    due = backlogs.notices(rate, lags, start, np.full(4, 300.0))
    due_before = rate * np.append(np.cumsum(lags)[:start][::-1], np.zeros(4))
    assert due.sum(0) == approx(300) and (due_before + due.sum(1))[:21] == approx(300)
    before, is_new = rng.poisson(due_before), np.arange(24)[:, None] >= start
    fewer, stuck = (rng.poisson(due * share) for share in (np.where(is_new, 0.4, 1), 0.5))
    assert backlogs.held_up(before, fewer, due_before, due) < -backlogs.DECISIVE
    assert backlogs.held_up(before, stuck, due_before, due) > backlogs.DECISIVE


def test_no_fall_is_seen_in_a_season_or_after_a_batch():
    rng, month = np.random.default_rng(0), np.arange(72)
    seasonal, batch, fallen = (
        rng.poisson([200 + 120 * np.sin(month * np.pi / 6), [200] * 72, [200] * 72]) * 1.0
    )
    batch[60], fallen[-3:] = 4000, 100
    _, falls = backlogs.Usual.of(np.array([seasonal, batch, fallen])).falls()
    assert (falls.max((1, 2)) > backlogs.CLEAR).tolist() == [False, False, True]


def test_a_surge_every_winter_is_a_season():
    rate = np.full((2, 48), 50.0)
    rate[0, 11::12] = rate[1, -1] = 400
    assert np.argwhere(surges.one_off(rate > 50, rate, np.full(rate.shape, 50.0))).tolist() == [[1, 47]]


def test_a_surges_own_cost_by_hand():
    # 980 of its claims at 300 and 20 others at 100. Its say is 980^2 / (980^2 + 20 x 1,000).
    cost = surges.own_cost(np.array([5000.0, 296_000]), np.array([50.0, 1000]), np.array([0.0, 980]), 100)
    assert cost == approx(100 + 200 * 960_400 / 980_400)


def test_a_migration_needs_closures_to_match():
    entering = np.array([[20.0] * 11 + [320]])
    assert migrations.extra_entries(entering).tolist() == [[0] * 11 + [300]]
    closures = migrations.Closures(np.full(12, 20.0), np.full(12, 320.0), np.full(12, 2000.0))
    assert migrations.closed_before(closures, 11, 300, 2) is None
    closures.settled[10] = 320
    assert migrations.closed_before(closures, 11, 300, 2) == 10
    closures.cost[10] = 32_000  # they were really settled
    assert migrations.closed_before(closures, 11, 300, 2) is None


def test_the_parallelogram_by_hand():
    # A rise of 10% on 1 July reaches an eighth of that year's earned premium, and 7/8 of the next's.
    start = np.array([0.0, 12, 24])
    rise = np.array([6.0]), np.array([0.1])
    assert earning.rate_level(start, start + 12, *rise, 12) == approx([1.0125, 1.0875, 1.1])
    assert earning.rate_level(start, start + 12, *rise, 6) == approx([1.025, 1.1, 1.1])
    assert earning.rate_level(start, start + 12, *rise, None) == approx([1.05, 1.1, 1.1])
    assert earning.earned_share(np.array([6.0, 12, 18, 24, 30]), 12, 12) == approx([0.25, 0.5, 0.875, 1, 1])


def test_a_slipped_payment_run_is_no_escalation():
    changes = np.tile([0.8, 1.03, 1.03, 1.03], (30, 1))
    assert lifetime.observed_escalation(changes, changes > 0) == approx(0.03)
    assert lifetime.observed_escalation(changes[:, :1], changes[:, :1] > 0) == approx(-0.2)
