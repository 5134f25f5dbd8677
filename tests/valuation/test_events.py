"""Books to which something has happened. Each is judged by its outcome, or by an untouched twin."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bench import events, habits, portfolios
from bench.habits import NOW, VALUATION
from books import SMALL, triangle
from runoff.errors import InputError
from runoff.inputs import assumptions_in

pytestmark = pytest.mark.slow

QUICK = habits.Book(claims=2400, months=48, life=5, report_lag=1.2, spread=0.7, bias=0.15, noise=0.2)
SLOW = habits.Book(claims=1000, months=60, life=16, spread=0.7, bias=-0.3, noise=0.2)
SETTINGS = {"as_of": VALUATION, "backtests": 1}
COLUMNS = "segment,kind,decision,from_date,to_date,claims,term,escalation,reason\n"


def together(**books):
    return pd.concat(
        rows.assign(segment=name, claim_id=name + "-" + rows.claim_id) for name, rows in books.items()
    ).reset_index(drop=True)


def every_book():
    rng, quick, slow = np.random.default_rng(1), habits.history(QUICK, seed=1), habits.history(SLOW, seed=2)
    storm = events.with_storm(quick, replace(QUICK, bias=-0.05), NOW, 900, 2.5, seed=3)
    made = quick.assign(accident_date=quick.report_date)  # claims made: nothing is ever reported late
    seldom_seen = habits.history(
        replace(SLOW, snapshots=lambda month: month % 3 == 2 or month < NOW - 12), seed=2
    )
    long = replace(SLOW, claims=400, months=108, inflation=0.04)
    for_life = events.pensions(rng, long, 80, lambda: min(rng.exponential(18), 60), 8)
    pensioners = habits.history(replace(long, extra=for_life), seed=4)
    last_four = range(NOW - 3, NOW + 1)
    earlier_storm = events.with_storm(quick, QUICK, NOW - 2, 900, 2.5, seed=3).drop(columns="event")
    return together(
        quick=quick,
        slow=slow,
        **{queue: events.held_up(quick, rng, last_four, 0.3, queue) for queue in events.QUEUES},
        dated=events.held_up(quick, rng, last_four, 0.3, "at_random", keeps_date=True),
        cleared=events.held_up(quick, rng, range(NOW - 9, NOW - 4), 0.2, "in_order"),
        lost=events.thinned(quick, rng, lambda month: 0.3 if month > NOW - 6 else 1),
        unknown=events.thinned(made, rng, lambda month: 0.3 if month > NOW - 4 else 1),
        storm=storm.drop(columns="event"),
        named=storm,
        moved=events.renumbered(slow, NOW - 8).drop(columns="previous_claim_id"),
        kept_dates=events.renumbered(slow, NOW, keeps_date=True).drop(columns="previous_claim_id"),
        uneven=events.renumbered(seldom_seen, NOW - 6).drop(columns="previous_claim_id"),
        for_life=pensioners,
        instalments=habits.history(
            replace(long, extra=events.pensions(rng, long, 60, lambda: 7, None)), seed=5
        ),
        salvage=events.with_salvage(quick, rng, 0.9),
        grown=events.thinned(
            habits.history(replace(QUICK, claims=4800), seed=1),
            rng,
            lambda month: 1 if month > NOW - 7 else 0.3,
        ),
        swamped=events.held_up(earlier_storm, rng, last_four, 0.3, "at_random"),
        long_ago=events.renumbered(slow, NOW - 40).drop(columns="previous_claim_id"),
        pensions_moved=events.renumbered(pensioners, NOW - 30).drop(columns="previous_claim_id"),
        pensions_just_moved=events.renumbered(pensioners, NOW - 3).drop(columns="previous_claim_id"),
    )


@pytest.fixture(scope="module")
def books():
    return every_book()


@pytest.fixture(scope="module")
def marts(build, books):
    return build(books[books.valuation_date <= VALUATION], **SETTINGS)


@pytest.fixture(scope="module")
def outcome(books):
    return portfolios.later_paid(books, VALUATION, "accident_date")


def only(books, *segments):
    return books[books.segment.isin(segments) & (books.valuation_date <= VALUATION)]


def listed(marts, segment):
    return marts.rows("select kind, status, is_allowed_for from events where segment = ? order by 1", segment)


def event(marts, segment):
    return marts.frame("select * from events where segment = ?", segment).squeeze()


def warnings(marts, segment):
    return set(marts.column("select code from findings where segment = ? and severity = 'warning'", segment))


def range_of(marts, segment):
    where = "segment = ? and basis = 'accident' and model = 'calibrated'"
    return marts.one(f"select p05, p95 from reserve_ranges where {where}", segment)


@pytest.mark.parametrize("segment", ["quick", "slow", "instalments", "salvage"])
def test_nothing_is_found_where_nothing_happened(marts, segment):
    assert listed(marts, segment) == []


@pytest.mark.parametrize("segment", [*events.QUEUES, "dated"])
def test_a_backlog_is_counted_and_reserved(marts, books, outcome, segment):
    keyed = only(books, segment, "quick").groupby("segment").claim_id.nunique()
    found = event(marts, segment)
    assert (found.kind, found.status, f"{found.from_date:%Y-%m}") == ("backlog", "found", "2024-09")
    assert found.claims == approx(keyed["quick"] - keyed[segment], abs=40)  # two errors, for 200 claims
    assert (
        found.reserve_with == approx(marts.reserve("selected", segment)) == approx(outcome[segment], rel=0.15)
    )
    assert found.reserve_without < 0.75 * outcome[segment]
    assert "backlog" in warnings(marts, segment)


def test_a_backlog_that_was_cleared_is_kept_out_of_the_pace_of_reporting(marts):
    to_come = dict(marts.rows("select segment, sum(claim_count) from unreported_claims group by 1"))
    assert listed(marts, "cleared") == [("backlog", "found", True)] and event(marts, "cleared").claims == 0
    assert to_come["cleared"] == approx(to_come["quick"], rel=0.08)


def test_lost_business_adds_nothing(marts, outcome):
    found = event(marts, "lost")
    assert listed(marts, "lost") == [("lost_business", "found", False)]
    assert (
        found.reserve_without == approx(marts.reserve("selected", "lost")) == approx(outcome["lost"], rel=0.2)
    )
    assert not warnings(marts, "lost") & {"backlog", "fall_in_reports"}


def test_a_fall_that_cannot_be_told_is_given_both_ways(marts):
    found, (low, high) = event(marts, "unknown"), range_of(marts, "unknown")
    assert listed(marts, "unknown") == [("backlog", "undecided", False)]
    assert low < found.reserve_without == approx(marts.reserve("selected", "unknown"))
    assert 1.4 * found.reserve_without < found.reserve_with < high
    message = marts.one(
        "select message from findings where code = 'fall_in_reports' and severity = 'warning'"
    )
    assert f"{found.reserve_with:,.0f}" in message and f"{found.reserve_without:,.0f}" in message


@pytest.mark.parametrize(("segment", "kind"), [("storm", "surge"), ("named", "catastrophe")])
def test_a_storms_unreported_claims_cost_what_its_own_do(marts, outcome, segment, kind):
    assert event(marts, segment).kind == kind and kind in warnings(marts, segment)
    assert marts.reserve("selected", segment) == approx(outcome[segment], rel=0.12)
    assert event(marts, segment).reserve == approx(
        marts.reserve("selected", segment) - marts.reserve("selected", "quick"), rel=0.05
    )


def test_a_named_catastrophe_is_in_no_ratio_and_is_shown_apart(marts):
    for query in (
        "select value from state_selections where segment = ? order by ratio, delay",
        "select factor from development_factors where segment = ? and method like '%chain_ladder' order by "
        "basis, method, delay",
    ):
        assert marts.column(query, "named") == approx(marts.column(query, "quick"), rel=1e-6, abs=1e-9)
    storm = event(marts, "named")
    assert storm["name"] == "Storm"
    for method in ("transitional_state_with_ibnr", "paid_chain_ladder", "cape_cod_counts"):
        assert marts.reserve(method, "named") == approx(
            marts.reserve(method, "quick") + storm.reserve, rel=1e-6
        )


@pytest.mark.parametrize("segment", ["moved", "kept_dates", "uneven", "long_ago"])
def test_renumbered_claims_are_not_new_ones(marts, books, segment):
    claims = only(books, segment, "slow").groupby("segment").claim_id.nunique()
    assert listed(marts, segment) == [("migration", "found", True)]
    assert event(marts, segment).claims == approx(claims[segment] - claims["slow"], rel=0.08)
    assert marts.reserve("selected", segment) == approx(marts.reserve("selected", "slow"), rel=0.05)
    assert warnings(marts, segment) & {"migration", "purge", "batch"} == {"migration"}


def test_lifetime_claims_outlast_the_triangle(marts, outcome):
    found, (low, high) = event(marts, "for_life"), range_of(marts, "for_life")
    assert listed(marts, "for_life") == [("lifetime_claims", "found", True)]
    assert 13 < found.term < 24 and found.escalation == approx(0.02, abs=0.007)
    assert found.reserve_without < low < outcome["for_life"] < high
    assert marts.one("select year(max(payment_date)) from cash_flows where segment = 'for_life'") > 2075
    assert warnings(marts, "for_life") & {"lifetime_claims", "implausible_reserve"} == {"lifetime_claims"}


def test_a_migration_does_not_end_lifetime_claims(marts):
    assert {kind for kind, *_ in listed(marts, "pensions_moved")} == {"migration", "lifetime_claims"}
    assert marts.reserve("selected", "pensions_moved") == approx(
        marts.reserve("selected", "for_life"), rel=0.15
    )
    assert "cannot be valued as lifetime claims" in event(marts, "pensions_just_moved").description


def test_a_migration_between_quarterly_snapshots_is_no_backlog(build):
    by_quarter = habits.history(replace(SLOW, claims=2500, snapshots=lambda month: month % 3 == 2), seed=2)
    rows = events.renumbered(by_quarter, NOW).drop(columns="previous_claim_id")
    assert build(rows[rows.valuation_date <= VALUATION], **SETTINGS).rows("select kind from events") == [
        ("migration",)
    ]


def test_a_backlog_holds_up_a_storms_claims_too(marts, books, outcome):
    swamped_rows = books[(books.segment == "swamped") & (books.accident_date <= VALUATION)]
    unreported = swamped_rows.claim_id.nunique() - only(books, "swamped").claim_id.nunique()
    low, high = range_of(marts, "swamped")
    assert {kind for kind, *_ in listed(marts, "swamped")} == {"backlog", "surge"}
    # Its neighbours' few claims set the rate, so this is rough.
    counted = marts.one("select sum(claim_count) from unreported_claims where segment = 'swamped'")
    assert counted == approx(unreported, rel=0.4)
    assert low < outcome["swamped"] < high


def test_a_rise_that_lasts_is_no_surge(marts, outcome):
    assert listed(marts, "grown") == []
    assert marts.reserve("selected", "grown") == approx(outcome["grown"], rel=0.1)


def test_recoveries_after_closure_raise_no_warning(marts, outcome):
    case = marts.one("select sum(case_reserve) from reserve_summary where segment = 'salvage'")
    assert outcome["salvage"] < case / 2 and marts.reserve("selected", "salvage") < case / 2
    assert marts.rows("select code from findings where doubts_reserve") == []
    assert marts.one("select segment from findings where code = 'net_of_recoveries' limit 1") == "salvage"


def test_every_identity_holds(marts):
    assert marts.rows("from failed_checks") == []


def test_the_other_way_is_what_an_event_decision_gives(build, books, marts):
    decisions = {"at_random": "backlog,deny", "unknown": "backlog,confirm", "storm": "surge,deny"}
    decisions |= {"moved": "migration,deny", "for_life": "lifetime_claims,deny"}
    rows = "".join(f"{segment},{decision},,,,,,Known\n" for segment, decision in decisions.items())
    with_decisions = build(only(books, *decisions), {"event_decisions": COLUMNS + rows}, **SETTINGS)
    for segment, decision in decisions.items():
        before = event(marts, segment)
        wanted = before.reserve_without if "deny" in decision else before.reserve_with
        assert with_decisions.reserve("selected", segment) == approx(wanted, rel=1e-9)
    assert set(with_decisions.rows("select status, reason from events where source is not null")) == {
        ("denied", "Known"),
        ("confirmed", "Known"),
    }
    assert range_of(with_decisions, "at_random")[1] < range_of(marts, "at_random")[1]
    for mart in ("state_triangles", "state_ratios"):
        query = f"from {mart} where segment = 'moved' order by all"
        assert with_decisions.rows(query) == marts.rows(query)


def test_events_and_terms_are_declared(build, books, marts):
    rows = (
        "quick,backlog,declare,2024-11,2024-12,40,,,Counted in the post room\n"
        "slow,purge,confirm,,,,,,Heard of\n"
        "for_life,lifetime_claims,confirm,,,,12,0%,Impaired lives\n"
    )
    rows += "".join(
        f"lost,{kind},declare,2023-{month},,,,,Said\n"
        for month, kind in enumerate(("surge", "migration", "purge", "late_batch", "estimate_shift"), 3)
    )
    with_decisions = build(
        only(books, "quick", "slow", "for_life", "lost"), {"event_decisions": COLUMNS + rows}, **SETTINGS
    )
    to_come = "select sum(claim_count) from unreported_claims where segment = 'quick'"
    assert listed(with_decisions, "quick") == [("backlog", "declared", True)]
    assert with_decisions.one(to_come) == approx(marts.one(to_come) + 40, rel=0.15)
    assert "event_not_found" in warnings(with_decisions, "slow")
    assert with_decisions.reserve("selected", "slow") == approx(marts.reserve("selected", "slow"))
    assert [status for _, status, _ in listed(with_decisions, "lost")].count("declared") == 5
    assert with_decisions.reserve("selected", "lost") == approx(marts.reserve("selected", "lost"), rel=0.05)

    paying = with_decisions.frame("select * from large_claims where yearly_payment > 0")
    lump_sums = paying.reserve / (12 * paying.yearly_payment)  # each closing claim makes one more payment
    assert len(paying) > 30 and lump_sums.between(0.999, 1.02).all()
    assert with_decisions.rows("from failed_checks") == []


def test_the_plain_projection_finds_nothing(build, books):
    plain = build(
        only(books, "named", "storm", "at_random"), state_projection="plain", as_of=VALUATION, backtests=0
    )
    assert plain.rows("from events") == []
    for method in ("transitional_state_with_ibnr", "paid_chain_ladder"):
        assert plain.reserve(method, "named") == approx(plain.reserve(method, "storm"))


def test_a_backtest_knows_only_the_regular_payers_of_its_date(build, books, marts):
    then = build(only(books, "for_life"), as_of="2023-12-31", backtests=0)
    method = "transitional_state_with_ibnr"
    backtest = marts.one("select reserve from backtest where segment = 'for_life' and method = ?", method)
    assert listed(then, "for_life") and backtest == approx(then.reserve(method, "for_life"))


def test_a_layer_from_the_ground_up_takes_its_share_of_claims_yet_to_come(build, books):
    treaties = "kind,share,retention\nexcess_of_loss,40%,0\n"
    marts = build(only(books, "named", "for_life"), {"treaties": treaties}, **SETTINGS)
    shares = marts.column("select sum(ceded_reserve) / sum(gross_reserve) from net_reserves group by segment")
    assert shares == approx([0.4, 0.4], abs=0.005)


def test_lifetime_claims_stop_at_the_cap(build, books):
    capped = build(only(books, "for_life"), claim_cap=150_000, as_of=VALUATION, backtests=0)
    most = capped.one("select max(paid + reserve) from large_claims where yearly_payment > 0")
    assert 60_000 < most <= 150_000


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (",flood,deny,,,,,,x", "must be one of backlog"),
        (",backlog,declare,,,,,,x", "give 'from_date'"),
        (",backlog,declare,2024-05,2024-03,,,,x", "is before"),
        (",backlog,declare,2024-05,,90,,,x", "waiting at its 'to_date'"),
        (",backlog,declare,2024-05,2024-06,1.250,,,x", "must be a whole number"),
        (",surge,confirm,,,,20,,x", "go with lifetime_claims"),
        (",lifetime_claims,confirm,,,,,3,x", "from -0.5 to 0.25"),
        (",backlog,deny,,,,,,x", "this is a triangle"),
        ("other,backlog,deny,,,,,,x", "no such segment"),
    ],
)
def test_an_event_decision_that_makes_no_sense_is_refused(build, row, words):
    with pytest.raises(InputError, match=f"line 2.*{words}"):
        build(triangle(SMALL), {"event_decisions": COLUMNS + row}, until="valuation")


def test_a_backlog_is_counted_in_thousands(build):
    row = ',backlog,declare,2024-05,2024-06,"1,250",,,Counted'
    marts = build(triangle(SMALL), {"event_decisions": COLUMNS + row})
    assert [
        declared["claims"] for declared in assumptions_in(marts.table("assumption_files")).event_decisions
    ] == [1250]
