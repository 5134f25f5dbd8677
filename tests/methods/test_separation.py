"""Beard gives no figures, so these triangles are built from the model itself."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from books import triangle

CLAIMS = np.array([100, 120, 90, 150, 130, 160, 170, 140])
PATTERN = np.array([0.3, 0.25, 0.15, 0.1, 0.08, 0.06, 0.04, 0.02])
INDEX = 1000 * np.cumprod([1, 1.02, 1.15, 0.98] + [1.06] * 11)
SQUARE = CLAIMS[:, None] * PATTERN * INDEX[np.add.outer(np.arange(8), np.arange(8))]
ROWS = [list(np.cumsum(row[: 8 - i])) for i, row in enumerate(SQUARE)]
FUTURE = [sum(SQUARE[i, k - i] for i in range(k - 7, 8)) for k in range(8, 15)]
METHODS = ["separation_taylor", "separation_beard", "separation_beard_log"]


@pytest.fixture(scope="module")
def marts(build):
    flat = [ROWS[0][:2] + [ROWS[0][1]] + ROWS[0][3:], *ROWS[1:]]
    return build(
        pd.concat(
            [
                triangle(ROWS, 2011, "counts", ultimate_count=CLAIMS),
                triangle(ROWS, 2011, "premium", premium=7 * CLAIMS),
                triangle(ROWS, 2011, "amounts"),
                triangle(flat, 2011, "flat", ultimate_count=CLAIMS),
            ]
        )
    )


@pytest.mark.parametrize("segment", ["counts", "premium"])
@pytest.mark.parametrize("method", METHODS)
def test_future_payments_are_recovered(marts, method, segment):
    query = (
        "select sum(amount) from cash_flows where method = ? and segment = ? group by payment_date "
        "order by payment_date"
    )
    assert marts.column(query, method, segment) == approx(FUTURE)


@pytest.mark.parametrize("method", METHODS)
def test_the_calendar_index_is_recovered(marts, method):
    query = "select index from calendar_index where method = ? and segment = 'counts' order by date"
    assert marts.column(query, method) == approx(100 * INDEX[:8] / INDEX[7])


def test_beard_needs_amounts_only(marts):
    assert marts.reserve("separation_beard", "amounts") == approx(sum(FUTURE))
    assert marts.reserve("separation_taylor", "amounts") is None


def test_a_zero_increment_gives_a_finding(marts):
    assert marts.reserve("separation_beard", "flat") is None
    assert "zero or negative" in marts.one(
        "select message from findings where segment = 'flat' and method = 'separation_beard'"
    )


def test_the_index_serves_as_an_inflation_index(build, marts):
    index = marts.frame(
        "select date, index from calendar_index where segment = 'counts' and method = 'separation_taylor'"
    )
    real = build(triangle(ROWS, 2011), {"inflation_index": index.to_csv(index=False)})
    assert real.reserve("paid_chain_ladder_real") == approx(sum(FUTURE))
