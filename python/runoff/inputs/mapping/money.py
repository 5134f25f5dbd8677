"""Which columns make paid and which case reserves. Where the file allows two readings, it is refused."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from runoff.errors import InputError, listing
from runoff.findings import Finding
from runoff.inputs.mapping import identities
from runoff.inputs.mapping.identities import MOSTLY, Formula, Names, Sum, combined, share_held, written
from runoff.inputs.mapping.money_names import MoneyName

MEASURES = {"paid": "paid", "reserve": "case reserves", "incurred": "incurred", "recovery": "recoveries"}


@dataclass(frozen=True)
class Money:
    paid: Formula  # net of recoveries
    estimate: Formula
    sums: list[Sum]  # that the file must keep to on every row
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
        return {*self.columns, *self.repeats, *(column for own in self.sums for column in own.nil)}

    def in_words(self, formula: Formula) -> str:
        moving = [column for column in formula if column in self.movements]
        which = "" if len(moving) == len(formula) else f"with {listing(map(repr, moving))} "
        return written(formula) + (f", {which}added up over time" if moving else "")


@dataclass(frozen=True)
class Amounts:
    """The columns to choose from, all of which can be added to one another in `sample`."""

    source: str
    names: Names
    stated: Mapping[str, Formula]  # by measure, from the setting columns
    settings: Mapping[str, str]  # by measure, the name of that setting
    sample: pd.DataFrame | None  # None where the rows cannot be seen
    # Whether paid is seen to fall when recoveries come in, and so is net of them already.
    falls_with: Callable[[Formula, Formula], bool] = lambda paid, recoveries: False
    findings: list[Finding] = field(default_factory=list)  # made while choosing

    def of(self, measure: str | None) -> dict[str, MoneyName]:
        own = {column: name for column, name in self.names.items() if name.measure == measure}
        return own if self.sample is None else {c: own[c] for c in own if self.sample[c].any()} or own

    def values(self, formula: Formula) -> np.ndarray:
        assert self.sample is not None
        return self.sample[list(formula)].fillna(0).to_numpy() @ np.array(list(formula.values()), float)

    def readings(self, measure: str, recoveries: Formula | None = None) -> "Readings":
        if measure in self.stated:
            return Readings([self.stated[measure]] if self.stated[measure] else [], [], [])
        # A bordereau gives paid as what was paid before, and what was paid this time.
        names = self.of(measure)
        previous = {column: name for column, name in names.items() if name.timing == "previous"}
        latest = {column: name for column, name in names.items() if column not in previous}
        found = [self._readings(group, recoveries or {}) for group in (previous, latest) if group]
        if not found:
            bare = dict.fromkeys(self.of(None), 1)
            return Readings([], [bare] if measure == "paid" and bare else [], [])

        def added(lists: list[list[Formula]]) -> list[Formula]:
            return [combined(*((1, formula) for formula in each)) for each in product(*lists)]

        likely, possible = added([own.likely for own in found]), added([own.possible for own in found])
        return Readings(likely, possible, [known for own in found for known in own.sums])

    def _readings(self, names: Names, recoveries: Formula) -> "Readings":
        bare = [column for column, name in self.of(None).items() if not name.unknown]
        known = [] if self.sample is None else identities.sums(self.sample, names, bare, recoveries)
        likely, within = identities.readings(names, known), {column for own in known for column in own.parts}
        odd = [column for column in (*(c for c in names if names[c].unknown), *bare) if column not in within]
        return Readings(likely, identities.with_some_of(likely, odd), known)

    def the_one(self, measure: str, formulas: list[Formula]) -> Formula:
        """Readings that come to the same on every row are one."""
        for other in formulas[1:]:
            if self.sample is None or not np.allclose(self.values(other), self.values(formulas[0]), 0, 0.011):
                raise InputError(
                    f"{self.source}: {written(formulas[0])} or {written(other)} could each be "
                    f"{self.settings[measure]}, and no total in the file settles it. Set "
                    f"columns.{self.settings[measure]} to the one that holds every cost, once."
                )
        return formulas[0] if formulas else {}


@dataclass(frozen=True)
class Readings:
    likely: list[Formula]
    possible: list[Formula]  # if a total proves them
    sums: list[Sum]

    @property
    def likeliest(self) -> Formula:
        return self.likely[0] if self.likely else {}

    @property
    def to_try(self) -> list[Formula]:
        return self.possible or self.likely


def read_money(amounts: Amounts) -> Money:
    recoveries, to_recover = (_reductions(amounts, measure) for measure in ("recovery", "recovery_reserve"))

    paid = amounts.readings("paid", recoveries.likeliest)
    reserve = amounts.readings("reserve", to_recover.likeliest)
    incurred = amounts.readings("incurred", recoveries.likeliest)
    known = [own for found in (paid, reserve, incurred, recoveries) for own in found.sums]
    recovered = amounts.the_one("recovery", recoveries.likely)
    proofs = _proofs(amounts, paid, reserve, incurred, recovered, to_recover.likely[:1])
    if proofs:
        gross = amounts.the_one("paid", [proof.paid for proof in proofs])
        estimate = amounts.the_one("reserve", [proof.estimate for proof in proofs])
        known += [proofs[0].sum]
    else:
        gross, estimate = sole(amounts, "paid", paid), sole(amounts, "reserve", reserve)
    if not gross:
        return Money({}, {}, [])

    total = proofs[0].sum.total if proofs else {} if estimate else sole(amounts, "incurred", incurred)
    off_incurred = proofs[0].is_net if proofs else _is_off_incurred(amounts, total, gross, recovered)
    if total and not estimate:
        estimate = combined((1, total), (-1, gross), (off_incurred, recovered))
    is_gross = bool(recovered) and "paid" not in amounts.stated
    is_gross = is_gross and (off_incurred or _is_gross(amounts, gross, total, recovered, known))
    net_of = {} if "paid" in amounts.stated else recovered
    return Money(combined((1, gross), (-is_gross, recovered)), estimate, known, amounts.findings, net_of)


def sole(amounts: Amounts, measure: str, found: Readings) -> Formula:
    """The amount, where no identity with the others can prove it."""
    chosen, names = amounts.the_one(measure, found.likely), amounts.of(measure)
    is_whole = any(names[column].is_whole for column in chosen if column in names)
    if measure == "paid" and not is_whole:
        names |= amounts.of(None)  # a column such as "Legal Fees" is most likely paid
    explained = {*chosen, *(column for own in found.sums for column in own.nil)}
    others = {c: 1 for c, name in names.items() if c not in explained and (name.parts or not is_whole)}
    if not others or measure in amounts.stated or (chosen and amounts.sample is None):
        return chosen
    setting = f"columns.{amounts.settings[measure]}"
    if not is_whole:
        raise InputError(
            f"{amounts.source}: {written(others)} may be part of {MEASURES[measure]}, but neither its name "
            f"nor any total shows that. Set {setting} to the columns that hold every cost, once, joined by + "
            "and -."
        )
    exceeds = (np.abs(amounts.values(others)) > np.abs(amounts.values(chosen)) + 0.011).mean() > 0.05
    if exceeds or sum(not names[column].unknown for column in others) > 1:
        raise InputError(
            f"{amounts.source}: {written(chosen)} is not the sum of {written(others)}. Find out which is "
            f"right, and set {setting} to that."
        )
    return chosen


def _reductions(amounts: Amounts, measure: str) -> Readings:
    """Some systems hold recoveries as negative amounts. These formulas make them positive."""
    found = amounts.readings(measure)

    def upright(formula: Formula) -> Formula:
        return {c: -1 if amounts.sample is not None and amounts.sample[c].sum() < 0 else 1 for c in formula}

    if amounts.sample is not None and not any(amounts.sample[c].any() for c in amounts.of(measure)):
        return Readings([], [], [])
    likely = found.likely or found.possible[:1]  # whoever it was recovered from
    return Readings(list(map(upright, likely)), [], found.sums)


@dataclass(frozen=True)
class _Proof:
    paid: Formula
    estimate: Formula
    is_net: bool  # incurred is after recoveries, and paid is before them
    sum: Sum


def _proofs(
    amounts: Amounts,
    paid: Readings,
    reserve: Readings,
    incurred: Readings,
    recovered: Formula,
    to_recover: list[Formula],
) -> list[_Proof]:
    """The readings under which paid plus case reserves best come to incurred."""

    def costs(formula: Formula) -> set[str]:
        return {part for column in formula if column in amounts.names for part in amounts.names[column].parts}

    tried = []
    off_paid, off_reserve = [recovered, {}] if recovered else [{}], [{}, *to_recover]
    for total, gross, held in product(incurred.likely, paid.to_try, reserve.to_try):
        if costs(total) and not costs(total) >= costs(gross):
            continue  # incurred for one kind of cost says nothing of the whole
        for less, due in product(off_paid, off_reserve):
            parts = combined((1, gross), (-1, less), (1, held), (-1, due))
            tried.append(_Proof(gross, combined((1, held), (-1, due)), bool(less), Sum(total, parts)))
    if not tried or amounts.sample is None:
        return []
    shares = [share_held(amounts.sample, proof.sum) for proof in tried]
    is_own_choice = bool({"paid", "reserve"} & set(amounts.stated)) and "incurred" not in amounts.stated
    if max(shares) == 1 or (max(shares) > MOSTLY and not is_own_choice):
        return [proof for proof, share in zip(tried, shares, strict=True) if share == max(shares)]
    message = f"{tried[0].sum.broken} on {1 - shares[0]:.0%} of rows"
    if is_own_choice:
        message += ". The setting columns was followed."
        amounts.findings.append(Finding("warning", "totals_disagree", message))
        return []
    raise InputError(
        f"{amounts.source}: {message}, and no other reading of its columns adds up. Paid or case reserves "
        "may lack a kind of cost or recoveries, or one may be a movement and not a balance. Find out why, "
        "and say which columns make each: with columns.paid_to_date or columns.paid_amount, and with "
        "columns.case_reserve or columns.reserve_change."
    )


def _is_off_incurred(amounts: Amounts, incurred: Formula, paid: Formula, recovered: Formula) -> bool:
    """With no case reserves to prove it, by which way more claims have nothing left to pay."""
    if not (incurred and recovered):
        return False
    if amounts.sample is not None:
        left, back = amounts.values(incurred) - amounts.values(paid), amounts.values(recovered)
        as_given, restored = (((np.abs(own) < 0.011) & (back != 0)).sum() for own in (left, left + back))
        if as_given != restored:
            return bool(restored > as_given)
    setting = f"columns.{amounts.settings['reserve']}"
    advice = f"Say which columns make case reserves with {setting}, joined by + and -."
    raise _before_or_after(amounts.source, incurred, recovered, advice)


def _is_gross(
    amounts: Amounts, paid: Formula, incurred: Formula, recovered: Formula, known: list[Sum]
) -> bool:
    """Whether the recoveries have still to come off paid."""
    own = [identity for identity in known if identity.total == paid]
    bases = {amounts.names[column].basis for column in (*paid, *incurred) if column in amounts.names}
    if "net" in bases or any(set(recovered) & set(identity.parts) for identity in own):
        return False
    if "gross" in bases or own or all(amounts.names[column].parts for column in paid):
        return True
    if amounts.sample is not None and amounts.falls_with(paid, recovered):
        return False
    setting = f"columns.{amounts.settings['paid']}"
    if amounts.sample is None or incurred:  # an incurred that leaves them out may have them in paid already
        advice = f"If after, set {setting} to it. If before, set {setting} to the one less the other."
        raise _before_or_after(amounts.source, paid, recovered, advice)
    message = f"{written(paid)} does not fall when {written(recovered)} come in, so they were taken off it."
    message += f" Confirm that with the setting {setting}."
    amounts.findings.append(Finding("warning", "recoveries_assumed", message))
    return True


def _before_or_after(source: str, amount: Formula, recovered: Formula, advice: str) -> InputError:
    doubt = f"nothing shows whether {written(amount)} is before or after {written(recovered)}"
    return InputError(f"{source}: {doubt}. {advice}")


def not_used(column: str, total: float, where: str = "") -> Finding:
    message = (
        f"Column '{column}' looks like money, and was not used. It comes to {total:,.2f}{where}. If it "
        "belongs in paid or case reserves, add it with the setting columns."
    )
    return Finding("warning", "money_not_used", message, affected_amount=total)
