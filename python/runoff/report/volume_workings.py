"""The workings of the methods that add to an origin's amount from its premium, exposure or claim count."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

from runoff.methods import cost_trend, expected_losses
from runoff.report.chain_ladder_workings import FACTOR
from runoff.report.formulas import Term, call, ratio, span, term
from runoff.report.grid import Grid
from runoff.valuation.triangle_methods import Prior


def on_volume(
    grid: Grid,
    method: str,
    prior: Prior,
    origins: Sequence[Mapping[str, Any]],
    pattern: tuple[list[Term], list[Term]],
    money: str,
    is_trend_stated: bool,
) -> list[Term] | None:
    """Each origin's ultimate; or None if the marts lack what the method was given."""
    has_premium = any(row["premium"] is not None for row in origins)
    volume_name = "exposure" if prior.volume == "premium" and not has_premium else prior.volume
    if not prior.is_cape_cod and not has_premium:
        return None
    grid.table(method.replace("_", " ").capitalize(), has_total=True)
    to_date = grid.summed("To date", pattern[0], money)
    developed = grid.column("Developed", [term(1) / factor for factor in pattern[1]], FACTOR)
    volume = grid.summed(
        volume_name.replace("_", " ").capitalize(), [row[volume_name] or 0 for row in origins], money
    )
    each = range(len(origins))

    if not prior.is_cape_cod:
        ratios = grid.column("Expected loss ratio", [row["expected_loss_ratio"] for row in origins], "0.0%")
        expected = [volume[at] * ratios[at] for at in each]
    else:
        trend: list[Term] | None = None
        if volume_name == "premium" and any(row["on_level_factor"] != 1 for row in origins):
            factors = grid.column("On-level factor", [row["on_level_factor"] for row in origins], FACTOR)
            volume = grid.summed("On-level premium", [volume[at] * factors[at] for at in each], money)
        if is_trend_stated and prior.volume == "premium":
            trend = grid.column("Trend factor", [row["trend_factor"] for row in origins], FACTOR)
        elif prior.follows_drift:
            trend = _drift(grid, to_date, developed, volume, money)
        elif volume_name != "premium":
            volume = _with_trend(grid, to_date, developed, volume, money)
        expected = _cape_cod(grid, (to_date, developed, volume), trend, prior.follows_drift, money)
    expected = grid.summed("Expected", expected, money)
    for heading in [*["First pass"] * (prior.passes - 1), "Ultimate"]:
        expected = grid.summed(
            heading, [to_date[at] + (term(1) - developed[at]) * expected[at] for at in each], money
        )
    return expected


def _cape_cod(
    grid: Grid, given: tuple[list[Term], ...], trend: list[Term] | None, decays: bool, money: str
) -> list[Term]:
    """Each origin's expected ultimate."""
    (to_date, developed, volume), each = given, range(len(grid.origins))
    if trend:
        to_date = grid.summed("To date, with trend", [to_date[at] * trend[at] for at in each], money)
    if decays:
        (decay,) = grid.line("Decay a year", [expected_losses.DECAY], FACTOR)
        years = grid.column(
            "Years since the first", [_years(grid.origins[0], own) for own in grid.origins], FACTOR
        )
        weights = [decay ** call("ABS", span(years) - own) for own in years]
        ratios = [
            call("SUMPRODUCT", span(to_date) * own) / call("SUMPRODUCT", span(volume) * span(developed) * own)
            for own in weights
        ]
        costs = grid.column("To date, over what is used up", ratios, FACTOR)
    else:
        cost = call("SUM", span(to_date)) / call("SUMPRODUCT", span(volume) * span(developed))
        costs = grid.line("To date, over what is used up", [cost], FACTOR) * len(each)
    return [volume[at] * costs[at] / trend[at] if trend else volume[at] * costs[at] for at in each]


def _drift(
    grid: Grid, to_date: list[Term], developed: list[Term], volume: list[Term], money: str
) -> list[Term]:
    """The trend factors, step for step as `drift` in methods/expected_losses.py."""
    each = range(len(volume))
    used_up = [call("IF", to_date[at] > 0, call("MAX", volume[at] * developed[at], 0), 0) for at in each]
    used_up = grid.summed("Used up", used_up, money)
    logs = [call("IF", used_up[at] > 0, call("LN", to_date[at] / used_up[at]), 0) for at in each]
    since = grid.column("Years", [_years(grid.origins[0], origin) for origin in grid.origins], FACTOR)
    weight, years, ratios = span(used_up), span(since), span(grid.column("Log of loss ratio", logs, FACTOR))

    def mean(label: str, values: Term) -> Term:
        return grid.line(label, [ratio(call("SUMPRODUCT", weight * values), call("SUM", weight))], FACTOR)[0]

    years, ratios = years - mean("Middle year", years), ratios - mean("Middle log", ratios)
    spread = mean("Spread", years**2)
    origins = call("SUMPRODUCT", (weight > 0) * 1)
    slope = call(
        "IF",
        origins > expected_losses.LEAST_ORIGINS - 1,
        ratio(mean("Covariance", years * ratios), spread),
        0,
    )
    (slope,) = grid.line("Slope", [slope], FACTOR)
    variance = ratio(mean("Scatter", (ratios - slope * years) ** 2), spread * call("MAX", origins - 2, 1))
    usual = term(expected_losses.USUAL_DRIFT) ** 2
    (drift,) = grid.line("Drift a year", [slope * usual / (usual + variance)], FACTOR)
    return grid.column("Trend factor", [call("EXP", drift * (since[-1] - own)) for own in since], FACTOR)


def _with_trend(
    grid: Grid, to_date: list[Term], developed: list[Term], volume: list[Term], money: str
) -> list[Term]:
    """Step for step as methods/cost_trend.py."""
    each = range(len(volume))
    used_up = grid.summed("Used up", [call("MAX", volume[at] * developed[at], 0) for at in each], money)
    counted = grid.summed("Counted", [call("IF", used_up[at] > 0, to_date[at], 0) for at in each], money)
    expected, actual = span(used_up), span(counted)
    since = grid.column("Years", [_years(grid.origins[0], origin) for origin in grid.origins], FACTOR)

    def line(label: str, content: Term) -> Term:
        return grid.line(label, [content], FACTOR)[0]

    level = line("Cost of each", ratio(call("SUM", actual), call("SUM", expected)))
    middle = line("Middle year", ratio(call("SUMPRODUCT", expected * span(since)), call("SUM", expected)))
    from_middle = grid.column("From the middle", [own - middle for own in since], FACTOR)
    years = span(from_middle)
    spread = line("Spread", level * call("SUMPRODUCT", expected * years**2))
    slope = line("Slope", ratio(call("SUMPRODUCT", actual * years), spread))
    misses = [counted[at] - level * used_up[at] * (term(1) + slope * from_middle[at]) for at in each]
    residuals = span(grid.column("Residual", misses, money))
    variance = ratio(call("SUMPRODUCT", (residuals * years) ** 2), spread**2)
    usual = term(cost_trend.USUAL_TREND) ** 2
    credibility = line("Credibility", usual / (usual + variance))
    periods = call("SUMPRODUCT", (expected > 0) * 1)
    enough = call(
        "AND", periods > cost_trend.LEAST_PERIODS - 1, spread > call("ABS", call("SUM", actual)) * 0.25
    )
    limited = call("MIN", call("MAX", credibility * slope, cost_trend.LIMITS[0]), cost_trend.LIMITS[1])
    trend = line("Trend a year", call("IF", enough, limited, 0))
    return grid.summed(
        "With trend", [volume[at] * call("EXP", trend * from_middle[at]) for at in each], money
    )


def _years(first: dt.date, origin: dt.date) -> float:
    return origin.year - first.year + (origin.month - first.month) / 12
