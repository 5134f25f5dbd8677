"""Grossing up paid by shares of ultimate (Claims Reserving Manual, E1 to E3)."""

import numpy as np

from runoff.methods import grossing_up
from runoff.methods.arrays import divide, or_nil
from runoff.methods.link_ratios import known_steps
from runoff.valuation.patterns import tails
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection

NAMES = (
    "gross_up_top_row",
    "gross_up_earlier_average",
    "gross_up_earlier_worst",
    "gross_up_arabic_average",
    "gross_up_arabic_worst",
)


def project(group: Group, method: str) -> Projection:
    triangles, paid, worst = group.triangles, group.measure("paid"), method.endswith("worst")
    tail, source = group.tail(method)
    shares = grossing_up.arabic(paid, worst) if "arabic" in method else grossing_up.top_row(paid)
    if "earlier" in method:
        earlier = divide(*tails.reference_patterns(group.context, triangles, "earlier_years", "paid"))
        if np.isnan(earlier).all():
            raise CannotRun("reference_patterns has no earlier years")
        own = shares / tail.prod(1, keepdims=True)
        shares = grossing_up.with_earlier_years(own, earlier[..., : triangles.delays], worst)
        tail = tails.stated_tail(group.context, triangles, or_nil(1 / shares[:, -1], 1.0))
        source = "top row and earlier years"
    factors = divide(shares[:, 1:], shares[:, :-1])[:, None]
    youngest = np.where(triangles.present, triangles.delay, triangles.delays).min(1, keepdims=True)
    gaps = ((np.arange(triangles.delays) >= youngest) & ~(shares > 0)).any(1)
    factors[gaps], tail[gaps] = np.nan, 1.0
    variant = group.variant_on("paid", method)
    pattern = group.completed(variant, paid, factors, known_steps(paid), "grossing-up shares", (tail, source))
    return Projection(pattern.develop(triangles.to_date), pattern.workings())
