"""An input's columns of money, and the formulas that each amount might have."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from runoff.errors import InputError
from runoff.findings import Finding
from runoff.inputs.mapping import identities
from runoff.inputs.mapping.identities import Formula, Names, Sum, combined, written
from runoff.inputs.mapping.money_names import MoneyName

ROUNDING = 0.011  # amounts that differ by no more than a hundredth are the same


@dataclass(frozen=True)
class Candidates:
    """The formulas that one amount might have."""

    likely: list[Formula]  # by their columns' names, likeliest first
    possible: list[Formula]  # these are used only if a total proves them
    sums: list[Sum]  # that hold among the amount's columns

    @property
    def likeliest(self) -> Formula:
        return self.likely[0] if self.likely else {}

    @property
    def to_try(self) -> list[Formula]:
        return self.possible or self.likely


@dataclass(frozen=True)
class Amounts:
    """The columns to choose from, all of which can be added to one another in `sample`."""

    source: str
    names: Names
    stated: Mapping[str, Formula]  # by measure, from the setting `columns`
    settings: Mapping[str, str]  # by measure, its key under the setting `columns`
    sample: pd.DataFrame | None  # None where the rows cannot be seen
    # Whether paid is seen to fall when recoveries come in, and so is already net of recoveries.
    falls_with: Callable[[Formula, Formula], bool] = lambda paid, recoveries: False
    findings: list[Finding] = field(default_factory=list)  # made while choosing

    def setting_for(self, measure: str) -> str:
        """The full name of the setting that states this measure's columns."""
        return f"columns.{self.settings[measure]}"

    def names_for(self, measure: str | None) -> dict[str, MoneyName]:
        """The measure's columns. Columns that hold only zeros are left out, unless no others remain.

        For None, these are the columns that name a kind of cost but no measure.
        """
        names = {column: name for column, name in self.names.items() if name.measure == measure}
        if self.sample is None:
            return names
        non_zero = {column: name for column, name in names.items() if self.sample[column].any()}
        return non_zero or names

    def values(self, formula: Formula) -> np.ndarray:
        """The formula's value on each row of the sample."""
        assert self.sample is not None
        return self.sample[list(formula)].fillna(0).to_numpy() @ np.array(list(formula.values()), float)

    def candidates(self, measure: str, recoveries: Formula | None = None) -> Candidates:
        if measure in self.stated:
            stated = self.stated[measure]
            return Candidates([stated] if stated else [], [], [])
        names = self.names_for(measure)
        if not names:
            cost_columns = dict.fromkeys(self.names_for(None), 1)
            possible = [cost_columns] if measure == "paid" and cost_columns else []
            return Candidates([], possible, [])

        # A bordereau gives paid in two pieces: what was paid before, and what was paid this time.
        previous = {column: name for column, name in names.items() if name.timing == "previous"}
        latest = {column: name for column, name in names.items() if column not in previous}
        pieces = [self._candidates_among(group, recoveries or {}) for group in (previous, latest) if group]
        return Candidates(
            likely=_every_total([piece.likely for piece in pieces]),
            possible=_every_total([piece.possible for piece in pieces]),
            sums=[identity for piece in pieces for identity in piece.sums],
        )

    def _candidates_among(self, names: Names, recoveries: Formula) -> Candidates:
        cost_columns = [column for column, name in self.names_for(None).items() if not name.unknown]
        sums = []
        if self.sample is not None:
            sums = identities.find_sums(self.sample, names, cost_columns, recoveries)
        likely = identities.likely_formulas(names, sums)
        partly_understood = [column for column, name in names.items() if name.unknown]
        inside_a_total = identities.parts_of(sums)
        unclear = [column for column in partly_understood + cost_columns if column not in inside_a_total]
        return Candidates(likely, identities.with_unclear_columns(likely, unclear), sums)

    def only_formula(self, measure: str, formulas: list[Formula]) -> Formula:
        """The first formula, provided that every other gives the same value on every row."""
        if not formulas:
            return {}
        first, *rivals = formulas
        for rival in rivals:
            if not self._agree(rival, first):
                raise InputError(
                    f"{self.source}: {written(first)} or {written(rival)} could each be "
                    f"{self.settings[measure]}, and no total in the file settles it. Set "
                    f"{self.setting_for(measure)} to the one that holds every cost, once."
                )
        return first

    def _agree(self, first: Formula, second: Formula) -> bool:
        if self.sample is None:
            return False
        return np.allclose(self.values(first), self.values(second), rtol=0, atol=ROUNDING)


def _every_total(formulas_by_piece: list[list[Formula]]) -> list[Formula]:
    """Every way to take one formula for each piece and add them."""
    totals = []
    for formulas in product(*formulas_by_piece):
        terms = [(1, formula) for formula in formulas]
        totals.append(combined(*terms))
    return totals
