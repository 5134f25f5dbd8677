"""The valuation month and grains, from the settings and a first look at the rows."""

import datetime as dt
import math

import pandas as pd

from runoff import limits
from runoff.errors import InputError
from runoff.inputs.claims.calendars import Calendar
from runoff.inputs.claims.claim_rows import END_OF_TIME
from runoff.inputs.mapping import Columns
from runoff.periods import GRAINS, month_of
from runoff.settings import Settings

SUMMARY_FORMAT = 3  # the format of claim_summary, which users of `runoff export-sql` store and load again
NO_CAP = 99_999_999_999_999


def initial_values(
    settings: Settings,
    shape: str,
    columns: Columns,
    has_status: bool = False,
    has_estimates: bool = False,
    listed_above: float | None = None,
) -> dict[str, str]:
    """SQL for each parameter, as far as it is known before any row is read."""
    as_of = settings.as_of or END_OF_TIME
    integers = {
        "format_version": SUMMARY_FORMAT,
        "valuation_month": month_of(as_of),
        "opening_month": month_of(settings.opening_date or END_OF_TIME),
        "spacing": 1,
        "grain": GRAINS[settings.grain or "month"],
        "triangle_grain": GRAINS[settings.triangle_grain or "year"],
        "fiscal_offset": settings.fiscal_year_start - 1,
        "is_ledger": shape == "transactions",
        "has_accident_dates": "accident_date" in columns,
        "has_status": has_status,
        "status_from_estimate": not has_status and has_estimates,
        "list_open_claims": settings.engine == "duckdb",
        "most_large_claims": limits.LARGE_CLAIMS,
    }
    amounts = {
        "claim_cap": settings.claim_cap or NO_CAP,
        "listed_above": NO_CAP if listed_above is None else listed_above,
        "large_claim": settings.large_claim or 0,
    }
    values = {name: str(int(value)) for name, value in integers.items()}
    values["as_of"] = f"cast('{as_of}' as date)"
    values |= {name: f"cast({amount} as decimal(18, 4))" for name, amount in amounts.items()}
    return values


def select(values: dict[str, str], clauses: str = "") -> str:
    """A SELECT of the parameters. `clauses` is a FROM or a WHERE to follow them."""
    columns = ", ".join(f"{sql} as {name}" for name, sql in values.items())
    return f"select {columns} {clauses}"


def check_profile(source: str, profile: pd.DataFrame, settings: Settings) -> None:
    if profile.empty:
        when = f" dated on or before as_of, {settings.as_of}" if settings.as_of else ""
        raise InputError(f"{source}: there are no rows{when}.")
    if undated_rows := int(profile.input_rows[profile.period.isna()].sum()):
        raise InputError(f"{source}: {undated_rows:,} rows have no valuation_date or transaction_date.")
    limits.check_segments(source, profile.segment.nunique())
    last_month = max(profile.period.max(), month_of(settings.as_of or dt.date.min))
    limits.check_span(source, profile.period.min(), last_month, "valuation dates")


def shared_calendar(calendars: dict[str, Calendar], settings: Settings) -> Calendar:
    """The finest of the segments' calendars. The table own_calendars lists the segments that differ."""
    spacing = math.gcd(*(calendar.spacing for calendar in calendars.values()))
    is_whole_quarters = spacing % GRAINS["quarter"] == 0
    if not settings.grain and is_whole_quarters and spacing > GRAINS[settings.triangle_grain or "year"]:
        cause = f"is finer than the input, which is valued every {spacing} months"
        raise InputError(f"Setting 'triangle_grain' {cause}.")
    latest_month = max(calendar.valuation_month for calendar in calendars.values())
    finest_grain = min(calendar.grain for calendar in calendars.values())
    return Calendar(latest_month, spacing, finest_grain)
