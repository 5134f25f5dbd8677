"""Ready-made triangles, long or wide, as cumulative cells on an even grid."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

from runoff import limits
from runoff.assumptions import Assumptions
from runoff.errors import InputError
from runoff.findings import Finding
from runoff.inputs.judgement import rates_for
from runoff.inputs.mapping import Columns, Formula, Sum, currency_codes, no_column, not_used, titles, written
from runoff.inputs.sources import Source
from runoff.inputs.sources import wide_triangles as wide
from runoff.inputs.triangles import (
    contradictions,
    increments,
    triangle_amounts,
    triangle_cells,
    triangle_dates,
    underwriting_years,
)
from runoff.inputs.triangles.triangle_padding import ROW, without_padding
from runoff.inputs.triangles.triangle_table import (
    KEYS,
    TextTable,
    as_long,
    in_their_places,
    numbers_in,
    segments_in,
)
from runoff.periods import GRAINS, last_day, month_of
from runoff.reading import BLANKS
from runoff.settings import Settings
from runoff.tables import ORIGIN_VALUES, TRIANGLE_VALUES

_KINDS = ("is_underwriting", "is_premium_earned")


@dataclass(frozen=True)
class TriangleInput:
    cells: pd.DataFrame  # segment, origin_month, period, is_prior and the values
    origin_months: int
    spacings: dict[str, triangle_cells.Spacing]  # by segment
    columns: Columns = field(default_factory=dict)
    made_of: dict[str, str] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    currencies: dict[str, str] = field(default_factory=dict)  # by segment, if they are to be converted
    is_underwriting: bool = False  # its origins are when policies began
    is_premium_earned: bool = False  # its name says so

    @property
    def layout(self) -> dict[str, Any]:
        """All that its cells do not say, fit for JSON."""
        spacings = {segment: asdict(spacing) for segment, spacing in self.spacings.items()}
        return {"origin_months": self.origin_months, "spacings": spacings} | {
            name: getattr(self, name) for name in _KINDS
        }

    @classmethod
    def laid_out(cls, cells: pd.DataFrame, layout: dict[str, Any]) -> "TriangleInput":
        spacings = {segment: triangle_cells.Spacing(**own) for segment, own in layout["spacings"].items()}
        return cls(
            cells, layout["origin_months"], spacings, **{name: layout.get(name, False) for name in _KINDS}
        )


def read_triangles(source: Source, settings: Settings) -> TriangleInput:
    table = as_long(source, settings)
    contradictions.check_not_ratios(table)
    columns, findings, numbers = table.columns, table.findings, numbers_in(table)
    given = numbers.drop(columns=[columns[name][0] for name in ORIGIN_VALUES if name in columns])
    known = pd.DataFrame({"segment": segments_in(table)})[given.notna().any(axis=1)]
    if known.empty:
        raise InputError(f"{source.name}: the triangle has no values.")
    codes = _currencies(table, known.segment) if settings.reporting_currency else {}
    when = triangle_dates.dated(table, known)
    keys = known.assign(origin_month=when.origin_month, period=when.period, is_prior=when.is_prior)
    contradictions.check_origins_run_down(table, keys)
    keys, numbers = in_their_places(table, keys, numbers.loc[known.index], list(given.columns))

    measures = triangle_amounts.measures_of(source.name, numbers, columns, table.stated)
    if not {"paid", "incurred"} & set(measures.formulas):
        raise no_column(source.name, list(numbers.columns) or source.header, ["paid"], "triangle")
    for known_sum in measures.sums:
        if (row := triangle_amounts.first_breach(numbers, known_sum)) is not None:
            raise InputError(f"{table.location(row)}: {known_sum.broken}, though it is on most rows.")
    cells = keys.assign(**{name: _total(numbers, formula) for name, formula in measures.formulas.items()})
    amounts = [name for name in TRIANGLE_VALUES if name in cells]
    cells = _up_to_valuation(table, cells.dropna(subset=amounts, how="all"), amounts, when)
    used = {c for own in (*measures.formulas.values(), *(s.nil for s in measures.sums)) for c in own}
    latest = numbers.loc[cells.groupby(ROW).period.idxmax()].drop(columns=list(used)).sum()
    findings += [not_used(str(c), total, " on the latest diagonal") for c, total in latest.items() if total]

    months = when.origins.months
    prior, cells = cells[cells.is_prior], cells[~cells.is_prior].drop(columns="is_prior")
    spacings = _spacings(source.name, cells, months)
    named = {name: timing == "incremental" for name in cells.columns if (timing := _in_titles(source, name))}
    incremental = increments.incremental(source.name, cells, named | measures.named, settings, findings)
    if incremental:
        cells = increments.cumulated(source.name, cells, incremental, spacings, findings)
    _check_incurred(source.name, cells, measures.formulas)
    contradictions.check_is_paid(table, cells)
    contradictions.check_no_total(table, cells)
    cells = _with_third(cells)
    is_underwriting = underwriting_years.are_underwriting(table, cells, months)
    findings += [] if is_underwriting else underwriting_years.developing_premium(cells)

    grain = GRAINS[settings.triangle_grain] if settings.triangle_grain else months
    if grain < months:
        raise InputError(f"Setting 'triangle_grain' is finer than the origins of {source.name}.")
    if grain > months:
        cells = triangle_cells.coarsened(cells, grain, settings.fiscal_year_start - 1)
        spacings = dict.fromkeys(spacings, triangle_cells.Spacing(grain))
    cells = pd.concat([cells.assign(is_prior=False), _prior(table, prior, cells, incremental, grain)])
    cells = cells.reindex(columns=[*KEYS, "is_prior", *TRIANGLE_VALUES, *ORIGIN_VALUES])
    made_of = triangle_amounts.in_words(measures, incremental, columns.get("amount", []))
    return TriangleInput(
        cells,
        grain,
        spacings,
        columns,
        made_of,
        findings,
        codes,
        is_underwriting,
        underwriting_years.is_premium_earned(table),
    )


def _currencies(table: TextTable, segments: "pd.Series[str]") -> dict[str, str]:
    for column in table.columns.get("currency", []):
        codes = table.frame[column][segments.index].map(currency_codes.code_of)
        odd = codes.str.lower().isin(["", *BLANKS]) | (codes != codes.groupby(segments).transform("first"))
        if odd.any():
            raise InputError(
                f"{table.location(codes.index[odd][0])}, column '{column}': each segment of a triangle must "
                "be in one currency. To value each currency apart, add that column to columns.segment."
            )
        return dict(zip(segments, codes, strict=True))
    return {}


def in_one_currency(
    given: TriangleInput, assumptions: Assumptions, settings: Settings
) -> tuple[TriangleInput, dict[str, float], pd.DataFrame]:
    """With the rates, and each cell's movement under its currency, as rows of claim_summary."""
    cells = given.cells.sort_values(KEYS).reset_index(drop=True)
    code = cells.segment.map(given.currencies)
    rates = rates_for(code, cells.period.max(), assumptions.exchange_rates, settings)
    amounts = ["paid", "incurred", "premium"]
    cells[amounts] = cells[amounts].mul(code.map(rates), axis=0)
    levels = pd.DataFrame({"paid_after": cells.paid, "estimate_after": cells.incurred - cells.paid}).fillna(0)
    moves = levels - levels.groupby([cells.segment, cells.origin_month]).shift(fill_value=0)
    keys = cells[KEYS].rename(columns={"origin_month": "accident_origin"})
    shares = moves.join(keys).assign(part="currency", code=code)
    return replace(given, cells=cells), rates, shares


def _total(numbers: pd.DataFrame, formula: Formula) -> "pd.Series[float]":
    return (numbers[list(formula)] * pd.Series(formula)).sum(axis=1, min_count=1)


def _up_to_valuation(
    table: TextTable, cells: pd.DataFrame, amounts: list[str], when: triangle_dates.Dated
) -> pd.DataFrame:
    source, settings, findings = table.source, table.settings, table.findings
    stated, in_title = triangle_dates.stated_month(source, settings)
    last = month_of(settings.as_of) - (settings.as_of.day < 28) if settings.as_of else None
    on_a_diagonal = next((month for month in (last, stated) if month in set(cells.period)), None)
    # A prior row's columns may be any ages, so it has no say in where the diagonal is.
    given = cells[~cells.is_prior]
    real = without_padding(source.name, given, amounts, when.origins.months, on_a_diagonal or last)
    if len(real) < len(given):
        message = "Zeros or repeated totals below the latest diagonal were read as cells not yet known."
        findings.append(Finding("info", "zero_fill", message, affected_count=len(given) - len(real)))
    prior = cells[cells.is_prior & cells[amounts].fillna(0).any(axis=1)]
    cells = pd.concat([real, prior])
    if stated is not None and stated != real.period.max():
        gap = triangle_dates.months_to_stated(table, when, int(real.period.max()), stated, in_title)
        cells = cells.assign(origin_month=cells.origin_month + gap, period=cells.period + gap)
    if last is None:
        return cells.sort_values(KEYS)
    latest = cells.period[~cells.is_prior].max()
    if when.by_age and len(prior):  # its last column is its latest
        cells.loc[prior.index, "period"] += latest - cells.period[prior.index].max()
    cells = cells[cells.period <= last]
    if cells.is_prior.all():
        raise InputError(f"{source.name}: no cell is dated on or before as_of, {settings.as_of}.")
    if settings.as_of and cells.period.max() < month_of(settings.as_of):
        day = last_day(cells.period.max())
        message = f"The triangle's last diagonal by as_of is {day}: it is valued then."
        findings.append(Finding("warning", "valued_earlier", message))
    return cells.sort_values(KEYS)


def _spacings(source: str, cells: pd.DataFrame, origin_months: int) -> dict[str, triangle_cells.Spacing]:
    limits.check_span(source, cells.origin_month.min(), cells.period.max(), "the cells")
    spacings = triangle_cells.spacings(source, cells, origin_months)
    step = min(spacing.step for spacing in spacings.values())
    span = int(cells.period.max() - cells.origin_month.min())
    limits.check_cells(source, cells.segment.nunique(), span // origin_months + 1, span // step + 1)
    return spacings


def _in_titles(source: Source, measure: str) -> str:
    """For a long table whose title, and not its columns, says whether it is cumulative."""
    if wide.ACROSS in source.header or measure not in ("paid", "incurred") or len(source.sheets) != 1:
        return ""
    return titles.timing_in(titles.of_sheet(next(iter(source.sheets.values())))[:-1], measure)


def _with_third(cells: pd.DataFrame) -> pd.DataFrame:
    """Any two of paid, case reserves and incurred give the third. So do reported and open counts."""
    if {"open_count", "reported_count"} <= set(cells) and "closed_count" not in cells:
        cells = cells.assign(closed_count=cells.reported_count - cells.open_count)
    if "case_reserve" in cells and "incurred" not in cells:
        return cells.assign(incurred=cells.paid + cells.case_reserve)
    if "case_reserve" in cells and "paid" not in cells:
        return cells.assign(paid=cells.incurred - cells.case_reserve)
    return cells


def _check_incurred(source: str, cells: pd.DataFrame, formulas: dict[str, Formula]) -> None:
    """Where all three are given, they must agree."""
    if not {"paid", "case_reserve", "incurred"} <= set(cells):
        return
    three = cells[["paid", "case_reserve", "incurred"]].dropna()
    row = triangle_amounts.first_breach(three, Sum({"incurred": 1}, {"paid": 1, "case_reserve": 1}))
    if row is not None:
        paid, reserve, incurred = (written(formulas[name]) for name in three.columns)
        raise InputError(
            f"{source}: {incurred} is not {paid} + {reserve}, as in segment '{cells.segment[row]}' at "
            f"{last_day(cells.period[row])}. Mend the wrong one, or leave it out by setting columns.incurred "
            "or columns.case_reserve to nothing."
        )


def _prior(
    table: TextTable, prior: pd.DataFrame, cells: pd.DataFrame, incremental: list[str], grain: int
) -> pd.DataFrame:
    """One cell at the valuation, as the origin before the first. It has no step, so it gives no factor."""
    if prior.empty:
        return prior
    rows, real = prior.groupby("segment"), cells.groupby("segment")
    latest = rows.last().assign(**{measure: rows[measure].sum(min_count=1) for measure in incremental})
    if lone := set(latest.index) - set(cells.segment):
        raise InputError(f"{table.source.name}: segment '{min(lone)}' has a prior row and no other origin.")
    latest = _with_third(latest)
    message = (
        "The prior row is kept at its latest amounts, as the origin before the first, and gives no factor."
    )
    table.findings.extend(Finding("info", "prior_row", message, str(segment)) for segment in latest.index)
    return latest.assign(origin_month=real.origin_month.min() - grain, period=real.period.max()).reset_index()
