"""The currency of an amount, from a column of codes or from the amount's name."""

from collections.abc import Iterable

from runoff.errors import InputError, listing
from runoff.inputs.mapping.column_settings import Columns
from runoff.inputs.mapping.money_names import currencies_in
from runoff.reading import BLANKS
from runoff.settings import Settings

SAME = {"£": "GBP", "€": "EUR", "STG": "GBP"}  # other ways to write a currency -> its code


def code_of(text: str) -> str:
    return SAME.get(text.upper(), text.upper())


def check_one_currency(source: str, column: str, texts: Iterable[str]) -> None:
    """Raise an error if the column's texts name more than one currency."""
    codes = sorted({code_of(text) for text in texts if text.lower() not in BLANKS})
    if len(codes) > 1:
        raise InputError(
            f"{source}: column '{column}' holds more than one currency: {listing(codes)}. Set "
            "reporting_currency, and give the table exchange_rates. Only if the amounts have all been "
            "converted to one already, set columns.currency to nothing."
        )


def named_in(names: Iterable[str]) -> list[str]:
    """The codes of the currencies that these names mention."""
    return sorted({code.upper() for name in names for code in currencies_in(name)})


def check_named(source: str, names: Iterable[str], columns: Columns, settings: Settings) -> None:
    """Check before converting, as amounts whose names give a currency may have been converted already."""
    if not settings.reporting_currency:
        return
    named_codes = named_in(names)
    if len(columns.get("currency", [])) > 1:
        raise InputError(
            f"{source}: set columns.currency to one of {listing(map(repr, columns['currency']))}."
        )
    if named_codes and columns.get("currency"):
        raise InputError(
            f"{source}: its amounts are named as {listing(named_codes)}, so column "
            f"'{columns['currency'][0]}' may not be their currency. If they are converted already, set "
            "columns.currency to nothing."
        )
    if set(named_codes) - {settings.reporting_currency.upper()}:
        cause = f"its amounts are named as {listing(named_codes)}, which is not reporting_currency"
        raise InputError(f"{source}: {cause}.")
