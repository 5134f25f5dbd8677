"""How the selected reserve builds up from case reserves, step by step."""

from collections.abc import Iterator

import numpy as np

from runoff.methods.arrays import or_nil
from runoff.valuation.book import SELECTED, Rows
from runoff.valuation.estimates import Estimates
from runoff.valuation.selection.choices import COMPONENTS, Choices
from runoff.valuation.transitional import by_kind_of_claim

_RARE_STEPS = ("catastrophes", "lifetime_claims")  # shown only for segments that have any
_STEPS = (
    "case_reserves",
    "development",
    "expected_revision",
    "large_claims",
    "nominal_claims",
    "reopenings",
    "unreported_claims",
    "other_methods",
    *COMPONENTS,
    *_RARE_STEPS,
)


def build_up(estimates: Estimates, choices: Choices) -> Iterator[Rows]:
    """Where the transitional method runs, it splits the step `development` by kind of claim."""
    triangles = estimates.triangles
    states = estimates.states
    method_reserve = or_nil(choices.method_reserve)
    case = or_nil(triangles.case_reserve)
    has_transitional = states.method.runs if states else np.zeros(len(triangles.segments), bool)

    # Each step has a name, an amount `[segment, origin]`, and the segments that show it.
    steps = [
        ("case_reserves", case, triangles.has("incurred")),
        ("development", method_reserve - case, ~has_transitional),
    ]
    if states:
        by_kind = by_kind_of_claim(states, triangles)
        transitional_reserve = states.cash.sum(-1)
        amounts = {
            "expected_revision": transitional_reserve - case - sum(by_kind.values()),
            **by_kind,
            "other_methods": method_reserve - transitional_reserve,
        }
        steps += [(name, amount, has_transitional) for name, amount in amounts.items()]

    has_reserve = triangles.has("paid")[:, None] & ~np.isnan(estimates.reserve(SELECTED))
    for name, amount, segments in steps:
        if name in _RARE_STEPS:
            segments = segments & amount.any(1)
        shown = has_reserve & segments[:, None]
        yield triangles.rows("build_up", shown, component=name, step=_STEPS.index(name), amount=amount)
    for name, amount in choices.effects.items():
        shown = has_reserve & (amount != 0)
        yield triangles.rows("build_up", shown, component=name, step=_STEPS.index(name), amount=amount)
