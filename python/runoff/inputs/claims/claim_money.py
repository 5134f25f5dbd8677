"""The money in claim rows: which columns count, and the proof that they add up."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from runoff.errors import Refusal, listing
from runoff.findings import Finding
from runoff.inputs.claims import movements_or_balances
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.mapping import (
    MOSTLY,
    Amounts,
    Formula,
    Money,
    MoneyName,
    Names,
    Sum,
    Timing,
    currencies_in,
    of_history,
    read_money,
    share_held,
    tolerance,
    written,
)
from runoff.settings import Settings

# What each setting under `columns` measures, and its timing.
_STATED = {
    "paid": ("paid", None),
    "paid_to_date": ("paid", "balance"),
    "paid_amount": ("paid", "movement"),
    "case_reserve": ("reserve", "balance"),
    "reserve_change": ("reserve", "movement"),
    "incurred": ("incurred", None),
}
_NOTHING_TO_PROVE: tuple[list[str], ...] = ([], ["paid"], ["paid", "reserve"], ["incurred", "paid"])


@dataclass(frozen=True)
class ClaimMoney:
    paid: Formula
    estimate: Formula
    movements: frozenset[str]
    accounted_for: set[str]
    findings: list[Finding]
    sums: list[Sum]
    recovered: Formula

    @property
    def columns(self) -> list[str]:
        return list(self.paid | self.estimate)

    @property
    def balances(self) -> list[str]:
        return [column for column in self.columns if column not in self.movements]

    def in_words(self) -> dict[str, str]:
        def words(formula: Formula) -> str:
            moving = [column for column in formula if column in self.movements]
            which = "" if len(moving) == len(formula) else f"with {listing(map(repr, moving))} "
            return written(formula) + (f", {which}added up over time" if moving else "")

        return {
            name: words(own) for name, own in (("paid", self.paid), ("case_reserve", self.estimate)) if own
        }


def with_stated(
    rows: ClaimRows, names: Names, given: Mapping[str, Formula]
) -> tuple[ClaimRows, Names, dict[str, Formula]]:
    """Each amount in the setting `columns` becomes one column, and the only one for its measure."""
    stated: dict[str, Formula] = {}
    for setting in (setting for setting in given if setting in _STATED):
        (measure, timing), formula = _STATED[setting], given[setting]
        if stated.get(measure) and formula:
            raise Refusal(f"{rows.source}: the setting columns names {measure} twice. Keep one.")
        if formula or measure not in stated:
            names, stated[measure] = {c: name for c, name in names.items() if name.measure != measure}, {}
        if formula:
            column = written(formula, quote="")
            rows = rows if column in rows.amounts else rows.with_amounts({column: rows.total(formula)})
            names, stated[measure] = {**names, column: MoneyName(measure, timing)}, {column: 1}
    return rows, names, stated


def read_claim_money(
    rows: ClaimRows, names: Names, stated: dict[str, Formula], is_ledger: bool, settings: Settings
) -> ClaimMoney:
    """Local rows need their `place`."""
    ways = (
        movements_or_balances.of_ledger(rows, names, settings.reserve_lines)
        if is_ledger
        else [of_history(names)]
    )
    tried, refusals = [], []
    for timing in ways if rows.is_local else ways[:1]:
        try:
            tried.append((timing, _read(rows, timing, stated, is_ledger)))
        except Refusal as refusal:
            refusals.append(refusal)
    if not tried:
        raise refusals[0]
    timing, money = movements_or_balances.best(rows, tried, names)
    for known in money.sums if rows.ask else []:
        _check(_comparable(rows, timing), known)
    _check_currency(rows.source, [*money.paid, *money.estimate])
    repeats = _repeats(rows, names, timing, money) if rows.is_local else set()
    return ClaimMoney(
        money.paid,
        timing.estimate(money),
        timing.movements,
        money.accounted_for | repeats,
        money.findings,
        money.sums,
        money.recovered,
    )


def _comparable(rows: ClaimRows, timing: Timing) -> ClaimRows:
    """Movements and balances can be added together only as they stand at each claim's end."""
    is_mixed = timing.payments_draw_down or 0 < len(timing.movements) < len(timing.names)
    return rows.ends(timing.names, timing.movements) if is_mixed and rows.is_local else rows


def _read(rows: ClaimRows, timing: Timing, stated: dict[str, Formula], is_ledger: bool) -> Money:
    names = timing.names
    if timing.payments_draw_down:  # such reserve lines are themselves the change in incurred
        names = {column: name for column, name in names.items() if name.measure != "incurred"}
    is_plain = sorted(str(name.measure) for name in names.values()) in _NOTHING_TO_PROVE
    is_plain &= not any(name.unknown for name in names.values())
    sample = None if is_plain else _comparable(rows, timing).sample(names)

    paid = "paid_amount" if is_ledger else "paid_to_date"
    is_change = any(timing.names[column].measure == "reserve" for column in timing.movements)
    reserve = "reserve_change" if is_change else "case_reserve"
    settings = {"paid": paid, "recovery": paid, "reserve": reserve, "incurred": "incurred"}
    return read_money(
        Amounts(rows.source, names, stated, settings, sample, partial(_falls_with, rows, timing))
    )


def _falls_with(rows: ClaimRows, timing: Timing, paid: Formula, recoveries: Formula) -> bool:
    def moved(formula: Formula) -> str:
        total = rows.total(formula)
        before = f"lag({total}) over (partition by claim_id, part order by valuation_date)"
        return total if set(formula) <= timing.movements else f"({total}) - {before}"

    found = rows.query(f"""
        select count(*) as recoveries, sum(case when paid < 0 then 1 else 0 end) as falls
        from (select {moved(paid)} as paid, {moved(recoveries)} as recovered from claim_rows) as moves
        where recovered > 0""")
    return bool(found.recoveries[0] and found.falls[0] > found.recoveries[0] / 4)


def _repeats(rows: ClaimRows, names: Names, timing: Timing, money: Money) -> set[str]:
    """Columns that give an amount again, as a balance beside its movements or the like, and agree with it."""
    found: set[str] = set()
    for measure, formula in (("paid", money.paid), ("reserve", money.estimate)):
        used = {column: 1 for column in formula if names[column].measure == measure}
        others = {c: name for c, name in names.items() if name.measure == measure and c not in timing.names}
        if not (used and others):
            continue
        # Beside what was paid before, this period's payments are part of a balance.
        is_bordereau = any(name.timing == "previous" for name in others.values())
        moving = {c for c, name in others.items() if name.timing == "movement" and not is_bordereau}
        ends = rows.ends([*used, *others], {*moving, *timing.movements})
        sample = ends.sample([*used, *others])
        assert sample is not None
        tried = [Sum(dict.fromkeys(others, 1), used)] + [Sum({column: 1}, used) for column in others]
        if known := next((own for own in tried if share_held(sample, own) > MOSTLY), None):
            _check(ends, known)
            found |= set(others)
        elif measure == "paid" and set(used) <= timing.movements and not moving:
            raise Refusal(
                f"{rows.source}: {written(used)} does not add up to {listing(map(repr, others))} for most "
                "claims. If the ledger starts after their first payments, give each an opening balance."
            )
    return found


def _check(rows: ClaimRows, known: Sum) -> None:
    sample = rows.sample(known.nil)
    assert sample is not None
    is_out = f"abs({rows.total(known.nil)}) > {tolerance(sample, known.nil)}"
    if place := rows.first(f"{is_out} and {rows.total(known.total)} is not null"):
        raise Refusal(
            f"{place}: {written(known.total)} is not {written(known.parts)}, though it is on most rows. Mend "
            "whichever is wrong. If you know which columns are right, you can name them in the setting "
            "columns."
        )


def _check_currency(source: str, columns: list[str]) -> None:
    if len(found := {code for column in columns for code in currencies_in(column)}) > 1:
        raise Refusal(
            f"{source}: columns {listing(map(repr, columns))} are in more than one currency: "
            f"{listing(sorted(found)).upper()}. Convert them to one."
        )
