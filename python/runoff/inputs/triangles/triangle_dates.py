"""When each cell of a typed triangle began and was valued."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from runoff.errors import AmbiguousInput, InputError
from runoff.findings import Finding
from runoff.inputs.mapping import labels
from runoff.inputs.sources import Source, run_dates
from runoff.inputs.triangles.triangle_table import TextTable
from runoff.periods import GRAINS, first_day, last_day, month_of
from runoff.reading import BadValue
from runoff.settings import Settings


@dataclass(frozen=True)
class Dated:
    origin_month: "pd.Series[int]"
    period: "pd.Series[int]"
    is_prior: "pd.Series[bool]"
    origins: labels.Periods
    by_age: bool  # the dates of the cells follow from those of the origins


def dated(table: TextTable, known: pd.DataFrame) -> Dated:
    """`known` holds the segment of each row that has a value."""
    columns, settings, findings = table.columns, table.settings, table.findings
    offset, order, side = settings.fiscal_year_start - 1, settings.date_order, settings.period_labels
    texts = table.frame[columns["origin"][0]]
    is_prior = texts.map({text: bool(labels.PRIOR.search(text)) for text in texts.unique()}).astype(bool)
    if is_prior.all():
        raise InputError(f"{table.source.name}: there is no origin but '{texts[0]}'.")
    named = texts[~is_prior]
    origins = table.parse(
        columns["origin"], lambda _: labels.parse_origins(named.unique(), offset, order, side)
    )
    if origins.plain:
        message = f"Origins are plain numbers, so origin n is dated {labels.PLAIN_YEAR_ZERO} + n."
        findings.append(Finding("info", "plain_origins", message))
    start = texts.map(origins.starts).fillna(min(origins.starts.values()) - origins.months).astype(int)

    column = columns.get("valuation_date") or columns["development"]
    across = table.frame[column[0]]
    ages = {text: labels.parse_age(text) for text in across.unique()}
    numeric = [age for age in ages.values() if age is not None]
    are_ages = "valuation_date" not in columns and len(numeric) > len(ages) / 2 and min(numeric) <= 1500
    is_like_origins = (
        not origins.plain and min(numeric, default=0) > 12 and set(across) >= set(origins.starts)
    )
    if are_ages and not is_like_origins:
        table.parse(column, lambda _: _all_ages(ages))
        rows = known.assign(origin_month=start, age=across.map(ages))[~is_prior[known.index]]
        months = _ages_in_months(table.source.name, rows, sorted(numeric), origins.months, settings)
        is_split = any("/" in text or "-" in text for text in texts.unique())
        if origins.fiscal and not (offset and (is_split or side)):
            setting = "period_labels" if offset else "fiscal_year_start"
            findings.append(_fiscal_labels(named.iloc[0], int(start[~is_prior].iloc[0]), setting))
        return Dated(start, start + across.map(ages).map(months) - 1, is_prior, origins, True)

    valuations = table.parse(column, lambda own: labels.parse_valuations(own, offset, order))
    period, real = across.map(valuations), known.index[~is_prior[known.index]]
    if labels.named_periods(valuations, offset, order):  # years of the same kind as the origins
        return Dated(start, period - 12 * bool(side == "end" and offset), is_prior, origins, True)
    youngest = int((period - start)[real].min())
    if side != "end":
        period += labels.months_to_period_end(valuations, youngest, origins.months, order)
    is_fiscal = origins.months == 12 and (origins.fiscal or offset)
    if is_fiscal and (earlier := _to_own_year(period[real], start[real], offset)):
        start += earlier
        findings.append(_fiscal_labels(texts[real[0]], int(start[real[0]]), "fiscal_year_start"))
    return Dated(start, period, is_prior, origins, False)


def _to_own_year(period: "pd.Series[int]", start: "pd.Series[int]", offset: int) -> int:
    """Months to move fiscal years by: they end when they are valued, and none is valued before it starts."""
    youngest = int((period - start).min())
    if offset or (period % 12).nunique() > 1:
        return -12 * (-12 <= youngest < 0)
    return youngest - 11 if 0 <= youngest < 23 else 0


def _fiscal_labels(label: str, start: int, setting: str) -> Finding:
    message = f"Origin '{label}' was read as starting on {first_day(start)}. If it does not, set {setting}."
    return Finding("warning", "fiscal_year_assumed", message)


def stated_month(source: Source, settings: Settings) -> tuple[int | None, bool]:
    """The valuation month that a title gives, or failing that a name; and whether it was a title."""
    sheets = list(source.sheets.values())
    in_titles = {text for sheet in sheets for _, text in run_dates.in_headings(sheet)}
    try:
        texts = in_titles or set(filter(None, map(run_dates.month_in_name, sheets)))
        dates = run_dates.parsed(texts, source.name, settings)
    except InputError:
        return None, False  # the triangle's own labels date it
    months = {month_of(date) - (date.day == 1) for date in dates.values() if date.day == 1 or date.day >= 28}
    return (months.pop(), bool(in_titles)) if len(months) == 1 else (None, False)


def months_to_stated(table: TextTable, when: Dated, last: int, stated: int, in_title: bool) -> int:
    """How far to move every cell, when the labels say that the last diagonal is not at the stated month."""
    source, settings, findings = table.source.name, table.settings, table.findings
    gap, is_fiscal = stated - last, when.origins.fiscal and settings.fiscal_year_start == 1
    names_its_end = gap == -12 and settings.fiscal_year_start != 1 and not settings.period_labels
    if when.by_age and in_title and (when.origins.plain or names_its_end or (is_fiscal and abs(gap) < 12)):
        findings[:] = [own for own in findings if own.code not in ("fiscal_year_assumed", "plain_origins")]
        return gap
    said = f"Its {'title' if in_title else 'name'} says {last_day(stated)}"
    message = f"{said}, but its labels put the last diagonal at {last_day(last)}."
    if in_title and when.by_age and not settings.as_of and abs(gap) < 12:
        raise InputError(
            f"{source}: {message} If every year ends in that month, set fiscal_year_start to "
            f"{(stated + 1) % 12 + 1}. If the years are calendar years, head the columns with their true "
            "ages in months, or with dates."
        )
    findings.append(Finding("warning", "dates_disagree", f"{message} The labels were followed."))
    return 0


def _all_ages(ages: Mapping[str, int | None]) -> None:
    for text, age in ages.items():
        if age is None:
            raise BadValue(text, "is not a development period")


def _ages_in_months(
    source: str, known: pd.DataFrame, ages: list[int], origin_months: int, settings: Settings
) -> dict[int, int]:
    gap = math.gcd(*(age - ages[0] for age in ages)) or ages[0]
    if gap in (3, 6, 12) and settings.development_grain in (None, "month"):
        return {age: age + gap * (ages[0] == 0) for age in ages}
    start = settings.development_start if settings.development_start is not None else ages[0]
    if start > 1 or start > ages[0]:
        raise AmbiguousInput(
            f"{source}: development starts at {ages[0]}. Set development_start to 0 or 1 to say "
            "what an origin's own period would be called.",
            "development_start",
            ["0", "1"],
        )
    if settings.development_grain:
        step = GRAINS[settings.development_grain]
    else:
        # Each origin has one period less than the last, unless development is finer than origins.
        latest = known.groupby(["segment", "origin_month"]).age.max().reset_index()
        apart = latest.groupby("segment")[["origin_month", "age"]].diff()
        strides = (-apart.age * origin_months / apart.origin_month).dropna()
        strides = strides[strides > 0]
        stride = int(strides.mode().iloc[0]) if len(strides) else 1
        is_finer = stride in (2, 3, 4, 12) and origin_months % stride == 0
        step = origin_months // stride if is_finer else origin_months
    return {age: (age - start + 1) * step for age in ages}
