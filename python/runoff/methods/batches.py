"""A batch of claims recorded late or reopened at one time, such as a backlog loaded from a broker.

Left in the ratios, a batch is projected to arrive again in every cohort. So a batch that has no like in any
other year is cut down to what the rest of the history makes credible.

An age is the number of periods before the valuation, as in `States.age`. A step has the age of the cell that
it leaves.
"""

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide
from runoff.methods.state_ratios import States, by_age, following

_STANDS_OUT = 4.0  # times the largest other spell of the same length
_LEAST_YEARS = 2  # of history, to know that a batch is unusual
# The fields of States that make up each flow.
FLOWS = {
    "late": ("late_open_paid", "late_open_estimate", "late_closed_paid", "late_closed_estimate"),
    "reopen": ("reopen_payments", "reopen_estimate"),
}


def kept_share(s: States, flow: str, one_claim: Floats, spell: int, per_year: int) -> Floats:
    """Look for a batch in a flow, and cut the batch down to the next largest spell.

    Args:
        s: The state triangles.
        flow: A key of FLOWS.
        one_claim: `[segment]` The most that a single claim can add to the flow.
        spell: The number of periods that a batch may take.
        per_year: The number of periods in a year.

    Returns:
        `[segment, age]` The share of the flow that counts in the ratios. It is 1 outside a batch.

    Source:
        Runoff's own.
    """
    arriving = _arriving(s, flow)
    age = np.arange(s.periods)
    in_spell = (age >= age[:, None]) & (age < age[:, None] + spell)  # [first age of a spell, age]
    spell_totals = by_age(arriving, s.age) @ in_spell.T
    largest_start = spell_totals.argmax(1)
    largest = spell_totals.max(1)
    is_apart = np.abs(age - largest_start[:, None]) >= spell
    next_largest = np.where(is_apart, spell_totals, 0).max(1, initial=0)

    has_history = _known_ages(arriving, s.age).sum(1) >= _LEAST_YEARS * per_year
    has_batch = (largest > _STANDS_OUT * np.maximum(next_largest, one_claim)) & has_history
    in_batch = has_batch[:, None] & in_spell[largest_start]
    return np.where(in_batch, divide(next_largest, largest, 1.0)[:, None], 1.0)


def cut_to_usual(s: States, flow: str, batch: Flags) -> Floats:
    """Cut a known batch down to the average of the other periods.

    Args:
        s: The state triangles.
        flow: A key of FLOWS.
        batch: `[segment, age]` True for the steps that held the batch.

    Returns:
        `[segment, age]` The share of the flow that counts in the ratios. It is 1 outside the batch.

    Source:
        Runoff's own.
    """
    arriving = _arriving(s, flow)
    amounts = by_age(arriving, s.age)
    is_ordinary = _known_ages(arriving, s.age) & ~batch
    usual = divide((amounts * is_ordinary).sum(1), is_ordinary.sum(1), 0.0)[:, None]
    return np.where(batch, divide(usual, amounts, 1.0).clip(max=1), 1.0)


def _arriving(s: States, flow: str) -> Floats:
    """`[segment, cohort, delay]`: the size of the flow in the step that leaves each cell; NaN if unknown."""
    size = np.sum([np.abs(getattr(s, name)) for name in FLOWS[flow]], 0)
    return np.where(np.isnan(s.paid_1), np.nan, following(size))


def _known_ages(arriving: Floats, age: Ints) -> Flags:
    """`[segment, age]`: True where any step of that age is known."""
    is_known = ~np.isnan(arriving)
    return by_age(is_known.astype(float), age) > 0
