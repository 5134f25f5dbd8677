"""A ledger that has a column for the type of each line, or a column that says debit or credit."""

from collections.abc import Mapping
from dataclasses import replace

from runoff.errors import InputError
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.claims.claim_table import ClaimTable
from runoff.inputs.mapping import Columns, Formula, MoneyName, Names, describe
from runoff.inputs.sources import DeclaredTypes, InspectedTypes
from runoff.reading import squash
from runoff.settings import LINE_KINDS, Settings
from runoff.sql_text import literal

# The measure of each kind of line in the setting transaction_types. Any other kind is not counted.
_MEASURES = {"payment": "paid", "recovery": "recovery", "reserve": "reserve", "reserve_decrease": "reserve"}
_ABBREVIATIONS = {"pay": "payment", "res": "reserve", "rec": "recovery", "recov": "recovery"}
_DEBITS = "'d', 'dr', 'db', 'debit', '+'"
_CREDITS = "'c', 'cr', 'credit', '-'"
_MOST_TYPES = 200


def find_line_amount(
    table: ClaimTable, types: DeclaredTypes, names: Names, setting_formulas: Mapping[str, Formula]
) -> Formula:
    """The single amount of a ledger whose lines have types. It is empty for any other ledger.

    This also updates `table.columns`: it adds a column of types that only its values reveal, and it removes
    an `amount` that was recognised by name.
    """
    if isinstance(types, InspectedTypes) and "transaction_type" not in types.settings.columns:
        type_column = _find_type_column(table, types, names)
        if type_column is not None:
            table.columns.setdefault("transaction_type", [type_column])

    line_amount = setting_formulas.get("amount")
    if not line_amount:
        amount_columns = table.columns.pop("amount", [])
        line_amount = dict.fromkeys(amount_columns[:1], 1)
    by_short_name = {squash(column).removesuffix("amount"): column for column in table.header}
    if not line_amount and "debit" in by_short_name and "credit" in by_short_name:
        line_amount = {by_short_name["debit"]: 1, by_short_name["credit"]: -1}
        types.debit_credit_columns |= set(line_amount)

    if "transaction_type" not in table.columns:
        return {}
    has_paid_column = any(name.measure == "paid" for name in names.values())
    has_paid_setting = "paid" in setting_formulas or "paid_amount" in setting_formulas
    if (has_paid_column or has_paid_setting) and "amount" not in setting_formulas:
        return {}
    return line_amount


def _find_type_column(table: ClaimTable, types: InspectedTypes, names: Names) -> str | None:
    """The first spare column whose values are mostly types of line, and are not all types of payment."""
    taken = set(names) | table.columns_with_roles()
    for column in table.header:
        if column in taken:
            continue
        measures = [measure_of(text) for text in types.first_values[column]]
        is_mixed = "paid" in measures and ("reserve" in measures or "recovery" in measures)
        if is_mixed and measures.count(None) < len(measures) / 2:
            return column
    return None


def measure_of(line_type: str) -> str | None:
    """What a type of line measures. A kind of cost alone, such as Indemnity, is a payment."""
    name = describe(_ABBREVIATIONS.get(line_type.lower(), line_type))
    if not name:
        return None
    if not name.measure and not name.unknown and not name.parts & {"other", "misc"}:
        return "paid"
    return name.measure


def with_line_types(
    rows: ClaimRows,
    columns: Columns,
    line_amount: Formula,
    names: Names,
    debit_credit_amounts: set[str],
    settings: Settings,
) -> tuple[ClaimRows, Names, set[str]]:
    """Take signs from a column of debits and credits, and add a column of money for each type of line.

    `debit_credit_amounts` are the columns that have DR or CR in their text. The result is the rows, the
    names of their columns of money, and the input's columns that were divided by type.
    """
    (side_column,) = columns.get("debit_credit", [""])
    (type_column,) = columns.get("transaction_type", [""])
    if side_column or line_amount:
        rows.require_local(f"the column '{side_column or type_column}'")
    if not rows.is_local:
        return rows, names, set()
    if side_column:
        flows = [column for column, name in names.items() if _is_flow(name)]
        rows, newly_signed = _with_signs_from_sides(rows, side_column, [*line_amount, *flows])
        debit_credit_amounts = debit_credit_amounts | newly_signed

    to_divide = line_amount or {column: 1 for column, name in names.items() if name.measure == "paid"}
    line_names: dict[str, MoneyName] = {}
    if type_column and (line_amount or len(to_divide) == 1):
        divided_rows, type_names = _divide_by_type(
            rows, type_column, rows.total(to_divide), settings, unknown_is_payment=not line_amount
        )
        # A column of payments is divided only if some of its lines are not payments.
        has_other_lines = any(name.measure != "paid" or name.reduces for name in type_names.values())
        if line_amount or settings.transaction_types or has_other_lines:
            rows = divided_rows
            line_names = type_names
            replaced_measures = {"paid", *(name.measure for name in line_names.values())}
            other_names = {
                column: name for column, name in names.items() if name.measure not in replaced_measures
            }
            names = other_names | line_names

    expected_signs = {column: 1 for column in debit_credit_amounts if column in names}
    for column, name in line_names.items():
        if name.reduces:
            expected_signs[column] = -1
        elif debit_credit_amounts & set(to_divide):
            expected_signs[column] = 1
    divided_columns = set(to_divide) if line_names else set()
    return _with_expected_signs(rows, expected_signs), names, divided_columns


def _is_flow(name: MoneyName) -> bool:
    return name.timing == "movement" or name.measure in ("paid", "recovery")


def _with_signs_from_sides(
    rows: ClaimRows, side_column: str, columns: list[str]
) -> tuple[ClaimRows, set[str]]:
    """Make the credits negative in each column that has no negative amounts. Also give those columns."""
    has_amount = " or ".join(f"{amount} <> 0" for amount in rows.sql_names(columns)) or "false"
    if location := rows.locate_first(f"coalesce(side, '') not in ({_DEBITS}, {_CREDITS}) and ({has_amount})"):
        raise InputError(f"{location}, column '{side_column}': neither DR nor CR.")

    is_credit = f"side in ({_CREDITS})"
    newly_signed = set()
    for column in columns:
        amount = rows.amounts[column]
        combinations = rows.query(
            f"select distinct {is_credit}, {amount} > 0 as is_positive from claim_rows where {amount} <> 0"
        )
        is_positive_on_both_sides = combinations.is_positive.sum() == 2
        if combinations.is_positive.all():
            newly_signed.add(column)
            rows = rows.replace_columns(f"if({is_credit}, -1, 1) * {amount} as {amount}")
        elif len(columns) == 1 and is_positive_on_both_sides:
            location = rows.locate_first(f"{amount} < 0")
            raise InputError(
                f"{location}: '{column}' is negative, though column '{side_column}' gives other lines their "
                "sign. Give every line its sign in one way."
            )
    return rows, newly_signed


def _divide_by_type(
    rows: ClaimRows, type_column: str, amount: str, settings: Settings, unknown_is_payment: bool
) -> tuple[ClaimRows, dict[str, MoneyName]]:
    """Add a column of money for each value of `line_type`. Also give the names of the columns that count."""
    query = (
        f"select distinct coalesce(line_type, '') as line_type from claim_rows where {amount} <> 0 order by 1"
    )
    line_types = list(rows.query(query).line_type)
    if len(line_types) > _MOST_TYPES:
        cause = f"column '{type_column}' has over {_MOST_TYPES} values"
        raise InputError(f"{rows.source}: {cause}. Set columns.transaction_type.")

    stated_kinds = {word.strip().lower(): kind for word, kind in settings.transaction_types.items()}
    must_be_stated = settings.mapping and stated_kinds  # A mapping lists every type.
    names = {}
    expressions = {}
    for line_type in line_types:
        is_of_type = f"coalesce(line_type, '') = {literal(line_type)}"
        kind = stated_kinds.get(line_type.lower())
        if kind:
            measure = _MEASURES.get(kind)
        else:
            measure = measure_of(line_type)
            if not measure and unknown_is_payment:
                measure = "paid"
            if not measure or must_be_stated:
                location = rows.locate_first(f"{is_of_type} and {amount} <> 0")
                raise InputError(
                    f"{location}, column '{type_column}': '{line_type}' is not a known kind of line. "
                    f"Set transaction_types.{line_type} to one of {', '.join(LINE_KINDS)}."
                )
        column = f"{line_type or 'untyped'} lines"
        expressions[column] = f"case when {is_of_type} then {amount} end"
        if measure:
            names[column] = _name_of_lines(column, line_type, measure, kind)

    # Beside lines that take a reserve down, the lines that put it up are changes too.
    if any(name.measure == "reserve" and name.timing == "movement" for name in names.values()):
        names = {column: replace(name, timing=name.timing or "movement") for column, name in names.items()}
    return rows.with_amounts(expressions), names


def _name_of_lines(column: str, line_type: str, measure: str, kind: str | None) -> MoneyName:
    described = describe(line_type) or MoneyName(None, None)
    reduces = described.reduces or kind == "reserve_decrease"
    timing = "movement" if measure in ("paid", "recovery") or reduces else described.timing
    return MoneyName(measure, timing, parts=frozenset([column]), reduces=reduces)


def _with_expected_signs(rows: ClaimRows, expected_signs: dict[str, int]) -> ClaimRows:
    """Reverse each column in which most claims start with the wrong sign.

    Books differ on whether a payment is a debit or a credit.
    """
    for column, expected_sign in expected_signs.items():
        amount = rows.amounts[column]
        net_sign = rows.query_template("first_line_signs", amount=amount).net_sign[0]
        if expected_sign * net_sign < 0:
            rows = rows.replace_columns(f"-{amount} as {amount}")
    return rows
