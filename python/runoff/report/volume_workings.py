"""The workings of the methods that add to an origin's amount from its premium, exposure or claim count."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

from runoff.methods import cost_trend
from runoff.report.chain_ladder_workings import FACTOR
from runoff.report.formulas import Term, call, ratio, span, term
from runoff.report.grid import Grid

NAMES = ("bornhuetter_ferguson", "benktander", "cape_cod", "cape_cod_counts")


def on_volume(
    grid: Grid,
    method: str,
    origins: Sequence[Mapping[str, Any]],
    pattern: tuple[list[Term], list[Term]],
    money: str,
) -> list[Term] | None:
    """Each origin's ultimate; or None if the marts lack what the method was given."""
    name = method.removeprefix("incurred_")
    has_premium = any(row["premium"] is not None for row in origins)
    volume_name = "claim_count" if name == "cape_cod_counts" else "premium" if has_premium else "exposure"
    if "cape_cod" not in name and not has_premium:
        return None
    grid.table(method.replace("_", " ").capitalize(), has_total=True)
    to_date = grid.summed("To date", pattern[0], money)
    developed = grid.column("Developed", [term(1) / factor for factor in pattern[1]], FACTOR)
    volume = grid.summed(
        volume_name.replace("_", " ").capitalize(), [row[volume_name] or 0 for row in origins], money
    )
    each = range(len(origins))

    if "cape_cod" not in name:
        prior = grid.column("Expected loss ratio", [row["expected_loss_ratio"] for row in origins], "0.0%")
        expected = [volume[at] * prior[at] for at in each]
    else:
        if volume_name != "premium":
            volume = _with_trend(grid, to_date, developed, volume, money)
        cost = call("SUM", span(to_date)) / call("SUMPRODUCT", span(volume) * span(developed))
        (cost,) = grid.line("To date, over what is used up", [cost], FACTOR)
        expected = [volume[at] * cost for at in each]
    expected = grid.summed("Expected", expected, money)
    for heading in ["First pass"] * (name == "benktander") + ["Ultimate"]:
        expected = grid.summed(
            heading, [to_date[at] + (term(1) - developed[at]) * expected[at] for at in each], money
        )
    return expected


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
