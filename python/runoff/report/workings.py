"""A segment's sheet of live formulas: from its triangles, through each weighted method, to what is booked."""

import json
from collections.abc import Iterator, Sequence
from math import isclose

from runoff.report.chain_ladder_workings import FACTOR, Marts, Row, chain_ladder, source_and_reason
from runoff.report.formulas import Term, call, span, typed_or
from runoff.report.grid import Content, Grid
from runoff.report.volume_workings import on_volume
from runoff.sql_text import sql_file
from runoff.tables import Connection

# A book that is larger than either limit has workings only for the segments in the setting `workings`.
_MOST_SEGMENTS = 12
_MOST_CELLS = 5_000
_HALF_A_CENT = 0.005
_ON_BOOKED_BASIS = "semi join reserve_summary using (segment, basis)"
# The marts that the workings read, each with the order of its rows.
_MART_ORDERS = {
    "triangles": "origin",
    "projected_triangles": "origin",
    "link_ratios": "origin, delay",
    "development_factors": "delay",
    "origin_factors": "origin",
    "reserves": "origin",
    "selection_weights": "origin",
    "choices": "origin, step",
}
_HOW_TO_READ = (
    "Blue figures are Runoff's, and black ones are formulas. Type in a yellow row to try a factor.",
    "Weights, fitted tails, ceded and discount shares, and methods marked as values stay as they were run.",
)


def workings(con: Connection, money: str) -> Iterator[Grid]:
    """A grid for each segment that has workings. `money` is the number format for amounts."""
    ((settings_json,),) = con.sql("select arg_max(settings, run_number) from runs").fetchall()
    settings = json.loads(settings_json)
    segments = _segments_with_workings(con, settings["workings"])
    if not segments:
        grid = Grid([])
        grid.line("For a segment's workings, name it in the setting workings.")
        yield grid
        return

    rows_by_mart = _read_marts(con, segments)
    is_trend_stated = settings.get("loss_trend") is not None
    for segment in segments:
        marts = {}
        for name, rows in rows_by_mart.items():
            marts[name] = [row for row in rows if row["segment"] == segment]
        origins = marts["origins"]
        grid = Grid([row["origin"] for row in origins])
        grid.line(f"{segment}, by {origins[0]['origin_kind']} period", (), "title")
        for advice in _HOW_TO_READ:
            grid.line(advice)
        blended = _blended(grid, marts, money, is_trend_stated)
        ultimates = _selected(grid, marts, blended, money)
        if origins[0]["reserve"] is not None:
            _booked(grid, origins, ultimates, settings["handling_expense_rate"], money)
        yield grid


def _segments_with_workings(con: Connection, named_segments: Sequence[str]) -> list[str]:
    rows = con.sql("select distinct segment from reserve_summary order by segment").fetchall()
    segments = [segment for (segment,) in rows]
    if named_segments:
        return [segment for segment in segments if segment in named_segments]
    ((cell_count,),) = con.sql(f"select count(*) from triangles {_ON_BOOKED_BASIS}").fetchall()
    is_small = len(segments) <= _MOST_SEGMENTS and cell_count <= _MOST_CELLS
    return segments if is_small else []


def _read_marts(con: Connection, segments: list[str]) -> Marts:
    queries = {"origins": sql_file(__file__, "workings_origins")}
    for mart, order in _MART_ORDERS.items():
        queries[mart] = f"from {mart} {_ON_BOOKED_BASIS} where segment in $1 order by {order}"
    return {
        name: con.sql(query, params=[segments]).to_arrow_table().to_pylist()
        for name, query in queries.items()
    }


def _method_formulas(
    grid: Grid, marts: Marts, weighted_methods: Sequence[str], money: str, is_trend_stated: bool
) -> dict[str, list[Term]]:
    """Lay out the methods that have formulas, and return the ultimates of each method."""
    # `runoff run` imports this module before it starts its workers, and runoff.valuation is slow to import.
    from runoff.valuation.book import chain_ladder_of
    from runoff.valuation.triangle_methods import declared_methods

    ultimates = {}
    for measure in ("paid", "incurred"):
        pattern = chain_ladder(grid, measure, chain_ladder_of(measure), marts, money)
        if not pattern:
            continue
        products = [
            amount * factor for amount, factor in zip(pattern.to_date, pattern.to_ultimate, strict=True)
        ]
        ultimates[chain_ladder_of(measure)] = grid.summed("Ultimate", products, money)
        for method in declared_methods().values():
            if method.prior and method.measure == measure and method.name in weighted_methods:
                cells = on_volume(
                    grid, method.name, method.prior, marts["origins"], pattern, money, is_trend_stated
                )
                if cells:
                    ultimates[method.name] = cells
    return ultimates


def _blended(grid: Grid, marts: Marts, money: str, is_trend_stated: bool) -> list[Term]:
    """Lay out the methods and their weights, and return each origin's weighted ultimate."""
    weights = {(row["method"], row["origin"]): row["weight"] for row in marts["selection_weights"]}
    mart_ultimates = {(row["method"], row["origin"]): row["ultimate"] for row in marts["reserves"]}
    methods = sorted({method for (method, _), weight in weights.items() if weight})
    formulas = _method_formulas(grid, marts, methods, money, is_trend_stated)
    indices = range(len(grid.origins))

    grid.table("Ultimates and weights", has_total=True)
    excluded_claims = [row["left_out"] for row in marts["origins"]]
    if any(excluded_claims):
        excluded_cells = grid.summed("Claims kept apart", excluded_claims, money)
        for method, cells in formulas.items():
            formulas[method] = [cells[i] + excluded_cells[i] for i in indices]

    ultimate_columns = []
    for method in methods:
        heading = method.replace("_", " ").capitalize()
        values = [mart_ultimates.get((method, origin)) or 0 for origin in grid.origins]
        if method in formulas and _agree(formulas[method], values):
            ultimate_columns.append(grid.summed(heading, formulas[method], money))
        else:
            ultimate_columns.append(grid.summed(f"{heading} (values)", values, money))

    weight_columns = []
    for method in methods:
        values = [weights.get((method, origin), 0) for origin in grid.origins]
        weight_columns.append(grid.column(f"Weight: {method.replace('_', ' ')}", values, "0.0%"))

    ultimate_rows = zip(*ultimate_columns, strict=True)
    weight_rows = zip(*weight_columns, strict=True)
    weighted_sums = [
        call("SUMPRODUCT", span(ultimate_row) * span(weight_row))
        for ultimate_row, weight_row in zip(ultimate_rows, weight_rows, strict=True)
    ]
    blended = grid.summed("The methods' ultimate", weighted_sums, money)

    stated_weights = [row for row in marts["selection_weights"] if row["source"] != "default"]
    for source, reason in dict.fromkeys((row["source"], row["reason"]) for row in stated_weights):
        grid.line(source, [reason])
    return blended


def _agree(formulas: Sequence[Term], values: Sequence[float]) -> bool:
    return all(
        isclose(formula.value, value, rel_tol=1e-9, abs_tol=1e-4)
        for formula, value in zip(formulas, values, strict=True)
    )


def _selected(grid: Grid, marts: Marts, blended: list[Term], money: str) -> list[Term]:
    """Lay out the actuary's choices, and return each origin's selected ultimate."""

    def effects_of(*kinds: str) -> list[float | None]:
        """What these kinds of choice add to each origin, or None where the origin has no such choice."""
        choices = [row for row in marts["choices"] if row["kind"] in kinds]
        effects: list[float | None] = []
        for origin in grid.origins:
            amounts = [row["amount"] for row in choices if row["origin"] == origin]
            effects.append(sum(amounts) if amounts else None)
        return effects

    origins = marts["origins"]
    indices = range(len(blended))
    tail_effects = effects_of("tail")
    adjustments = effects_of("best_estimate")
    chosen_effects = effects_of("ultimate", "ibnr", "loss_ratio", "hold")

    grid.table("The selected ultimate", has_total=True)
    blended_cells = grid.summed("The methods' ultimate", blended, money)
    tail_factors = [1 + (tail_effects[i] or 0) / (blended_cells[i].value or 1) for i in indices]
    tail_cells = grid.column("Tail on it", tail_factors, FACTOR)
    chosen = [
        None if chosen_effects[i] is None else origins[i]["ultimate"] - (adjustments[i] or 0) for i in indices
    ]
    chosen_cells = grid.column("Chosen ultimate", chosen, money, dict.fromkeys(indices, "overridden"))
    adjustment_cells = grid.summed("Adjustments", adjustments, money)
    formulas = [
        typed_or(chosen_cells[i], chosen[i], blended_cells[i] * tail_cells[i]) + adjustment_cells[i]
        for i in indices
    ]
    selected = grid.summed("Selected ultimate", formulas, money)

    notes = dict.fromkeys((row["kind"], row["source"], row["reason"]) for row in marts["choices"])
    for kind, source, reason in notes:
        grid.line(kind.replace("_", " ").capitalize(), [source_and_reason(source, reason)])
    return selected


def _booked(
    grid: Grid, origins: Sequence[Row], ultimates: list[Term], handling_rate: float, money: str
) -> None:
    """Lay out the steps from each origin's ultimate to its booked reserve."""
    indices = range(len(origins))

    def as_values(heading: str, column: str) -> list[Term]:
        return grid.summed(heading, [row[column] for row in origins], money)

    def as_share_of(heading: str, column: str, base: list[Term]) -> list[Term]:
        """The amounts follow `base` in proportion. Where the base is nil, the amount is a plain value."""
        amounts = [row[column] for row in origins]
        shares = [amounts[i] / base[i].value if abs(base[i].value) > _HALF_A_CENT else None for i in indices]
        share_cells = grid.column(f"{heading}: share", shares, "0.0%")
        contents: list[Content] = [
            amounts[i] if shares[i] is None else base[i] * share_cells[i] for i in indices
        ]
        return grid.summed(heading, contents, money)

    grid.table("From gross to booked", has_total=True)
    has_handling_expense = any(row["handling_expense"] for row in origins)
    (rate,) = grid.line("Handling expense rate", [handling_rate if has_handling_expense else 0.0], "0.00%")
    paid = as_values("Paid", "paid")
    case_reserves = as_values("Case reserves", "case_reserve")
    gross = grid.summed("Gross reserve", [ultimates[i] - paid[i] for i in indices], money)
    ceded = as_share_of("Ceded", "ceded_reserve", gross)
    net = grid.summed("Net reserve", [gross[i] - ceded[i] for i in indices], money)
    handling = grid.summed(
        "Handling expense", [rate * (gross[i] - case_reserves[i] / 2) for i in indices], money
    )
    discount = as_share_of("Discount", "discount", [net[i] + handling[i] for i in indices])
    risk_margin = as_values("Risk margin", "risk_margin")
    margin = as_values("Management margin", "margin")
    above_cap = as_values("Above the cap", "above_cap")
    totals = [net[i] + handling[i] + discount[i] + risk_margin[i] + margin[i] + above_cap[i] for i in indices]
    booked = grid.summed("Booked reserve", totals, money)
    booked_in_marts = as_values("As Runoff booked it", "booked_reserve")
    grid.summed("Difference", [booked[i] - booked_in_marts[i] for i in indices], money)
