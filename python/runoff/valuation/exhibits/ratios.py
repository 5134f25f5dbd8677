"""The transitional ratios, each with the money that it moves and the claims that it was seen on."""

from typing import Any

import numpy as np

from runoff.methods.arrays import Floats, or_nil
from runoff.methods.state_ratios import CLOSED_RATIOS, RATIOS, SIDE_RATIOS, following
from runoff.valuation.book import Triangles
from runoff.valuation.transitional import StateReserve, Transitional, on_basis


def money_moved(states: StateReserve, triangles: Triangles) -> dict[str, float]:
    """The change in the transitional reserve if a ratio were a tenth higher at every delay."""
    method, found = states.method, dict.fromkeys(RATIOS, 0.0)
    for name, values in method.overridden.ratios.items():
        # These two mark estimates up period after period, so theirs is a tenth a year.
        higher = values * 1.1 ** (1 / method.cohorts.per_year if name in ("open_liab", "closed_liab") else 1)
        higher = higher.clip(0, 1) if name.startswith(("next", "split")) else higher
        if values.any():
            shifted = Transitional(method.context, method.claims, method.experience, shifted={name: higher})
            found[name] = float(on_basis(shifted, triangles).cash.sum() - states.cash.sum())
    return found


def transitional_ratios(method: Transitional, stakes: dict[str, float]) -> list[dict[str, Any]]:
    """With the most money first. Lists are by delay."""
    experience, states = method.experience, method.cohorts.states
    shown = slice(experience.selection.oldest[0] + 1)
    found = []
    for name in sorted(RATIOS, key=lambda name: -abs(stakes[name])):
        seen, counted = _claims_seen(method, name)
        pooled, so_far = experience.selection.pooled[name], np.append(0, np.cumsum(seen))
        behind = so_far[pooled.last_delay[0, shown] + 1] - so_far[pooled.first_delay[0, shown]]
        found.append(
            {
                "ratio": name,
                "moves": stakes[name],
                "counted": counted,
                "claims": float(seen.sum()),
                "claims_behind": behind.clip(0).tolist(),
                "own": experience.selected[name][0, shown].tolist(),
                "open_today": states.diagonal(states.open_count)[0, ::-1][shown].tolist(),
                "estimates_today": states.estimate_today[0, ::-1][shown].tolist(),
            }
        )
    return found


def _claims_seen(method: Transitional, ratio: str) -> tuple[Floats, str]:
    """[delay]: over the periods that the ratio is taken from; and what is being counted."""
    states = method.experience.states
    if ratio.startswith("settle"):
        cells, counted = states.settling_count, "settlements"
    elif ratio.startswith("late"):
        cells, counted = following(states.entered_count), "claims recorded late"
    elif ratio in (*CLOSED_RATIOS, *SIDE_RATIOS):
        cells, counted = states.claim_count - states.open_count, "closed claims, once for each period"
    else:
        cells, counted = states.open_count, "open claims, once for each period"
    return (or_nil(cells) * method.experience.selection.recent)[0].sum(0), counted
