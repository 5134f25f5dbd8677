"""Telling case reserves from payments by how claims run off. The names of the columns are not used."""

from dataclasses import dataclass, field
from itertools import permutations, product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

NIL = 0.011  # a smaller amount counts as zero, which allows for a cent of rounding
_MAX_AMOUNT_COLUMNS = 8  # more columns have too many combinations to try
_MAX_REPEATED_SNAPSHOTS = 0.02  # share of the rows

# What a case reserve looks like.
_MIN_CLAIMS_RUN_OFF = 5
_MAX_NEGATIVE_SHARE = 0.01
_MIN_BALANCES_RUN_OFF = 0.15  # share of the claims that ever had the amount
_MIN_BALANCES_FROM_START = 0.9  # share of the claims that ever had the amount
_MIN_CLAIMS_RESERVED = 0.5  # share of all claims
_MIN_MOVEMENTS_RUN_OFF = 0.1  # share of all claims
_MIN_MOVEMENTS_FROM_START = 0.8  # share of the claims that ever had the amount
_MIN_CLAIMS_PER_COLUMN = 3  # each column in a sum must be used by this many claims that ran off

# What paid looks like.
_MIN_RISES = 5
_MAX_FALLS_PER_RISE = 0.05
_MIN_ROWS_ADDING_UP = 0.99  # share of the rows on which paid plus the reserve is incurred
_MIN_ROWS_BELOW_RESERVE = 0.1  # share of the rows
_MIN_CLAIMS_PAID = 0.3  # share of all claims
_MIN_PAYMENTS = 20
_MIN_PAYMENTS_WITH_FALL = 0.9  # share of the payments that come on a day when the reserve falls

# The sign of a column in a sum that should come to nil on a closed claim.
_RESERVE = 1
_PAYMENT = -1
_UNUSED = 0


@dataclass(frozen=True)
class DatedRows:
    """The rows of the input, in date order."""

    amounts: pd.DataFrame  # a blank is zero
    claims: "pd.Series[str]"
    dates: "pd.Series[pd.Timestamp]"

    @property
    def are_monthly(self) -> bool:
        """Whether each month has at most one date."""
        return not self.dates.drop_duplicates().dt.to_period("M").duplicated().any()

    @property
    def is_repeat(self) -> "pd.Series[bool]":
        """Whether each row has the claim and the date of an earlier row."""
        return pd.DataFrame({"claim": self.claims, "date": self.dates}).duplicated()

    @property
    def are_snapshots(self) -> bool:
        """Whether the rows are monthly, and a claim nearly always has only one row for a date."""
        return bool(self.are_monthly and self.is_repeat.mean() < _MAX_REPEATED_SNAPSHOTS)


@dataclass(frozen=True)
class Proof:
    """The columns whose roles the values prove. `Proof()` proves nothing."""

    reserves: list[str] = field(default_factory=list)
    payments: list[str] = field(default_factory=list)
    draws_down: bool = False  # payments use the reserve up
    totals: tuple[str, ...] = ()  # columns that only add up the others, such as incurred

    @property
    def reserve_lines(self) -> str:
        """The value of the setting reserve_lines, for a ledger whose payments are proved."""
        return "incurred" if self.draws_down else "change"


def prove_balances(rows: DatedRows) -> Proof:
    """Read the amounts as balances.

    A case reserve is there from a claim's first row, and ends at nil. Paid seldom falls, but neither does
    incurred, so paid needs further evidence.
    """
    amounts = rows.amounts
    by_claim = amounts.groupby(rows.claims)
    ever_held = by_claim.max() > NIL  # [claim, column]
    claims_held = ever_held.sum()
    claims_run_off = (ever_held & (by_claim.last().abs() < NIL)).sum()
    claims_held_from_start = (ever_held & (by_claim.first() > NIL)).sum()
    is_reserve = (
        ((amounts < -NIL).mean() < _MAX_NEGATIVE_SHARE)
        & (claims_run_off >= _MIN_CLAIMS_RUN_OFF)
        & (claims_run_off >= _MIN_BALANCES_RUN_OFF * claims_held)
        & (claims_held_from_start > _MIN_BALANCES_FROM_START * claims_held)
    )
    reserves = [str(name) for name in amounts.columns if is_reserve[name]]
    if len(reserves) != 1 or ever_held[reserves[0]].mean() < _MIN_CLAIMS_RESERVED:
        return Proof()

    changes = by_claim.diff().dropna()
    rises = (changes > NIL).sum()
    falls = (changes < -NIL).sum()
    is_rising = (falls <= _MAX_FALLS_PER_RISE * rises) & (rises >= _MIN_RISES)
    rising = [str(name) for name in amounts.columns if is_rising[name] and name not in reserves]

    # A rising column is paid if, with the reserve, it adds up to a third column.
    case_reserve = amounts[reserves[0]]
    for paid, incurred in permutations(amounts.columns.drop(reserves), 2):
        if paid in rising:
            adds_up = (amounts[incurred] - amounts[paid] - case_reserve).abs() < 2 * NIL
            if adds_up.mean() > _MIN_ROWS_ADDING_UP:
                return Proof(reserves, [paid], totals=(incurred,))

    # The only other column is paid if it is often below the reserve, which incurred cannot be.
    if len(rising) == 1 and len(amounts.columns) == 2:
        share_below_reserve = (amounts[rising[0]] < case_reserve - NIL).mean()
        if share_below_reserve > _MIN_ROWS_BELOW_RESERVE and ever_held[rising[0]].mean() > _MIN_CLAIMS_PAID:
            return Proof(reserves, rising)
    return Proof(reserves)


def prove_movements(rows: DatedRows) -> Proof:
    """Read the amounts as movements.

    A closed claim's changes in reserve add up to nil, either alone or less the claim's payments. No claim's
    changes add up to less than nil.
    """
    amounts = rows.amounts.loc[:, rows.amounts.any()]
    if not 0 < len(amounts.columns) <= _MAX_AMOUNT_COLUMNS:
        return Proof()
    is_nonzero = amounts.ne(0)
    claim_totals = amounts.groupby(rows.claims).sum().to_numpy()  # [claim, column]
    claim_uses = is_nonzero.groupby(rows.claims).any().to_numpy()  # [claim, column]
    is_first_day = rows.dates == rows.dates.groupby(rows.claims).transform("min")
    claims_using_on_first_day = is_nonzero[is_first_day].groupby(rows.claims).any().sum()
    is_from_start = claims_using_on_first_day / claim_uses.sum(0) > _MIN_MOVEMENTS_FROM_START

    signs = _signs_that_run_off(claim_totals, claim_uses, is_from_start)
    if signs is None:
        return Proof()
    reserves = list(amounts.columns[signs == _RESERVE])
    payments = list(amounts.columns[signs == _PAYMENT])

    # A recovery that is reserved for and then received runs off too, but is not there from the first day.
    if not is_from_start[reserves].all():
        return Proof([name for name in reserves if is_from_start[name]])
    if payments:
        return Proof(reserves, payments, draws_down=True)
    return Proof(reserves, _paid_when_reserve_falls(rows, amounts, reserves))


def _signs_that_run_off(
    claim_totals: NDArray[np.float64], claim_uses: NDArray[np.bool_], is_from_start: "pd.Series[bool]"
) -> NDArray[np.int_] | None:
    """Try every sign for every column, and return the sum that runs off and has the most columns.

    The result is None if no sum runs off, or if several tie.
    """
    # A column that claims have from their first day is not a payment.
    options = [
        (_RESERVE, _UNUSED) if from_start else (_RESERVE, _PAYMENT, _UNUSED) for from_start in is_from_start
    ]
    candidates = []
    for combination in product(*options):
        signs = np.array(combination)
        if _runs_off(signs, claim_totals, claim_uses):
            candidates.append(signs)
    most_columns = max((np.count_nonzero(signs) for signs in candidates), default=0)
    widest = [signs for signs in candidates if np.count_nonzero(signs) == most_columns]
    return widest[0] if len(widest) == 1 else None


def _runs_off(
    signs: NDArray[np.int_], claim_totals: NDArray[np.float64], claim_uses: NDArray[np.bool_]
) -> bool:
    outstanding = claim_totals @ signs
    was_reserved = claim_uses[:, signs == _RESERVE].any(1)
    has_run_off = (np.abs(outstanding) < NIL) & was_reserved
    claims_per_column = claim_uses[has_run_off][:, signs != _UNUSED].sum(0)
    return bool(
        has_run_off.sum() >= max(_MIN_CLAIMS_RUN_OFF, _MIN_MOVEMENTS_RUN_OFF * len(outstanding))
        and (outstanding < -NIL).mean() <= _MAX_NEGATIVE_SHARE
        and (claims_per_column >= _MIN_CLAIMS_PER_COLUMN).all()
    )


def _paid_when_reserve_falls(rows: DatedRows, amounts: pd.DataFrame, reserves: list[str]) -> list[str]:
    """Where the reserve runs off by itself, a payment comes on a day when it falls. A recovery need not."""
    is_fall = amounts[reserves].lt(0).any(axis=1)
    is_day_of_fall = is_fall.groupby([rows.claims, rows.dates]).transform("any")
    payments = []
    for name, is_positive in amounts.drop(columns=reserves).gt(0).items():
        if (
            is_positive.sum() >= _MIN_PAYMENTS
            and is_day_of_fall[is_positive].mean() > _MIN_PAYMENTS_WITH_FALL
        ):
            payments.append(str(name))
    return payments
