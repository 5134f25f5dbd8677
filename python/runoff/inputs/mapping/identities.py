"""Which columns make an amount, proved from a sample of rows by the file's own sums."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from runoff.inputs.mapping.money_names import FAMILIES, HEADS, MoneyName

Formula = dict[str, int]  # column -> its sign
Names = Mapping[str, MoneyName]
MOSTLY = 0.5  # a sum that holds on more of the rows is meant, and a row that breaks it is a fault
_MOST_COLUMNS = 10  # in one amount, beyond which only all of them together are tried


def written(formula: Mapping[str, int], quote: str = "'") -> str:
    terms = [f"{'+' if sign > 0 else '-'} {quote}{column}{quote}" for column, sign in formula.items()]
    return " ".join(terms).removeprefix("+ ") or "nothing"


def combined(*signed: tuple[int, Formula]) -> Formula:
    total: Formula = {}
    for sign, formula in signed:
        for column, own in formula.items():
            total[column] = total.get(column, 0) + sign * own
    return {column: sign for column, sign in total.items() if sign}


def tolerance(sample: pd.DataFrame, columns: Iterable[str]) -> float:
    """Each column may have been rounded apart: to whole units, or to hundredths."""
    values = sample[list(columns)].fillna(0).to_numpy()
    # Whole units are taken as exact in a file of small numbers.
    is_rounded = (values == values.round()).all() and np.abs(values).max(initial=0) >= 1000
    return values.shape[1] * (0.5 if is_rounded else 0.005) + 1e-6


def share_held(sample: pd.DataFrame, own: "Sum") -> float:
    """Of the rows that give the total and are not all nil, the share on which it is right."""
    nil = own.nil
    values = sample.dropna(subset=list(own.total), how="all")[list(nil)].fillna(0).to_numpy()
    values = values[values.any(1)]
    held = np.abs(values @ np.array(list(nil.values()))) <= tolerance(sample, nil)
    return float(held.mean()) if len(held) else 1.0


@dataclass(frozen=True)
class Sum:
    """Columns that the file shows to be the sum of others."""

    total: Formula
    parts: Formula

    @property
    def nil(self) -> Formula:
        return combined((1, self.total), (-1, self.parts))

    @property
    def broken(self) -> str:
        return f"{written(self.total)} is not {written(self.parts)}"


def sums(sample: pd.DataFrame, names: Names, bare: Iterable[str], recoveries: Formula) -> list[Sum]:
    """Among the columns of one amount. `bare` ones name a kind of cost but not what is measured."""
    found: list[Sum] = []
    # Net is tried before gross, so that gross becomes one of its parts.
    for total in sorted(names, key=lambda column: names[column].rank):
        above = {column for own in found if total in own.parts for column in own.total}
        others = [c for c in names if c != total and c not in above and _may_hold(names[total], names[c])]
        others += list(bare) if names[total].is_whole else []
        tried = [
            Sum({total: 1}, combined((1, dict.fromkeys(parts, 1)), (-1, less)))
            for parts in _subsets(others)
            for less in ([{}, recoveries] if recoveries else [{}])
        ]
        shares = [share_held(sample, own) for own in tried]
        exact = [own for own, share in zip(tried, shares, strict=True) if share == 1]
        if exact or max(shares, default=0) > MOSTLY:
            best = tried[int(np.argmax(shares))]
            # A total that often equals one of its parts proves nothing: the others may often be nil.
            found += exact or ([best] if len(best.parts) > 1 else [])
    return found


def readings(names: Names, known: list[Sum]) -> list[Formula]:
    """What the whole amount might be, likeliest first. No known part is left out unless a total has it."""
    within = {column for own in known for column in own.parts}
    tops = {column: name for column, name in names.items() if column not in within}
    parts = {column: 1 for column, name in tops.items() if name.parts and not name.unknown}
    wholes = sorted((c for c in tops if tops[c].is_whole), key=lambda column: tops[column].rank)
    # A total that is made of other parts does not hold these. A plain "Reserve" may, or may not.
    kinds_of_cost = {column for column, name in names.items() if name.parts}
    itemised = {total for own in known if kinds_of_cost & set(own.parts) for total in own.total}
    found = [{whole: 1} for whole in wholes if not (parts and whole in itemised)]
    if parts:
        found += [{whole: 1} | parts for whole in wholes if whole in itemised or not tops[whole].is_total]
    return found or ([parts] if parts else [])


def with_some_of(formulas: list[Formula], odd: list[str]) -> list[Formula]:
    """Also with columns whose names are only partly understood, which need a proof."""
    extra = [dict.fromkeys(columns, 1) for columns in _subsets(odd[:4])]
    return formulas + [formula | more for formula in formulas or [{}] for more in extra]


def _may_hold(total: MoneyName, part: MoneyName) -> bool:
    """Indemnity is not medical plus expense, even if it comes to that on every row."""
    if total.is_whole:
        return True
    families = [FAMILIES[name] for name in FAMILIES if total.parts and total.parts <= FAMILIES[name] & HEADS]
    return any(part.parts and part.parts <= family and not part.parts <= HEADS for family in families)


def _subsets(columns: list[str]) -> Iterator[tuple[str, ...]]:
    sizes = range(len(columns), 0, -1) if len(columns) <= _MOST_COLUMNS else (len(columns), 1)
    return (subset for size in sizes for subset in combinations(columns, size))
