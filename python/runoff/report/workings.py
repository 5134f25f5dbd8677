"""A segment's sheet of live formulas: from its triangles, through each weighted method, to what is booked."""

import json
from collections.abc import Iterator, Mapping, Sequence
from math import isclose

from runoff.report.chain_ladder_workings import FACTOR, Row, chain_ladder
from runoff.report.formulas import Term, call, span, typed_or
from runoff.report.grid import Content, Grid
from runoff.report.volume_workings import on_volume
from runoff.tables import Connection
from runoff.valuation.book import chain_ladder_of
from runoff.valuation.triangle_methods import declared_methods

# Beyond these, a book has workings only for the segments that the setting names.
_MOST_SEGMENTS, _MOST_CELLS = 12, 5_000
_BOOKED = "semi join reserve_summary using (segment, basis)"
_ON_BOOKED_BASIS = {
    "triangles": "origin",
    "projected_triangles": "origin",
    "link_ratios": "origin, delay",
    "development_factors": "delay",
    "origin_factors": "origin",
    "reserves": "origin",
    "selection_weights": "origin",
    "choices": "origin, step",
}
_ORIGINS = """
    select summary.*, premium, exposure, expected_loss_ratio, on_level_factor, trend_factor, method_ultimate,
        counted.claim_count, counted.left_out, booked.* exclude (segment, origin, valuation_date)
    from reserve_summary as summary
    inner join ultimates using (segment, basis, origin)
    left join (
        select segment, origin, max(claim_count) as claim_count, max(left_out) as left_out
        from origin_factors group by all
    ) as counted using (segment, origin)
    left join (from booked_history where run_id = (select arg_max(run_id, run_number) from runs)) as booked
        using (segment, origin)"""
_HOW_TO_READ = (
    "Blue figures are Runoff's, and black ones are formulas. Type in a yellow row to try a factor.",
    "Weights, fitted tails, ceded and discount shares, and methods marked as values stay as they were run.",
)
Marts = Mapping[str, Sequence[Row]]


def workings(con: Connection, money: str) -> Iterator[Grid]:
    ((text,),) = con.sql("select arg_max(settings, run_number) from runs").fetchall()
    settings = json.loads(text)
    segments = [
        name for (name,) in con.sql("select distinct segment from reserve_summary order by 1").fetchall()
    ]
    ((cells,),) = con.sql(f"select count(*) from triangles {_BOOKED}").fetchall()
    is_small = len(segments) <= _MOST_SEGMENTS and cells <= _MOST_CELLS
    wanted = [
        name for name in segments if name in settings["workings"] or (is_small and not settings["workings"])
    ]
    if not wanted:
        (grid := Grid([])).line("For a segment's workings, name it in the setting workings.")
        yield grid
        return
    queries = {"origins": f"from ({_ORIGINS}) where segment in $1 order by origin"} | {
        name: f"from {name} {_BOOKED} where segment in $1 order by {order}"
        for name, order in _ON_BOOKED_BASIS.items()
    }
    rows = {
        name: con.sql(query, params=[wanted]).to_arrow_table().to_pylist() for name, query in queries.items()
    }
    for segment in wanted:
        marts = {name: [row for row in own if row["segment"] == segment] for name, own in rows.items()}
        marts["settings"] = [settings]
        grid = Grid([row["origin"] for row in marts["origins"]])
        grid.line(f"{segment}, by {marts['origins'][0]['origin_kind']} period", (), "title")
        for words in _HOW_TO_READ:
            grid.line(words)
        ultimates = _selected(grid, marts, _weighted(grid, marts, money), money)
        if marts["origins"][0]["reserve"] is not None:
            _booked(grid, marts["origins"], ultimates, settings["handling_expense_rate"], money)
        yield grid


def _methods(grid: Grid, marts: Marts, weighted: Sequence[str], money: str) -> dict[str, list[Term]]:
    """The ultimates of the methods that have formulas."""
    ultimates = {}
    is_trend_stated = marts["settings"][0].get("loss_trend") is not None
    for measure in ("paid", "incurred"):
        pattern = chain_ladder(grid, measure, marts, money)
        if not pattern:
            continue
        products = [amount * factor for amount, factor in zip(*pattern, strict=True)]
        ultimates[chain_ladder_of(measure)] = grid.summed("Ultimate", products, money)
        for method in declared_methods().values():
            if method.prior and method.measure == measure and method.name in weighted:
                cells = on_volume(
                    grid, method.name, method.prior, marts["origins"], pattern, money, is_trend_stated
                )
                if cells:
                    ultimates[method.name] = cells
    return ultimates


def _weighted(grid: Grid, marts: Marts, money: str) -> list[Term]:
    weights = {(row["method"], row["origin"]): row["weight"] for row in marts["selection_weights"]}
    valued = {(row["method"], row["origin"]): row["ultimate"] for row in marts["reserves"]}
    weighted = sorted({method for (method, _), weight in weights.items() if weight})
    live = _methods(grid, marts, weighted, money)

    grid.table("Ultimates and weights", has_total=True)
    if any(left_out := [row["left_out"] for row in marts["origins"]]):
        added = grid.summed("Claims kept apart", left_out, money)
        live = {
            method: [one + other for one, other in zip(own, added, strict=True)]
            for method, own in live.items()
        }
    ultimates = []
    for method in weighted:
        values = [valued.get((method, origin)) or 0 for origin in grid.origins]
        agrees = method in live and all(
            isclose(cell.value, value, rel_tol=1e-9, abs_tol=1e-4)
            for cell, value in zip(live[method], values, strict=True)
        )
        heading = method.replace("_", " ").capitalize() + " (values)" * (not agrees)
        ultimates.append(grid.summed(heading, live[method] if agrees else values, money))
    shares = [
        grid.column(
            f"Weight: {method.replace('_', ' ')}",
            [weights.get((method, own), 0) for own in grid.origins],
            "0.0%",
        )
        for method in weighted
    ]
    rows = zip(zip(*ultimates, strict=True), zip(*shares, strict=True), strict=True)
    blended = grid.summed(
        "The methods' ultimate", [call("SUMPRODUCT", span(one) * span(other)) for one, other in rows], money
    )
    for source, reason in dict.fromkeys(
        (row["source"], row["reason"]) for row in marts["selection_weights"] if row["source"] != "default"
    ):
        grid.line(source, [reason])
    return blended


def _selected(grid: Grid, marts: Marts, blended: list[Term], money: str) -> list[Term]:
    def amounts(*kinds: str) -> list[float | None]:
        each = (
            [row["amount"] for row in marts["choices"] if row["origin"] == origin and row["kind"] in kinds]
            for origin in grid.origins
        )
        return [sum(own) if own else None for own in each]

    origins, each = marts["origins"], range(len(blended))
    tails, adjustments, choices = (
        amounts("tail"),
        amounts("best_estimate"),
        amounts("ultimate", "ibnr", "loss_ratio", "hold"),
    )
    grid.table("The selected ultimate", has_total=True)
    start = grid.summed("The methods' ultimate", blended, money)
    tail = grid.column("Tail on it", [1 + (tails[at] or 0) / (start[at].value or 1) for at in each], FACTOR)
    figures = [
        None if choices[at] is None else origins[at]["ultimate"] - (adjustments[at] or 0) for at in each
    ]
    chosen = grid.column("Chosen ultimate", figures, money, dict.fromkeys(each, "overridden"))
    added = grid.summed("Adjustments", adjustments, money)
    selected = [typed_or(chosen[at], figures[at], start[at] * tail[at]) + added[at] for at in each]
    selected = grid.summed("Selected ultimate", selected, money)
    for kind, source, reason in dict.fromkeys(
        (row["kind"], row["source"], row["reason"]) for row in marts["choices"]
    ):
        grid.line(kind.replace("_", " ").capitalize(), [". ".join(filter(None, [source, reason]))])
    return selected


def _booked(
    grid: Grid, origins: Sequence[Row], ultimates: list[Term], handling_rate: float, money: str
) -> None:
    def given(heading: str, name: str) -> list[Term]:
        return grid.summed(heading, [row[name] for row in origins], money)

    def in_proportion(heading: str, name: str, base: list[Term]) -> list[Term]:
        shares = [origins[at][name] / base[at].value if abs(base[at].value) > 0.005 else None for at in each]
        cells = grid.column(f"{heading}: share", shares, "0.0%")
        parts: list[Content] = [
            origins[at][name] if shares[at] is None else base[at] * cells[at] for at in each
        ]
        return grid.summed(heading, parts, money)

    each = range(len(origins))
    grid.table("From gross to booked", has_total=True)
    (rate,) = grid.line(
        "Handling expense rate", [handling_rate * any(row["handling_expense"] for row in origins)], "0.00%"
    )
    paid, case = given("Paid", "paid"), given("Case reserves", "case_reserve")
    gross = grid.summed("Gross reserve", [ultimates[at] - paid[at] for at in each], money)
    ceded = in_proportion("Ceded", "ceded_reserve", gross)
    net = grid.summed("Net reserve", [gross[at] - ceded[at] for at in each], money)
    handling = grid.summed("Handling expense", [rate * (gross[at] - case[at] / 2) for at in each], money)
    steps = [handling, in_proportion("Discount", "discount", [net[at] + handling[at] for at in each])]
    steps += [
        given("Risk margin", "risk_margin"),
        given("Management margin", "margin"),
        given("Above the cap", "above_cap"),
    ]
    booked = grid.summed("Booked reserve", [sum((step[at] for step in steps), net[at]) for at in each], money)
    valued = given("As Runoff booked it", "booked_reserve")
    grid.summed("Difference", [booked[at] - valued[at] for at in each], money)
