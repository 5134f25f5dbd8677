"""Development patterns: averaged ratios, then the tail, then the actuary's overrides."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from runoff.assumptions import TAIL, Row
from runoff.errors import Refusal, listing
from runoff.findings import Finding
from runoff.methods import development
from runoff.methods.arrays import Flags, Floats, latest_delay, padded
from runoff.methods.link_ratios import AVERAGES, known_steps, link_ratios, usable_steps
from runoff.periods import month_of
from runoff.tables import long_form
from runoff.valuation.book import (
    Applied,
    Context,
    Output,
    Rows,
    Triangles,
    broadest_first,
    origin_mask,
    segment_mask,
)
from runoff.valuation.triangle_methods.tails import doubts_of_fit, stated_tail, tail_factors
from runoff.valuation.triangle_methods.variants import Variant


@dataclass(frozen=True)
class Pattern:
    factors: Floats  # [segment, origin, step], tail included; NaN where there is no pattern
    selected: Floats  # [segment, step], as the mart shows them
    used: Flags  # [segment, origin, delay - 1]
    triangle: Floats
    workings: Callable[[], Iterator[Output]]  # worked out only when asked for, as no backtest does


def exclusions(
    context: Context, triangles: Triangles, method: str, triangle: Floats
) -> tuple[Flags, np.ndarray, list[Applied]]:
    """The steps that the actuary left out, the reason for each, and the rows that say so."""
    known = known_steps(triangle)
    excluded, reasons, applied = np.zeros(known.shape, bool), np.full((1, 1, 1), None), []
    for row in context.assumptions.exclusions:
        if not any(row.narrowness("origin", "delay", "valuation_date", "claim_id")):
            raise Refusal(f"{row.place}: give an origin, a delay, a valuation_date or a claim_id to exclude.")
        if row["claim_id"] or not row.covers(basis=triangles.basis, method=method):
            continue
        hit = (
            known
            & segment_mask(row, triangles.segments)[:, None, None]
            & origin_mask(row, triangles.origins)[:, None]
        )
        if row["delay"] is not None:
            hit &= np.arange(triangles.delays - 1) == row["delay"]
        if row["valuation_date"]:
            hit &= triangles.dates[:, 1:] == month_of(row["valuation_date"])
        if hit.any():
            applied.append(Applied(row, triangles.segments[hit.any((1, 2))]))
            excluded, reasons = excluded | hit, np.where(hit, row["reason"], reasons)
    return excluded, reasons, applied


def link_pattern(context: Context, triangles: Triangles, variant: Variant, triangle: Floats) -> Pattern:
    excluded, reasons, applied = exclusions(context, triangles, variant.method, triangle)
    used = usable_steps(triangle, excluded, variant.last_n, variant.average)
    factors = AVERAGES[variant.average](triangle, used)
    source = f"{variant.average} average" + (f", last {variant.last_n}" if variant.last_n else "")
    sources = np.where(excluded.any(1), f"{source}, after exclusions", source)
    pattern = completed(context, triangles, variant, triangle, factors, used, sources)

    def workings() -> Iterator[Output]:
        yield from applied
        yield from pattern.workings()
        if variant.average == "volume" and variant.method.endswith("chain_ladder"):
            rows = long_form(
                triangles.axes | {"delay": np.arange(triangles.delays - 1)},
                known_steps(triangle),
                basis=triangles.basis,
                measure=variant.measure,
                period=triangles.periods[:, 1:],
                numerator=triangle[..., 1:],
                denominator=triangle[..., :-1],
                value=link_ratios(triangle),
                source=np.where(excluded, "excluded", np.where(used, "used", "not used")),
                reason=reasons,
            )
            yield Rows("link_ratios", rows)

    return replace(pattern, workings=workings)


def completed(
    context: Context,
    triangles: Triangles,
    variant: Variant,
    triangle: Floats,
    factors: Floats,
    used: Flags,
    sources: np.ndarray | str,
    tail: tuple[Floats, str] | None = None,
) -> Pattern:
    """Turn factors for the triangle's own steps, NaN where they failed, into a whole pattern."""
    steps, method = triangles.delays - 1, variant.method
    ahead = (np.arange(steps) >= latest_delay(triangle)[..., None]) & (triangles.delay >= 0)[..., None]
    factors = np.broadcast_to(factors, ahead.shape).copy()
    first_in_need = np.where(ahead.any(1), ahead.argmax(1), len(triangles.origins) - 1)[:, None]
    undefined = np.all(np.isnan(factors), 1)
    factors[np.isnan(factors)] = 1.0

    overrides = _overrides(context, triangles, method)
    for row in (row for row in overrides if row["delay"] != TAIL):
        hit = segment_mask(row, triangles.segments)
        factors[hit, :, row["delay"]], undefined[hit, row["delay"]] = row["factor"], False
    selected = np.take_along_axis(factors, first_in_need, 1)[:, 0]
    own_tail, tail_source = tail or tail_factors(context, triangles, variant, selected)
    beyond = own_tail.copy()
    for row in (row for row in overrides if row["delay"] == TAIL):
        stated = stated_tail(context, triangles, np.array([row["factor"]]))
        beyond = padded(beyond, stated.shape[1], 1.0)
        beyond[segment_mask(row, triangles.segments)] = padded(stated, beyond.shape[1], 1.0)

    blind = undefined.all(1) & ((steps > 0) | (beyond == 1).all(1))
    failed = blind | np.isnan(beyond).any(1)
    factors = _for_part_origin(
        triangles, np.concatenate([factors, np.repeat(beyond[:, None], len(triangles.origins), 1)], -1)
    )
    factors[failed] = np.nan

    def workings() -> Iterator[Output]:
        yield from (
            Applied(row, triangles.segments[segment_mask(row, triangles.segments)]) for row in overrides
        )
        if not tail:
            yield from doubts_of_fit(triangles, variant, selected, own_tail.prod(1))
        yield from _gaps(
            triangles, variant, blind, failed, guessed=undefined & ahead.any(1) & ~failed[:, None]
        )
        source = np.full((len(triangles.segments), steps + 1), tail_source, object)
        source[:, :-1] = np.where(undefined, "no ratio: taken as 1", sources)
        shown = np.append(selected, beyond.prod(1, keepdims=True), axis=1)
        yield _factor_rows(triangles, variant, shown, ~failed, source, overrides)

    whole = np.where(failed[:, None], np.nan, np.append(selected, beyond, axis=1))
    return Pattern(factors, whole, used, triangle, workings)


def _overrides(context: Context, triangles: Triangles, method: str) -> list[Row]:
    rows = broadest_first(context.assumptions.factor_overrides, ("segment", "basis"), ("method", "delay"))
    return [
        row
        for row in rows
        if row.covers(basis=triangles.basis, method=method)
        and row["delay"] < triangles.delays - 1
        and segment_mask(row, triangles.segments).any()
    ]


def _for_part_origin(triangles: Triangles, factors: Floats) -> Floats:
    """An unfinished origin is reserved only for the claims that have happened."""
    if not triangles.finished[-1]:
        part = development.part_year(factors[:, -1], triangles.exposed(factors.shape[-1] + 1))
        # Those claims cannot cost less than they have paid, where the whole origin's only grow.
        ahead = (np.arange(part.shape[1]) >= triangles.due[-1]) & (part != factors[:, -1])
        within, whole = (np.where(ahead, own, 1.0).prod(1, keepdims=True) for own in (part, factors[:, -1]))
        part = np.where(ahead & (within < 1) & (whole >= 1) & (not triangles.from_claims), 1.0, part)
        if triangles.step < triangles.origin_months and 0 <= triangles.due[-1] < triangles.delays:
            part = development.part_year_timing(
                factors[:, -1], part, triangles.due[-1], triangles.origin_months // triangles.step
            )
        factors[:, -1] = part
    return factors


def _gaps(
    triangles: Triangles, variant: Variant, blind: Flags, failed: Flags, guessed: Flags
) -> Iterator[Finding]:
    method = variant.method
    yield from declined(triangles, method, blind, "there is no development to learn a pattern from")
    why = (
        f"no {variant.tail} tail can be had: "
        "a curve needs two falling factors above 1, and a pattern a row at the last delay"
    )
    yield from declined(triangles, method, failed & ~blind, why)
    tell = triangles.notes(method).warn if method.endswith("chain_ladder") else triangles.notes(method).note
    yield from tell(
        guessed.any(1),
        "factor_taken_as_one",
        lambda i: (
            f"No factor can be worked out at delay {listing(np.flatnonzero(guessed[i]))}, "
            "so no development is assumed there."
        ),
    )


def _factor_rows(
    triangles: Triangles,
    variant: Variant,
    factors: Floats,
    ran: Flags,
    source: np.ndarray,
    overrides: list[Row],
) -> Rows:
    """`factors` and `source` are `[segment, delay]`, with the tail last."""
    reason = np.full(source.shape, variant.reason, object)
    for row in overrides:
        at = segment_mask(row, triangles.segments), row["delay"]
        source[at], reason[at] = f"override: {row.place}", row["reason"]
    rows = long_form(
        {"segment": triangles.segments, "delay": np.arange(triangles.delays)},
        np.broadcast_to(ran[:, None], factors.shape),
        basis=triangles.basis,
        method=variant.method,
        is_tail=np.arange(triangles.delays) == triangles.delays - 1,
        factor=factors,
        to_ultimate=np.cumprod(factors[:, ::-1], 1)[:, ::-1],
        source=source,
        reason=reason,
    )
    return Rows("development_factors", rows)


def declined(triangles: Triangles, method: str, where: Flags | bool, why: str) -> Iterator[Finding]:
    return triangles.notes(method).note(where, "method_not_run", f"{method} cannot run: {why}.")
