"""Whether each amount is a movement or a balance: by its name, or else by how claims run off under it."""

from dataclasses import replace
from itertools import product

import pandas as pd

from runoff.errors import AmbiguousInput, InputError
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.mapping import Money, Names, Timing, timed_as, written
from runoff.reading import words
from runoff.settings import RESERVE_LINES

_MOST_CLAIMS = 200_000  # that are looked at
_NIL = 0.011
_LEVELS = ("reserve", "incurred", "recovery_reserve")
Reading = tuple[Timing, Money]


def of_ledger(rows: ClaimRows, names: Names, reserve_lines: str | None) -> list[Timing]:
    """Each way that the names leave open. The first is what they suggest."""
    untimed = [column for column, name in names.items() if not name.timing]
    payments = ["movement"]
    if any(names[column].measure == "paid" and _may_be_running(rows, column) for column in untimed):
        payments += ["balance"]
    levels = [column for column in untimed if names[column].measure == "reserve"]
    reserves = {None: ["balance", "movement"], "balance": ["balance"]}.get(reserve_lines, ["movement"])
    if levels and rows.is_local and not reserve_lines and is_only_current(rows, levels):
        reserves = ["balance"]

    ways = []
    for paid, reserve, incurred in product(payments, reserves, ("balance", "movement")):
        usual = {"reserve": reserve, "recovery_reserve": reserve, "incurred": incurred}
        timed = {c: replace(n, timing=n.timing or usual.get(str(n.measure), paid)) for c, n in names.items()}
        if (way := timed_as(timed, is_ledger=True)) not in ways:
            ways.append(way)
    drawn = [replace(way, payments_draw_down=True) for way in ways if way.moves("reserve")]
    if reserve_lines:
        return drawn if reserve_lines == "incurred" and drawn else ways
    return ways + drawn


def _may_be_running(rows: ClaimRows, column: str) -> bool:
    """In a ledger, "Paid" may be a line's own or the claim's to date. A running total hardly ever falls."""
    if not rows.is_local or {"payment", "pmt", "amount"} & set(words(column)):
        return False
    paid = rows.amounts[column]
    claims, rising = rows.query(f"""
        select count(*), count(*) filter (first = lowest and last = highest) from (
            select
                arg_min({paid}, (valuation_date, {paid})) as first, min({paid}) as lowest,
                arg_max({paid}, (valuation_date, {paid})) as last, max({paid}) as highest
            from claim_rows group by claim_id, part having count(distinct valuation_date) > 1 and highest > 0
        )""").iloc[0]
    return bool(claims >= 3 and rising >= 0.9 * claims)


def best(rows: ClaimRows, tried: list[Reading], names: Names) -> Reading:
    """One that incurred proves; and of those, the one under which case reserves run off."""

    def is_proved(money: Money) -> bool:
        return any(set(money.estimate) & set(s.parts) and set(money.paid) & set(s.parts) for s in money.sums)

    tried = [reading for reading in tried if is_proved(reading[1])] or tried
    if len(tried) > 1 and tried[0][1].paid and tried[0][1].estimate:
        tried = _that_run_off(rows, tried, names)
    by_paid = {timing.moves("paid"): (timing, money) for timing, money in reversed(tried)}
    if len(by_paid) == 1:
        return tried[0]
    # Beside changes in reserves, paid moves too. Beside their balance, "Total Paid" is one.
    timing, money = tried[0]
    is_total = any(names[column].is_total for column in money.paid)
    if timing.moves("reserve") or not money.estimate:
        if not is_total:
            return by_paid[True]
    elif is_total:
        return by_paid[False]
    raise InputError(
        f"{rows.source}: {written(money.paid)} hardly ever falls, so it may be each claim's running total. "
        "If it is, set columns.paid_to_date to it. If it is each line's own payment, set columns.paid_amount."
    )


def _that_run_off(rows: ClaimRows, tried: list[Reading], names: Names) -> list[Reading]:
    """Case reserves end at nil, and never below it. The readings that are kept all give the same ones."""
    left, paid = zip(*(_at_the_end(rows, *reading) for reading in tried), strict=True)
    is_sound = [(own < -_NIL).mean() <= 0.05 for own in left]
    ended = [
        int(((own.abs() < _NIL) & (paid[0] != 0)).sum()) if sound else -1
        for own, sound in zip(left, is_sound, strict=True)
    ]
    winner = ended.index(max(ended))
    rivals = [count for own, count in zip(left, ended, strict=True) if not own.equals(left[winner])]
    is_doubtful = any(2 * count >= ended[winner] for count in rivals) or not is_sound[winner]
    # A column called a change is overruled only if no claim then ends at nil, and some otherwise do.
    estimate = tried[0][1].estimate
    if all(names[column].timing for column in estimate if names[column].measure in _LEVELS):
        winner = 0 if is_doubtful or ended[0] > 0 or not ended[winner] else winner
    elif is_doubtful:
        raise AmbiguousInput(
            f"{rows.source}: nothing shows what {written(estimate)} means. Set reserve_lines to change if "
            "each is a change in case reserves, to incurred if payments then use it up, or to balance if it "
            "is the new reserve.",
            "reserve_lines",
            RESERVE_LINES,
        )
    return [reading for reading, own in zip(tried, left, strict=True) if own.equals(left[winner])]


def check_balance(rows: ClaimRows, timing: Timing, money: Money) -> None:
    """The setting calls it a balance, and a claim's last balance is seldom below nil."""
    below = _at_the_end(rows, timing, money)[0] < -_NIL
    if below.sum() >= 3 and below.mean() > 0.1:
        raise InputError(
            f"{rows.source}: {written(money.estimate)} ends below nil for {below.mean():.0%} of claims, "
            "so it is no balance. If each is a change in case reserves, give it as columns.reserve_change."
        )


def _at_the_end(rows: ClaimRows, timing: Timing, money: Money) -> tuple[pd.Series, pd.Series]:
    """Each claim's last case reserve and paid."""
    ends = rows.ends(money.paid | money.estimate, timing.movements).query(f"""
        select {rows.total(timing.estimate(money))} as estimate, {rows.total(money.paid)} as paid
        from claim_rows order by claim_id, part limit {_MOST_CLAIMS}""")
    return ends.estimate.astype(float).round(2) + 0, ends.paid.fillna(0)


def is_only_current(rows: ClaimRows, balances: list[str]) -> bool:
    """No claim's balance ever differs from one date to another: it is today's, stamped on each line."""
    amounts = [rows.amounts[column] for column in balances]
    found = rows.query(f"""
        select not coalesce(bool_or(varies), false) and (max(dates) > 1 or max(lines) = 1) as is_stamped
        from (
            select
                {" or ".join(f"min({own}) <> max({own})" for own in amounts)} as varies,
                count(distinct valuation_date) filter ({amounts[0]} is not null) as dates,
                count(*) as lines
            from claim_rows group by claim_id, part
        )""")
    return bool(found.is_stamped.fillna(False)[0])
