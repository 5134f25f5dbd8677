"""A ledger whose lines say what they are, or which way they go, in columns of their own."""

from collections.abc import Mapping
from dataclasses import replace

from runoff.errors import InputError
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.claims.claim_table import ClaimTable
from runoff.inputs.mapping import Columns, Formula, MoneyName, Names, describe
from runoff.inputs.sources import GivenTypes, InspectedTypes
from runoff.reading import squash
from runoff.settings import LINE_KINDS, Settings
from runoff.sql_text import literal

_MEASURES = {"payment": "paid", "recovery": "recovery", "reserve": "reserve", "reserve_decrease": "reserve"}
_SHORT_FOR = {"pay": "payment", "res": "reserve", "rec": "recovery", "recov": "recovery"}
_DEBITS, _CREDITS = "'d', 'dr', 'db', 'debit', '+'", "'c', 'cr', 'credit', '-'"
_MOST_TYPES = 200


def find_lines(table: ClaimTable, types: GivenTypes, names: Names, given: Mapping[str, Formula]) -> Formula:
    """The one amount of a ledger of typed lines, if it is that. Adds the column of types to `columns`."""
    columns = table.columns
    if isinstance(types, InspectedTypes) and "transaction_type" not in types.settings.columns:
        taken = {*names, *(column for own in columns.values() for column in own)}
        for column in (column for column in table.header if column not in taken):
            measures = [measure_of(text) for text in types.first_values[column]]
            is_mixed = "paid" in measures and {"reserve", "recovery"} & set(measures)
            if is_mixed and measures.count(None) < len(measures) / 2:
                columns.setdefault("transaction_type", [column])
    amount = given.get("amount") or dict.fromkeys(columns.pop("amount", [])[:1], 1)
    sides = {squash(column).removesuffix("amount"): column for column in table.header}
    if not amount and {"debit", "credit"} <= set(sides):
        amount = {sides["debit"]: 1, sides["credit"]: -1}
        types.sided |= set(amount)
    has_paid = any(name.measure == "paid" for name in names.values()) or {"paid", "paid_amount"} & set(given)
    return amount if "transaction_type" in columns and ("amount" in given or not has_paid) else {}


def with_lines(
    rows: ClaimRows, columns: Columns, amount: Formula, names: Names, sided: set[str], settings: Settings
) -> tuple[ClaimRows, Names, set[str]]:
    """Signs from a column of debits and credits, and a column of money for each type of line.

    `sided` columns have DR or CR in their text. Gives back the columns that were shared out by type, too.
    """
    (sides,), (types,) = (columns.get(name, [""]) for name in ("debit_credit", "transaction_type"))
    if sides or amount:
        rows.must_be_local(f"the column '{sides or types}'")
    if not rows.is_local:
        return rows, names, set()
    if sides:
        flows = [c for c, n in names.items() if n.timing == "movement" or n.measure in ("paid", "recovery")]
        rows, unsigned = _with_sides(rows, sides, [*amount, *flows])
        sided = sided | unsigned

    # A column of payments is shared out only if some of its lines are not payments.
    shared = amount or {column: 1 for column, name in names.items() if name.measure == "paid"}
    lines: dict[str, MoneyName] = {}
    if types and (amount or len(shared) == 1):
        typed, found = _by_type(rows, types, rows.total(shared), not amount, settings)
        has_others = any(name.measure != "paid" or name.reduces for name in found.values())
        if amount or settings.transaction_types or has_others:
            measures = {"paid", *(name.measure for name in found.values())}
            rows, lines = typed, found
            names = {column: name for column, name in names.items() if name.measure not in measures} | lines
    directions = {column: 1 for column in sided if column in names}
    for column, name in lines.items():
        if name.reduces or sided & set(shared):
            directions[column] = -1 if name.reduces else 1
    return _upright(rows, directions), names, set(shared) if lines else set()


def _with_sides(rows: ClaimRows, column: str, amounts: list[str]) -> tuple[ClaimRows, set[str]]:
    """The column `side` signs each of the amounts that has no signs of its own. Gives those too."""
    any_amount = " or ".join(f"{rows.amounts[own]} <> 0" for own in amounts) or "false"
    if place := rows.first(f"coalesce(side, '') not in ({_DEBITS}, {_CREDITS}) and ({any_amount})"):
        raise InputError(f"{place}, column '{column}': neither DR nor CR.")
    unsigned = set()
    for own in amounts:
        amount = rows.amounts[own]
        signs = rows.query(f"""
            select distinct side in ({_CREDITS}), {amount} > 0 as is_positive
            from claim_rows where {amount} <> 0""")
        if signs.is_positive.all():
            unsigned.add(own)
            rows = rows.replacing(f"if(side in ({_CREDITS}), -1, 1) * {amount} as {amount}")
        elif len(amounts) == 1 and signs.is_positive.sum() == 2:
            raise InputError(
                f"{rows.first(f'{amount} < 0')}: '{own}' is negative, though column '{column}' gives other "
                "lines their sign. Give every line its sign in one way."
            )
    return rows, unsigned


def measure_of(line_type: str) -> str | None:
    """A kind of cost alone, such as Indemnity, is a payment."""
    said = describe(_SHORT_FOR.get(line_type.lower(), line_type))
    if said and not said.measure and not said.unknown and not said.parts & {"other", "misc"}:
        return "paid"
    return said.measure if said else None


def _by_type(
    rows: ClaimRows, column: str, amount: str, are_payments: bool, settings: Settings
) -> tuple[ClaimRows, dict[str, MoneyName]]:
    """A column of money for each word in `line_type`. With `are_payments`, an unknown word is a payment."""
    query = f"select distinct coalesce(line_type, '') as word from claim_rows where {amount} <> 0 order by 1"
    types = list(rows.query(query).word)
    if len(types) > _MOST_TYPES:
        cause = f"column '{column}' has over {_MOST_TYPES} values"
        raise InputError(f"{rows.source}: {cause}. Set columns.transaction_type.")
    stated = {word.strip().lower(): kind for word, kind in settings.transaction_types.items()}
    names, amounts = {}, {}
    for word in types:
        kind, is_own = stated.get(word.lower()), f"coalesce(line_type, '') = {literal(word)}"
        measure = _MEASURES.get(kind) if kind else measure_of(word) or ("paid" if are_payments else None)
        if not kind and (not measure or (settings.mapping and stated)):  # a mapping lists them all
            raise InputError(
                f"{rows.first(f'{is_own} and {amount} <> 0')}, column '{column}': '{word}' is not a known "
                f"kind of line. Set transaction_types.{word} to one of {', '.join(LINE_KINDS)}."
            )
        label, said = f"{word or 'untyped'} lines", describe(word) or MoneyName(None, None)
        said = replace(said, reduces=True) if kind == "reserve_decrease" else said
        amounts[label] = f"case when {is_own} then {amount} end"
        if measure:
            timing = "movement" if measure in ("paid", "recovery") or said.reduces else said.timing
            names[label] = MoneyName(measure, timing, parts=frozenset([label]), reduces=said.reduces)
    # Beside lines that take a reserve down, those that put it up are changes too.
    if any(name.measure == "reserve" and name.timing == "movement" for name in names.values()):
        names = {label: replace(name, timing=name.timing or "movement") for label, name in names.items()}
    return rows.with_amounts(amounts), names


def _upright(rows: ClaimRows, directions: dict[str, int]) -> ClaimRows:
    """Books differ on whether a payment is a debit. Each column is made to start the way that is given."""
    for column, direction in directions.items():
        amount = rows.amounts[column]
        found = rows.query(f"""
            select coalesce(sum(sign(first)), 0) as way from (
                select arg_min({amount}, (valuation_date, -abs({amount}))) as first
                from claim_rows where {amount} <> 0 group by claim_id
            )""")
        if direction * found.way[0] < 0:
            rows = rows.replacing(f"-{amount} as {amount}")
    return rows
