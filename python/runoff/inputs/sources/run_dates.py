"""The valuation date of a loss run that has it only in a title, a sheet's name or a file's name."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from runoff.errors import InputError, listing
from runoff.inputs.mapping import labels
from runoff.periods import last_day
from runoff.reading import BadValue, Sheet, from_1904, is_date, parse_dates
from runoff.settings import Settings

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY, _YEAR, _GAP = r"\d\d?(?:st|nd|rd|th)?", r"(?:19|20)\d\d", r"[-/. ]"
_DATE = re.compile(
    rf"(?<!\d)(?:{_YEAR}{_GAP}?[01]\d{_GAP}?[0-3]\d|{_YEAR}{_GAP}\d\d?{_GAP}\d\d?"
    rf"|\d\d?{_GAP}\d\d?{_GAP}(?:{_YEAR}|\d\d)|[0-3]\d[0-3]\d{_YEAR}"
    rf"|{_DAY}{_GAP}?{_MONTH},?{_GAP}?(?:{_YEAR}|\d\d)|(?<![a-z]){_MONTH} ?{_DAY},?{_GAP}{_YEAR}"
    rf"|(?<![a-z]){_MONTH}{_GAP}?(?:{_YEAR}|\d\d)|{_YEAR}{_GAP}?{_MONTH}"
    rf"|{_YEAR}{_GAP}?[qh][1-4]|(?<![a-z])[qh][1-4]{_GAP}?(?:{_YEAR}|\d\d)|[1-4]q{_GAP}?(?:{_YEAR}|\d\d)"
    rf"|{_YEAR}{_GAP}?(?:0[1-9]|1[0-2])|(?:0[1-9]|1[0-2]){_GAP}{_YEAR}"
    rf"|(?:fy ?)?{_YEAR}|(?<=[: ])[34]\d{{4}}$)(?!\d)"
)
_SAYS_VALUED = re.compile(
    r"\b(as (of|at|on)|valu(ed|ation)|evaluat(ed|ion)|position|(month|quarter|year) end(ed|ing)?)\b\D{0,16}$"
)
_SAYS_PRINTED = re.compile(
    r"(?<!loss )(?<!loss)\b(run|print(ed)?|created|generated|extracted|exported|produced|saved)"
    r"( on| date| at)?\W*$"
)


def _mentions(text: str) -> Iterator[tuple[str, str]]:
    """Each date in the text, and the words since the one before."""
    text, since = re.sub(r"\s+", " ", text.lower().replace("_", " ")), 0
    for found in _DATE.finditer(text):
        date = found[0]
        if re.fullmatch(rf"[0-3]\d[0-3]\d{_YEAR}", date) and not is_date(date):
            date = f"{date[:2]}-{date[2:4]}-{date[4:]}"
        yield text[since : found.start()], re.sub(r"^(\d{4})\D?(\d\d)\D?(\d\d)$", r"\1-\2-\3", date)
        since = found.end()


def in_headings(sheet: Sheet) -> list[tuple[int, str]]:
    """By line, dates that are called the valuation date. Titles hold print dates and policy periods too."""
    found = []
    for line, cells in sheet.headings:
        mentions = _mentions(" ".join(filter(None, cells)))
        if date := next((date for before, date in mentions if _SAYS_VALUED.search(before)), None):
            found.append((line, from_1904(date) if sheet.is_1904 else date))
    return found


def _in_name(sheet: Sheet) -> str | None:
    file = Path(sheet.name.removesuffix(f" (sheet {sheet.tab})"))
    for name in (sheet.tab, file.name, file.parent.name):
        found = list(_mentions(name))
        unprinted = [date for before, date in found if len(found) == 1 or not _SAYS_PRINTED.search(before)]
        dates = [date for before, date in found if _SAYS_VALUED.search(before)] or unprinted
        whole = [date for date in dates if not re.fullmatch(r"(fy ?)?\d{4}", date)] or dates
        at_month_ends = [date for date in whole if _may_end_a_month(date)] or whole
        if len(set(at_month_ends)) > 1:
            cause = f"its name holds the dates {listing(at_month_ends)}"
            raise InputError(f"{sheet.name}: {cause}. Leave only its valuation date.")
        if at_month_ends:
            return at_month_ends[0]
    return None


def _only_month_end(sheet: Sheet) -> str | None:
    found = [mention for _, cells in sheet.headings for mention in _mentions(" ".join(cells))]
    dates = {date for before, date in found if is_date(date) and not _SAYS_PRINTED.search(before)}
    return min(dates) if len(dates) == 1 and _may_end_a_month(min(dates)) else None


def month_in_name(sheet: Sheet) -> str | None:
    found = _in_name(sheet)
    return found if found and is_date(found) else None


def _may_end_a_month(text: str) -> bool:
    for order in ("dmy", "mdy"):
        with suppress(BadValue):
            if parse_dates([text], order, month_end=True)[text].day >= 28:
                return True
    return False


def of_sheets(sheets: Sequence[Sheet], settings: Settings) -> dict[str, list[tuple[int, dt.date]]]:
    """For each sheet, the lines from which each date holds. Empty unless every sheet has one."""
    texts = {}
    for sheet in sheets:
        if stated := in_headings(sheet):
            texts[sheet.name] = [(0, stated[0][1]), *stated[1:]]
            continue
        named = _in_name(sheet) if len(sheets) > 1 else month_in_name(sheet)
        # A name may hold the day of printing, where a title holds the month end without saying what it is.
        if not (named and _may_end_a_month(named)):
            named = _only_month_end(sheet) or named
        if not named:
            return {}
        texts[sheet.name] = [(0, named)]
    dates = parsed({text for own in texts.values() for _, text in own}, sheets[0].name, settings)
    # Runs dated the first of each quarter or year are as at the evening before.
    if len(set(dates.values())) > 1 and all(day.day == 1 and day.month % 3 == 1 for day in dates.values()):
        dates = {text: day - dt.timedelta(days=1) for text, day in dates.items()}
    return {name: [(line, dates[text]) for line, text in own] for name, own in texts.items()}


def parsed(texts: set[str], source: str, settings: Settings) -> dict[str, dt.date]:
    """A month, quarter or year stands for its last day."""
    dates = sorted(text for text in texts if is_date(text))
    try:
        found = parse_dates(dates, settings.date_order, month_end=True, are_periods=True)
        for text in texts - set(dates):
            offset = (settings.fiscal_year_start - 1) * text.startswith("fy")
            month = labels.parse_valuations([text], offset, settings.date_order)[text]
            found[text] = last_day(month - 12 * bool(offset))
    except BadValue as bad:
        raise InputError(f"{source}: the valuation date in a title or name, {bad}") from None
    return found
