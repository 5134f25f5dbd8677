"""Which columns make an amount, proved from a sample of rows by the sums that hold in the file."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from runoff.inputs.mapping.money_names import FAMILIES, HEADS, MoneyName

Formula = dict[str, int]  # column -> its sign
Names = Mapping[str, MoneyName]  # column -> what its name says

# A sum that holds on more than this share of the rows is intended, so a row that breaks it is a fault.
MOSTLY = 0.5
# With more columns than this in one amount, the columns are only tried all together and one at a time.
_MOST_COLUMNS = 10
_MOST_UNCLEAR_COLUMNS = 4
# In a file whose numbers are all smaller than this, whole numbers are taken as exact and not as rounded.
_LEAST_ROUNDED_AMOUNT = 1000
_HALF_A_UNIT = 0.5
_HALF_A_HUNDREDTH = 0.005
_FLOATING_POINT_SLACK = 1e-6


def written(formula: Mapping[str, int], quote: str = "'") -> str:
    """The formula as text, such as `'Paid' - 'Salvage'`."""
    terms = []
    for column, sign in formula.items():
        operator = "+" if sign > 0 else "-"
        terms.append(f"{operator} {quote}{column}{quote}")
    return " ".join(terms).removeprefix("+ ") or "nothing"


def combined(*signed: tuple[int, Formula]) -> Formula:
    """The sum of several formulas, each with a sign. Columns that cancel out are dropped."""
    total: Formula = {}
    for formula_sign, formula in signed:
        for column, column_sign in formula.items():
            total[column] = total.get(column, 0) + formula_sign * column_sign
    return {column: sign for column, sign in total.items() if sign}


@dataclass(frozen=True)
class Sum:
    """A total that the file shows to be the sum of other columns."""

    total: Formula
    parts: Formula

    @property
    def nil(self) -> Formula:
        """The total less its parts, which is zero on a row where the sum holds."""
        return combined((1, self.total), (-1, self.parts))

    @property
    def broken(self) -> str:
        """The words for a row on which the sum does not hold."""
        return f"{written(self.total)} is not {written(self.parts)}"


def tolerance(sample: pd.DataFrame, columns: Iterable[str]) -> float:
    """How far a sum may be out when each column was rounded separately, to whole units or to hundredths."""
    values = sample[list(columns)].fillna(0).to_numpy()
    are_whole = (values == values.round()).all()
    is_rounded_to_units = are_whole and np.abs(values).max(initial=0) >= _LEAST_ROUNDED_AMOUNT
    error_per_column = _HALF_A_UNIT if is_rounded_to_units else _HALF_A_HUNDREDTH
    return values.shape[1] * error_per_column + _FLOATING_POINT_SLACK


def share_held(sample: pd.DataFrame, identity: Sum) -> float:
    """The share of rows on which the sum holds, among rows that give the total and are not all zero."""
    difference = identity.nil
    rows_with_total = sample.dropna(subset=list(identity.total), how="all")
    values = rows_with_total[list(difference)].fillna(0).to_numpy()
    values = values[values.any(1)]
    holds = np.abs(values @ np.array(list(difference.values()))) <= tolerance(sample, difference)
    return float(holds.mean()) if len(holds) else 1.0


def find_sums(sample: pd.DataFrame, names: Names, cost_columns: list[str], recoveries: Formula) -> list[Sum]:
    """The sums that hold among the columns of one amount.

    `cost_columns` name a kind of cost but no measure, as "Legal Fees" does.
    """
    proved: list[Sum] = []
    # Net is tried before gross, so that gross becomes a part of net.
    for total in sorted(names, key=lambda column: names[column].rank):
        excluded = {total}
        for identity in proved:
            if total in identity.parts:
                excluded.update(identity.total)
        possible_parts = [
            column for column in names if column not in excluded and _may_include(names[total], names[column])
        ]
        if names[total].is_whole:
            possible_parts += cost_columns
        proved += _sums_that_hold(sample, _candidate_sums(total, possible_parts, recoveries))
    return proved


def _candidate_sums(total: str, possible_parts: list[str], recoveries: Formula) -> list[Sum]:
    """The total as the sum of each subset of the parts, both before and after recoveries."""
    candidates = []
    for subset in _subsets(possible_parts):
        parts = dict.fromkeys(subset, 1)
        candidates.append(Sum({total: 1}, parts))
        if recoveries:
            candidates.append(Sum({total: 1}, combined((1, parts), (-1, recoveries))))
    return candidates


def _sums_that_hold(sample: pd.DataFrame, candidates: list[Sum]) -> list[Sum]:
    """The candidates that hold on every row or, failing that, the best candidate that holds on most rows."""
    shares = [share_held(sample, candidate) for candidate in candidates]
    exact = [candidate for candidate, share in zip(candidates, shares, strict=True) if share == 1]
    if exact:
        return exact
    if max(shares, default=0) <= MOSTLY:
        return []
    best = candidates[int(np.argmax(shares))]
    # A total that often equals a single part proves nothing, because the other parts may often be zero.
    return [best] if len(best.parts) > 1 else []


def parts_of(sums: Iterable[Sum]) -> set[str]:
    """The columns that are a part of any of these sums."""
    return {column for identity in sums for column in identity.parts}


def columns_of(sums: Iterable[Sum]) -> set[str]:
    """The columns that any of these sums involves, as its total or as a part."""
    return {column for identity in sums for column in identity.nil}


def likely_formulas(names: Names, sums: list[Sum]) -> list[Formula]:
    """What the whole amount might be, likeliest first.

    No kind of cost is left out unless a total includes it.
    """
    inside_a_total = parts_of(sums)
    top_level = {column: name for column, name in names.items() if column not in inside_a_total}
    loose_parts = {column: 1 for column, name in top_level.items() if name.parts and not name.unknown}
    wholes = [column for column, name in top_level.items() if name.is_whole]
    wholes.sort(key=lambda column: top_level[column].rank)
    if not loose_parts:
        return [{whole: 1} for whole in wholes]
    if not wholes:
        return [loose_parts]

    kinds_of_cost = {column for column, name in names.items() if name.parts}
    itemised_totals: set[str] = set()
    for identity in sums:
        if kinds_of_cost & set(identity.parts):
            itemised_totals.update(identity.total)
    # A total that is made of other parts does not include the loose parts. A plain "Reserve" may or may not.
    may_include_parts = [whole for whole in wholes if whole not in itemised_totals]
    may_lack_parts = [whole for whole in wholes if whole in itemised_totals or not top_level[whole].is_total]
    alone = [{whole: 1} for whole in may_include_parts]
    with_parts = [{whole: 1} | loose_parts for whole in may_lack_parts]
    return alone + with_parts


def with_unclear_columns(formulas: list[Formula], unclear_columns: list[str]) -> list[Formula]:
    """The formulas, and then each formula plus each subset of the unclear columns.

    An unclear column has a name that is only partly understood, so a formula with one needs a proof.
    """
    subsets = list(_subsets(unclear_columns[:_MOST_UNCLEAR_COLUMNS]))
    extended = list(formulas)
    for formula in formulas or [{}]:
        for subset in subsets:
            extended.append(formula | dict.fromkeys(subset, 1))
    return extended


def _may_include(total: MoneyName, part: MoneyName) -> bool:
    """Indemnity is not medical plus expense, even if the figures agree on every row."""
    if total.is_whole:
        return True
    if not total.parts or not part.parts or part.parts <= HEADS:
        return False
    return any(total.parts <= family & HEADS and part.parts <= family for family in FAMILIES.values())


def _subsets(columns: list[str]) -> Iterator[tuple[str, ...]]:
    """The subsets that are not empty, largest first."""
    sizes = range(len(columns), 0, -1) if len(columns) <= _MOST_COLUMNS else (len(columns), 1)
    for size in sizes:
        yield from combinations(columns, size)
