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
from runoff.settings import SHAPES

_SUM = "Join several with + and -."
_SHAPE = "Is each row a claim's position at a date (history), or a transaction (ledger)?"
_TEXTS = {
    "paid_to_date": "Which columns are the claim's paid to date, net of recoveries?",
    "paid_amount": "Or which are each row's own payments, net of recoveries?",
    "case_reserve": "Which columns are the case reserve as it stands?",
    "reserve_change": "Or which are each row's change in it?",
}


def money_columns(profile: Profile, claims: "pd.Series[str] | None", taken: set[str]) -> list[str]:
    """Whole numbers that only label a claim, or count the rows, are not money."""
    found = []
    for name, own in profile.numbers.drop(columns=list(taken), errors="ignore").items():
        is_whole, given = (own.dropna() % 1 == 0).all(), own.dropna()
        is_label = claims is not None and claims.duplicated().any() and profile.is_constant(str(name), claims)
        is_serial = given.is_unique and given.max() - given.min() < 2 * len(given)
        if sounds_like_money(str(name)) or not (
            is_whole and (is_label or is_serial or given.abs().max() < 100)
        ):
            found.append(str(name))
    return found


def as_named(profile: Profile, draft: Draft, without_status: bool = False) -> tuple[str, Staged] | None:
    """What a run would make of the names, with the file's own sums as proof. None if it would refuse."""
    source, settings = profile.source, draft.settings()
    # Statuses and currencies are asked about apart, and must not stop it.
    columns = {role: own for role, own in settings.columns.items() if role != OTHERS} | {"currency": [""]}
    columns |= {"status": [""]} if without_status else {}
    try:
        shape, found = recognise(source.name, source.header, columns, settings.shape)
        table = ClaimTable.of_source(source, source.header, shape, found)
        if shape == "triangle":
            return None
        return shape, stage(
            table, replace(settings, columns=columns, components=False, reporting_currency=None), None
        )
    except InputError:
        return None if without_status else as_named(profile, draft, without_status=True)


def from_names(draft: Draft, staged: Staged, header: list[str], money: list[str]) -> bool:
    """False if that reading cannot be written as plain sums, or rests on a guess."""
    read = staged.money
    is_guess = any(finding.code in ("recoveries_assumed", "totals_disagree") for finding in staged.findings)
    kinds = [{column in read.movements for column in formula} for formula in (read.paid, read.estimate)]
    if is_guess or not set(read.columns) <= set(header) or any(len(own) > 1 for own in kinds):
        return False
    roles = (
        "paid_amount" if True in kinds[0] else "paid_to_date",
        "reserve_change" if True in kinds[1] else "case_reserve",
    )
    for role, formula in zip(roles, (read.paid, read.estimate), strict=True):
        draft.settle(("columns", role), _terms(formula) or NONE)
    if True in kinds[1]:
        draft.settle(("reserve_lines",), "change")
    # A name such as Paid YTD says why it was not used. Any other may be part of either.
    if odd := [
        own for own in money if own in staged.unused and not (sounds_like_money(own) and not describe(own))
    ]:
        for role, what in zip(roles, ("paid", "case reserves"), strict=True):
            draft.ask_for_more(("columns", role), f"Is any more of {what} in these? {_SUM}", [*odd, NONE])
    return True


def from_values(draft: Draft, rows: proofs.Rows | None, money: list[str]) -> None:
    balances = moves = proofs.Proof([], [])
    if rows:
        balances, moves = (
            proofs.of_balances(rows) if rows.are_snapshots else balances,
            proofs.of_movements(rows),
        )
    proof = moves if moves.reserves else balances
    if not proof.reserves:
        draft.ask(("shape",), _SHAPE, SHAPES[:2])
        for role, text in _TEXTS.items():
            draft.ask(("columns", role), f"{text} {_SUM}", [*money, NONE])
        return
    paid, reserve = ("paid_amount", "reserve_change") if proof is moves else ("paid_to_date", "case_reserve")
    draft.settle(("shape",), "ledger" if proof is moves else "history")
    rest = [own for own in money if own not in (*proof.reserves, *proof.payments, *proof.repeats)]
    draft.settle(("columns", reserve), proof.reserves)
    draft.settle(("columns", paid), proof.payments)
    if proof is moves and proof.payments:
        draft.settle(("reserve_lines",), "incurred" if proof.draws_down else "change")
    if rest or not proof.payments:
        more = (
            "Is any more of paid in these, or a recovery to take off?"
            if proof.payments
            else _TEXTS[paid].replace("Or w", "W")
        )
        draft.ask_for_more(("columns", paid), f"{more} {_SUM}", _either_way(rest))
    if rest and not (proof is moves and proof.payments):
        draft.ask_for_more(
            ("columns", reserve), f"Is any more of case reserves in these? {_SUM}", [*rest, NONE]
        )


def is_answered(draft: Draft) -> bool:
    return any(("columns", role) in draft.values for role in MONEY)


def ask_again(draft: Draft, money: list[str]) -> None:
    for key, value in draft.unfinished.items():
        draft.values[key] = value
        draft.ask_for_more(key, f"Which of these belong in {key[1]}? {_SUM}", _either_way(money))
    if draft.unfinished or not draft.answer("columns", "amount"):
        draft.ask(("shape",), _SHAPE, SHAPES[:2])


def ask_of_new(draft: Draft, header: list[str], money: list[str]) -> None:
    """Money that an earlier mapping of this input did not have."""
    columns = draft.settings().columns
    known = columns_named(header, columns) | set(columns.get(OTHERS, []))
    if new := [own for own in money if own not in known]:
        for role in (role for role in MONEY if draft.answer("columns", role)):
            draft.ask_for_more(
                ("columns", role),
                f"Does any of these belong in {role}? {_SUM}",
                _either_way(new),
            )


def _terms(formula: Formula) -> list[str]:
    return [column if sign > 0 else f"-{column}" for column, sign in formula.items()]


def _either_way(columns: list[str]) -> list[str]:
    return [*columns, *(f"-{column}" for column in columns), NONE]
