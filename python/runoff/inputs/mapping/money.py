"""Which columns make paid and which make case reserves. A file that allows two readings is refused."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from runoff.errors import InputError, listing
from runoff.findings import Finding
from runoff.inputs.mapping.amounts import ROUNDING, Amounts, Candidates
from runoff.inputs.mapping.identities import MOSTLY, Formula, Sum, columns_of, combined, share_held, written

_MEASURE_LABELS = {
    "paid": "paid",
    "reserve": "case reserves",
    "incurred": "incurred",
    "recovery": "recoveries",
}
# Columns that exceed a total on more than this share of the rows cannot be a part of that total.
_MOST_ROWS_ABOVE_TOTAL = 0.05


@dataclass(frozen=True)
class Money:
    paid: Formula  # net of recoveries
    estimate: Formula  # case reserves
    sums: list[Sum]  # that must hold on every row of the file
    findings: list[Finding] = field(default_factory=list)
    recovered: Formula = field(default_factory=dict)  # as positive amounts, if paid is net of them
    movements: frozenset[str] = frozenset()  # the columns that are added up over time
    repeats: frozenset[str] = frozenset()  # columns that give an amount again, and agree with it
    components: dict[str, Formula] = field(default_factory=dict)  # such as expense_paid

    @property
    def columns(self) -> list[str]:
        return list(self.paid | self.estimate)

    @property
    def balances(self) -> list[str]:
        return [column for column in self.columns if column not in self.movements]

    @property
    def accounted_for(self) -> set[str]:
        """The columns that are used, or are shown to be included in the columns that are used."""
        return {*self.columns, *self.repeats, *columns_of(self.sums)}

    def in_words(self, formula: Formula) -> str:
        movements = [column for column in formula if column in self.movements]
        if not movements:
            return written(formula)
        if len(movements) == len(formula):
            return f"{written(formula)}, added up over time"
        return f"{written(formula)}, with {listing(map(repr, movements))} added up over time"


@dataclass(frozen=True)
class _Proof:
    """Formulas for paid and case reserves, and the sum by which they come to incurred."""

    paid: Formula
    estimate: Formula
    is_incurred_net: bool  # incurred is after recoveries, and paid is before recoveries
    identity: Sum


def read_money(amounts: Amounts) -> Money:
    """Choose paid and case reserves: by proving that they add up to incurred, or else by their names."""
    recoveries = _recovery_candidates(amounts, "recovery")
    recovery_reserves = _recovery_candidates(amounts, "recovery_reserve")
    payments = amounts.candidates("paid", recoveries.likeliest)
    reserves = amounts.candidates("reserve", recovery_reserves.likeliest)
    incurred_totals = amounts.candidates("incurred", recoveries.likeliest)
    sums = payments.sums + reserves.sums + incurred_totals.sums + recoveries.sums
    recovered = amounts.only_formula("recovery", recoveries.likely)

    attempts = _attempts(amounts, payments, reserves, incurred_totals, recovered, recovery_reserves.likeliest)
    proofs = _best_proofs(amounts, attempts)
    if proofs:
        paid = amounts.only_formula("paid", [proof.paid for proof in proofs])
        estimate = amounts.only_formula("reserve", [proof.estimate for proof in proofs])
        sums.append(proofs[0].identity)
    else:
        paid = choose_by_name(amounts, "paid", payments)
        estimate = choose_by_name(amounts, "reserve", reserves)
    if not paid:
        return Money({}, {}, [])

    if proofs:
        incurred = proofs[0].identity.total
        is_incurred_net = proofs[0].is_incurred_net
    else:
        incurred = {} if estimate else choose_by_name(amounts, "incurred", incurred_totals)
        is_incurred_net = _is_incurred_net(amounts, incurred, paid, recovered)
    if incurred and not estimate:
        added_back = recovered if is_incurred_net else {}
        estimate = combined((1, incurred), (-1, paid), (1, added_back))

    if "paid" in amounts.stated:  # the user's formula is taken as it stands
        return Money(dict(paid), estimate, sums, amounts.findings)
    is_paid_gross = recovered and (
        is_incurred_net or _is_paid_gross(amounts, paid, incurred, recovered, sums)
    )
    deducted = recovered if is_paid_gross else {}
    return Money(combined((1, paid), (-1, deducted)), estimate, sums, amounts.findings, recovered)


def choose_by_name(amounts: Amounts, measure: str, candidates: Candidates) -> Formula:
    """The formula for an amount that no identity with the other amounts can prove."""
    chosen = amounts.only_formula(measure, candidates.likely)
    names = amounts.names_for(measure)
    is_whole = any(names[column].is_whole for column in chosen if column in names)
    if measure == "paid" and not is_whole:
        names |= amounts.names_for(None)  # a column such as "Legal Fees" is most likely paid
    explained = set(chosen) | columns_of(candidates.sums)
    unexplained = {
        column: 1
        for column, name in names.items()
        if column not in explained and (name.parts or not is_whole)
    }
    if not unexplained or measure in amounts.stated or (chosen and amounts.sample is None):
        return chosen

    setting = amounts.setting_for(measure)
    if not is_whole:
        raise InputError(
            f"{amounts.source}: {written(unexplained)} may be part of {_MEASURE_LABELS[measure]}, but "
            f"neither its name nor any total shows that. Set {setting} to the columns that hold every cost, "
            "once, joined by + and -."
        )
    is_above_total = np.abs(amounts.values(unexplained)) > np.abs(amounts.values(chosen)) + ROUNDING
    clear_parts = [column for column in unexplained if not names[column].unknown]
    if is_above_total.mean() > _MOST_ROWS_ABOVE_TOTAL or len(clear_parts) > 1:
        raise InputError(
            f"{amounts.source}: {written(chosen)} is not the sum of {written(unexplained)}. Find out which "
            f"is right, and set {setting} to that."
        )
    return chosen


def _recovery_candidates(amounts: Amounts, measure: str) -> Candidates:
    """Some systems hold recoveries as negative amounts. These formulas make recoveries positive."""
    candidates = amounts.candidates(measure)
    sample = amounts.sample
    if sample is not None and not any(sample[column].any() for column in amounts.names_for(measure)):
        return Candidates([], [], [])

    def sign_of(column: str) -> int:
        return -1 if sample is not None and sample[column].sum() < 0 else 1

    # A recovery needs no proof for the unknown words in its name: it counts whoever it came from.
    formulas = candidates.likely or candidates.possible[:1]
    positive = [{column: sign_of(column) for column in formula} for formula in formulas]
    return Candidates(positive, [], candidates.sums)


def _kinds_of_cost(amounts: Amounts, formula: Formula) -> set[str]:
    kinds: set[str] = set()
    for column in formula:
        if column in amounts.names:
            kinds |= amounts.names[column].parts
    return kinds


def _attempts(
    amounts: Amounts,
    payments: Candidates,
    reserves: Candidates,
    incurred_totals: Candidates,
    recovered: Formula,
    recovery_reserve: Formula,
) -> list[_Proof]:
    """Every way in which paid plus case reserves might come to incurred."""
    paid_deductions = [recovered, {}] if recovered else [{}]
    reserve_deductions = [{}, recovery_reserve] if recovery_reserve else [{}]
    attempts = []
    for incurred, paid, reserve in product(incurred_totals.likely, payments.to_try, reserves.to_try):
        incurred_costs = _kinds_of_cost(amounts, incurred)
        if incurred_costs and not incurred_costs >= _kinds_of_cost(amounts, paid):
            continue  # incurred for one kind of cost says nothing about the whole
        for off_paid, off_reserve in product(paid_deductions, reserve_deductions):
            parts = combined((1, paid), (-1, off_paid), (1, reserve), (-1, off_reserve))
            estimate = combined((1, reserve), (-1, off_reserve))
            attempts.append(_Proof(paid, estimate, bool(off_paid), Sum(incurred, parts)))
    return attempts


def _best_proofs(amounts: Amounts, attempts: list[_Proof]) -> list[_Proof]:
    """The attempts that hold on the most rows. It is an error if none holds, unless the user chose."""
    if not attempts or amounts.sample is None:
        return []
    shares = [share_held(amounts.sample, attempt.identity) for attempt in attempts]
    best_share = max(shares)
    is_users_choice = bool({"paid", "reserve"} & set(amounts.stated)) and "incurred" not in amounts.stated
    if best_share == 1 or (best_share > MOSTLY and not is_users_choice):
        return [attempt for attempt, share in zip(attempts, shares, strict=True) if share == best_share]
    message = f"{attempts[0].identity.broken} on {1 - shares[0]:.0%} of rows"
    if is_users_choice:
        message += ". The setting columns was followed."
        amounts.findings.append(Finding("warning", "totals_disagree", message))
        return []
    raise InputError(
        f"{amounts.source}: {message}, and no other reading of its columns adds up. Paid or case reserves "
        "may lack a kind of cost or recoveries, or one may be a movement and not a balance. Find out why, "
        "and say which columns make each: with columns.paid_to_date or columns.paid_amount, and with "
        "columns.case_reserve or columns.reserve_change."
    )


def _is_incurred_net(amounts: Amounts, incurred: Formula, paid: Formula, recovered: Formula) -> bool:
    """Whether incurred is after recoveries while paid is before them, with no case reserves to prove it.

    The right reading is the one that leaves more claims with nothing to pay.
    """
    if not (incurred and recovered):
        return False
    if amounts.sample is not None:
        outstanding = amounts.values(incurred) - amounts.values(paid)
        recoveries = amounts.values(recovered)
        has_recovery = recoveries != 0
        settled_as_given = ((np.abs(outstanding) < ROUNDING) & has_recovery).sum()
        settled_if_net = ((np.abs(outstanding + recoveries) < ROUNDING) & has_recovery).sum()
        if settled_as_given != settled_if_net:
            return bool(settled_if_net > settled_as_given)
    advice = f"Say which columns make case reserves with {amounts.setting_for('reserve')}, joined by + and -."
    raise _gross_or_net_error(amounts.source, incurred, recovered, advice)


def _is_paid_gross(
    amounts: Amounts, paid: Formula, incurred: Formula, recovered: Formula, sums: list[Sum]
) -> bool:
    """Whether the recoveries have still to come off paid."""
    sums_of_paid = [identity for identity in sums if identity.total == paid]
    bases = {amounts.names[column].basis for column in (*paid, *incurred) if column in amounts.names}
    if "net" in bases or any(set(recovered) & set(identity.parts) for identity in sums_of_paid):
        return False
    if "gross" in bases or sums_of_paid or all(amounts.names[column].parts for column in paid):
        return True
    if amounts.sample is not None and amounts.falls_with(paid, recovered):
        return False
    setting = amounts.setting_for("paid")
    # Where incurred makes no mention of recoveries, paid may be net of them already.
    if amounts.sample is None or incurred:
        advice = f"If after, set {setting} to it. If before, set {setting} to the one less the other."
        raise _gross_or_net_error(amounts.source, paid, recovered, advice)
    message = (
        f"{written(paid)} does not fall when {written(recovered)} come in, so they were taken off it. "
        f"Confirm that with the setting {setting}."
    )
    amounts.findings.append(Finding("warning", "recoveries_assumed", message))
    return True


def _gross_or_net_error(source: str, amount: Formula, recovered: Formula, advice: str) -> InputError:
    cause = f"nothing shows whether {written(amount)} is before or after {written(recovered)}"
    return InputError(f"{source}: {cause}. {advice}")


def not_used(column: str, total: float, where: str = "") -> Finding:
    """The warning for a column of money that is in neither paid nor case reserves."""
    message = (
        f"Column '{column}' looks like money, and was not used. It comes to {total:,.2f}{where}. If it "
        "belongs in paid or case reserves, add it with the setting columns."
    )
    return Finding("warning", "money_not_used", message, affected_amount=total)
