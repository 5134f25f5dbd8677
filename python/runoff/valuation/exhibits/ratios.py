"""The transitional ratios, each with the money that it moves and the claims that it was seen on."""

from typing import Any

import numpy as np

from runoff.methods.arrays import Floats, or_nil
from runoff.methods.state_ratios import CLOSED_RATIOS, RATIOS, SIDE_RATIOS, following
from runoff.valuation.book import Triangles
from runoff.valuation.transitional import (
    LATE_REPORT_RATIOS,
    REVISION_RATIOS,
    SETTLEMENT_RATIOS,
    SHARE_RATIOS,
    StateReserve,
    Transitional,
    on_basis,
)

_A_TENTH_HIGHER = 1.1


def ratio_sensitivities(states: StateReserve, triangles: Triangles) -> dict[str, float]:
    """For each ratio, the change in the transitional reserve if it were a tenth higher at every delay."""
    method = states.method
    changes = dict.fromkeys(RATIOS, 0.0)
    for ratio, values in method.overridden.ratios.items():
        if not values.any():
            continue
        if ratio in REVISION_RATIOS:
            # These ratios mark estimates up period after period, so they are raised by a tenth a year.
            higher = values * _A_TENTH_HIGHER ** (1 / method.cohorts.per_year)
        else:
            higher = values * _A_TENTH_HIGHER
        if ratio in SHARE_RATIOS:
            higher = higher.clip(0, 1)
        shifted = Transitional(method.context, method.claims, method.experience, shifted={ratio: higher})
        changes[ratio] = float(on_basis(shifted, triangles).cash.sum() - states.cash.sum())
    return changes


def transitional_ratios(method: Transitional, reserve_changes: dict[str, float]) -> list[dict[str, Any]]:
    """An entry for each ratio, starting with the ratio that moves the most money. Its lists are by delay.

    `reserve_changes` is the result of `ratio_sensitivities`.
    """
    experience = method.experience
    states = method.cohorts.states
    delays = slice(experience.selection.oldest[0] + 1)
    entries = []
    for ratio in sorted(RATIOS, key=lambda ratio: -abs(reserve_changes[ratio])):
        claims_seen, what_is_counted = _claims_seen(method, ratio)
        pooled = experience.selection.pooled[ratio]
        running_total = np.append(0, np.cumsum(claims_seen))
        first_delay = pooled.first_delay[0, delays]
        last_delay = pooled.last_delay[0, delays]
        claims_in_band = running_total[last_delay + 1] - running_total[first_delay]
        entries.append(
            {
                "ratio": ratio,
                "moves": reserve_changes[ratio],
                "counted": what_is_counted,
                "claims": float(claims_seen.sum()),
                "claims_behind": claims_in_band.clip(0).tolist(),
                "own": experience.selected_ratios[ratio][0, delays].tolist(),
                "open_today": states.diagonal(states.open_count)[0, ::-1][delays].tolist(),
                "estimates_today": states.estimate_today[0, ::-1][delays].tolist(),
            }
        )
    return entries


def _claims_seen(method: Transitional, ratio: str) -> tuple[Floats, str]:
    """The claims `[delay]` in the periods that the ratio is taken from, and words for what is counted."""
    states = method.experience.states
    if ratio in SETTLEMENT_RATIOS:
        cells = states.settling_count
        what_is_counted = "settlements"
    elif ratio in LATE_REPORT_RATIOS:
        cells = following(states.entered_count)
        what_is_counted = "claims recorded late"
    elif ratio in (*CLOSED_RATIOS, *SIDE_RATIOS):
        cells = states.claim_count - states.open_count
        what_is_counted = "closed claims, once for each period"
    else:
        cells = states.open_count
        what_is_counted = "open claims, once for each period"
    return (or_nil(cells) * method.experience.selection.recent)[0].sum(0), what_is_counted
