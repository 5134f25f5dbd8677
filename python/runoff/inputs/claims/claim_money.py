"""The money in claim rows: which columns count, and the proof that they add up."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import runoff.inputs.mapping as mapping
from runoff.errors import InputError, listing
from runoff.inputs.claims import movements_or_balances
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.mapping import Formula, Money, MoneyName, Names, Sum, Timing, identities, written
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


def with_stated(
    rows: ClaimRows, names: Names, given: Mapping[str, Formula]
) -> tuple[ClaimRows, Names, dict[str, Formula]]:
    """Each amount in the setting `columns` becomes one column, and the only one for its measure."""
    stated: dict[str, Formula] = {}
    for setting in (setting for setting in given if setting in _STATED):
        (measure, timing), formula = _STATED[setting], given[setting]
        if stated.get(measure) and formula:
            raise InputError(f"{rows.source}: the setting columns names {measure} twice. Keep one.")
        if formula or measure not in stated:
            names, stated[measure] = {c: name for c, name in names.items() if name.measure != measure}, {}
        halves = [(measure, 1, formula)]
        if setting == "paid_amount" and len(set(formula.values())) > 1:  # what comes back uses up no reserve
            added, taken = ({column: 1 for column in formula if formula[column] == own} for own in (1, -1))
            halves = [(measure, 1, added), ("taken off", -1, taken)]
        for kind, sign, half in halves if formula else []:
            column = written(half, quote="")
            rows = rows if column in rows.amounts else rows.with_amounts({column: rows.total(half)})
            names, stated[measure][column] = {**names, column: MoneyName(kind, timing)}, sign
    return rows, names, stated


def read_claim_money(
    rows: ClaimRows, names: Names, stated: dict[str, Formula], is_ledger: bool, settings: Settings
) -> Money:
    """Local rows need their `place`."""
    ways = [mapping.of_history(names)]
    if is_ledger:
        ways = movements_or_balances.of_ledger(rows, names, settings.reserve_lines)
    tried, refusals = [], []
    for timing in ways if rows.is_local else ways[:1]:
        try:
            tried.append((timing, _read(rows, timing, stated, is_ledger)))
        except InputError as refusal:
            refusals.append(refusal)
    if not tried:
        raise refusals[0]
    timing, money = movements_or_balances.best(rows, tried, names)
    if is_ledger and rows.is_local and stated.get("reserve") and not timing.moves("reserve"):
        movements_or_balances.check_balance(rows, timing, money)
    for known in money.sums if rows.ask else []:
        _check(_comparable(rows, timing), known)
    columns = [*money.paid, *money.estimate]
    if len(codes := mapping.currency_codes.named_in(columns)) > 1:
        raise InputError(
            f"{rows.source}: columns {listing(map(repr, columns))} are in more than one currency: "
            f"{listing(codes).upper()}. Convert them to one."
        )
    repeats = frozenset(_repeats(rows, names, timing, money) if rows.is_local else ())
    return replace(money, estimate=timing.estimate(money), movements=timing.movements, repeats=repeats)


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
    reserve = "reserve_change" if timing.moves("reserve") else "case_reserve"
    settings = {"paid": paid, "recovery": paid, "reserve": reserve, "incurred": "incurred"}
    falls_with = partial(_falls_with, rows, timing)
    return mapping.read_money(mapping.Amounts(rows.source, names, stated, settings, sample, falls_with))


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
        held = (own for own in tried if identities.share_held(sample, own) > identities.MOSTLY)
        if known := next(held, None):
            _check(ends, known)
            found |= set(others)
        elif measure == "paid" and set(used) <= timing.movements and not moving:
            raise InputError(
                f"{rows.source}: {written(used)} does not add up to {listing(map(repr, others))} for most "
                "claims. If the ledger starts after their first payments, give each an opening balance."
            )
    return found


def _check(rows: ClaimRows, known: Sum) -> None:
    sample = rows.sample(known.nil)
    assert sample is not None
    is_out = f"abs({rows.total(known.nil)}) > {identities.tolerance(sample, known.nil)}"
    if place := rows.first(f"{is_out} and {rows.total(known.total)} is not null"):
        advice = "If you know which columns are right, you can name them in the setting columns."
        raise InputError(
            f"{place}: {known.broken}, though it is on most rows. Mend whichever is wrong. {advice}"
        )
