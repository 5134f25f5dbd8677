"""An inflation index as the factor that brings each month's money to the valuation date."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from runoff.assumptions import Assumptions
from runoff.errors import InputError
from runoff.findings import Finding, Severity
from runoff.periods import first_day, month_of


def price_factors(
    assumptions: Assumptions, first_months: "pd.Series[int]", valuation_months: Mapping[str, int]
) -> tuple[pd.DataFrame, list[Finding]]:
    """A row per indexed segment and month. Between its dates the index moves geometrically."""
    points: dict[str | None, dict[int, float]] = {}
    for row in assumptions.inflation_index:
        if row["segment"] is not None and row["segment"] not in first_months.index:
            raise InputError(f"{row.location}: the input has no segment '{row['segment']}'.")
        series = points.setdefault(row["segment"], {})
        if series.setdefault(month_of(row["date"]), row["index"]) != row["index"]:
            raise InputError(f"{row.location}: a second index value for {row['date']:%Y-%m}.")
    frames, findings = [], []
    for segment, first in first_months.items() if points else []:
        series = points.get(str(segment)) or points.get(None, {})
        if not series:
            message = "The inflation index has no rows for this segment, so real equals nominal."
            findings.append(Finding("warning", "no_index", message, str(segment)))
            continue
        known, valuation_month = np.array(sorted(series)), valuation_months.get(str(segment), int(first))
        levels = np.log([series[month] for month in known])
        months = np.arange(int(first), valuation_month + 1)
        logs = np.interp(months, known, levels)
        uncovered = max(known[0] - first, valuation_month - known[-1])
        if uncovered > 0:
            # A yearly index cannot be expected to reach the very month.
            tolerable = len(known) > 1 and uncovered < np.median(np.diff(known))
            message = (
                f"The inflation index runs from {first_day(known[0]):%Y-%m} to "
                f"{first_day(known[-1]):%Y-%m}, but the history from {first_day(first):%Y-%m} to "
                f"{first_day(valuation_month):%Y-%m}."
            )
            if tolerable:
                message += " Its nearest rate is carried on."
                rates = np.diff(levels) / np.diff(known)
                logs += rates[0] * np.minimum(months - known[0], 0)
                logs += rates[-1] * np.maximum(months - known[-1], 0)
            severity: Severity = "warning" if tolerable else "error"
            count = int(((months < known[0]) | (months > known[-1])).sum())
            findings.append(Finding(severity, "index_too_short", message, str(segment), affected_count=count))
        frames.append(pd.DataFrame({"segment": segment, "period": months, "factor": np.exp(logs[-1] - logs)}))
    empty = pd.DataFrame({"segment": [], "period": [], "factor": []})
    return pd.concat(frames) if frames else empty, findings
