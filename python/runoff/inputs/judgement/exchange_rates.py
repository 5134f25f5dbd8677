"""The rates of the valuation date, from the table exchange_rates."""

import datetime as dt
from collections.abc import Iterable, Sequence

from runoff.assumptions import Row
from runoff.errors import Refusal, listing
from runoff.inputs.mapping import currency_codes
from runoff.periods import last_day, month_of
from runoff.settings import Settings


def rates_for(codes: Iterable[str], month: int, table: Sequence[Row], settings: Settings) -> dict[str, float]:
    """Each currency's last rate in that month. An older one will not do."""
    home, seen = str(settings.reporting_currency).upper(), dict[tuple[str, dt.date], Row]()
    for row in table:
        code = currency_codes.code_of(row["currency"])
        first = seen.setdefault((code, row["date"]), row)
        if first["rate"] != row["rate"]:
            raise Refusal(f"{row.place}: gives another rate than {first.place}, for the same day.")
        if code == home and row["rate"] != 1:
            raise Refusal(f"{row.place}: {home} is the reporting currency, so its rate must be 1.")
    by_date = sorted(seen.items(), key=lambda item: item[0][1])
    rates = {code: row["rate"] for (code, date), row in by_date if month_of(date) == month} | {home: 1.0}
    if missing := sorted(set(codes) - set(rates)):
        raise Refusal(
            f"The table exchange_rates has no rate for {listing(missing)} in the month to {last_day(month)}. "
            f"Add a row for each, with the {home} that one unit is worth."
        )
    return {code: rates[code] for code in sorted(set(codes))}
