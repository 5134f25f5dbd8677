"""The rates of the valuation date, from the table exchange_rates."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence

from runoff.assumptions import Row
from runoff.errors import InputError, listing
from runoff.inputs.mapping import currency_codes
from runoff.periods import last_day, month_of
from runoff.settings import Settings

# Units to the US dollar, to within a few times. They serve only to catch a rate that is upside down.
_ROUGHLY = dict.fromkeys("USD EUR GBP CHF CAD AUD NZD SGD".split(), 1) | {"JPY": 120, "INR": 70, "KRW": 1200}
_ROUGHLY |= dict.fromkeys("SEK NOK DKK CNY HKD".split(), 8) | {"MXN": 18, "ZAR": 15, "CZK": 23, "HUF": 300}


def _worth(row: Row, home: str) -> tuple[str, float]:
    """A currency, and what one unit is worth at home. GBP/JPY is the yen that a pound buys."""
    code, rate = currency_codes.code_of(row["currency"]), row["rate"]
    if pair := re.fullmatch(r"([A-Z]{3})[ /:-]*([A-Z]{3})", code):
        if home not in pair.groups():
            raise InputError(f"{row.location}: neither side of {code} is the reporting currency, {home}.")
        return (pair[2], 1 / rate) if pair[1] == home else (pair[1], rate)
    usual = _ROUGHLY[home] / _ROUGHLY[code] if {home, code} <= set(_ROUGHLY) else 1
    if not 1 / 5 < usual < 5 and 1 / 3 < rate * usual < 3:
        raise InputError(
            f"{row.location}: this makes one {code} worth {rate:g} {home}, which is the wrong way round. "
            f"Write the currency as {home}/{code} to say that one {home} buys {rate:g} {code}. "
            "Check the other rows too."
        )
    return code, rate


def rates_for(codes: Iterable[str], month: int, table: Sequence[Row], settings: Settings) -> dict[str, float]:
    """Each currency's last rate in that month. An older one will not do."""
    home, seen = str(settings.reporting_currency).upper(), dict[tuple[str, dt.date], tuple[float, str]]()
    for row in table:
        code, rate = _worth(row, home)
        first, place = seen.setdefault((code, row["date"]), (rate, row.location))
        if first != rate:
            raise InputError(f"{row.location}: gives another rate than {place}, for the same day.")
        if code == home and row["rate"] != 1:
            raise InputError(f"{row.location}: {home} is the reporting currency, so its rate must be 1.")
    by_date = sorted(seen.items(), key=lambda item: item[0][1])
    rates = {code: rate for (code, date), (rate, _) in by_date if month_of(date) == month} | {home: 1.0}
    if missing := sorted(set(codes) - set(rates)):
        raise InputError(
            f"The table exchange_rates has no rate for {listing(missing)} in the month to {last_day(month)}. "
            f"Add a row for each, with the {home} that one unit is worth."
        )
    return {code: rates[code] for code in sorted(set(codes))}
