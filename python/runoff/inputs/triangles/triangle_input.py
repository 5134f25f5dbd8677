"""Ready-made triangles, long or wide, as cumulative cells on an even grid."""

from dataclasses import asdict, dataclass, field, replace
from itertools import chain
from typing import Any

import pandas as pd

from runoff import limits
from runoff.assumptions import Assumptions
from runoff.errors import InputError
from runoff.findings import Finding
from runoff.inputs.judgement import rates_for
from runoff.inputs.mapping import (
    Columns,
    Formula,
    Sum,
    currency_codes,
    identities,
    no_column,
    not_used,
    titles,
    written,
)
from runoff.inputs.sources import Source
from runoff.inputs.sources import wide_triangles as wide
from runoff.inputs.triangles import (
    contradictions,
    increments,
    latest_diagonal,
    triangle_amounts,
    triangle_cells,
    triangle_dates,
    underwriting_years,
)
from runoff.inputs.triangles.triangle_numbers import numbers_in, one_row_per_cell
from runoff.inputs.triangles.triangle_padding import ROW, by_row
from runoff.inputs.triangles.triangle_table import KEYS, TextTable, as_long, segments_in
from runoff.periods import GRAINS, last_day
from runoff.reading import BLANKS
from runoff.settings import Settings
from runoff.tables import ORIGIN_VALUES, TRIANGLE_VALUES


@dataclass(frozen=True)
class TriangleInput:
    cells: pd.DataFrame  # segment, origin_month, period, is_prior and the values
    origin_months: int
    spacings: dict[str, triangle_cells.Spacing]  # by segment
    columns: Columns = field(default_factory=dict)
    made_of: dict[str, str] = field(default_factory=dict)  # for each amount, its columns in words
    amount_columns: list[str] = field(default_factory=list)  # those that any amount is made of
    findings: list[Finding] = field(default_factory=list)
    currencies: dict[str, str] = field(default_factory=dict)  # by segment, if they are to be converted
    is_underwriting: bool = False  # the origins are when policies began
    is_premium_earned: bool = False  # the premium's name says that it is earned

    @property
    def layout(self) -> dict[str, Any]:
        """What is needed, besides the cells, to build this input again. It can be stored as JSON."""
        return {
            "origin_months": self.origin_months,
            "spacings": {segment: asdict(spacing) for segment, spacing in self.spacings.items()},
            "is_underwriting": self.is_underwriting,
            "is_premium_earned": self.is_premium_earned,
        }

    @classmethod
    def from_layout(cls, cells: pd.DataFrame, layout: dict[str, Any]) -> "TriangleInput":
        """Build the input again from its cells and its `layout`."""
        spacings = {
            segment: triangle_cells.Spacing(**fields) for segment, fields in layout["spacings"].items()
        }
        return cls(
            cells,
            layout["origin_months"],
            spacings,
            is_underwriting=layout.get("is_underwriting", False),
            is_premium_earned=layout.get("is_premium_earned", False),
        )


def read_triangles(source: Source, settings: Settings) -> TriangleInput:
    table = as_long(source, settings)
    columns = table.columns
    findings = table.findings
    contradictions.check_not_ratios(table)

    # Give each row that has a value its segment, origin and valuation.
    numbers = numbers_in(table)
    cell_values = numbers.drop(columns=[columns[role][0] for role in ORIGIN_VALUES if role in columns])
    filled_rows = pd.DataFrame({"segment": segments_in(table)})[cell_values.notna().any(axis=1)]
    if filled_rows.empty:
        raise InputError(f"{source.name}: the triangle has no values.")
    currencies = _segment_currencies(table, filled_rows.segment) if settings.reporting_currency else {}
    dates = triangle_dates.cell_dates(table, filled_rows)
    keys = filled_rows.assign(origin_month=dates.origin_month, period=dates.period, is_prior=dates.is_prior)
    contradictions.check_origins_run_down(table, keys)
    keys, numbers = one_row_per_cell(table, keys, numbers.loc[filled_rows.index], list(cell_values.columns))

    # Work out each measure from the input's columns.
    measures = triangle_amounts.measures_of(source.name, numbers, columns, table.stated)
    _check_measures(table, numbers, measures)
    cells = keys.assign(**{name: _evaluate(formula, numbers) for name, formula in measures.formulas.items()})
    amounts = [name for name in TRIANGLE_VALUES if name in cells]
    cells = latest_diagonal.up_to_valuation(table, cells.dropna(subset=amounts, how="all"), amounts, dates)
    findings += _unused_money(numbers, cells, measures)

    # Make the cells cumulative, and check them. The prior row stays apart until the end.
    origin_months = dates.origins.months
    prior_cells = cells[cells.is_prior]
    cells = cells[~cells.is_prior].drop(columns="is_prior")
    spacings = _spacings(source.name, cells, origin_months)
    is_named_incremental = _timings_in_titles(source, cells) | measures.is_named_incremental
    incremental = increments.incremental_measures(
        source.name, cells, is_named_incremental, settings, findings
    )
    if incremental:
        cells = increments.cumulated(source.name, cells, incremental, spacings, findings)
    _check_incurred(source.name, cells, measures.formulas)
    contradictions.check_is_paid(table, cells)
    contradictions.check_no_total(table, cells)
    cells = _with_implied_measures(cells)
    is_underwriting = underwriting_years.are_underwriting(table, cells, origin_months)
    if not is_underwriting:
        findings += underwriting_years.developing_premium(cells)

    grain = GRAINS[settings.triangle_grain] if settings.triangle_grain else origin_months
    if grain < origin_months:
        raise InputError(f"Setting 'triangle_grain' is finer than the origins of {source.name}.")
    if grain > origin_months:
        cells = triangle_cells.coarsened(cells, grain, settings.fiscal_year_start - 1)
        spacings = dict.fromkeys(spacings, triangle_cells.Spacing(grain))
    prior_cells = _latest_prior_cells(table, prior_cells, cells, incremental, grain)
    cells = pd.concat([cells.assign(is_prior=False), prior_cells])
    return TriangleInput(
        cells=cells.reindex(columns=[*KEYS, "is_prior", *TRIANGLE_VALUES, *ORIGIN_VALUES]),
        origin_months=grain,
        spacings=spacings,
        columns=columns,
        made_of=triangle_amounts.in_words(measures, incremental, columns.get("amount", [])),
        amount_columns=list(chain.from_iterable(measures.formulas.values())),
        findings=findings,
        currencies=currencies,
        is_underwriting=is_underwriting,
        is_premium_earned=underwriting_years.is_premium_earned(table),
    )


def _segment_currencies(table: TextTable, segments: "pd.Series[str]") -> dict[str, str]:
    if not table.columns.get("currency"):
        return {}
    column = table.columns["currency"][0]
    codes = table.frame[column][segments.index].map(currency_codes.code_of)
    is_blank = codes.str.lower().isin(["", *BLANKS])
    differs_from_segment = codes != codes.groupby(segments).transform("first")
    bad_rows = codes.index[is_blank | differs_from_segment]
    if len(bad_rows):
        raise InputError(
            f"{table.location(bad_rows[0])}, column '{column}': each segment of a triangle must "
            "be in one currency. To value each currency apart, add that column to columns.segment."
        )
    return dict(zip(segments, codes, strict=True))


def in_one_currency(
    triangles: TriangleInput, assumptions: Assumptions, settings: Settings
) -> tuple[TriangleInput, dict[str, float], pd.DataFrame]:
    """Convert the triangles to the reporting currency.

    Also returns the rates, and rows of claim_summary that give each cell's movement under its currency.
    """
    cells = triangles.cells.sort_values(KEYS).reset_index(drop=True)
    codes = cells.segment.map(triangles.currencies)
    rates = rates_for(codes, cells.period.max(), assumptions.exchange_rates, settings)
    amounts = ["paid", "incurred", "premium"]
    cells[amounts] = cells[amounts].mul(codes.map(rates), axis=0)
    balances = pd.DataFrame({"paid_after": cells.paid, "estimate_after": cells.incurred - cells.paid}).fillna(
        0
    )
    movements = balances - by_row(balances, cells).shift(fill_value=0)
    keys = cells[KEYS].rename(columns={"origin_month": "accident_origin"})
    summary_rows = movements.join(keys).assign(part="currency", code=codes)
    return replace(triangles, cells=cells), rates, summary_rows


def _evaluate(formula: Formula, numbers: pd.DataFrame) -> "pd.Series[float]":
    """The formula's value in each cell. It is unknown only where all of its columns are."""
    return (numbers[list(formula)] * pd.Series(formula)).sum(axis=1, min_count=1)


def _check_measures(table: TextTable, numbers: pd.DataFrame, measures: triangle_amounts.Measures) -> None:
    """There must be paid or incurred, and a sum that holds on most rows must hold on all."""
    if not {"paid", "incurred"} & set(measures.formulas):
        raise no_column(table.source.name, list(numbers.columns) or table.source.header, ["paid"], "triangle")
    for identity in measures.sums:
        row = triangle_amounts.first_breach(numbers, identity)
        if row is not None:
            raise InputError(f"{table.location(row)}: {identity.broken}, though it is on most rows.")


def _unused_money(
    numbers: pd.DataFrame, cells: pd.DataFrame, measures: triangle_amounts.Measures
) -> list[Finding]:
    used_columns = identities.columns_of(measures.sums)
    for formula in measures.formulas.values():
        used_columns.update(formula)
    latest_rows = cells.groupby(ROW).period.idxmax()
    totals = numbers.loc[latest_rows].drop(columns=list(used_columns)).sum()
    return [
        not_used(str(column), total, " on the latest diagonal") for column, total in totals.items() if total
    ]


def _spacings(source: str, cells: pd.DataFrame, origin_months: int) -> dict[str, triangle_cells.Spacing]:
    limits.check_span(source, cells.origin_month.min(), cells.period.max(), "the cells")
    spacings = triangle_cells.spacings(source, cells, origin_months)
    step = min(spacing.step for spacing in spacings.values())
    span = int(cells.period.max() - cells.origin_month.min())
    limits.check_cells(source, cells.segment.nunique(), span // origin_months + 1, span // step + 1)
    return spacings


def _timings_in_titles(source: Source, cells: pd.DataFrame) -> dict[str, bool]:
    """Whether paid and incurred are incremental, for a long table whose title says so."""
    if wide.ACROSS in source.header or len(source.sheets) != 1:
        return {}
    (sheet,) = source.sheets.values()
    is_incremental = {}
    for measure in ("paid", "incurred"):
        timing = titles.timing_in(titles.within_file(sheet), measure)
        if timing and measure in cells:
            is_incremental[measure] = timing == "incremental"
    return is_incremental


def _with_implied_measures(cells: pd.DataFrame) -> pd.DataFrame:
    """Any two of paid, case reserves and incurred give the third. Reported less open is closed."""
    if {"open_count", "reported_count"} <= set(cells) and "closed_count" not in cells:
        cells = cells.assign(closed_count=cells.reported_count - cells.open_count)
    if "case_reserve" in cells and "incurred" not in cells:
        return cells.assign(incurred=cells.paid + cells.case_reserve)
    if "case_reserve" in cells and "paid" not in cells:
        return cells.assign(paid=cells.incurred - cells.case_reserve)
    return cells


def _check_incurred(source: str, cells: pd.DataFrame, formulas: dict[str, Formula]) -> None:
    """Where paid, case reserves and incurred are all given, they must agree."""
    if not {"paid", "case_reserve", "incurred"} <= set(cells):
        return
    amounts = cells[["paid", "case_reserve", "incurred"]].dropna()
    row = triangle_amounts.first_breach(amounts, Sum({"incurred": 1}, {"paid": 1, "case_reserve": 1}))
    if row is not None:
        paid, reserve, incurred = (written(formulas[name]) for name in amounts.columns)
        raise InputError(
            f"{source}: {incurred} is not {paid} + {reserve}, as in segment '{cells.segment[row]}' at "
            f"{last_day(cells.period[row])}. Mend the wrong one, or leave it out by setting columns.incurred "
            "or columns.case_reserve to nothing."
        )


def _latest_prior_cells(
    table: TextTable, prior_cells: pd.DataFrame, cells: pd.DataFrame, incremental: list[str], grain: int
) -> pd.DataFrame:
    """Each prior row as one cell at the valuation, for the origin before the first.

    A single cell has no step, so it gives no factor.
    """
    if prior_cells.empty:
        return prior_cells
    prior_rows = prior_cells.groupby("segment")
    latest = prior_rows.last()
    for measure in incremental:
        latest[measure] = prior_rows[measure].sum(min_count=1)
    if without_origins := set(latest.index) - set(cells.segment):
        cause = f"segment '{min(without_origins)}' has a prior row and no other origin"
        raise InputError(f"{table.source.name}: {cause}.")
    latest = _with_implied_measures(latest)
    message = (
        "The prior row is kept at its latest amounts, as the origin before the first, and gives no factor."
    )
    table.findings.extend(Finding("info", "prior_row", message, str(segment)) for segment in latest.index)
    segments = cells.groupby("segment")
    return latest.assign(
        origin_month=segments.origin_month.min() - grain, period=segments.period.max()
    ).reset_index()
