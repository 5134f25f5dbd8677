"""Whether each amount is a movement or a balance: by its name, or else by how claims run off under it."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import pandas as pd

from runoff.errors import AmbiguousInput, InputError
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.mapping import Money, Names, Timing, timed_as, written
from runoff.reading import words
from runoff.settings import RESERVE_LINES

_MOST_CLAIMS = 200_000  # how many claims are looked at
_NIL = 0.011  # A case reserve that ends within about a cent of nil has run off.
_RESERVE_MEASURES = ("reserve", "incurred", "recovery_reserve")
_FEWEST_CLAIMS = 3  # A pattern in fewer claims than this shows nothing.
_RUNNING_TOTAL_SHARE = 0.9  # Paid may be a running total if it rises in this share of the claims.
# The share of claims whose case reserve may end below nil: where the timing is inferred, and where it is set.
_NEGATIVE_SHARE_IF_INFERRED = 0.05
_NEGATIVE_SHARE_IF_STATED = 0.1


class Interpretation(NamedTuple):
    """One timing of the columns, and the paid and case reserves that follow from that timing."""

    timing: Timing
    money: Money


def possible_ledger_timings(rows: ClaimRows, names: Names, reserve_lines: str | None) -> list[Timing]:
    """Each timing that the columns' names leave open. The first is the timing that the names suggest."""
    untimed_paid = [column for column, name in names.items() if not name.timing and name.measure == "paid"]
    paid_timings = ["movement"]
    if any(_may_be_running_total(rows, column) for column in untimed_paid):
        paid_timings.append("balance")
    reserve_timings = _possible_reserve_timings(rows, names, reserve_lines)
    incurred_timings = ["balance", "movement"]

    timings = []
    for paid, reserve, incurred in product(paid_timings, reserve_timings, incurred_timings):
        timing_by_measure = {"reserve": reserve, "recovery_reserve": reserve, "incurred": incurred}
        timed_names = {}
        for column, name in names.items():
            assumed_timing = timing_by_measure.get(str(name.measure), paid)
            timed_names[column] = replace(name, timing=name.timing or assumed_timing)
        timing = timed_as(timed_names, is_ledger=True)
        if timing not in timings:
            timings.append(timing)

    drawn_down = [replace(timing, payments_draw_down=True) for timing in timings if timing.moves("reserve")]
    if not reserve_lines:
        return timings + drawn_down
    if reserve_lines == "incurred" and drawn_down:
        return drawn_down
    return timings


def _possible_reserve_timings(rows: ClaimRows, names: Names, reserve_lines: str | None) -> list[str]:
    if reserve_lines == "balance":
        return ["balance"]
    if reserve_lines:
        return ["movement"]
    untimed = [column for column, name in names.items() if not name.timing and name.measure == "reserve"]
    if untimed and rows.is_local and are_todays(rows, untimed):
        return ["balance"]
    return ["balance", "movement"]


def _may_be_running_total(rows: ClaimRows, column: str) -> bool:
    """In a ledger, "Paid" may be the line's payment or the claim's total. A total hardly ever falls."""
    if not rows.is_local or {"payment", "pmt", "amount"} & set(words(column)):
        return False
    counts = rows.query_template("rising_parts", amount=rows.amounts[column]).iloc[0]
    return bool(counts.parts >= _FEWEST_CLAIMS and counts.rising_parts >= _RUNNING_TOTAL_SHARE * counts.parts)


def are_todays(rows: ClaimRows, balances: list[str]) -> bool:
    """Whether no claim's balance ever differs between dates, and so is today's, stamped on each line."""
    answer = rows.query_template("balances_are_todays", amounts=rows.sql_names(balances))
    return bool(answer.are_todays.fillna(False)[0])


def choose(rows: ClaimRows, candidates: list[Interpretation], names: Names) -> Interpretation:
    """Prefer the interpretations that incurred proves, and then those under which case reserves run off."""
    proved = [candidate for candidate in candidates if _is_proved_by_incurred(candidate.money)]
    candidates = proved or candidates
    if len(candidates) > 1 and candidates[0].money.paid and candidates[0].money.estimate:
        candidates = _best_at_running_off(rows, candidates, names)

    timing, money = candidates[0]
    paid_as_movements = [candidate for candidate in candidates if candidate.timing.moves("paid")]
    paid_as_balances = [candidate for candidate in candidates if not candidate.timing.moves("paid")]
    if not paid_as_movements or not paid_as_balances:
        return candidates[0]
    # Beside changes in case reserves, paid is a movement too.
    # Beside a balance of case reserves, "Total Paid" is a balance too.
    has_reserve_balance = bool(money.estimate) and not timing.moves("reserve")
    is_called_total = any(names[column].is_total for column in money.paid)
    if not has_reserve_balance and not is_called_total:
        return paid_as_movements[0]
    if has_reserve_balance and is_called_total:
        return paid_as_balances[0]
    raise InputError(
        f"{rows.source}: {written(money.paid)} hardly ever falls, so it may be each claim's running total. "
        "If it is, set columns.paid_to_date to it. If it is each line's own payment, set columns.paid_amount."
    )


def _is_proved_by_incurred(money: Money) -> bool:
    """Whether one of the file's sums has both paid and case reserves among its parts."""
    return any(
        set(money.estimate) & set(identity.parts) and set(money.paid) & set(identity.parts)
        for identity in money.sums
    )


def _best_at_running_off(
    rows: ClaimRows, candidates: list[Interpretation], names: Names
) -> list[Interpretation]:
    """Case reserves end at nil, and never below nil. Those returned all give the same final case reserves."""
    final_positions = [_final_positions(rows, timing, money) for timing, money in candidates]
    final_reserves = [reserves for reserves, _ in final_positions]
    _, final_paid = final_positions[0]
    scores = [_run_off_score(reserves, final_paid) for reserves in final_reserves]
    winner = scores.index(max(scores))

    rival_scores = [
        score
        for score, reserves in zip(scores, final_reserves, strict=True)
        if not reserves.equals(final_reserves[winner])
    ]
    has_close_rival = any(score >= scores[winner] / 2 for score in rival_scores)
    is_undecided = has_close_rival or scores[winner] < 0

    estimate = candidates[0].money.estimate
    reserve_names = [names[column] for column in estimate if names[column].measure in _RESERVE_MEASURES]
    if all(name.timing for name in reserve_names):
        # A column that is called a change is overruled only if no claim then ends at nil, and some claims
        # otherwise do.
        is_overruled = not is_undecided and scores[0] <= 0 and scores[winner] > 0
        if not is_overruled:
            winner = 0
    elif is_undecided:
        raise AmbiguousInput(
            f"{rows.source}: nothing shows what {written(estimate)} means. Set reserve_lines to change if "
            "each is a change in case reserves, to incurred if payments then use it up, or to balance if it "
            "is the new reserve.",
            "reserve_lines",
            RESERVE_LINES,
        )
    return [
        candidate
        for candidate, reserves in zip(candidates, final_reserves, strict=True)
        if reserves.equals(final_reserves[winner])
    ]


def _run_off_score(final_reserves: pd.Series, final_paid: pd.Series) -> int:
    """The number of claims that have paid and end at nil, or -1 if too many claims end below nil."""
    if (final_reserves < -_NIL).mean() <= _NEGATIVE_SHARE_IF_INFERRED:
        return int(((final_reserves.abs() < _NIL) & (final_paid != 0)).sum())
    return -1


def check_stated_balance(rows: ClaimRows, timing: Timing, money: Money) -> None:
    """The settings call the case reserve a balance, and a claim's last balance is seldom below nil."""
    final_reserves, _ = _final_positions(rows, timing, money)
    is_negative = final_reserves < -_NIL
    if is_negative.sum() >= _FEWEST_CLAIMS and is_negative.mean() > _NEGATIVE_SHARE_IF_STATED:
        share = is_negative.mean()
        raise InputError(
            f"{rows.source}: {written(money.estimate)} ends below nil for {share:.0%} of claims, "
            "so it is no balance. If each is a change in case reserves, give it as columns.reserve_change."
        )


def _final_positions(rows: ClaimRows, timing: Timing, money: Money) -> tuple[pd.Series, pd.Series]:
    """Each claim's last case reserve, and its last paid."""
    final_rows = rows.final_amounts(money.paid | money.estimate, timing.movements)
    totals = f"{rows.total(timing.estimate(money))} as estimate, {rows.total(money.paid)} as paid"
    positions = final_rows.query(
        f"select {totals} from claim_rows order by claim_id, part limit {_MOST_CLAIMS}"
    )
    reserves = positions.estimate.astype(float).round(2) + 0  # Adding 0 turns -0.0 into 0.0.
    return reserves, positions.paid.fillna(0)
