"""How the selected reserve builds up from case reserves, and the claims that stand apart in it."""

from collections.abc import Iterator

import numpy as np

from runoff.methods.arrays import or_nil
from runoff.valuation.book import SELECTED, Rows
from runoff.valuation.estimates import Estimates
from runoff.valuation.selection.choices import COMPONENTS, Choices
from runoff.valuation.transitional import by_kind_of_claim

_SELDOM = ("catastrophes", "lifetime_claims")  # shown only where there are any
_STEPS = (
    "case_reserves development expected_revision large_claims nominal_claims reopenings unreported_claims "
    "other_methods"
).split() + [*COMPONENTS, *_SELDOM]


def build_up(now: Estimates, choices: Choices) -> Iterator[Rows]:
    triangles, selected = now.triangles, or_nil(choices.by_methods)
    case = or_nil(triangles.case_reserve)
    explained = now.states.method.runs if now.states else np.zeros(len(triangles.segments), bool)
    steps = [("case_reserves", case, triangles.has("incurred")), ("development", selected - case, ~explained)]
    if now.states:
        own, whole = by_kind_of_claim(now.states, triangles), now.states.cash.sum(-1)
        own = {
            "expected_revision": whole - case - sum(own.values()),
            **own,
            "other_methods": selected - whole,
        }
        steps += [(name, amount, explained) for name, amount in own.items()]
    reserved = triangles.has("paid")[:, None] & ~np.isnan(now.reserve(SELECTED))
    for name, amount, where in steps:
        shown = where & (amount.any(1) | (name not in _SELDOM))
        yield triangles.rows(
            "build_up", reserved & shown[:, None], component=name, step=_STEPS.index(name), amount=amount
        )
    for name, amount in choices.effects.items():
        step = _STEPS.index(name)
        yield triangles.rows("build_up", reserved & (amount != 0), component=name, step=step, amount=amount)
