"""The workings of the methods that add to an origin's amount from its premium, exposure or claim count."""

import datetime as dt
from collections.abc import Sequence
from typing import TYPE_CHECKING

from runoff.methods import cost_trend, expected_losses
from runoff.report.chain_ladder_workings import FACTOR, Pattern, Row
from runoff.report.formulas import Term, call, ratio, span, term
from runoff.report.grid import Grid

if TYPE_CHECKING:  # `runoff run` imports this module, and must not import runoff.valuation early
    from runoff.valuation.triangle_methods import Prior

_LEAST_VARIANCE_OF_YEARS = 0.25  # for a trend to be fitted, as in methods/cost_trend.py


def on_volume(
    grid: Grid,
    method: str,
    prior: "Prior",
    origins: Sequence[Row],
    pattern: Pattern,
    money: str,
    is_trend_stated: bool,
) -> list[Term] | None:
    """Lay out the method and return each origin's ultimate, or None if the marts lack the method's inputs."""
    has_premium = any(row["premium"] is not None for row in origins)
    volume_name = "exposure" if prior.volume == "premium" and not has_premium else prior.volume
    if not prior.is_cape_cod and not has_premium:
        return None
    grid.table(method.replace("_", " ").capitalize(), has_total=True)
    to_date = grid.summed("To date", pattern.to_date, money)
    developed = grid.column("Developed", [term(1) / factor for factor in pattern.to_ultimate], FACTOR)
    volume = grid.summed(
        volume_name.replace("_", " ").capitalize(), [row[volume_name] or 0 for row in origins], money
    )
    indices = range(len(origins))

    if not prior.is_cape_cod:
        ratios = grid.column("Expected loss ratio", [row["expected_loss_ratio"] for row in origins], "0.0%")
        expected = [volume[i] * ratios[i] for i in indices]
    else:
        trend: list[Term] | None = None
        if volume_name == "premium" and any(row["on_level_factor"] != 1 for row in origins):
            factors = grid.column("On-level factor", [row["on_level_factor"] for row in origins], FACTOR)
            volume = grid.summed("On-level premium", [volume[i] * factors[i] for i in indices], money)
        if is_trend_stated and prior.volume == "premium":
            trend = grid.column("Trend factor", [row["trend_factor"] for row in origins], FACTOR)
        elif prior.follows_drift:
            trend = _drift(grid, to_date, developed, volume, money)
        elif volume_name != "premium":
            volume = _with_trend(grid, to_date, developed, volume, money)
        expected = _cape_cod(grid, to_date, developed, volume, trend, prior.follows_drift, money)

    # Each pass takes the ultimates of the pass before as its prior.
    ultimates = grid.summed("Expected", expected, money)
    for pass_number in range(1, prior.passes + 1):
        heading = "Ultimate" if pass_number == prior.passes else "First pass"
        formulas = [to_date[i] + (term(1) - developed[i]) * ultimates[i] for i in indices]
        ultimates = grid.summed(heading, formulas, money)
    return ultimates


def _cape_cod(
    grid: Grid,
    to_date: list[Term],
    developed: list[Term],
    volume: list[Term],
    trend: list[Term] | None,
    decays: bool,
    money: str,
) -> list[Term]:
    """The formula for each origin's expected ultimate."""
    indices = range(len(grid.origins))
    if trend:
        to_date = grid.summed("To date, with trend", [to_date[i] * trend[i] for i in indices], money)
    if decays:
        decay = _figure(grid, "Decay a year", expected_losses.DECAY)
        years = _years_column(grid, "Years since the first")
        ratios = []
        for year in years:
            weights = decay ** call("ABS", span(years) - year)
            weighted_to_date = call("SUMPRODUCT", span(to_date) * weights)
            weighted_used_up = call("SUMPRODUCT", span(volume) * span(developed) * weights)
            ratios.append(weighted_to_date / weighted_used_up)
        costs = grid.column("To date, over what is used up", ratios, FACTOR)
    else:
        pooled = call("SUM", span(to_date)) / call("SUMPRODUCT", span(volume) * span(developed))
        cost = _figure(grid, "To date, over what is used up", pooled)
        costs = [cost for _ in indices]
    if trend:
        return [volume[i] * costs[i] / trend[i] for i in indices]
    return [volume[i] * costs[i] for i in indices]


def _drift(
    grid: Grid, to_date: list[Term], developed: list[Term], volume: list[Term], money: str
) -> list[Term]:
    """The trend factors. The formulas follow `drift` in methods/expected_losses.py step for step."""
    indices = range(len(volume))
    used_up = [call("IF", to_date[i] > 0, call("MAX", volume[i] * developed[i], 0), 0) for i in indices]
    used_up = grid.summed("Used up", used_up, money)
    year_cells = _years_column(grid, "Years")
    logs = [call("IF", used_up[i] > 0, call("LN", to_date[i] / used_up[i]), 0) for i in indices]
    log_cells = grid.column("Log of loss ratio", logs, FACTOR)
    weights = span(used_up)

    def weighted_mean(label: str, values: Term) -> Term:
        return _figure(grid, label, ratio(call("SUMPRODUCT", weights * values), call("SUM", weights)))

    centred_years = span(year_cells) - weighted_mean("Middle year", span(year_cells))
    centred_logs = span(log_cells) - weighted_mean("Middle log", span(log_cells))
    spread = weighted_mean("Spread", centred_years**2)
    covariance = weighted_mean("Covariance", centred_years * centred_logs)
    origin_count = call("SUMPRODUCT", (weights > 0) * 1)
    has_enough_origins = origin_count > expected_losses.LEAST_ORIGINS - 1
    slope = _figure(grid, "Slope", call("IF", has_enough_origins, ratio(covariance, spread), 0))
    scatter = weighted_mean("Scatter", (centred_logs - slope * centred_years) ** 2)
    slope_variance = ratio(scatter, spread * call("MAX", origin_count - 2, 1))
    prior_variance = term(expected_losses.USUAL_DRIFT) ** 2
    drift = _figure(grid, "Drift a year", slope * prior_variance / (prior_variance + slope_variance))
    trend_factors = [call("EXP", drift * (year_cells[-1] - year)) for year in year_cells]
    return grid.column("Trend factor", trend_factors, FACTOR)


def _with_trend(
    grid: Grid, to_date: list[Term], developed: list[Term], volume: list[Term], money: str
) -> list[Term]:
    """The volumes with a fitted trend in cost. The formulas follow methods/cost_trend.py step for step."""
    indices = range(len(volume))
    used_up = grid.summed("Used up", [call("MAX", volume[i] * developed[i], 0) for i in indices], money)
    counted = grid.summed("Counted", [call("IF", used_up[i] > 0, to_date[i], 0) for i in indices], money)
    expected = span(used_up)
    actual = span(counted)
    year_cells = _years_column(grid, "Years")

    level = _figure(grid, "Cost of each", ratio(call("SUM", actual), call("SUM", expected)))
    mean_year = ratio(call("SUMPRODUCT", expected * span(year_cells)), call("SUM", expected))
    middle = _figure(grid, "Middle year", mean_year)
    from_middle = grid.column("From the middle", [year - middle for year in year_cells], FACTOR)
    centred_years = span(from_middle)
    spread = _figure(grid, "Spread", level * call("SUMPRODUCT", expected * centred_years**2))
    slope = _figure(grid, "Slope", ratio(call("SUMPRODUCT", actual * centred_years), spread))

    residuals = [counted[i] - level * used_up[i] * (term(1) + slope * from_middle[i]) for i in indices]
    residual_cells = grid.column("Residual", residuals, money)
    slope_variance = ratio(call("SUMPRODUCT", (span(residual_cells) * centred_years) ** 2), spread**2)
    prior_variance = term(cost_trend.USUAL_TREND) ** 2
    credibility = _figure(grid, "Credibility", prior_variance / (prior_variance + slope_variance))

    has_enough_periods = call("SUMPRODUCT", (expected > 0) * 1) > cost_trend.LEAST_PERIODS - 1
    has_enough_spread = spread > call("ABS", call("SUM", actual)) * _LEAST_VARIANCE_OF_YEARS
    can_be_fitted = call("AND", has_enough_periods, has_enough_spread)
    lowest, highest = cost_trend.LIMITS
    limited_trend = call("MIN", call("MAX", credibility * slope, lowest), highest)
    trend = _figure(grid, "Trend a year", call("IF", can_be_fitted, limited_trend, 0))
    trended_volume = [volume[i] * call("EXP", trend * from_middle[i]) for i in indices]
    return grid.summed("With trend", trended_volume, money)


def _figure(grid: Grid, label: str, content: Term | float) -> Term:
    """Add a line that holds one figure, and return its cell."""
    (cell,) = grid.line(label, [content], FACTOR)
    return cell


def _years_column(grid: Grid, heading: str) -> list[Term]:
    """Add a column of the years from the first origin to each origin."""
    return grid.column(heading, [_years_between(grid.origins[0], origin) for origin in grid.origins], FACTOR)


def _years_between(first: dt.date, origin: dt.date) -> float:
    return origin.year - first.year + (origin.month - first.month) / 12
