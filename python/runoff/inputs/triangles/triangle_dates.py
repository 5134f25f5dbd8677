"""The origin month and the valuation month of each cell of a ready-made triangle."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from runoff.errors import AmbiguousInput, InputError
from runoff.findings import Finding
from runoff.inputs.mapping import PLAIN_YEAR_ZERO, Periods, labels
from runoff.inputs.triangles.triangle_table import TextTable
from runoff.periods import GRAINS, first_day
from runoff.reading import BadValue
from runoff.settings import Settings

_LARGEST_FIRST_AGE = 1500  # development labels that start above this are years or dates, and not ages


@dataclass(frozen=True)
class CellDates:
    origin_month: "pd.Series[int]"
    period: "pd.Series[int]"  # the month of the valuation
    is_prior: "pd.Series[bool]"
    origins: Periods
    by_age: bool  # the dates of the cells follow from the dates of the origins


@dataclass(frozen=True)
class _Origins:
    """The origin of each row of the table."""

    label: "pd.Series[str]"
    start: "pd.Series[int]"
    is_prior: "pd.Series[bool]"
    periods: Periods


def cell_dates(table: TextTable, filled_rows: pd.DataFrame) -> CellDates:
    """`filled_rows` holds the segment of each row of the table that has a value."""
    origins = _read_origins(table)
    column = (table.columns.get("valuation_date") or table.columns["development"])[0]
    ages = {label: labels.parse_age(label) for label in table.frame[column].unique()}
    if "valuation_date" not in table.columns and _are_ages(ages, origins.periods):
        return _dates_from_ages(table, filled_rows, origins, column, ages)
    return _dates_from_valuations(table, filled_rows, origins, column)


def _read_origins(table: TextTable) -> _Origins:
    settings = table.settings
    texts = table.frame[table.columns["origin"][0]]
    is_prior = texts.map({text: bool(labels.PRIOR.search(text)) for text in texts.unique()}).astype(bool)
    if is_prior.all():
        raise InputError(f"{table.source.name}: there is no origin but '{texts[0]}'.")

    def parse_without_prior(_: list[str]) -> Periods:
        return labels.parse_origins(
            texts[~is_prior].unique(),
            settings.fiscal_year_start - 1,
            settings.date_order,
            settings.period_labels,
        )

    periods = table.parse(table.columns["origin"], parse_without_prior)
    if periods.plain:
        message = f"Origins are plain numbers, so origin n is dated {PLAIN_YEAR_ZERO} + n."
        table.findings.append(Finding("info", "plain_origins", message))
    prior_start = min(periods.starts.values()) - periods.months
    start = texts.map(periods.starts).fillna(prior_start).astype(int)
    return _Origins(texts, start, is_prior, periods)


def _are_ages(ages: Mapping[str, int | None], origins: Periods) -> bool:
    """Whether the development labels are ages, and not valuation years such as 2024 or 24."""
    numbers = [age for age in ages.values() if age is not None]
    if len(numbers) <= len(ages) / 2 or min(numbers) > _LARGEST_FIRST_AGE:
        return False
    repeat_the_origins = not origins.plain and min(numbers) > 12 and set(ages) >= set(origins.starts)
    return not repeat_the_origins


def _dates_from_ages(
    table: TextTable,
    filled_rows: pd.DataFrame,
    origins: _Origins,
    column: str,
    ages: Mapping[str, int | None],
) -> CellDates:
    settings = table.settings
    sorted_ages = table.parse([column], lambda _: _sorted_ages(ages))
    age = table.frame[column].map(ages)
    rows = filled_rows.assign(origin_month=origins.start, age=age)[~origins.is_prior[filled_rows.index]]
    months_by_age = _ages_in_months(table.source.name, rows, sorted_ages, origins.periods.months, settings)

    has_fiscal_start = settings.fiscal_year_start != 1
    names_both_years = any("/" in label or "-" in label for label in origins.label.unique())
    is_start_certain = has_fiscal_start and (names_both_years or settings.period_labels)
    if origins.periods.fiscal and not is_start_certain:
        setting = "period_labels" if has_fiscal_start else "fiscal_year_start"
        label = origins.label[~origins.is_prior].iloc[0]
        start = int(origins.start[~origins.is_prior].iloc[0])
        table.findings.append(_fiscal_year_warning(label, start, setting))
    period = origins.start + age.map(months_by_age) - 1
    return CellDates(origins.start, period, origins.is_prior, origins.periods, by_age=True)


def _dates_from_valuations(
    table: TextTable, filled_rows: pd.DataFrame, origins: _Origins, column: str
) -> CellDates:
    fiscal_offset = table.settings.fiscal_year_start - 1
    date_order = table.settings.date_order
    labels_are_ends = table.settings.period_labels == "end"
    valuations = table.parse(
        [column], lambda texts: labels.parse_valuations(texts, fiscal_offset, date_order)
    )
    period = table.frame[column].map(valuations)
    start = origins.start
    if labels.named_periods(valuations, fiscal_offset, date_order):  # years of the same kind as the origins
        if labels_are_ends and fiscal_offset:
            period = period - 12
        return CellDates(start, period, origins.is_prior, origins.periods, by_age=True)

    rows = filled_rows.index[~origins.is_prior[filled_rows.index]]
    youngest_age = int((period - start)[rows].min())
    if not labels_are_ends:
        period += labels.months_to_period_end(valuations, youngest_age, origins.periods.months, date_order)
    are_fiscal_years = origins.periods.months == 12 and (origins.periods.fiscal or fiscal_offset)
    shift = _fiscal_year_shift(period[rows], start[rows], fiscal_offset) if are_fiscal_years else 0
    if shift:
        start = start + shift
        warning = _fiscal_year_warning(origins.label[rows[0]], int(start[rows[0]]), "fiscal_year_start")
        table.findings.append(warning)
    return CellDates(start, period, origins.is_prior, origins.periods, by_age=False)


def _fiscal_year_shift(period: "pd.Series[int]", start: "pd.Series[int]", fiscal_offset: int) -> int:
    """The months by which to move fiscal years, so that the valuations fit them."""
    youngest_age = int((period - start).min())
    if fiscal_offset or (period % 12).nunique() > 1:
        # No year is valued before it starts. If one seems to be, the years are named for their ends.
        return -12 if -12 <= youngest_age < 0 else 0
    # Every valuation is in the same month of the year, so the years end then, 11 months after they start.
    shift = youngest_age - 11
    return shift if abs(shift) < 12 else 0


def _fiscal_year_warning(label: str, start: int, setting: str) -> Finding:
    message = f"Origin '{label}' was read as starting on {first_day(start)}. If it does not, set {setting}."
    return Finding("warning", "fiscal_year_assumed", message)


def _sorted_ages(ages: Mapping[str, int | None]) -> list[int]:
    """The age of every label. A label that has no age is an error."""
    numbers = []
    for label, age in ages.items():
        if age is None:
            raise BadValue(label, "is not a development period")
        numbers.append(age)
    return sorted(numbers)


def _ages_in_months(
    source: str, rows: pd.DataFrame, ages: list[int], origin_months: int, settings: Settings
) -> dict[int, int]:
    """For each age, the months from the start of an origin to the end of that development period."""
    first_age = ages[0]
    gap = math.gcd(*(age - first_age for age in ages)) or first_age
    are_months = gap in (3, 6, 12) and settings.development_grain in (None, "month")
    if are_months:
        months_to_add = gap if first_age == 0 else 0  # 0, 12, 24 stands for 12, 24, 36
        return {age: age + months_to_add for age in ages}

    start = settings.development_start if settings.development_start is not None else first_age
    if start > 1 or start > first_age:
        raise AmbiguousInput(
            f"{source}: development starts at {first_age}. Set development_start to 0 or 1 to say "
            "what an origin's own period would be called.",
            "development_start",
            ["0", "1"],
        )
    if settings.development_grain:
        step = GRAINS[settings.development_grain]
    else:
        step = _development_months(rows, origin_months)
    return {age: (age - start + 1) * step for age in ages}


def _development_months(rows: pd.DataFrame, origin_months: int) -> int:
    """The length of a development period, from the shape of the triangle.

    Each origin has one period fewer than the origin before, unless development is finer than origins. Years
    that each have four periods fewer, for example, develop by quarter.
    """
    latest_ages = rows.groupby(["segment", "origin_month"]).age.max().reset_index()
    changes = latest_ages.groupby("segment")[["origin_month", "age"]].diff()
    periods_fewer = (-changes.age * origin_months / changes.origin_month).dropna()
    periods_fewer = periods_fewer[periods_fewer > 0]
    periods_per_origin = int(periods_fewer.mode().iloc[0]) if len(periods_fewer) else 1
    is_finer = periods_per_origin in (2, 3, 4, 12) and origin_months % periods_per_origin == 0
    return origin_months // periods_per_origin if is_finer else origin_months
