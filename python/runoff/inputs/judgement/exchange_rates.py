"""The exchange rates at the valuation date, from the table exchange_rates."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence

from runoff.assumptions import Row
from runoff.errors import InputError, listing
from runoff.inputs.mapping import currency_codes
from runoff.periods import last_day, month_of
from runoff.settings import Settings

# These are right only to within a few times. They serve to catch a rate that is upside down.
_ROUGH_UNITS_PER_DOLLAR = {
    **dict.fromkeys(("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD"), 1),
    **dict.fromkeys(("SEK", "NOK", "DKK", "CNY", "HKD"), 8),
    "ZAR": 15,
    "MXN": 18,
    "CZK": 23,
    "INR": 70,
    "JPY": 120,
    "HUF": 300,
    "KRW": 1200,
}
_NEAR_PARITY_FACTOR = 5  # between currencies that are closer than this, a rate is plausible either way up
_ROUGH_RATE_FACTOR = 3  # how many times too high or too low a rough rate may be
_CURRENCY_PAIR = re.compile(r"([A-Z]{3})[ /:-]*([A-Z]{3})")


def rates_for(codes: Iterable[str], month: int, table: Sequence[Row], settings: Settings) -> dict[str, float]:
    """Each currency's last rate in this month. A rate from an earlier month is never used."""
    reporting_currency = str(settings.reporting_currency).upper()
    daily_rates = _daily_rates(table, reporting_currency)
    rates = {}
    for code, date in sorted(daily_rates):  # a later date replaces an earlier date
        if month_of(date) == month:
            rates[code] = daily_rates[code, date]
    rates[reporting_currency] = 1.0

    needed_codes = sorted(set(codes))
    missing_codes = [code for code in needed_codes if code not in rates]
    if missing_codes:
        raise InputError(
            f"The table exchange_rates has no rate for {listing(missing_codes)} in the month to "
            f"{last_day(month)}. Add a row for each, with the {reporting_currency} that one unit is worth."
        )
    return {code: rates[code] for code in needed_codes}


def _daily_rates(table: Sequence[Row], reporting_currency: str) -> dict[tuple[str, dt.date], float]:
    """The table's rates by currency and date. Rows for the same currency and date must agree."""
    rates: dict[tuple[str, dt.date], float] = {}
    locations = {}
    for row in table:
        code, rate = _currency_and_rate(row, reporting_currency)
        key = (code, row["date"])
        if key not in rates:
            rates[key] = rate
            locations[key] = row.location
        elif rates[key] != rate:
            raise InputError(f"{row.location}: gives another rate than {locations[key]}, for the same day.")
        if code == reporting_currency and row["rate"] != 1:
            raise InputError(f"{row.location}: {code} is the reporting currency, so its rate must be 1.")
    return rates


def _currency_and_rate(row: Row, reporting_currency: str) -> tuple[str, float]:
    """A row's currency, and what one unit of it is worth in the reporting currency.

    The row may name a pair. The rate of GBP/JPY is the number of yen that one pound buys.
    """
    code = currency_codes.code_of(row["currency"])
    rate = row["rate"]
    pair = _CURRENCY_PAIR.fullmatch(code)
    if pair:
        base_currency, quote_currency = pair.groups()
        if base_currency == reporting_currency:
            return quote_currency, 1 / rate
        if quote_currency == reporting_currency:
            return base_currency, rate
        raise InputError(
            f"{row.location}: neither side of {code} is the reporting currency, {reporting_currency}."
        )
    if _is_upside_down(code, rate, reporting_currency):
        raise InputError(
            f"{row.location}: this makes one {code} worth {rate:g} {reporting_currency}, which is the wrong "
            f"way round. Write the currency as {reporting_currency}/{code} to say that one "
            f"{reporting_currency} buys {rate:g} {code}. Check the other rows too."
        )
    return code, rate


def _is_upside_down(code: str, rate: float, reporting_currency: str) -> bool:
    """Whether the rate is close to the reciprocal of the rough rate, where the two can be told apart."""
    if code not in _ROUGH_UNITS_PER_DOLLAR or reporting_currency not in _ROUGH_UNITS_PER_DOLLAR:
        return False
    rough_rate = _ROUGH_UNITS_PER_DOLLAR[reporting_currency] / _ROUGH_UNITS_PER_DOLLAR[code]
    is_near_parity = 1 / _NEAR_PARITY_FACTOR < rough_rate < _NEAR_PARITY_FACTOR
    is_near_reciprocal = 1 / _ROUGH_RATE_FACTOR < rate * rough_rate < _ROUGH_RATE_FACTOR
    return is_near_reciprocal and not is_near_parity
