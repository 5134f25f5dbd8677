"""The factors beyond a triangle's last delay: stated, fitted, or from a reference pattern."""

from collections.abc import Iterator

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods import tails
from runoff.methods.arrays import Floats, divide, padded
from runoff.valuation.book import Context, Triangles, broadest_first, segment_mask
from runoff.valuation.triangle_methods.variants import Variant

Tail = tuple[Floats, str]  # factors `[segment, step]` beyond the last delay, and their source


def stated_tail(context: Context, triangles: Triangles, factor: Floats) -> Floats:
    # One step even without a tail, so that a reserve at the last delay has somewhere to fall.
    steps = context.settings.tail_years * triangles.per_year if (factor != 1).any() else 1
    return tails.paid_out(factor, steps, triangles.per_year)


def tail_factors(context: Context, triangles: Triangles, variant: Variant, selected: Floats) -> Tail:
    rule, steps = variant.tail or 1.0, context.settings.tail_years * triangles.per_year
    if not isinstance(rule, str):
        source = "no tail" if rule == 1 else f"stated tail: {variant.origin_of_tail}"
        return stated_tail(context, triangles, np.full(len(triangles.segments), rule)), source
    if rule in ("sherman", "exponential"):
        return tails.fitted(selected, steps, rule), f"{rule} curve for {context.settings.tail_years} years"
    paid, ultimate = reference_patterns(context, triangles, rule, variant.measure)
    shares = padded(divide(np.nansum(paid, 1), np.nansum(ultimate, 1)), triangles.delays, np.nan)
    each = [tails.from_pattern(own[triangles.delays - 1 :], steps, triangles.per_year) for own in shares]
    longest = max(map(len, each))
    return np.array([padded(own, longest, 1.0) for own in each]), f"{rule} in reference_patterns"


def doubts_of_fit(
    triangles: Triangles, variant: Variant, selected: Floats, tail: Floats
) -> Iterator[Finding]:
    if variant.tail not in ("sherman", "exponential"):
        return
    if not variant.method.endswith("chain_ladder") and variant.origin_of_tail == "setting":
        return  # the chain ladder's finding speaks for all that share its setting
    flat, finished = selected <= 1 + tails.NO_GROWTH, tails.has_run_off(selected)

    def message(i: int) -> str:
        if finished[i]:
            return f"The last two factors show no growth, so there is no {variant.tail} curve and no tail."
        return (
            f"The {variant.tail} curve leaves out the factors at delay {listing(np.flatnonzero(flat[i]))}, "
            f"which show no growth, so its tail of {tail[i]:.4f} may be too high."
        )

    stake = np.nansum(triangles.to_date, 1) * (tail - 1)
    where = flat.any(1) & ~np.isnan(tail)
    yield from triangles.notes(variant.method).warn(where, "tail_fit", message, stake)


def reference_patterns(
    context: Context, triangles: Triangles, kind: str, measure: str
) -> tuple[Floats, Floats]:
    """Paid and ultimate `[segment, name, delay]`; NaN where a pattern has no row."""
    rows = [
        row
        for row in broadest_first(
            context.assumptions.reference_patterns, ("segment",), ("kind", "name", "measure", "delay")
        )
        if row["kind"] == kind and (row["measure"] or "paid") == measure
    ]
    names = sorted({row["name"] for row in rows})
    delays = max([triangles.delays, *(row["delay"] + 1 for row in rows)])
    paid, ultimate = np.full((2, len(triangles.segments), len(names), delays), np.nan)
    for row in rows:
        at = segment_mask(row, triangles.segments), names.index(row["name"]), row["delay"]
        paid[at], ultimate[at] = row["paid"], row["ultimate"]
    return paid, ultimate
