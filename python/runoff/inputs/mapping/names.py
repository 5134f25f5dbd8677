"""Recognising the shape of an input, and the role of each of its columns."""

from collections.abc import Callable, Sequence

from runoff.errors import InputError, listing
from runoff.inputs.mapping.column_settings import MONEY, Columns, stated_money, stated_roles
from runoff.inputs.mapping.money_names import describe
from runoff.inputs.mapping.roles import ROLES, named_for, role_of
from runoff.reading import squash
from runoff.tables import ORIGIN_VALUES

# Older files may have several columns for these roles. The column with Runoff's name for the role is taken,
# or else the first.
FIRST_MATCH_ROLES = ("event", "previous_claim_id")
_CLAIM_KEYS = ("claim_id", "report_date")
_CLAIM_DETAILS = ("segment", "accident_date", "claim_part", "currency", *FIRST_MATCH_ROLES)
_CELL_VALUES = ("measure", "amount", "reported_count", "closed_count", "open_count", *ORIGIN_VALUES)
_REQUIRED_ROLES = {
    "history": (*_CLAIM_KEYS, "valuation_date"),
    "transactions": (*_CLAIM_KEYS, "transaction_date"),
    "triangle": ("origin",),
}
_OPTIONAL_ROLES = {
    "history": (*_CLAIM_DETAILS, "status", "close_date"),
    "transactions": (*_CLAIM_DETAILS, "status", "close_date", "transaction_type", "amount", "debit_credit"),
    "triangle": ("segment", "development", "valuation_date", "currency", *_CELL_VALUES),
}
# Several columns may be named for these roles. Later steps choose among them.
_CHOSEN_LATER = ("claim_part", "currency", "amount")


def meanings(explicit: Columns) -> Callable[[str], object]:
    """A function that gives a cell's meaning as a column name, or None. It is used to find the header row."""
    stated_names = {squash(name) for names in explicit.values() for name in names} - {""}

    def meaning(name: str) -> object:
        money_name = describe(name)
        is_money = money_name and money_name.measure and not money_name.unknown
        if squash(name) in stated_names or is_money:
            return squash(name)
        return role_of(name)

    return meaning


def recognise(
    source: str, header: Sequence[str], explicit: Columns, stated_shape: str | None = None
) -> tuple[str, Columns]:
    """The input's shape, and the columns that have each role but the amounts."""
    columns = stated_roles(source, header, explicit)
    formulas = stated_money(source, header, explicit)
    used_columns = {names[0] for names in columns.values() if len(names) == 1}
    for formula in formulas.values():
        used_columns.update(formula)
    free_columns = [column for column in header if column not in used_columns]
    suggested = {role: named_for(role, free_columns) for role in ROLES if role not in columns}
    present = {role for role, names in (suggested | columns).items() if names}

    if _is_claim_an_amount(suggested, present):
        suggested["amount"] = suggested.pop("claim_id")
        present.remove("claim_id")
    if stated_shape == "ledger":
        shape = "transactions"
    else:
        shape = stated_shape or _infer_shape(present, set(formulas), free_columns)

    # A history may be dated by a column that is named for a ledger's date, and the other way round.
    if shape == "history" and "valuation_date" not in present:
        stated_date = columns.pop("transaction_date", [])
        suggested["valuation_date"] = stated_date or suggested.get("transaction_date", [])
    if shape == "transactions" and "transaction_date" not in present:
        stated_date = columns.pop("valuation_date", [])
        suggested["transaction_date"] = stated_date or suggested.get("valuation_date", [])
    if shape == "history" and "status" in present:
        suggested.pop("close_date", None)

    shape_roles = (*_REQUIRED_ROLES[shape], *_OPTIONAL_ROLES[shape])
    for role in shape_roles:
        if suggested.get(role):
            columns[role] = _choose_columns(source, role, suggested[role])
    useless_roles = [role for role, names in columns.items() if names and role not in shape_roles]
    if useless_roles:
        setting = f"columns.{useless_roles[0]}"
        raise InputError(f"Setting '{setting}' has no use in {source}, which is read as {shape}.")
    missing = _missing_roles(shape, columns)
    if missing:
        raise no_column(source, header, missing, shape)
    return shape, {role: names for role, names in columns.items() if names}


def _is_claim_an_amount(suggested: Columns, present: set[str]) -> bool:
    """Beside an origin and an age, and with no date, a column "claim" holds what the claims cost."""
    is_triangle = {"origin", "development"} <= present and not present & {"report_date", "accident_date"}
    claim_id_names = [squash(column) for column in suggested.get("claim_id", [])]
    return is_triangle and claim_id_names == ["claim"] and "amount" not in present


def _choose_columns(source: str, role: str, candidates: list[str]) -> list[str]:
    if role in FIRST_MATCH_ROLES:
        exact = [column for column in candidates if squash(column) == squash(role)]
        return (exact or candidates)[:1]
    if len(candidates) > 1 and role not in _CHOSEN_LATER:
        cause = f"columns {listing(map(repr, candidates))} could each be {role}"
        raise InputError(f"{source}: {cause}. Choose with the setting columns.{role}.")
    return candidates


def _missing_roles(shape: str, columns: Columns) -> list[str]:
    missing = [role for role in _REQUIRED_ROLES[shape] if not columns.get(role)]
    if "report_date" in missing and "report_date" in columns and columns.get("accident_date"):
        missing.remove("report_date")  # the settings say that there is no report date
    if shape == "history" and "status" not in columns and not columns.get("close_date"):
        missing.append("status")
    if shape == "triangle" and not {"development", "valuation_date"} & set(columns):
        missing.append("development")
    return missing


def _infer_shape(present: set[str], stated_amounts: set[str], free_columns: Sequence[str]) -> str:
    """The shape, from the roles that are present and from what the columns of paid are called."""
    if "claim_id" not in present and present & {"origin", "development"}:
        return "triangle"
    paid_names = [name for name in map(describe, free_columns) if name and name.measure == "paid"]
    is_named_to_date = any(
        name.timing in ("balance", "previous") or (name.is_total and not name.timing) for name in paid_names
    )
    is_stated_as_movement = "paid_amount" in stated_amounts
    has_paid_to_date = "paid_to_date" in stated_amounts or (is_named_to_date and not is_stated_as_movement)
    if "transaction_date" in present:
        return "history" if "valuation_date" in present and has_paid_to_date else "transactions"
    has_movements = is_stated_as_movement or any(name.timing == "movement" for name in paid_names)
    has_positions = has_paid_to_date or {"status", "valuation_date"} <= present
    return "transactions" if has_movements and not has_positions else "history"


def lacks_dates(source: str, header: Sequence[str], explicit: Columns, is_several: bool) -> bool:
    """Whether these are claim rows that must take their valuation date from a title or a file's name.

    `is_several` says that there are several files or sheets. Those may be loss runs even if they have a
    transaction date, because a loss run may show the date of the last payment.
    """
    columns = stated_roles(source, header, explicit)
    present = {role for role in ROLES if columns.get(role, named_for(role, header))}
    if "claim_id" not in present or "valuation_date" in present:
        return False
    stated_amounts = set(stated_money(source, header, explicit))
    shape_if_dated = _infer_shape(present | {"valuation_date"}, stated_amounts, header)
    return "transaction_date" not in present or (is_several and shape_if_dated == "history")


def no_column(source: str, header: Sequence[str], missing: list[str], shape: str) -> InputError:
    """The error for an input that has no column for the `missing` roles."""
    setting = f"columns.{missing[0]}"
    advice = f"If one of them is that, name it with the setting {setting}."
    if missing[0] in MONEY:
        advice = f"The setting {setting} takes those that hold every payment, joined by + and -."
    elif missing[0] == "valuation_date":
        advice += " Or give each loss run a title such as 'Valued at 2025-12-31', or that date in its name."
    cause = f"no column for {', '.join(missing)} (read as {shape})"
    return InputError(f"{source}: {cause}. Its columns are {listing(header, 30)}. {advice}")
