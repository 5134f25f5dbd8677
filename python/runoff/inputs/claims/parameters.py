"""The valuation month and grains, from the settings and a first look at the rows."""

import datetime as dt
import math

import pandas as pd

from runoff import limits
from runoff.errors import InputError
from runoff.inputs.claims.calendars import Calendar
from runoff.inputs.mapping import Columns
from runoff.periods import GRAINS, month_of
from runoff.settings import Settings

SUMMARY_FORMAT = 3  # of claim_summary, which `runoff export-sql` users keep and load again
NO_CAP = 99_999_999_999_999
_END_OF_TIME = dt.date(9999, 12, 31)


def stated(
    settings: Settings,
    shape: str,
    columns: Columns,
    has_status: bool = False,
    has_estimates: bool = False,
    listed_above: float | None = None,
) -> dict[str, str]:
    """SQL for each parameter, as far as it is known before any row is read."""
    numbers = {
        "format_version": SUMMARY_FORMAT,
        "valuation_month": month_of(settings.as_of or _END_OF_TIME),
        "opening_month": month_of(settings.opening_date or _END_OF_TIME),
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
    return {name: str(int(value)) for name, value in numbers.items()} | {
        "as_of": f"cast('{settings.as_of or _END_OF_TIME}' as date)",
        "claim_cap": f"cast({settings.claim_cap or NO_CAP} as decimal(18, 4))",
        "listed_above": f"cast({NO_CAP if listed_above is None else listed_above} as decimal(18, 4))",
        "large_claim": f"cast({settings.large_claim or 0} as decimal(18, 4))",
    }


def select(parameters: dict[str, str], rest: str = "") -> str:
    return f"select {', '.join(f'{sql} as {name}' for name, sql in parameters.items())} {rest}"


def check_profile(source: str, profile: pd.DataFrame, settings: Settings) -> None:
    if profile.empty:
        when = f" dated on or before as_of, {settings.as_of}" if settings.as_of else ""
        raise InputError(f"{source}: there are no rows{when}.")
    if undated := int(profile.input_rows[profile.period.isna()].sum()):
        raise InputError(f"{source}: {undated:,} rows have no valuation_date or transaction_date.")
    limits.check_segments(source, profile.segment.nunique())
    last = max(profile.period.max(), month_of(settings.as_of or dt.date.min))
    limits.check_span(source, profile.period.min(), last, "valuation dates")


def shared_calendar(calendars: dict[str, Calendar], settings: Settings) -> Calendar:
    """The finest of the segments' calendars. The rest are listed apart, in own_calendars."""
    spacing = math.gcd(*(calendar.spacing for calendar in calendars.values()))
    if not settings.grain and spacing % 3 == 0 and spacing > GRAINS[settings.triangle_grain or "year"]:
        cause = f"is finer than the input, which is valued every {spacing} months"
        raise InputError(f"Setting 'triangle_grain' {cause}.")
    latest = max(calendar.valuation_month for calendar in calendars.values())
    return Calendar(latest, spacing, min(calendar.grain for calendar in calendars.values()))
