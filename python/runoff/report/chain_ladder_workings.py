"""The workings from a triangle to each origin's factor to ultimate."""

from collections.abc import Mapping, Sequence
from math import isclose
from typing import Any

from runoff.report.formulas import Term, call, ratio, span, typed_or
from runoff.report.grid import Grid

Row = Mapping[str, Any]
FACTOR = "0.0000"


def chain_ladder(
    grid: Grid, measure: str, marts: Mapping[str, Sequence[Row]], money: str
) -> tuple[list[Term], list[Term]] | None:
    """Each origin's amount to date and factor to ultimate; or None if the method did not run for them all."""
    own = {row["origin"]: row for row in marts["origin_factors"] if row["measure"] == measure}
    factors = [row for row in marts["development_factors"] if row["method"] == f"{measure}_chain_ladder"]
    if not factors or set(grid.origins) - set(own):
        return None
    name, origins = measure.capitalize(), [own[origin] for origin in grid.origins]
    amounts = _triangle(grid, measure, marts, factors, money)
    averages = _averages(
        grid, name, [row for row in marts["link_ratios"] if row["measure"] == measure], amounts
    )
    to_ultimate = _selected(grid, name, factors, averages)

    grid.table(f"{name}: to ultimate", has_total=True)
    to_date = grid.summed("To date", [amounts[row["delay"]][at] for at, row in enumerate(origins)], money)
    shared = grid.column("The pattern's factor", [to_ultimate[row["delay"]] for row in origins], FACTOR)
    apart = [
        row["to_ultimate"] / cell.value if cell.value else 1
        for row, cell in zip(origins, shared, strict=True)
    ]
    if any(not isclose(value, 1) for value in apart):
        typed = grid.column("For a part origin, or its own picks", apart, FACTOR)
        shared = grid.column(
            "Its own factor", [one * other for one, other in zip(shared, typed, strict=True)], FACTOR
        )
    return to_date, shared


def _triangle(
    grid: Grid, measure: str, marts: Mapping[str, Sequence[Row]], factors: Sequence[Row], money: str
) -> list[list[Term]]:
    """By delay, and then by origin."""
    as_read, used = (
        {(row["delay"], row["origin"]): row[measure] for row in marts[name]}
        for name in ("triangles", "projected_triangles")
    )
    cells, columns = used or as_read, []
    how = (
        "as projected: marked cells are corrected, interpolated or less excluded claims"
        if used
        else "as read"
    )
    grid.table(f"{measure.capitalize()} by age in months, {how}")
    for step in factors[: max(delay for delay, _ in cells) + 1]:
        keys = [(step["delay"], origin) for origin in grid.origins]
        marks = {at: "overridden" for at, key in enumerate(keys) if cells.get(key) != as_read.get(key)}
        columns.append(grid.column(str(step["from_age"]), [cells.get(key) for key in keys], money, marks))
    return columns


def _averages(grid: Grid, name: str, links: Sequence[Row], amounts: list[list[Term]]) -> list[Term]:
    found = {(row["delay"], row["origin"]): row for row in links}
    steps = [[found.get((delay, origin)) for origin in grid.origins] for delay in range(len(amounts) - 1)]
    headings = [next((_span(link) for link in step if link), "") for step in steps]

    grid.table(f"{name}: link ratios")
    for heading, step, before, after in zip(headings, steps, amounts, amounts[1:], strict=False):
        values = [
            after[at] / before[at] if link and before[at].value else None for at, link in enumerate(step)
        ]
        marks = {at: link["status"] for at, link in enumerate(step) if link and link["status"] != "used"}
        grid.column(heading, values, FACTOR, marks)
    for link in (link for link in links if link["status"] == "excluded"):
        grid.line(f"Excluded: {link['origin']}, {_span(link)}", [link["reason"] or "No reason was given."])

    grid.table(f"{name}: 1 for each ratio that is averaged")
    averages = []
    for heading, step, before, after in zip(headings, steps, amounts, amounts[1:], strict=False):
        used = span(
            grid.column(heading, [int(link["status"] == "used") if link else None for link in step], "0")
        )
        top, bottom = (call("SUMPRODUCT", used * span(cells)) for cells in (after, before))
        averages.append(ratio(top, bottom, if_nil=1))
    return averages


def _selected(grid: Grid, name: str, factors: Sequence[Row], averages: list[Term]) -> list[Term]:
    """The factor to ultimate from each delay."""
    grid.row += 1
    grid.line(f"{name}: factors", (), "title")
    grid.line("Ages", ["Tail" if row["is_tail"] else _span(row) for row in factors], "heading", "right")
    averaged = grid.line("Volume average", averages, FACTOR)
    picks = [row["factor"] for row in factors]
    for step, average in enumerate(averages):
        if not factors[step]["is_tail"] and isclose(picks[step], average.value, rel_tol=1e-11):
            picks[step] = None  # the average stands
    typed = grid.line("Override, curve or tail", picks, FACTOR, "overridden")
    chosen = [typed_or(typed[at], picks[at], own) for at, own in enumerate(averaged)] + typed[len(averaged) :]
    selected = grid.line("Selected", chosen, FACTOR)
    products = [call("PRODUCT", span(selected[at:])) for at in range(len(selected))]
    to_ultimate = grid.line("To ultimate", products, FACTOR)
    for row, pick in zip(factors, picks, strict=True):
        if pick not in (None, 1) or row["reason"]:
            grid.line(
                "Tail" if row["is_tail"] else _span(row),
                [". ".join(filter(None, [row["source"], row["reason"]]))],
            )
    return to_ultimate


def _span(step: Row) -> str:
    return f"{step['from_age']}-{step['to_age']}"
