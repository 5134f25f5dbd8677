"""Which amounts are case reserves and which payments, by how claims run off. No name is looked at."""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
import pandas as pd

NIL = 0.011
_MOST_AMOUNTS = 8  # beyond which the ways to combine them are too many


@dataclass(frozen=True)
class Rows:
    """In date order."""

    amounts: pd.DataFrame  # a blank is nil
    claims: "pd.Series[str]"
    dates: "pd.Series[pd.Timestamp]"

    @property
    def are_monthly(self) -> bool:
        """At most one date in each month."""
        return not self.dates.drop_duplicates().dt.to_period("M").duplicated().any()

    @property
    def are_snapshots(self) -> bool:
        """And one row for each claim then."""
        repeats = pd.DataFrame({"claim": self.claims, "date": self.dates}).duplicated().mean()
        return bool(self.are_monthly and repeats < 0.02)


@dataclass(frozen=True)
class Proof:
    reserves: list[str]
    payments: list[str]
    draws_down: bool = False  # payments use the reserve up
    repeats: tuple[str, ...] = ()  # such as incurred


def of_balances(rows: Rows) -> Proof:
    """A reserve is there from the first, and ends at nil. Paid hardly falls, and is not incurred."""
    amounts, each = rows.amounts, rows.amounts.groupby(rows.claims)
    steps, had = each.diff().dropna(), each.max() > NIL
    ran_off = (had & (each.last().abs() < NIL)).sum()
    is_first_at_once = (had & (each.first() > NIL)).sum() > 0.9 * had.sum()
    is_level = (amounts < -NIL).mean().lt(0.01) & (ran_off >= 5) & (ran_off >= 0.15 * had.sum())
    reserves = [str(name) for name in amounts.columns if is_level[name] and is_first_at_once[name]]
    is_rising = (steps < -NIL).sum().le(0.05 * (steps > NIL).sum()) & (steps > NIL).sum().ge(5)
    rising = [str(name) for name in amounts.columns if is_rising[name] and name not in reserves]
    if len(reserves) != 1 or had[reserves[0]].mean() < 0.5:
        return Proof([], [])
    held = amounts[reserves[0]]
    for paid, whole in permutations(amounts.columns.drop(reserves), 2):
        if paid in rising and (amounts[whole] - amounts[paid] - held).abs().lt(2 * NIL).mean() > 0.99:
            return Proof(reserves, [paid], repeats=(whole,))
    is_alone = len(rising) == 1 and amounts.shape[1] == 2
    is_paid = is_alone and (amounts[rising[0]] < held - NIL).mean() > 0.1 and had[rising[0]].mean() > 0.3
    return Proof(reserves, rising if is_paid else [])


def of_movements(rows: Rows) -> Proof:
    """A claim's changes in reserve come to nil, alone or less its payments, and never to less."""
    amounts = rows.amounts.loc[:, rows.amounts.any()]
    if not 0 < amounts.shape[1] <= _MOST_AMOUNTS:
        return Proof([], [])
    ends = amounts.groupby(rows.claims).sum().to_numpy()
    seen = amounts.ne(0).groupby(rows.claims).any().to_numpy()
    is_first_day = rows.dates == rows.dates.groupby(rows.claims).transform("min")
    at_once = amounts.ne(0)[is_first_day].groupby(rows.claims).any().sum() / seen.sum(0) > 0.8

    found = []  # of signs: 1 for a reserve, and -1 for a payment that uses it up
    for signs in map(np.array, product(*((1, 0) if own else (1, -1, 0) for own in at_once))):
        left = ends @ signs
        ended = (np.abs(left) < NIL) & seen[:, signs == 1].any(1)
        is_each_needed = (seen[ended][:, signs != 0].sum(0) >= 3).all()
        if ended.sum() >= max(5, 0.1 * len(left)) and (left < -NIL).mean() <= 0.01 and is_each_needed:
            found.append(signs)
    widest = [own for own in found if np.count_nonzero(own) == max(map(np.count_nonzero, found))]
    if len(widest) != 1:
        return Proof([], [])
    reserves, payments = (list(amounts.columns[widest[0] == sign]) for sign in (1, -1))

    # A recovery that is reserved for and then received runs off too, but is not there from the first day.
    if not at_once[reserves].all():
        return Proof([name for name in reserves if at_once[name]], [])
    if payments:
        return Proof(reserves, payments, draws_down=True)
    # A payment then comes on a day when the reserve falls, and a recovery need not.
    falls = amounts[reserves].lt(0).any(axis=1).groupby([rows.claims, rows.dates]).transform("any")
    others = amounts.drop(columns=reserves).gt(0)
    return Proof(
        reserves, [str(name) for name, own in others.items() if own.sum() >= 20 and falls[own].mean() > 0.9]
    )
