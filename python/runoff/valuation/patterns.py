"""Development patterns: averaged ratios, then the tail, then the actuary's overrides."""

from dataclasses import dataclass

import numpy as np

from runoff.assumptions import TAIL, Row
from runoff.errors import Refusal, listing
from runoff.methods import development, tails
from runoff.methods.arrays import Flags, Floats, divide, latest_delay, padded
from runoff.methods.link_ratios import AVERAGES, known_steps, link_ratios, usable_steps
from runoff.periods import month_of
from runoff.tables import long_form
from runoff.valuation.context import Context, broadest_first, origin_mask, segment_mask
from runoff.valuation.triangles import Triangles
from runoff.valuation.variants import Variant


@dataclass(frozen=True)
class Pattern:
    factors: Floats  # [segment, origin, step], tail included; NaN where there is no pattern
    selected: Floats  # [segment, step], as the mart shows them
    used: Flags  # [segment, origin, delay - 1]
    triangle: Floats


def exclusions(context: Context, t: Triangles, method: str, triangle: Floats) -> tuple[Flags, np.ndarray]:
    """The steps that the actuary left out, and the reason for each."""
    known = known_steps(triangle)
    excluded, reasons = np.zeros(known.shape, bool), np.full((1, 1, 1), None)
    for row in context.assumptions.exclusions:
        if not any(row.narrowness("origin", "delay", "valuation_date", "claim_id")):
            raise Refusal(f"{row.place}: give an origin, a delay, a valuation_date or a claim_id to exclude.")
        if row["claim_id"] or not row.covers(basis=t.basis, method=method):
            continue
        hit = known & segment_mask(row, t.segments)[:, None, None] & origin_mask(row, t.origins)[:, None]
        if row["delay"] is not None:
            hit &= np.arange(t.delays - 1) == row["delay"]
        if row["valuation_date"]:
            hit &= t.dates[:, 1:] == month_of(row["valuation_date"])
        if hit.any():
            context.used.add(row)
            excluded, reasons = excluded | hit, np.where(hit, row["reason"], reasons)
    return excluded, reasons


def link_pattern(context: Context, t: Triangles, variant: Variant, triangle: Floats) -> Pattern:
    excluded, reasons = exclusions(context, t, variant.method, triangle)
    used = usable_steps(triangle, excluded, variant.last_n, variant.average)
    factors = AVERAGES[variant.average](triangle, used)
    source = f"{variant.average} average" + (f", last {variant.last_n}" if variant.last_n else "")
    if context.recording and variant.average == "volume" and variant.method.endswith("chain_ladder"):
        status = np.where(excluded, "excluded", np.where(used, "used", "not used"))
        context.frames["link_ratios"].append(
            long_form(
                t.axes | {"delay": np.arange(t.delays - 1)},
                known_steps(triangle),
                basis=t.basis,
                measure=variant.measure,
                period=t.periods[:, 1:],
                numerator=triangle[..., 1:],
                denominator=triangle[..., :-1],
                value=link_ratios(triangle),
                source=status,
                reason=reasons,
            )
        )
    sources = np.where(excluded.any(1), f"{source}, after exclusions", source)
    return completed(context, t, variant, triangle, factors, used, sources)


def completed(
    context: Context,
    t: Triangles,
    variant: Variant,
    triangle: Floats,
    factors: Floats,
    used: Flags,
    sources: np.ndarray | str,
    tail: tuple[Floats, str] | None = None,
) -> Pattern:
    """Turn factors for the triangle's own steps, NaN where they failed, into a whole pattern."""
    steps, method = t.delays - 1, variant.method
    ahead = (np.arange(steps) >= latest_delay(triangle)[..., None]) & (t.delay >= 0)[..., None]
    factors = np.broadcast_to(factors, ahead.shape).copy()
    first_in_need = np.where(ahead.any(1), ahead.argmax(1), len(t.origins) - 1)[:, None]
    undefined = np.all(np.isnan(factors), 1)
    factors[np.isnan(factors)] = 1.0
    sources = np.append(
        np.where(undefined, "no ratio: taken as 1", sources).astype(object),
        np.full((len(t.segments), 1), None),
        axis=1,
    )
    reasons = np.full(sources.shape, variant.reason, object)

    overrides = [
        row
        for row in broadest_first(
            context.assumptions.factor_overrides, ("segment", "basis"), ("method", "delay")
        )
        if row.covers(basis=t.basis, method=method)
        and row["delay"] < steps
        and segment_mask(row, t.segments).any()
    ]

    def override(row: Row, column: int) -> Flags:
        context.used.add(row)
        hit = segment_mask(row, t.segments)
        sources[hit, column], reasons[hit, column] = f"override: {row.place}", row["reason"]
        return hit

    for row in (row for row in overrides if row["delay"] != TAIL):
        hit = override(row, row["delay"])
        factors[hit, :, row["delay"]], undefined[hit, row["delay"]] = row["factor"], False
    selected = np.take_along_axis(factors, first_in_need, 1)[:, 0]
    beyond, sources[:, -1] = tail or tail_factors(context, t, variant, selected)
    for row in (row for row in overrides if row["delay"] == TAIL):
        stated = stated_tail(context, t, np.array([row["factor"]]))
        beyond = padded(beyond, stated.shape[1], 1.0)
        beyond[override(row, -1)] = padded(stated, beyond.shape[1], 1.0)

    blind = undefined.all(1) & ((steps > 0) | (beyond == 1).all(1))
    decline(context, t, method, blind, "there is no development to learn a pattern from")
    decline(
        context,
        t,
        method,
        ~blind & np.isnan(beyond).any(1),
        f"no {variant.tail} tail can be had: "
        "a curve needs two falling factors above 1, and a pattern a row at the last delay",
    )
    failed = blind | np.isnan(beyond).any(1)
    guessed = undefined & ahead.any(1) & ~failed[:, None]
    context.note(
        t.segments,
        guessed.any(1),
        "warning" if method.endswith("chain_ladder") else "info",
        "factor_taken_as_one",
        lambda i: (
            f"No factor can be worked out at delay {listing(np.flatnonzero(guessed[i]))}, "
            "so no development is assumed there."
        ),
        t.basis,
        method,
    )
    factors = np.concatenate([factors, np.repeat(beyond[:, None], len(t.origins), 1)], -1)
    if not t.finished[-1]:
        part = development.part_year(factors[:, -1], t.exposed(factors.shape[-1] + 1))
        if t.step < t.origin_months and 0 <= t.due[-1] < t.delays:
            part = development.part_year_timing(factors[:, -1], part, t.due[-1], t.origin_months // t.step)
        factors[:, -1] = part
    factors[failed] = np.nan
    if context.recording:
        shown = np.append(selected, beyond.prod(1, keepdims=True), axis=1)
        context.frames["development_factors"].append(
            long_form(
                {"segment": t.segments, "delay": np.arange(steps + 1)},
                np.broadcast_to(~failed[:, None], shown.shape),
                basis=t.basis,
                method=method,
                is_tail=np.arange(steps + 1) == steps,
                factor=shown,
                to_ultimate=np.cumprod(shown[:, ::-1], 1)[:, ::-1],
                source=sources,
                reason=reasons,
            )
        )
    selected = np.append(selected, beyond, axis=1)
    return Pattern(factors, np.where(failed[:, None], np.nan, selected), used, triangle)


def decline(context: Context, t: Triangles, method: str, where: Flags | bool, why: str) -> None:
    message = f"{method} cannot run: {why}."
    context.note(t.segments, where, "info", "method_not_run", message, t.basis, method)


def stated_tail(context: Context, t: Triangles, factor: Floats) -> Floats:
    # One step even without a tail, so that a reserve at the last delay has somewhere to fall.
    steps = context.settings.tail_years * t.per_year if (factor != 1).any() else 1
    return tails.paid_out(factor, steps, t.per_year)


def tail_factors(context: Context, t: Triangles, variant: Variant, selected: Floats) -> tuple[Floats, str]:
    """Factors `[segment, step]` beyond the last delay, and their source."""
    rule, steps = variant.tail or 1.0, context.settings.tail_years * t.per_year
    if not isinstance(rule, str):
        source = "no tail" if rule == 1 else f"stated tail: {variant.origin_of_tail}"
        return stated_tail(context, t, np.full(len(t.segments), rule)), source
    if rule in ("sherman", "exponential"):
        tail = tails.fitted(selected, steps, rule)
        _note_fit(context, t, variant, selected, tail.prod(1))
        return tail, f"{rule} curve for {context.settings.tail_years} years"
    paid, ultimate = reference_patterns(context, t, rule, variant.measure)
    shares = padded(divide(np.nansum(paid, 1), np.nansum(ultimate, 1)), t.delays, np.nan)
    each = [tails.from_pattern(own[t.delays - 1 :], steps, t.per_year) for own in shares]
    longest = max(map(len, each))
    return np.array([padded(own, longest, 1.0) for own in each]), f"{rule} in reference_patterns"


def _note_fit(context: Context, t: Triangles, variant: Variant, selected: Floats, tail: Floats) -> None:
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

    stake = np.nansum(t.to_date, 1) * (tail - 1)
    where = flat.any(1) & ~np.isnan(tail)
    context.note(t.segments, where, "warning", "tail_fit", message, t.basis, variant.method, stake)


def reference_patterns(context: Context, t: Triangles, kind: str, measure: str) -> tuple[Floats, Floats]:
    """Paid and ultimate `[segment, name, delay]`; NaN where a pattern has no row."""
    rows = [
        row
        for row in broadest_first(
            context.assumptions.reference_patterns, ("segment",), ("kind", "name", "measure", "delay")
        )
        if row["kind"] == kind and (row["measure"] or "paid") == measure
    ]
    names = sorted({row["name"] for row in rows})
    delays = max([t.delays, *(row["delay"] + 1 for row in rows)])
    paid, ultimate = np.full((2, len(t.segments), len(names), delays), np.nan)
    for row in rows:
        at = segment_mask(row, t.segments), names.index(row["name"]), row["delay"]
        paid[at], ultimate[at] = row["paid"], row["ultimate"]
    return paid, ultimate
