"""The valuation month and grains, from the settings and a first look at the rows."""

import datetime as dt
import math

import pandas as pd

from runoff import limits
from runoff.errors import Refusal
from runoff.inputs.names import Columns
from runoff.periods import GRAINS, month_of
from runoff.settings import Settings

SUMMARY_FORMAT = 1  # of claim_summary, which `runoff export-sql` users keep and load again
NO_CAP = 99_999_999_999_999
_END_OF_TIME = dt.date(9999, 12, 31)


def stated(settings: Settings, shape: str, columns: Columns) -> dict[str, str]:
    """SQL for each parameter, as far as it is known before any row is read."""
    has_status = bool({"status", "close_date"} & set(columns))
    numbers = {
        "format_version": SUMMARY_FORMAT,
        "valuation_month": month_of(settings.as_of or _END_OF_TIME),
        "spacing": 1,
        "grain": GRAINS[settings.grain or "month"],
        "triangle_grain": GRAINS[settings.triangle_grain or "year"],
        "fiscal_offset": settings.fiscal_year_start - 1,
        "is_ledger": shape == "transactions",
        "has_accident_dates": "accident_date" in columns,
        "has_status": has_status,
        "status_from_estimate": not has_status and "reserve_change" in columns,
        "list_open_claims": settings.engine == "duckdb",
    }
    return {name: str(int(value)) for name, value in numbers.items()} | {
        "as_of": f"cast('{settings.as_of or _END_OF_TIME}' as date)",
        "claim_cap": f"cast({settings.claim_cap or NO_CAP} as decimal(18, 4))",
    }


def select(parameters: dict[str, str], rest: str = "") -> str:
    return f"select {', '.join(f'{sql} as {name}' for name, sql in parameters.items())} {rest}"


def check_profile(source: str, profile: pd.DataFrame, settings: Settings) -> None:
    if profile.empty:
        when = f" dated on or before as_of, {settings.as_of}" if settings.as_of else ""
        raise Refusal(f"{source}: there are no rows{when}.")
    if undated := int(profile.claims[profile.period.isna()].sum()):
        raise Refusal(f"{source}: {undated:,} rows have no valuation_date or transaction_date.")
    limits.check_segments(source, profile.segment.nunique())
    last = max(profile.period.max(), month_of(settings.as_of or dt.date.min))
    limits.check_span(source, profile.period.min(), last, "valuation dates")


def from_profile(profile: pd.DataFrame, settings: Settings) -> dict[str, str]:
    months = sorted(set(profile.period.astype(int)))
    spacing = math.gcd(12, *(month - months[0] for month in months))
    # A few rows on change can fall a quarter apart by chance; a real extract has many claims.
    per_month = profile.claims.sum() / len(months)
    if spacing not in (3, 6, 12) or len(months) == 1 or (len(months) < 4 and spacing < 12 and per_month < 5):
        spacing = 1
    valuation = months[-1]
    if settings.as_of:
        # The latest valuation that has fallen due, whether or not anything moved in it.
        due = month_of(settings.as_of + dt.timedelta(days=1)) - 1
        valuation += max(0, due - valuation) // spacing * spacing
    grain = GRAINS[settings.grain] if settings.grain else {6: 12}.get(spacing, spacing)
    if grain > GRAINS[settings.triangle_grain or "year"]:
        raise Refusal(
            f"Setting 'triangle_grain' is finer than the input, which is valued every {spacing} months."
        )
    return {"valuation_month": str(valuation), "spacing": str(spacing), "grain": str(grain)}


def in_summary(summary: pd.DataFrame) -> dict[str, int]:
    rows = summary[summary.part == "parameter"]
    return {str(code): int(value) for code, value in zip(rows.code, rows.paid_after, strict=True)}
