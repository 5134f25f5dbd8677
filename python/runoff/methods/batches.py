"""A batch of claims recorded late or reopened at one time, such as a backlog loaded from a broker.

Left in, a batch is projected to arrive again in every cohort. One that has no like in any other
year is cut down to what the rest of the history makes credible.
"""

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide
from runoff.methods.state_ratios import States, by_age, following

_STANDS_OUT = 4.0  # times the largest other such spell
FLOWS = {
    "late": ("late_open_paid", "late_open_estimate", "late_closed_paid", "late_closed_estimate"),
    "reopen": ("reopen_payments", "reopen_estimate"),
}


def kept_share(s: States, flow: str, one_claim: Floats, spell: int, per_year: int) -> Floats:
    """`[segment, age]`: how much of one of FLOWS counts, for the steps that leave cells of each age.

    A batch may take `spell` periods. `one_claim[segment]` is the most that a single claim can add.
    """
    arriving = _arriving(s, flow)
    amounts, age = by_age(arriving, s.age), np.arange(s.periods)
    within = (age >= age[:, None]) & (age < age[:, None] + spell)  # [first age of a spell, age]
    spells = amounts @ within.T
    largest = spells.argmax(1)
    others = np.where(np.abs(age - largest[:, None]) >= spell, spells, 0).max(1, initial=0)
    usual = np.maximum(others, one_claim)
    history = (by_age(~np.isnan(arriving) * 1.0, s.age) > 0).sum(1)
    batch = (spells.max(1) > _STANDS_OUT * usual) & (history >= 2 * per_year)
    return np.where(batch[:, None] & within[largest], divide(others, spells.max(1), 1.0)[:, None], 1.0)


def cut_to_usual(s: States, flow: str, batch: Flags) -> Floats:
    """As `kept_share`, for a `batch[segment, age]` that is known: it counts as the other periods do."""
    arriving = _arriving(s, flow)
    amounts, others = by_age(arriving, s.age), (by_age(~np.isnan(arriving) * 1.0, s.age) > 0) & ~batch
    usual = divide((amounts * others).sum(1), others.sum(1), 0.0)[:, None]
    return np.where(batch, divide(usual, amounts, 1.0).clip(max=1), 1.0)


def _arriving(s: States, flow: str) -> Floats:
    arriving: Floats = following(np.sum([np.abs(getattr(s, name)) for name in FLOWS[flow]], 0)) + 0 * s.paid_1
    return arriving
