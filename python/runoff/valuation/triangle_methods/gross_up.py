"""Grossing up paid by shares of ultimate (Claims Reserving Manual, E1 to E3)."""

from functools import partial

import numpy as np

from runoff.methods import grossing_up
from runoff.methods.arrays import divide, or_nil
from runoff.methods.link_ratios import known_steps
from runoff.valuation.patterns import tails
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection
from runoff.valuation.triangle_methods.method import Method


def project(
    group: Group,
    method: Method,
    is_arabic: bool = False,
    with_earlier_years: bool = False,
    worst: bool = False,
) -> Projection:
    triangles = group.triangles
    paid = group.measure("paid")
    tail, source = group.tail(method.name)
    shares = grossing_up.arabic(paid, worst) if is_arabic else grossing_up.top_row(paid)
    if with_earlier_years:
        earlier = divide(*tails.reference_patterns(group.context, triangles, "earlier_years", "paid"))
        if np.isnan(earlier).all():
            raise CannotRun("reference_patterns has no earlier years")
        shares_of_ultimate = shares / tail.prod(1, keepdims=True)
        shares = grossing_up.with_earlier_years(shares_of_ultimate, earlier[..., : triangles.delays], worst)
        tail = tails.stated_tail(group.context, triangles, or_nil(1 / shares[:, -1], 1.0))
        source = "top row and earlier years"
    factors = divide(shares[:, 1:], shares[:, :-1])[:, None]
    youngest_delay = np.where(triangles.present, triangles.delay, triangles.delays).min(1, keepdims=True)
    is_needed = np.arange(triangles.delays) >= youngest_delay
    lacks_a_share = (is_needed & ~(shares > 0)).any(1)
    factors[lacks_a_share] = np.nan
    tail[lacks_a_share] = 1.0
    variant = group.variant_on("paid", method.name)
    pattern = group.completed(variant, paid, factors, known_steps(paid), "grossing-up shares", (tail, source))
    return Projection(pattern.develop(triangles.to_date), pattern.workings())


METHODS = [
    Method("gross_up_top_row", project),
    Method("gross_up_earlier_average", partial(project, with_earlier_years=True)),
    Method("gross_up_earlier_worst", partial(project, with_earlier_years=True, worst=True)),
    Method("gross_up_arabic_average", partial(project, is_arabic=True)),
    Method("gross_up_arabic_worst", partial(project, is_arabic=True, worst=True)),
]
