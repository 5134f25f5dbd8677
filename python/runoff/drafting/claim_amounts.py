"""The shape of claim rows, and which columns make paid and case reserves."""

from dataclasses import replace

import pandas as pd

from runoff.drafting import proofs
from runoff.drafting.draft import Draft
from runoff.drafting.profile import Profile
from runoff.errors import InputError
from runoff.inputs.claims import ClaimTable, Staged, stage
from runoff.inputs.mapping import (
    MONEY,
    OTHERS,
    Formula,
    columns_named,
    describe,
    recognise,
    sounds_like_money,
)
from runoff.mapping_file import NONE

_HOW_TO_SUM = "Join several with + and -."
_SHAPE_QUESTION = "Is each row a claim's position at a date (history), or a transaction (ledger)?"
_CLAIM_SHAPES = ("history", "ledger")
# These questions are asked together, in this order, when the values prove nothing.
_AMOUNT_QUESTIONS = {
    "paid_to_date": "Which columns are the claim's paid to date, net of recoveries?",
    "paid_amount": "Or which are each row's own payments, net of recoveries?",
    "case_reserve": "Which columns are the case reserve as it stands?",
    "reserve_change": "Or which are each row's change in it?",
}
# One of these questions is asked when the values prove the case reserve but not the payments.
_PAID_QUESTIONS = {
    "paid_to_date": _AMOUNT_QUESTIONS["paid_to_date"],
    "paid_amount": "Which are each row's own payments, net of recoveries?",
}
_GUESS_CODES = ("recoveries_assumed", "totals_disagree")  # these findings show that a reading is a guess
_SMALL_WHOLE_NUMBER = 100


def money_columns(profile: Profile, claims: "pd.Series[str] | None", taken: set[str]) -> list[str]:
    """List the columns of numbers that may be money, other than the columns that are `taken`."""
    names = [str(name) for name in profile.numbers.columns if name not in taken]
    return [name for name in names if sounds_like_money(name) or not _is_label(profile, name, claims)]


def _is_label(profile: Profile, column: str, claims: "pd.Series[str] | None") -> bool:
    """Whole numbers are not money if they only label a claim, number the rows or are all small."""
    values = profile.numbers[column].dropna()
    if not (values % 1 == 0).all():
        return False
    labels_claims = claims is not None and claims.duplicated().any() and profile.is_constant(column, claims)
    numbers_rows = values.is_unique and values.max() - values.min() < 2 * len(values)
    return bool(labels_claims or numbers_rows or values.abs().max() < _SMALL_WHOLE_NUMBER)


def stage_by_names(profile: Profile, draft: Draft, without_status: bool = False) -> tuple[str, Staged] | None:
    """Read the claims as a run would: by the columns' names, checked against any totals in the file.

    Return the shape and the staged claims, or None if a run would stop with an error.
    """
    source = profile.source
    settings = draft.settings()
    columns = {role: names for role, names in settings.columns.items() if role != OTHERS}
    # Currencies and statuses have separate questions, so a fault in either must not stop this reading.
    columns["currency"] = [""]  # no column has this role
    if without_status:
        columns["status"] = [""]
    try:
        shape, roles = recognise(source.name, source.header, columns, settings.shape)
        table = ClaimTable.of_source(source, source.header, shape, roles)
        if shape == "triangle":
            return None
        staging_settings = replace(settings, columns=columns, components=False, reporting_currency=None)
        return shape, stage(table, staging_settings, None)
    except InputError:
        if without_status:
            return None
        return stage_by_names(profile, draft, without_status=True)


def draft_from_names(draft: Draft, staged: Staged, header: list[str], money: list[str]) -> bool:
    """Settle the amounts as `stage_by_names` read them.

    Return False, and settle nothing, if that reading rests on a guess or cannot be written as plain sums.
    """
    reading = staged.money
    is_guess = any(finding.code in _GUESS_CODES for finding in staged.findings)
    if is_guess or not set(reading.columns) <= set(header):
        return False
    paid_movements = [column in reading.movements for column in reading.paid]
    reserve_movements = [column in reading.movements for column in reading.estimate]
    for is_movement in (paid_movements, reserve_movements):
        if any(is_movement) and not all(is_movement):  # one sum cannot mix movements with balances
            return False

    paid_role = "paid_amount" if any(paid_movements) else "paid_to_date"
    reserve_role = "reserve_change" if any(reserve_movements) else "case_reserve"
    draft.settle(("columns", paid_role), _signed_terms(reading.paid) or NONE)
    draft.settle(("columns", reserve_role), _signed_terms(reading.estimate) or NONE)
    if any(reserve_movements):
        draft.settle(("reserve_lines",), "change")

    unexplained = [name for name in money if name in staged.unused and not _name_rules_out(name)]
    if unexplained:
        for role, measure in ((paid_role, "paid"), (reserve_role, "case reserves")):
            question = f"Is any more of {measure} in these? {_HOW_TO_SUM}"
            draft.ask_for_more(("columns", role), question, [*unexplained, NONE])
    return True


def _name_rules_out(column: str) -> bool:
    """A name such as Paid YTD shows why its column is part of neither paid nor case reserves."""
    return sounds_like_money(column) and not describe(column)


def draft_from_values(draft: Draft, rows: proofs.DatedRows | None, money: list[str]) -> None:
    """Settle the shape and the amounts as far as the values prove them, and ask about the rest."""
    proof = proofs.prove_movements(rows) if rows else proofs.Proof()
    is_ledger = bool(proof.reserves)
    if not is_ledger and rows and rows.are_snapshots:
        proof = proofs.prove_balances(rows)
    if not proof.reserves:
        draft.ask(("shape",), _SHAPE_QUESTION, _CLAIM_SHAPES)
        for role, question in _AMOUNT_QUESTIONS.items():
            draft.ask(("columns", role), f"{question} {_HOW_TO_SUM}", [*money, NONE])
        return

    paid_role = "paid_amount" if is_ledger else "paid_to_date"
    reserve_role = "reserve_change" if is_ledger else "case_reserve"
    draft.settle(("shape",), "ledger" if is_ledger else "history")
    draft.settle(("columns", reserve_role), proof.reserves)
    draft.settle(("columns", paid_role), proof.payments)
    is_proved_ledger = is_ledger and bool(proof.payments)
    if is_proved_ledger:
        draft.settle(("reserve_lines",), proof.reserve_lines)

    unexplained = [name for name in money if name not in (*proof.reserves, *proof.payments, *proof.totals)]
    if unexplained or not proof.payments:
        if proof.payments:
            question = "Is any more of paid in these, or a recovery to take off?"
        else:
            question = _PAID_QUESTIONS[paid_role]
        draft.ask_for_more(("columns", paid_role), f"{question} {_HOW_TO_SUM}", _signed_choices(unexplained))
    if unexplained and not is_proved_ledger:
        question = f"Is any more of case reserves in these? {_HOW_TO_SUM}"
        draft.ask_for_more(("columns", reserve_role), question, [*unexplained, NONE])


def has_amount_roles(draft: Draft) -> bool:
    return any(("columns", role) in draft.values for role in MONEY)


def ask_open_sums_again(draft: Draft, money: list[str]) -> None:
    """Repeat the questions about amounts that an earlier draft left open."""
    for key, terms in draft.open_sums.items():
        role = key[1]
        draft.values[key] = terms
        draft.ask_for_more(key, f"Which of these belong in {role}? {_HOW_TO_SUM}", _signed_choices(money))
    if draft.open_sums or not draft.answer("columns", "amount"):
        draft.ask(("shape",), _SHAPE_QUESTION, _CLAIM_SHAPES)


def ask_about_new_columns(draft: Draft, header: list[str], money: list[str]) -> None:
    """Ask about any column of money that the mapping does not name yet."""
    columns = draft.settings().columns
    known = columns_named(header, columns) | set(columns.get(OTHERS, []))
    new_columns = [name for name in money if name not in known]
    if not new_columns:
        return
    for role in MONEY:
        if draft.answer("columns", role):
            question = f"Does any of these belong in {role}? {_HOW_TO_SUM}"
            draft.ask_for_more(("columns", role), question, _signed_choices(new_columns))


def _signed_terms(formula: Formula) -> list[str]:
    return [column if sign > 0 else f"-{column}" for column, sign in formula.items()]


def _signed_choices(columns: list[str]) -> list[str]:
    """Offer each column to be added or to be subtracted."""
    subtracted = [f"-{column}" for column in columns]
    return [*columns, *subtracted, NONE]
