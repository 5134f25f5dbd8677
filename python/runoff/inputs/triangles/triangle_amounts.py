"""A typed triangle's amounts: what each column or title holds, and which of them make each measure."""

from dataclasses import dataclass, replace

import pandas as pd

import runoff.inputs.mapping as mapping
from runoff.errors import AmbiguousInput, InputError, listing
from runoff.findings import Finding
from runoff.inputs.mapping import Amounts, Columns, Formula, Sum, describe, identities, titles, written
from runoff.inputs.sources import wide_triangles as wide
from runoff.reading import words
from runoff.settings import MEASURES
from runoff.tables import ORIGIN_VALUES

COUNTS = ("reported_count", "closed_count", "open_count")
_MEASURES = {"paid": "paid", "incurred": "incurred", "reserve": "case_reserve"}
_STATED = {"paid": "paid", "paid_to_date": "paid", "incurred": "incurred", "case_reserve": "reserve"}


@dataclass(frozen=True)
class Measures:
    formulas: dict[str, Formula]
    named: dict[str, bool]  # whether it is incremental, for each measure whose name says
    sums: list[Sum]


def stated_measures(given: dict[str, Formula]) -> dict[str, Formula]:
    return {_STATED[name]: formula for name, formula in given.items() if name in _STATED}


def named_by_column(frame: pd.DataFrame, columns: Columns, amount: str) -> "pd.Series[str] | None":
    """What each row's amount is called, if a column says. That one is added to `columns`."""
    taken = {amount, *(column for name, own in columns.items() if name != "measure" for column in own)}
    free = [column for column in frame.columns if column not in taken and not column.startswith(("_", "("))]
    for column in columns.get("measure") or free:
        known = [len(titles.measures_in(text)) == 1 for text in frame[column].unique()[:50]]
        if any(known) if "measure" in columns else all(known):
            columns["measure"] = [column]
            pairs = list(zip(frame[column], frame[wide.NAMED], strict=True))
            named = {}
            for text, title in set(pairs):
                named[text, title] = titles.column_name([text, title]) if titles.measures_in(text) else text
            return pd.Series([named[pair] for pair in pairs], frame.index)
    return None


def named_by_title(
    source: str, frame: pd.DataFrame, measure: str | None, findings: list[Finding]
) -> "pd.Series[str]":
    """What each row's amount is called, by its title or the setting `measure`."""
    named = frame[wide.NAMED]
    kinds = {tuple(titles.measures_in(name)) for name in named.unique()}
    if len(kinds) > 1 and () in kinds:
        unnamed = named.map(titles.measures_in).map(len) == 0
        file = frame.get("_file", pd.Series(source, frame.index))[unnamed].iloc[0]
        cause = "nothing says whether this triangle is paid or incurred, as it does of the others"
        raise InputError(f"{file}: {cause}. Say so in its title or its sheet's name.")
    if len(kinds) > 1:
        return named
    said = next(iter(kinds.pop()), None)
    if not measure and said in ("paid", "incurred"):
        return named
    if not measure and said:
        message = f"{source}: its title suggests {said}. Set measure if the triangle is paid or incurred."
        raise AmbiguousInput(message, "measure", MEASURES)
    if not measure:
        message = (
            "Nothing says what the triangle holds, so it was read as paid. If it is incurred, set measure."
        )
        findings.append(Finding("info", "measure_assumed", message))
    return named.map(lambda name: f"{titles.timing_in([name], said)} {measure or 'paid'}".strip())


def measures_of(source: str, numbers: pd.DataFrame, columns: Columns, stated: dict[str, Formula]) -> Measures:
    """`numbers` has a row for each cell, and the columns of the input that hold numbers."""
    formulas = {name: {columns[name][0]: 1} for name in (*COUNTS, *ORIGIN_VALUES) if name in columns}
    for column in numbers.columns:  # as titles name them
        if (last_word := column.split()[-1]) in (*COUNTS, "premium"):
            formulas.setdefault(last_word, {column: 1})
    formulas = _bare_counts(numbers) | formulas
    taken = {column for own in (formulas | stated).values() for column in own}
    names = {column: said for column in numbers.columns if column not in taken and (said := describe(column))}
    amounts = Amounts(source, mapping.of_history(names).names, stated, _MEASURES, numbers)
    known: list[Sum] = []
    for measure, name in _MEASURES.items():
        found = amounts.readings(measure)
        # By custom, "Paid Claims" and "Paid ALAE" are two triangles, and not the parts of one.
        alone = [own for own in found.likely if len(own) == 1 and "claims" in words(next(iter(own)))]
        if formula := mapping.sole(amounts, measure, replace(found, likely=alone or found.likely)):
            formulas[name], known = formula, known + found.sums
    if _counts_claims(amounts, formulas) and "incurred" not in stated:
        formulas.setdefault("reported_count", formulas.pop("incurred"))
    codes = mapping.currency_codes.named_in(column for own in formulas.values() for column in own)
    if len(codes) > 1:
        raise InputError(f"{source}: its columns are in more than one currency: {listing(codes).upper()}.")
    named = {}
    for name, formula in formulas.items():
        if timings_said := {said.timing for said in map(describe, formula) if said and said.timing}:
            named[name] = timings_said == {"movement"}
        elif timing := titles.timing_in(formula, name):
            named[name] = timing == "incremental"
    return Measures(formulas, named, known)


def _bare_counts(numbers: pd.DataFrame) -> dict[str, Formula]:
    """Reported alone may be money. Beside Closed, both whole and Closed never the more, they count claims."""
    named = {" ".join(words(column)): column for column in numbers.columns}
    if not {"reported", "closed"} <= set(named) or not {"paid", "incurred"} <= set(named):
        return {}
    reported, closed = numbers[named["reported"]], numbers[named["closed"]]
    if (reported % 1).any() or (closed % 1).any() or (closed > reported).any():
        return {}
    return {"reported_count": {named["reported"]: 1}, "closed_count": {named["closed"]: 1}}


def _counts_claims(amounts: Amounts, formulas: dict[str, Formula]) -> bool:
    """ "Reported Claims" is incurred to some actuaries, and a number of claims to others."""
    if not {"paid", "incurred"} <= set(formulas) or "reported" not in words(next(iter(formulas["incurred"]))):
        return False
    paid, reported = (amounts.values(formulas[name]) for name in ("paid", "incurred"))
    both = (paid > 0) & (reported > 0)
    return bool(both.any() and (reported[both] < paid[both] / 4).mean() > 0.8 and (reported % 1 == 0).all())


def first_breach(numbers: pd.DataFrame, known: Sum) -> int | None:
    """The label of the first row on which a total is not its parts."""
    rows = numbers.dropna(subset=list(known.total), how="all").dropna(subset=list(known.parts), how="all")
    left = rows[list(known.nil)].fillna(0) @ pd.Series(known.nil)
    breaches = rows.index[abs(left) > identities.tolerance(rows, known.nil)]
    return int(breaches[0]) if len(breaches) else None


def in_words(measures: Measures, incremental: list[str], unnamed: list[str]) -> dict[str, str]:
    """The `unnamed` columns were made from one column of amounts, or from a wide triangle."""
    return {
        name: ("the triangle taken as " if set(formula) <= set(unnamed) else "")
        + written(formula)
        + (", as increments" if name in incremental else "")
        for name, formula in measures.formulas.items()
        if name in _MEASURES.values()
    }
