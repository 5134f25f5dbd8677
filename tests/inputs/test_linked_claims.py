"""The columns previous_claim_id and event."""

import pandas as pd
import pytest

from bench import events, habits
from bench.habits import NOW, VALUATION
from books import HEADER, as_ledger, cells_of
from runoff.errors import InputError

WHOLE = habits.history(habits.Book(claims=150, months=36), seed=8)
BOOK = WHOLE[WHOLE.valuation_date <= VALUATION]


@pytest.fixture(scope="module")
def untouched(build):
    return cells_of(build(BOOK))


def twice(rows):
    once = events.renumbered(rows, NOW - 15)
    first = once.groupby("claim_id").previous_claim_id.first()
    again = events.renumbered(once, NOW - 4)
    return again.assign(previous_claim_id=again.previous_claim_id.fillna(again.claim_id.map(first)))


def left_open(rows):
    moved = events.renumbered(rows, NOW - 10)
    is_old = moved.claim_id.isin(moved.previous_claim_id)
    return moved[~(is_old & (moved.status == "closed"))].pipe(
        lambda remaining: pd.concat(
            [
                remaining,
                rows[
                    rows.claim_id.isin(moved.previous_claim_id)
                    & (events.months(rows.valuation_date) == NOW - 10)
                ],
            ]
        )
    )


@pytest.mark.parametrize("shape", [lambda rows: rows, as_ledger], ids=["history", "ledger"])
@pytest.mark.parametrize(
    "migrate",
    [
        lambda rows: events.renumbered(rows, NOW - 10),
        lambda rows: events.renumbered(rows, NOW, keeps_date=True),
        lambda rows: events.renumbered(rows, NOW - 10, carries_paid=True),
        twice,
        left_open,
    ],
    ids=["once", "at_the_valuation", "paid_brought_forward", "twice", "left_open"],
)
@pytest.mark.slow
def test_joined_claims_give_the_cells_of_a_book_that_never_moved(build, untouched, migrate, shape):
    marts = build(shape(migrate(BOOK)))
    assert cells_of(marts) == untouched
    assert marts.one("select abs(paid_difference) + abs(case_reserve_difference) from reconciliation") == 0
    assert marts.one("select affected_count from input_findings where code = 'claims_joined'") > 20


ROWS = (
    HEADER.strip() + ",Old Claim No\n"
    "1,2024-01-05,2024-01-09,2024-01-31,open,100,900,{}\n"
    "1,2024-01-05,2024-01-09,2024-02-29,closed,100,0,{}\n"
    "2,2024-01-05,2024-03-02,2024-03-31,open,50,850,{}\n"
)


def test_a_joined_claim_stays_open_across_the_gap_under_its_newest_number(build):
    marts = build(ROWS.format("", "", "1.0"))
    assert marts.rows("select claim_id, paid, case_reserve from single_claims") == [("2", 150, 850)]
    assert marts.column(
        "select sum(estimate) from state_triangles group by valuation_date order by valuation_date"
    ) == [900, 900, 850]
    assert marts.one("select claims from control_totals") == 1


def test_links_that_lead_nowhere_or_in_a_circle(build):
    marts = build(ROWS.format("", "", "77"))
    assert marts.one("select claims from control_totals") == 2
    assert marts.one("select affected_count from input_findings where code = 'claims_not_joined'") == 1
    with pytest.raises(InputError, match="back to itself"):
        build(ROWS.format("2", "2", "1"))


@pytest.mark.parametrize(
    ("names", "apart"),
    [
        (lambda rows: "PAYMENT", set()),
        (lambda rows: rows.claim_id, set()),
        (lambda rows: rows.accident_date.eq("2024-06-01").map({True: "O'Hail", False: "None"}), {"O'Hail"}),
        (lambda rows: rows.accident_date.eq("2024-06-01").map({True: "Hail", False: "Fire"}), {"Hail"}),
        (
            lambda rows: rows.accident_date.eq("2024-06-01").map({True: "Big\xa0hail", False: None}),
            {"Big hail"},
        ),
    ],
    ids=["type_of_line", "occurrence", "words_for_none", "causes", "no_break_space"],
)
def test_an_event_is_something_that_happens_at_one_time(build, untouched, names, apart):
    marts = build(BOOK.assign(event=names))
    assert set(marts.column("select event_name from listed_moves")) - {None} == apart
    assert cells_of(marts) == untouched
    warned = marts.rows("from input_findings where code = 'event_not_read'")
    assert bool(warned) == (apart in (set(), {"Hail"}))
