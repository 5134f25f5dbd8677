"""The numbers in a triangle's table of text, with one row for each cell."""

import pandas as pd

import runoff.inputs.mapping as mapping
from runoff.errors import AmbiguousInput, InputError, listing
from runoff.findings import Finding
from runoff.inputs.sources import ADDED_COLUMNS, LOCATION_COLUMNS
from runoff.inputs.sources import wide_triangles as wide
from runoff.inputs.triangles.triangle_amounts import COUNTS, LOSS_RATIO_MEASURES
from runoff.inputs.triangles.triangle_table import KEYS, TextTable
from runoff.reading import BLANKS, Numbers, is_number, parse_numbers
from runoff.tables import ORIGIN_VALUES

_LARGEST_LOSS_RATIO = 10  # a larger number is a percentage that lacks its sign


def numbers_in(table: TextTable) -> pd.DataFrame:
    """Every column that holds amounts, or may hold them, as numbers."""
    source = table.source
    columns = table.columns
    amount_columns = _amount_columns(table)
    expected_ratios = _parse_ratios(table, columns.get("expected_loss_ratio", []), "expected_loss_ratio")
    origin_value_columns = {column for role in ORIGIN_VALUES for column in columns.get(role, [])}
    if set(amount_columns) <= origin_value_columns:
        raise mapping.no_column(source.name, source.header, ["paid"], "triangle")
    if table.settings.measure not in LOSS_RATIO_MEASURES:
        return pd.DataFrame(_parse_columns(table, amount_columns, are_ratios=False) | expected_ratios)

    if not ("premium" in columns and "amount" in columns):
        raise InputError(f"{source.name}: loss ratios need one triangle of them, and each origin's premium.")
    other_columns = [column for column in amount_columns if column not in columns["amount"]]
    numbers = _parse_columns(table, other_columns, are_ratios=False)
    for column, loss_ratios in _parse_ratios(table, columns["amount"], "a loss ratio").items():
        numbers[column] = loss_ratios * numbers[columns["premium"][0]]
    return pd.DataFrame(numbers | expected_ratios)


def _amount_columns(table: TextTable) -> list[str]:
    """The columns whose roles, names or values suggest amounts or counts."""
    amount_columns = []
    for role in ("amount", *COUNTS, "ultimate_count", "premium"):
        amount_columns += table.columns.get(role, [])
    for formula in table.stated.values():
        amount_columns += list(formula)
    used_columns = {*amount_columns, *LOCATION_COLUMNS, *_columns_with_roles(table)}
    for column in table.frame.columns:
        if column in used_columns or column in ADDED_COLUMNS:
            continue
        texts = [text for text in table.frame[column].unique() if text.lower() not in BLANKS]
        if wide.ACROSS not in table.frame:
            if _may_hold_amounts(column, texts):
                amount_columns.append(column)
        elif texts:  # a column beside a wide triangle has one value for each origin, so it is not a measure
            message = f"{table.source.name}: column '{column}' was not read."
            table.findings.append(Finding("warning", "column_not_read", message))
    return list(dict.fromkeys(amount_columns))


def _columns_with_roles(table: TextTable) -> set[str]:
    return {column for names in table.columns.values() for column in names}


def _may_hold_amounts(column: str, texts: list[str]) -> bool:
    """The less clearly the name means money, the more of the texts must be numbers."""
    money_name = mapping.describe(column)
    if money_name and money_name.measure:
        return money_name.is_sure or any(map(is_number, texts))
    has_likely_name = mapping.sounds_like_money(column) or column.lower() in ("reported", "closed")
    return has_likely_name and all(map(is_number, texts))


def _parse_columns(table: TextTable, columns: list[str], are_ratios: bool) -> dict[str, "pd.Series[float]"]:
    """Parse the columns together, so that they share one decimal mark."""

    def parse(texts: list[str]) -> Numbers:
        filled = [text for text in texts if text.lower() not in BLANKS]
        return parse_numbers(filled, table.settings.decimal_mark, table.source.likely_mark, are_ratios)

    numbers = table.parse(columns, parse)
    table.findings.extend(numbers.warnings(table.source.name))
    return {column: table.frame[column].map(numbers.values).astype(float) for column in columns}


def _parse_ratios(table: TextTable, columns: list[str], description: str) -> dict[str, "pd.Series[float]"]:
    ratios_by_column = _parse_columns(table, columns, are_ratios=True)
    for ratios in ratios_by_column.values():
        too_large = ratios.index[ratios > _LARGEST_LOSS_RATIO]
        if len(too_large):
            raise InputError(f"{table.location(too_large[0])}: write {description} as 0.65 or 65%, not 65.")
    return ratios_by_column


def one_row_per_cell(
    table: TextTable, keys: pd.DataFrame, numbers: pd.DataFrame, amounts: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The keys and the numbers, with the rows for each cell merged under the label of the first."""
    for column in amounts:
        _check_no_duplicates(table, keys[numbers[column].notna()], list(numbers.columns))
    is_before_origin = keys.period < keys.origin_month
    is_impossible = is_before_origin & numbers[amounts].fillna(0).any(axis=1)
    if is_impossible.any():
        raise InputError(f"{table.location(keys.index[is_impossible][0])}: valued before its origin began.")
    keys = keys[~is_before_origin]  # these are zeros in the empty half of a calendar layout
    first_row = keys.index.to_series().groupby([keys[key] for key in KEYS]).transform("first")
    return keys.loc[first_row.unique()], numbers.loc[keys.index].groupby(first_row).first()


def _check_no_duplicates(table: TextTable, keys: pd.DataFrame, number_columns: list[str]) -> None:
    """A measure may have only one value in a cell. The error offers columns that tell duplicates apart."""
    is_duplicate = keys.duplicated(KEYS)
    if not is_duplicate.any():
        return
    used_columns = {*number_columns, *LOCATION_COLUMNS, wide.NAMED, *_columns_with_roles(table)}
    unused = table.frame.loc[keys.index].drop(columns=list(used_columns), errors="ignore")
    duplicates_left = {}  # by column, if that column were part of the segment
    for column in unused.columns:
        duplicate_count = keys.assign(extra_key=unused[column]).duplicated([*KEYS, "extra_key"]).sum()
        if duplicate_count < is_duplicate.sum():
            duplicates_left[column] = duplicate_count
    message = (
        f"{table.location(keys.index[is_duplicate][0])}: a second value for the same origin "
        "and development. If the file holds several books, name all the columns that tell them "
        "apart with the setting columns.segment."
    )
    if duplicates_left:
        message += f" Beside any that it has, these differ: {listing(map(repr, duplicates_left), 10)}."
    best_first = sorted(duplicates_left, key=lambda column: (duplicates_left[column], column != wide.BOOK))
    raise AmbiguousInput(message, "columns.segment", best_first)
