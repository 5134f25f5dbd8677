"""The workings from a triangle to each origin's factor to ultimate."""

from collections.abc import Mapping, Sequence
from math import isclose
from typing import Any, NamedTuple

from runoff.report.formulas import Term, call, ratio, span, typed_or
from runoff.report.grid import Grid

Row = Mapping[str, Any]
Marts = Mapping[str, Sequence[Row]]  # one segment's rows, by the name of the mart or the query
FACTOR = "0.0000"
_SAME_FACTOR = 1e-11  # the relative tolerance within which a selected factor is the average


class Pattern(NamedTuple):
    """The cells that hold each origin's amount to date and its factor to ultimate."""

    to_date: list[Term]
    to_ultimate: list[Term]


def chain_ladder(grid: Grid, measure: str, method: str, marts: Marts, money: str) -> Pattern | None:
    """Lay out the chain ladder, or return None if the method did not run for every origin."""
    by_origin = {row["origin"]: row for row in marts["origin_factors"] if row["measure"] == measure}
    factors = [row for row in marts["development_factors"] if row["method"] == method]
    if not factors or set(grid.origins) - set(by_origin):
        return None
    title = measure.capitalize()
    origins = [by_origin[origin] for origin in grid.origins]
    links = [row for row in marts["link_ratios"] if row["measure"] == measure]
    amounts = _triangle(grid, measure, marts, factors, money)
    averages = _averages(grid, title, links, amounts)
    to_ultimate_by_delay = _selected(grid, title, factors, averages)

    grid.table(f"{title}: to ultimate", has_total=True)
    to_date = grid.summed("To date", [amounts[row["delay"]][i] for i, row in enumerate(origins)], money)
    pattern_factors = grid.column(
        "The pattern's factor", [to_ultimate_by_delay[row["delay"]] for row in origins], FACTOR
    )
    multipliers = [
        row["to_ultimate"] / cell.value if cell.value else 1
        for row, cell in zip(origins, pattern_factors, strict=True)
    ]
    if all(isclose(multiplier, 1) for multiplier in multipliers):
        return Pattern(to_date, pattern_factors)
    multiplier_cells = grid.column("For a part origin, or its own picks", multipliers, FACTOR)
    origin_factors = [
        factor * multiplier for factor, multiplier in zip(pattern_factors, multiplier_cells, strict=True)
    ]
    return Pattern(to_date, grid.column("Its own factor", origin_factors, FACTOR))


def _triangle(grid: Grid, measure: str, marts: Marts, factors: Sequence[Row], money: str) -> list[list[Term]]:
    """Lay out the triangle, and return its cells by delay and then by origin."""
    as_read = {(row["delay"], row["origin"]): row[measure] for row in marts["triangles"]}
    as_projected = {(row["delay"], row["origin"]): row[measure] for row in marts["projected_triangles"]}
    if as_projected:
        amounts = as_projected
        description = "as projected: marked cells are corrected, interpolated or less excluded claims"
    else:
        amounts = as_read
        description = "as read"
    grid.table(f"{measure.capitalize()} by age in months, {description}")
    last_delay = max(delay for delay, _ in amounts)
    columns = []
    for step in factors[: last_delay + 1]:
        keys = [(step["delay"], origin) for origin in grid.origins]
        looks = {i: "overridden" for i, key in enumerate(keys) if amounts.get(key) != as_read.get(key)}
        columns.append(grid.column(str(step["from_age"]), [amounts.get(key) for key in keys], money, looks))
    return columns


def _averages(grid: Grid, title: str, links: Sequence[Row], amounts: list[list[Term]]) -> list[Term]:
    """Lay out the link ratios, and return the formula for each step's volume-weighted average."""
    links_by_cell = {(row["delay"], row["origin"]): row for row in links}
    steps = []  # each step has a link ratio, or None, for every origin
    headings = []
    for delay in range(len(amounts) - 1):
        step = [links_by_cell.get((delay, origin)) for origin in grid.origins]
        steps.append(step)
        headings.append(next((_ages(link) for link in step if link), ""))

    grid.table(f"{title}: link ratios")
    for delay, step in enumerate(steps):
        before, after = amounts[delay], amounts[delay + 1]
        ratios = [after[i] / before[i] if link and before[i].value else None for i, link in enumerate(step)]
        looks = {i: link["status"] for i, link in enumerate(step) if link and link["status"] != "used"}
        grid.column(headings[delay], ratios, FACTOR, looks)
    for link in links:
        if link["status"] == "excluded":
            reason = link["reason"] or "No reason was given."
            grid.line(f"Excluded: {link['origin']}, {_ages(link)}", [reason])

    grid.table(f"{title}: 1 for each ratio that is averaged")
    averages = []
    for delay, step in enumerate(steps):
        flags = [int(link["status"] == "used") if link else None for link in step]
        is_used = span(grid.column(headings[delay], flags, "0"))
        numerator = call("SUMPRODUCT", is_used * span(amounts[delay + 1]))
        denominator = call("SUMPRODUCT", is_used * span(amounts[delay]))
        averages.append(ratio(numerator, denominator, if_nil=1))
    return averages


def _selected(grid: Grid, title: str, factors: Sequence[Row], averages: list[Term]) -> list[Term]:
    """Lay out the selected factors, and return the factor to ultimate from each delay."""
    grid.row += 1
    grid.line(f"{title}: factors", (), "title")
    grid.line("Ages", [_step_name(row) for row in factors], "heading", "right")
    average_cells = grid.line("Volume average", averages, FACTOR)
    picks = [row["factor"] for row in factors]
    for i, average in enumerate(averages):
        if not factors[i]["is_tail"] and isclose(picks[i], average.value, rel_tol=_SAME_FACTOR):
            picks[i] = None  # the average stands
    pick_cells = grid.line("Override, curve or tail", picks, FACTOR, "overridden")
    chosen = [typed_or(pick_cells[i], picks[i], average) for i, average in enumerate(average_cells)]
    chosen += pick_cells[len(average_cells) :]  # the steps beyond the triangle have no average
    selected = grid.line("Selected", chosen, FACTOR)
    products = [call("PRODUCT", span(selected[i:])) for i in range(len(selected))]
    to_ultimate = grid.line("To ultimate", products, FACTOR)
    for row, pick in zip(factors, picks, strict=True):
        if pick not in (None, 1) or row["reason"]:
            grid.line(_step_name(row), [source_and_reason(row["source"], row["reason"])])
    return to_ultimate


def source_and_reason(source: str | None, reason: str | None) -> str:
    return ". ".join(text for text in (source, reason) if text)


def _step_name(factor: Row) -> str:
    return "Tail" if factor["is_tail"] else _ages(factor)


def _ages(step: Row) -> str:
    return f"{step['from_age']}-{step['to_age']}"
