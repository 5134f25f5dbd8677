"""The money in claim rows: which columns count, and the proof that they add up."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import runoff.inputs.mapping as mapping
from runoff.errors import InputError, listing
from runoff.inputs.claims import movements_or_balances
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.claims.movements_or_balances import Interpretation
from runoff.inputs.mapping import Formula, Money, MoneyName, Names, Sum, Timing, identities, written
from runoff.settings import Settings

# What each setting under `columns` measures, and its timing.
_MONEY_SETTINGS = {
    "paid": ("paid", None),
    "paid_to_date": ("paid", "balance"),
    "paid_amount": ("paid", "movement"),
    "case_reserve": ("reserve", "balance"),
    "reserve_change": ("reserve", "movement"),
    "incurred": ("incurred", None),
}
# With one column for each of these measures, and no other columns, there is no sum to prove.
_NOTHING_TO_PROVE: tuple[list[str], ...] = ([], ["paid"], ["paid", "reserve"], ["incurred", "paid"])
# Paid is net of recoveries if it falls on more than this share of the rows that have a recovery.
_NET_PAID_FALL_SHARE = 0.25


def with_stated_amounts(
    rows: ClaimRows, names: Names, setting_formulas: Mapping[str, Formula]
) -> tuple[ClaimRows, Names, dict[str, Formula]]:
    """Make each amount in the setting `columns` into one column, which is the only column for its measure.

    The result is the rows, the names of their columns of money, and the formula for each stated measure.
    """
    stated: dict[str, Formula] = {}
    for setting, formula in setting_formulas.items():
        if setting not in _MONEY_SETTINGS:
            continue
        measure, timing = _MONEY_SETTINGS[setting]
        if stated.get(measure) and formula:
            raise InputError(f"{rows.source}: the setting columns names {measure} twice. Keep one.")
        if formula or measure not in stated:
            names = {column: name for column, name in names.items() if name.measure != measure}
            stated[measure] = {}
        if not formula:
            continue

        terms = [(measure, 1, formula)]
        has_both_signs = len(set(formula.values())) > 1
        if setting == "paid_amount" and has_both_signs:
            # Money that comes back uses up no case reserve, so it gets a column apart from the payments.
            payments = {column: 1 for column, sign in formula.items() if sign == 1}
            deductions = {column: 1 for column, sign in formula.items() if sign == -1}
            terms = [(measure, 1, payments), ("taken off", -1, deductions)]
        for term_measure, sign, term in terms:
            column = written(term, quote="")
            if column not in rows.amounts:
                rows = rows.with_amounts({column: rows.total(term)})
            names = {**names, column: MoneyName(term_measure, timing)}
            stated[measure][column] = sign
    return rows, names, stated


def read_claim_money(
    rows: ClaimRows, names: Names, stated: dict[str, Formula], is_ledger: bool, settings: Settings
) -> Money:
    """Decide which columns make paid and case reserves, and check them. Local rows need `row_order`."""
    if is_ledger:
        timings = movements_or_balances.possible_ledger_timings(rows, names, settings.reserve_lines)
    else:
        timings = [mapping.of_history(names)]
    if not rows.is_local:
        timings = timings[:1]

    interpretations = []
    errors = []
    for timing in timings:
        try:
            interpretations.append(Interpretation(timing, _read_money(rows, timing, stated, is_ledger)))
        except InputError as error:
            errors.append(error)
    if not interpretations:
        raise errors[0]
    timing, money = movements_or_balances.choose(rows, interpretations, names)

    if is_ledger and rows.is_local and stated.get("reserve") and not timing.moves("reserve"):
        movements_or_balances.check_stated_balance(rows, timing, money)
    if rows.run_query:
        for identity in money.sums:
            _check_identity(_comparable_rows(rows, timing), identity)
    _check_one_currency_in_names(rows.source, [*money.paid, *money.estimate])
    repeats = _repeated_columns(rows, names, timing, money) if rows.is_local else set()
    return replace(
        money, estimate=timing.estimate(money), movements=timing.movements, repeats=frozenset(repeats)
    )


def _check_one_currency_in_names(source: str, columns: list[str]) -> None:
    codes = mapping.currency_codes.named_in(columns)
    if len(codes) > 1:
        raise InputError(
            f"{source}: columns {listing(map(repr, columns))} are in more than one currency: "
            f"{listing(codes).upper()}. Convert them to one."
        )


def _comparable_rows(rows: ClaimRows, timing: Timing) -> ClaimRows:
    """Movements and balances can be added together only as they stand at each claim's end."""
    is_mixed = timing.payments_draw_down or 0 < len(timing.movements) < len(timing.names)
    if is_mixed and rows.is_local:
        return rows.final_amounts(timing.names, timing.movements)
    return rows


def _read_money(rows: ClaimRows, timing: Timing, stated: dict[str, Formula], is_ledger: bool) -> Money:
    names = timing.names
    if timing.payments_draw_down:  # Such reserve lines are themselves the change in incurred.
        names = {column: name for column, name in names.items() if name.measure != "incurred"}
    measures = sorted(str(name.measure) for name in names.values())
    needs_proof = measures not in _NOTHING_TO_PROVE or any(name.unknown for name in names.values())
    sample = _comparable_rows(rows, timing).sample(names) if needs_proof else None

    paid_setting = "paid_amount" if is_ledger else "paid_to_date"
    setting_by_measure = {
        "paid": paid_setting,
        "recovery": paid_setting,
        "reserve": "reserve_change" if timing.moves("reserve") else "case_reserve",
        "incurred": "incurred",
    }
    falls_with = partial(_paid_falls_with_recoveries, rows, timing)
    return mapping.read_money(
        mapping.Amounts(rows.source, names, stated, setting_by_measure, sample, falls_with)
    )


def _paid_falls_with_recoveries(rows: ClaimRows, timing: Timing, paid: Formula, recoveries: Formula) -> bool:
    counts = rows.query_template(
        "falls_with_recoveries",
        paid=rows.total(paid),
        paid_is_movement=set(paid) <= timing.movements,
        recoveries=rows.total(recoveries),
        recoveries_are_movements=set(recoveries) <= timing.movements,
    )
    recovery_rows = counts.recoveries[0]
    return bool(recovery_rows and counts.falls[0] > recovery_rows * _NET_PAID_FALL_SHARE)


def _repeated_columns(rows: ClaimRows, names: Names, timing: Timing, money: Money) -> set[str]:
    """Columns that give an amount again and agree with it, such as a balance beside its movements."""
    repeats: set[str] = set()
    for measure, formula in (("paid", money.paid), ("reserve", money.estimate)):
        used = {column: 1 for column in formula if names[column].measure == measure}
        unused = {
            column: name
            for column, name in names.items()
            if name.measure == measure and column not in timing.names
        }
        if not used or not unused:
            continue
        # Beside what was paid before, this period's payments are part of a balance.
        is_bordereau = any(name.timing == "previous" for name in unused.values())
        unused_movements = set()
        if not is_bordereau:
            unused_movements = {column for column, name in unused.items() if name.timing == "movement"}

        final_rows = rows.final_amounts([*used, *unused], {*unused_movements, *timing.movements})
        identity = _find_repeat(final_rows, used, list(unused))
        if identity:
            _check_identity(final_rows, identity)
            repeats |= set(unused)
        elif measure == "paid" and set(used) <= timing.movements and not unused_movements:
            raise InputError(
                f"{rows.source}: {written(used)} does not add up to {listing(map(repr, unused))} for most "
                "claims. If the ledger starts after their first payments, give each an opening balance."
            )
    return repeats


def _find_repeat(final_rows: ClaimRows, used: Formula, unused: list[str]) -> Sum | None:
    """An identity that holds for most claims: all the unused columns, or one of them, equal the used."""
    sample = final_rows.sample([*used, *unused])
    assert sample is not None
    candidates = [Sum(dict.fromkeys(unused, 1), used)]
    candidates += [Sum({column: 1}, used) for column in unused]
    for identity in candidates:
        if identities.share_held(sample, identity) > identities.MOSTLY:
            return identity
    return None


def _check_identity(rows: ClaimRows, identity: Sum) -> None:
    sample = rows.sample(identity.nil)
    assert sample is not None
    is_broken = f"abs({rows.total(identity.nil)}) > {identities.tolerance(sample, identity.nil)}"
    if location := rows.locate_first(f"{is_broken} and {rows.total(identity.total)} is not null"):
        advice = "If you know which columns are right, you can name them in the setting columns."
        raise InputError(
            f"{location}: {identity.broken}, though it is on most rows. Mend whichever is wrong. {advice}"
        )
