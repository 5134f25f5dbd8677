"""An inflation index as the factor that brings each month's money to the valuation date."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from runoff.assumptions import Assumptions
from runoff.errors import InputError
from runoff.findings import Finding, Severity
from runoff.methods.arrays import Floats, Ints
from runoff.periods import first_day, month_of

IndexSeries = dict[int, float]  # the index in each month that the table has a row for


def price_factors(
    assumptions: Assumptions, first_months: "pd.Series[int]", valuation_months: Mapping[str, int]
) -> tuple[pd.DataFrame, list[Finding]]:
    """A row per indexed segment and month, and the findings about the index's coverage."""
    no_factors = pd.DataFrame({"segment": [], "period": [], "factor": []})
    series_by_segment = _series_by_segment(assumptions, first_months.index)
    if not series_by_segment:
        return no_factors, []
    frames = []
    findings = []
    for segment, first_month in first_months.items():
        name = str(segment)
        series = series_by_segment.get(name) or series_by_segment.get(None)
        if not series:
            message = "The inflation index has no rows for this segment, so real equals nominal."
            findings.append(Finding("warning", "no_index", message, name))
            continue
        valuation_month = valuation_months.get(name, int(first_month))
        months = np.arange(int(first_month), valuation_month + 1)
        log_index, finding = _log_index(series, months, name)
        if finding:
            findings.append(finding)
        factors = np.exp(log_index[-1] - log_index)
        frames.append(pd.DataFrame({"segment": segment, "period": months, "factor": factors}))
    if not frames:
        return no_factors, findings
    return pd.concat(frames), findings


def _series_by_segment(assumptions: Assumptions, segments: pd.Index) -> dict[str | None, IndexSeries]:
    """The key None has the series for every segment that has no rows of its own."""
    series_by_segment: dict[str | None, IndexSeries] = {}
    for row in assumptions.inflation_index:
        if row["segment"] is not None and row["segment"] not in segments:
            raise InputError(f"{row.location}: the input has no segment '{row['segment']}'.")
        series = series_by_segment.setdefault(row["segment"], {})
        month = month_of(row["date"])
        if month in series and series[month] != row["index"]:
            raise InputError(f"{row.location}: a second index value for {row['date']:%Y-%m}.")
        series[month] = row["index"]
    return series_by_segment


def _log_index(series: IndexSeries, months: Ints, segment: str) -> tuple[Floats, Finding | None]:
    """The logarithm of the index in each month, and a finding if the index does not cover the months.

    Between its dates the index moves geometrically.
    """
    index_months = np.array(sorted(series))
    log_levels = np.log([series[month] for month in index_months])
    log_index = np.interp(months, index_months, log_levels)
    longest_gap = max(index_months[0] - months[0], months[-1] - index_months[-1])
    if longest_gap <= 0:
        return log_index, None

    message = (
        f"The inflation index runs from {first_day(index_months[0]):%Y-%m} to "
        f"{first_day(index_months[-1]):%Y-%m}, but the history from {first_day(months[0]):%Y-%m} to "
        f"{first_day(months[-1]):%Y-%m}."
    )
    # A yearly index cannot be expected to reach the exact month, so a gap shorter than its usual interval
    # is extrapolated.
    can_extrapolate = len(index_months) > 1 and longest_gap < np.median(np.diff(index_months))
    if can_extrapolate:
        message += " Its nearest rate is carried on."
        monthly_rates = np.diff(log_levels) / np.diff(index_months)
        log_index += monthly_rates[0] * np.minimum(months - index_months[0], 0)
        log_index += monthly_rates[-1] * np.maximum(months - index_months[-1], 0)
    severity: Severity = "warning" if can_extrapolate else "error"
    is_uncovered = (months < index_months[0]) | (months > index_months[-1])
    finding = Finding(severity, "index_too_short", message, segment, affected_count=int(is_uncovered.sum()))
    return log_index, finding
