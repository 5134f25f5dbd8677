"""Where a triangle ends: by its labels, by the date in its title or name, and by the setting `as_of`."""

from typing import NamedTuple

import pandas as pd

from runoff.errors import InputError
from runoff.findings import Finding
from runoff.inputs.mapping import MONTH_END_DAY
from runoff.inputs.sources import Source, run_dates
from runoff.inputs.triangles.triangle_dates import CellDates
from runoff.inputs.triangles.triangle_padding import without_padding
from runoff.inputs.triangles.triangle_table import KEYS, TextTable
from runoff.periods import last_day, month_of
from runoff.settings import Settings


class _StatedValuation(NamedTuple):
    month: int
    is_from_title: bool  # and not from the name of a sheet, a file or a folder


def up_to_valuation(
    table: TextTable, cells: pd.DataFrame, amounts: list[str], dates: CellDates
) -> pd.DataFrame:
    """The cells, sorted, without padding and without any cell after `as_of`."""
    source = table.source.name
    as_of = table.settings.as_of
    stated = _stated_valuation(table.source, table.settings)
    as_of_month = None  # the last month that has ended by as_of
    if as_of:
        as_of_month = month_of(as_of) if as_of.day >= MONTH_END_DAY else month_of(as_of) - 1
    valuation_month = as_of_month
    diagonals = set(cells.period)
    if stated and stated.month in diagonals and as_of_month not in diagonals:
        valuation_month = stated.month

    # A prior row's columns may be any ages, so that row has no say in where the diagonal is.
    origin_cells = cells[~cells.is_prior]
    real_cells = without_padding(source, origin_cells, amounts, dates.origins.months, valuation_month)
    if padding_count := len(origin_cells) - len(real_cells):
        message = "Zeros or repeated totals below the latest diagonal were read as cells not yet known."
        table.findings.append(Finding("info", "zero_fill", message, affected_count=padding_count))
    prior_cells = cells[cells.is_prior & cells[amounts].fillna(0).any(axis=1)]
    cells = pd.concat([real_cells, prior_cells])
    if stated and stated.month != real_cells.period.max():
        shift = _shift_to_stated(table, dates, int(real_cells.period.max()), stated)
        cells = cells.assign(origin_month=cells.origin_month + shift, period=cells.period + shift)
    if not as_of:
        return cells.sort_values(KEYS)

    if dates.by_age and len(prior_cells):  # the prior row's last column is on the latest diagonal
        latest_month = cells.period[~cells.is_prior].max()
        cells.loc[prior_cells.index, "period"] += latest_month - cells.period[prior_cells.index].max()
    cells = cells[cells.period <= as_of_month]
    if cells.is_prior.all():
        raise InputError(f"{source}: no cell is dated on or before as_of, {as_of}.")
    if cells.period.max() < month_of(as_of):
        message = (
            f"The triangle's last diagonal by as_of is {last_day(cells.period.max())}: it is valued then."
        )
        table.findings.append(Finding("warning", "valued_earlier", message))
    return cells.sort_values(KEYS)


def _stated_valuation(source: Source, settings: Settings) -> _StatedValuation | None:
    """The one valuation month that the titles give or, failing that, the names."""
    sheets = list(source.sheets.values())
    title_texts = {text for sheet in sheets for _, text in run_dates.in_headings(sheet)}
    try:
        texts = title_texts or set(filter(None, map(run_dates.month_in_name, sheets)))
        dates = run_dates.parse_valuation_dates(texts, source.name, settings)
    except InputError:
        return None  # the triangle's labels are enough to date it
    months = set()
    for date in dates.values():
        if date.day == 1:  # this stands for the evening before
            months.add(month_of(date) - 1)
        elif date.day >= MONTH_END_DAY:
            months.add(month_of(date))
    if len(months) != 1:
        return None
    return _StatedValuation(months.pop(), is_from_title=bool(title_texts))


def _shift_to_stated(table: TextTable, dates: CellDates, last_diagonal: int, stated: _StatedValuation) -> int:
    """The months by which to move every cell, when the labels do not end at the stated month."""
    settings = table.settings
    gap = stated.month - last_diagonal
    is_within_a_year = abs(gap) < 12
    has_fiscal_start = settings.fiscal_year_start != 1
    is_fiscal_start_unknown = dates.origins.fiscal and not has_fiscal_start and is_within_a_year
    are_years_named_for_ends = gap == -12 and has_fiscal_start and not settings.period_labels
    title_may_date_cells = dates.by_age and stated.is_from_title
    if title_may_date_cells and (dates.origins.plain or are_years_named_for_ends or is_fiscal_start_unknown):
        settled_codes = ("fiscal_year_assumed", "plain_origins")
        table.findings[:] = [finding for finding in table.findings if finding.code not in settled_codes]
        return gap

    message = (
        f"Its {'title' if stated.is_from_title else 'name'} says {last_day(stated.month)}, "
        f"but its labels put the last diagonal at {last_day(last_diagonal)}."
    )
    if title_may_date_cells and not settings.as_of and is_within_a_year:
        next_calendar_month = (stated.month + 1) % 12 + 1
        raise InputError(
            f"{table.source.name}: {message} If every year ends in that month, set fiscal_year_start to "
            f"{next_calendar_month}. If the years are calendar years, head the columns with their true "
            "ages in months, or with dates."
        )
    table.findings.append(Finding("warning", "dates_disagree", f"{message} The labels were followed."))
    return 0
