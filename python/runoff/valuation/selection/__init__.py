"""Blends many methods into one selected reserve.

Read history for the dates, weights for each method's default weight, then blend, choices and build_up.
"""

from runoff.valuation.selection.backtests import backtest_rows, opening_rows
from runoff.valuation.selection.blend import Blend, methods_needed, select, weight_rows
from runoff.valuation.selection.build_up import build_up
from runoff.valuation.selection.choices import NOTHING_BOOKED
from runoff.valuation.selection.history import History, opening_month
from runoff.valuation.selection.weights import (
    LAST_RESORT,
    DefaultWeights,
    Weights,
    blended,
    comparable,
    paid_since,
)
