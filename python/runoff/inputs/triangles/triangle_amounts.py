"""A ready-made triangle's amounts: what each column or title holds, and which columns make each measure."""

from dataclasses import dataclass, replace

import pandas as pd

import runoff.inputs.mapping as mapping
from runoff.errors import AmbiguousInput, InputError, listing
from runoff.findings import Finding
from runoff.inputs.mapping import Amounts, Columns, Formula, Sum, describe, identities, titles, written
from runoff.inputs.sources import ADDED_COLUMNS, LOCATION_COLUMNS
from runoff.inputs.sources import wide_triangles as wide
from runoff.reading import words
from runoff.settings import MEASURES
from runoff.tables import ORIGIN_VALUES

COUNTS = ("reported_count", "closed_count", "open_count")
# The values of the setting `measure` that mean ratios to premium, and the amount that each gives.
LOSS_RATIO_MEASURES = {"paid_loss_ratio": "paid", "incurred_loss_ratio": "incurred"}
# The measure in a MoneyName -> its column in the cells, which is also its key under the setting `columns`.
_CELL_COLUMNS = {"paid": "paid", "incurred": "incurred", "reserve": "case_reserve"}
_MEASURE_BY_SETTING = {
    "paid": "paid",
    "paid_to_date": "paid",
    "incurred": "incurred",
    "case_reserve": "reserve",
}
_MOST_LABELS = 50  # of a column's distinct values, only this many are tested for the names of measures


@dataclass(frozen=True)
class Measures:
    formulas: dict[str, Formula]  # by column of the cells
    is_named_incremental: dict[str, bool]  # only for the measures whose names give a timing
    sums: list[Sum]


def stated_measures(stated_money: dict[str, Formula]) -> dict[str, Formula]:
    """The formulas in the setting `columns` that apply to triangles, by measure."""
    return {
        _MEASURE_BY_SETTING[key]: formula
        for key, formula in stated_money.items()
        if key in _MEASURE_BY_SETTING
    }


def names_from_column(frame: pd.DataFrame, columns: Columns, amount: str) -> "pd.Series[str] | None":
    """What each row's amount is called, if a column says. That column is added to `columns` as measure."""
    column = _measure_column(frame, columns, amount)
    if column is None:
        return None
    columns["measure"] = [column]
    pairs = list(zip(frame[column], frame[wide.NAMED], strict=True))
    names = {}
    for label, title in set(pairs):
        names[label, title] = titles.column_name([label, title]) if titles.measures_in(label) else label
    return pd.Series([names[pair] for pair in pairs], frame.index)


def _measure_column(frame: pd.DataFrame, columns: Columns, amount: str) -> str | None:
    """The column whose values name measures. Unless it has the role already, every value must name one."""
    used_columns = {amount, *ADDED_COLUMNS, *LOCATION_COLUMNS}
    for role, names in columns.items():
        if role != "measure":
            used_columns.update(names)
    free_columns = [column for column in frame.columns if column not in used_columns]
    for column in columns.get("measure") or free_columns:
        labels = frame[column].unique()[:_MOST_LABELS]
        names_a_measure = [len(titles.measures_in(label)) == 1 for label in labels]
        is_measure_column = any(names_a_measure) if "measure" in columns else all(names_a_measure)
        if is_measure_column:
            return column
    return None


def names_from_titles(
    source: str, frame: pd.DataFrame, measure: str | None, findings: list[Finding]
) -> "pd.Series[str]":
    """What each row's amount is called, by its title or by the setting `measure`."""
    names = frame[wide.NAMED]
    distinct_measures = {tuple(titles.measures_in(name)) for name in names.unique()}
    if len(distinct_measures) > 1:
        if () in distinct_measures:
            is_unnamed = names.map(titles.measures_in).map(len) == 0
            file = frame["_file"][is_unnamed].iloc[0] if "_file" in frame else source
            cause = "nothing says whether this triangle is paid or incurred, as it does of the others"
            raise InputError(f"{file}: {cause}. Say so in its title or its sheet's name.")
        return names

    (title_measures,) = distinct_measures
    title_measure = title_measures[0] if title_measures else None
    if not measure:
        if title_measure in ("paid", "incurred"):
            return names
        if title_measure:
            advice = "Set measure if the triangle is paid or incurred."
            raise AmbiguousInput(
                f"{source}: its title suggests {title_measure}. {advice}", "measure", MEASURES
            )
        message = (
            "Nothing says what the triangle holds, so it was read as paid. If it is incurred, set measure."
        )
        findings.append(Finding("info", "measure_assumed", message))
        measure = "paid"
    amount = LOSS_RATIO_MEASURES.get(measure, measure)
    return names.map(lambda name: f"{titles.timing_in([name], title_measure)} {amount}".strip())


def measures_of(source: str, numbers: pd.DataFrame, columns: Columns, stated: dict[str, Formula]) -> Measures:
    """`numbers` has a row for each cell, and the columns of the input that hold numbers."""
    formulas = _counts_and_origin_values(numbers, columns)
    used_columns = {column for formula in (formulas | stated).values() for column in formula}
    money_names = {}
    for column in numbers.columns:
        money_name = describe(column)
        if money_name and column not in used_columns:
            money_names[column] = money_name
    amounts = Amounts(source, mapping.of_history(money_names).names, stated, _CELL_COLUMNS, numbers)

    sums: list[Sum] = []
    for measure, cell_column in _CELL_COLUMNS.items():
        candidates = amounts.candidates(measure)
        # By custom, "Paid Claims" and "Paid ALAE" are two triangles, and not the parts of one.
        if claims_only := list(filter(_is_one_column_of_claims, candidates.likely)):
            candidates = replace(candidates, likely=claims_only)
        if formula := mapping.choose_by_name(amounts, measure, candidates):
            formulas[cell_column] = formula
            sums += candidates.sums
    if _is_reported_a_count(amounts, formulas) and "incurred" not in stated:
        formulas.setdefault("reported_count", formulas.pop("incurred"))

    codes = mapping.currency_codes.named_in(column for formula in formulas.values() for column in formula)
    if len(codes) > 1:
        raise InputError(f"{source}: its columns are in more than one currency: {listing(codes).upper()}.")
    return Measures(formulas, _named_timings(formulas), sums)


def _counts_and_origin_values(numbers: pd.DataFrame, columns: Columns) -> dict[str, Formula]:
    formulas = {role: {columns[role][0]: 1} for role in (*COUNTS, *ORIGIN_VALUES) if role in columns}
    for column in numbers.columns:  # a name that comes from a title ends in its measure
        last_word = column.split()[-1]
        if last_word in (*COUNTS, "premium"):
            formulas.setdefault(last_word, {column: 1})
    return _unlabelled_counts(numbers) | formulas


def _unlabelled_counts(numbers: pd.DataFrame) -> dict[str, Formula]:
    """Columns called just "Reported" and "Closed", if they count claims.

    "Reported" alone may be money. The two are counts if the file also has "Paid" and "Incurred", both hold
    whole numbers, and Closed never exceeds Reported.
    """
    column_by_name = {" ".join(words(column)): column for column in numbers.columns}
    if not {"reported", "closed", "paid", "incurred"} <= set(column_by_name):
        return {}
    reported = numbers[column_by_name["reported"]]
    closed = numbers[column_by_name["closed"]]
    if (reported % 1).any() or (closed % 1).any() or (closed > reported).any():
        return {}
    return {"reported_count": {column_by_name["reported"]: 1}, "closed_count": {column_by_name["closed"]: 1}}


def _is_one_column_of_claims(formula: Formula) -> bool:
    return len(formula) == 1 and "claims" in words(next(iter(formula)))


def _is_reported_a_count(amounts: Amounts, formulas: dict[str, Formula]) -> bool:
    """To some actuaries "Reported Claims" is incurred, and to others it is a number of claims.

    It is a count if it holds whole numbers that are nearly always far below paid.
    """
    if not {"paid", "incurred"} <= set(formulas):
        return False
    incurred_column = next(iter(formulas["incurred"]))
    if "reported" not in words(incurred_column):
        return False
    paid = amounts.values(formulas["paid"])
    reported = amounts.values(formulas["incurred"])
    has_both = (paid > 0) & (reported > 0)
    is_far_below_paid = reported[has_both] < paid[has_both] / 4
    return bool(has_both.any() and is_far_below_paid.mean() > 0.8 and (reported % 1 == 0).all())


def _named_timings(formulas: dict[str, Formula]) -> dict[str, bool]:
    """Whether each measure is incremental, for the measures whose columns' names say."""
    is_incremental = {}
    for measure, formula in formulas.items():
        timings = {name.timing for name in map(describe, formula) if name and name.timing}
        if timings:
            is_incremental[measure] = timings == {"movement"}
        elif timing := titles.timing_in(formula, measure):
            is_incremental[measure] = timing == "incremental"
    return is_incremental


def first_breach(numbers: pd.DataFrame, identity: Sum) -> int | None:
    """The label of the first row on which a total is not the sum of its parts."""
    rows = numbers.dropna(subset=list(identity.total), how="all").dropna(
        subset=list(identity.parts), how="all"
    )
    differences = rows[list(identity.nil)].fillna(0) @ pd.Series(identity.nil)
    breaches = rows.index[abs(differences) > identities.tolerance(rows, identity.nil)]
    return int(breaches[0]) if len(breaches) else None


def in_words(measures: Measures, incremental: list[str], derived_columns: list[str]) -> dict[str, str]:
    """How each amount was made. `derived_columns` came from one column of amounts or a wide triangle."""
    descriptions = {}
    for measure, formula in measures.formulas.items():
        if measure not in _CELL_COLUMNS.values():
            continue
        description = written(formula)
        if set(formula) <= set(derived_columns):
            description = f"the triangle taken as {description}"
        if measure in incremental:
            description += ", as increments"
        descriptions[measure] = description
    return descriptions
