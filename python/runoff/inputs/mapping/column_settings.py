"""The setting `columns`, matched against an input's header."""

import re
from collections.abc import Sequence

from runoff.errors import InputError, did_you_mean
from runoff.inputs.mapping.identities import Formula
from runoff.inputs.mapping.roles import ROLES
from runoff.reading import squash

Columns = dict[str, list[str]]  # role -> the input's column or columns

# The keys that say which columns make an amount.
MONEY = (
    "paid paid_to_date paid_amount case_reserve reserve_change incurred amount expense_paid expense_reserve"
).split()
OTHERS = "others"  # the key for columns that are known, and are read only if a role names them
_MAY_HAVE_SEVERAL_COLUMNS = ("segment", "claim_id", "claim_part")


def stated_roles(source: str, header: Sequence[str], explicit: Columns) -> Columns:
    """The columns that the setting gives to each role but the amounts. An empty list means "none"."""
    columns: Columns = {}
    for key, wanted in explicit.items():
        role = "valuation_date" if key == "valuation" else key
        if role == "amount":
            columns[role] = []  # `stated_money` reads this formula, so no column is looked for by name
        if role in MONEY or role == OTHERS:
            continue
        if role not in ROLES:
            raise InputError(f"Unknown setting 'columns.{key}'.{did_you_mean(key, [*ROLES, *MONEY])}")
        if len(wanted) == 1 and wanted[0] not in header:
            wanted = [part.strip() for part in wanted[0].split(",")]
        if len(wanted) > 1 and role not in _MAY_HAVE_SEVERAL_COLUMNS:
            raise InputError(f"Setting 'columns.{key}' must name one column of {source}.")
        columns[role] = []
        for name in filter(None, wanted):
            matches = _matching_columns(name, header)
            if len(matches) != 1:
                raise InputError(
                    f"{source}: setting 'columns.{key}' names '{name}', which matches "
                    f"{len(matches)} columns.{did_you_mean(name, header)}"
                )
            columns[role] += matches
    return columns


def stated_money(source: str, header: Sequence[str], explicit: Columns) -> dict[str, Formula]:
    """The formula that the setting gives for each amount. A list of columns is their sum."""
    formulas: dict[str, Formula] = {}
    for key, texts in explicit.items():
        if key not in MONEY:
            continue
        formulas[key] = {}
        for text in filter(None, texts):
            formula = _parse_formula(text, header)
            if formula is None:
                raise InputError(
                    f"{source}: setting 'columns.{key}' is '{text}', which is not a column, or columns "
                    f"joined by + and -.{did_you_mean(text, header)}"
                )
            formulas[key] |= formula
    return formulas


def columns_named(header: Sequence[str], explicit: Columns) -> set[str]:
    """The columns to which the setting gives a role."""
    columns: set[str] = set()
    for key, texts in explicit.items():
        if key == OTHERS:
            continue
        for text in filter(None, texts):
            for part in (text, *text.split(",")):
                columns.update(_parse_formula(part, header) or {})
    return columns


def _parse_formula(text: str, header: Sequence[str], sign: int = 1) -> Formula | None:
    """Read text such as `Paid - Salvage`, or return None. `sign` is the sign of the first column.

    A column's name may itself hold a + or a -, so the longest name that fits is tried first.
    """
    text = text.strip()
    if text.startswith(("+", "-")) and text not in header:
        return _parse_formula(text[1:], header, -sign if text[0] == "-" else sign)
    operator_positions = [i for i, character in enumerate(text) if character in "+-"]
    for end in [len(text), *reversed(operator_positions)]:
        first_term = text[:end].strip()
        remainder = text[end:]
        matches = _matching_columns(first_term, header)
        # Punctuation is ignored, but not a sign that would turn "Paid - Recoveries" into another column.
        if re.search(r"\+|\s-", first_term):
            matches = [column for column in matches if column == first_term]
        if len(matches) != 1:
            continue
        later_terms = _parse_formula(remainder, header) if remainder else {}
        if later_terms is not None:
            return {matches[0]: sign} | later_terms
    return None


def _matching_columns(name: str, header: Sequence[str]) -> list[str]:
    """The columns with exactly this name or, failing that, with this name but for case and punctuation."""
    exact = [column for column in header if column == name]
    return exact or [column for column in header if squash(column) == squash(name)]
