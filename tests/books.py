"""Inputs that several test modules share."""

import subprocess
import sys
from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd

from bench import habits
from runoff.periods import first_day, last_day

MANUAL = [
    [1001, 1855, 2423, 2988, 3335, 3483],
    [1113, 2103, 2774, 3422, 3844],
    [1265, 2433, 3233, 3977],
    [1490, 2873, 3880],
    [1725, 3261],
    [1889],
]
# Factors 1.5 and 1.1, so reserves of 0, 30 and 195.
SMALL = [[100, 150, 165], [200, 300], [300]]
AWKWARD_NAMES = ["=1+1", "<b>x</b>", "a'; drop table t; --"]
HEADER = "claim_id,accident_date,report_date,valuation_date,status,paid_to_date,case_reserve\n"


def triangle(rows, first=2021, segment=None, **others):
    """Long form. None is an unknown cell; `others` hold a row or one value for each origin."""
    cells = [
        {"origin": first + i, "development": j, "paid": paid}
        | {name: v[i][j] if isinstance(v[i], list) else v[i] for name, v in others.items()}
        for i, row in enumerate(rows)
        for j, paid in enumerate(row)
        if paid is not None
    ]
    return pd.DataFrame(cells).assign(**({"segment": segment} if segment else {}))


def awkward_history(seed, segment, claims=120, months=30, conversion=0):
    """Simulated, with gaps, reopenings, same-month closures, recoveries and late recording.

    With `conversion`, the extract starts that many months in, from opening balances.
    """
    rng, start, rows = np.random.default_rng(seed), 2022 * 12, []
    for claim in range(claims):
        report = start + int(rng.integers(months))
        month = report + int(rng.random() < 0.1) * int(rng.integers(1, 4))
        accident, paid, closed, positions = report - int(rng.integers(0, 5)), 0.0, False, []
        while month < start + months:
            closed = rng.random() < (0.75 if closed else 0.25)
            paid = round(paid + rng.choice([0, 1, 1, -0.2]) * rng.uniform(0, 900), 2)
            estimate = round(rng.uniform(50, 3000), 2) * (not closed or rng.random() < 0.15)
            positions.append([month, "C" if closed else "O", paid, estimate])
            month += int(rng.choice([1, 1, 1, 2, 5])) + closed * int(rng.integers(0, 12))
        before = [[start + conversion, *row[1:]] for row in positions if row[0] <= start + conversion]
        for month, *position in before[-1:] + [row for row in positions if row[0] > start + conversion]:
            rows.append(
                [
                    f"{segment}{claim}",
                    first_day(accident),
                    first_day(report),
                    last_day(month),
                    *position,
                    segment,
                ]
            )
    frame = pd.DataFrame(rows, columns=[*HEADER.strip().split(","), "segment"])
    return frame.sample(frac=1, random_state=seed)


def awkward_books():
    return pd.concat(
        [awkward_history(1, "a"), awkward_history(2, "b"), awkward_history(3, "converted", conversion=9)]
    )


def with_placeholders():
    """The awkward books, and simulated ones on nil and formula estimates that are seen at other dates."""
    book = habits.Book(claims=80, months=24, placeholder_share=0.7)
    more = pd.concat(
        [
            habits.history(replace(book, exhausted_share=0.5), "nil"),
            habits.history(replace(book, placeholder=900, snapshots=lambda month: month % 4 == 3), "formula"),
        ]
    )
    more = more[more.valuation_date <= "2024-06-30"].assign(
        status=lambda rows: rows.status.str[0].str.upper(),
        **{
            name: lambda rows, name=name: pd.to_datetime(rows[name]).dt.date
            for name in more.select_dtypes("datetime")
        },
    )
    return pd.concat([awkward_books(), more])


def claims_apart(marts):
    """What the claim-level SQL decides about large claims, placeholders, movements and nil claims."""
    queries = (
        "select segment, claim_id, threshold, peak, paid, case_reserve from large_claims order by all",
        "select segment, origin, kind, claim_count from nominal_claims order by all",
        "select * from claim_movements order by all",
        "select * from diagnostics where diagnostic = 'nil_rate' order by all",
    )
    found = [marts.rows(query) for query in queries]
    assert all(found)
    return found


def as_ledger(history):
    rows = history.sort_values("valuation_date")
    levels = rows[["paid_to_date", "case_reserve"]]
    moves = (levels - levels.groupby(rows.claim_id).shift(fill_value=0)).round(2)
    return (
        rows.drop(columns=list(levels))
        .rename(columns={"valuation_date": "transaction_date"})
        .assign(paid_amount=moves.paid_to_date, reserve_change=moves.case_reserve)
    )


def cells_of(marts):
    """All that the claim-level SQL decides."""
    return [
        marts.rows(f"select * from {mart} order by all")
        for mart in ("state_triangles", "triangles", "real_state_cells")
    ]


def runoff(*arguments, cwd):
    return subprocess.run(
        [sys.executable, "-m", "runoff", *map(str, arguments)], cwd=cwd, capture_output=True, text=True
    )


def published(out, query):
    with duckdb.connect(out / "reserves.duckdb", read_only=True) as con:
        return con.execute(f"use marts; {query}").fetchall()
