"""The valuation date of a loss run that has it only in a title, a sheet's name or a file's name."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from runoff.errors import InputError, listing
from runoff.inputs.mapping import MONTH_END_DAY, labels, titles
from runoff.periods import last_day
from runoff.reading import BadValue, Sheet, from_1904, is_date, parse_dates
from runoff.settings import Settings

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_YEAR = r"(?:19|20)\d\d"
_GAP = r"[-/. ]"
_DATE_FORMS = (
    rf"{_YEAR}{_GAP}?[01]\d{_GAP}?[0-3]\d",  # 20241231
    rf"{_YEAR}{_GAP}\d\d?{_GAP}\d\d?",  # 2024-6-30
    rf"\d\d?{_GAP}\d\d?{_GAP}(?:{_YEAR}|\d\d)",  # 31/12/24
    rf"[0-3]\d[0-3]\d{_YEAR}",  # 31122024
    rf"{_DAY}{_GAP}?{_MONTH},?{_GAP}?(?:{_YEAR}|\d\d)",  # 31st dec 2024
    rf"(?<![a-z]){_MONTH} ?{_DAY},?{_GAP}{_YEAR}",  # dec 31, 2024
    rf"(?<![a-z]){_MONTH}{_GAP}?(?:{_YEAR}|\d\d)",  # dec 24
    rf"{_YEAR}{_GAP}?{_MONTH}",  # 2024 dec
    rf"{_YEAR}{_GAP}?[qh][1-4]",  # 2024q4
    rf"(?<![a-z])[qh][1-4]{_GAP}?(?:{_YEAR}|\d\d)",  # q4 2024
    rf"[1-4]q{_GAP}?(?:{_YEAR}|\d\d)",  # 4q24
    rf"{_YEAR}{_GAP}?(?:0[1-9]|1[0-2])",  # 202412
    rf"(?:0[1-9]|1[0-2]){_GAP}{_YEAR}",  # 12-2024
    rf"(?:fy ?)?{_YEAR}",  # fy2024
    r"(?<=[: ])[34]\d{4}$",  # a spreadsheet's date serial, such as 45657
)
_DATE = re.compile(rf"(?<!\d)(?:{'|'.join(_DATE_FORMS)})(?!\d)")
_SAYS_VALUED = re.compile(
    r"\b(as (of|at|on)|valu(ed|ation)|evaluat(ed|ion)|position|(month|quarter|year) end(ed|ing)?)\b\D{0,16}$"
)
_SAYS_PRINTED = re.compile(
    r"(?<!loss )(?<!loss)\b(run|print(ed)?|created|generated|extracted|exported|produced|saved)"
    r"( on| date| at)?\W*$"
)


class _Mention(NamedTuple):
    """A date in a title or a name, and what the words before it call it."""

    date: str
    is_valuation_date: bool
    is_print_date: bool


def _mentions(text: str) -> list[_Mention]:
    text = re.sub(r"\s+", " ", text.lower().replace("_", " "))
    mentions = []
    previous_end = 0
    for match in _DATE.finditer(text):
        date = match[0]
        if re.fullmatch(rf"[0-3]\d[0-3]\d{_YEAR}", date) and not is_date(date):
            date = f"{date[:2]}-{date[2:4]}-{date[4:]}"
        date = re.sub(r"^(\d{4})\D?(\d\d)\D?(\d\d)$", r"\1-\2-\3", date)
        words_before = text[previous_end : match.start()]
        is_valuation_date = bool(_SAYS_VALUED.search(words_before))
        is_print_date = bool(_SAYS_PRINTED.search(words_before))
        mentions.append(_Mention(date, is_valuation_date, is_print_date))
        previous_end = match.end()
    return mentions


def in_headings(sheet: Sheet) -> list[tuple[int, str]]:
    """The line and text of each date that a heading calls the valuation date.

    Other dates do not count, because titles hold print dates and policy periods too.
    """
    dated_lines = []
    for line, cells in sheet.headings:
        mentions = _mentions(" ".join(filter(None, cells)))
        dates = [mention.date for mention in mentions if mention.is_valuation_date]
        if dates:
            dated_lines.append((line, from_1904(dates[0]) if sheet.is_1904 else dates[0]))
    return dated_lines


def _in_name(sheet: Sheet) -> str | None:
    """The date or period in the name of the sheet, or else of its file, or else of its folder."""
    file = titles.file_of(sheet)
    for name in (sheet.tab, file.name, file.parent.name):
        dates = _likeliest_dates(_mentions(name))
        if len(set(dates)) > 1:
            cause = f"its name holds the dates {listing(dates)}"
            raise InputError(f"{sheet.name}: {cause}. Leave only its valuation date.")
        if dates:
            return dates[0]
    return None


def _likeliest_dates(mentions: list[_Mention]) -> list[str]:
    """Prefer dates that are called the valuation date, then dates finer than a year, then month ends."""
    dates = [mention.date for mention in mentions if mention.is_valuation_date]
    if not dates:
        dates = [mention.date for mention in mentions if len(mentions) == 1 or not mention.is_print_date]
    dates = [date for date in dates if not re.fullmatch(r"(fy ?)?\d{4}", date)] or dates
    return [date for date in dates if _may_end_a_month(date)] or dates


def _only_month_end(sheet: Sheet) -> str | None:
    """The only date in the headings that is not a print date, if it may be the end of a month."""
    dates = set()
    for _, cells in sheet.headings:
        for mention in _mentions(" ".join(cells)):
            if is_date(mention.date) and not mention.is_print_date:
                dates.add(mention.date)
    if len(dates) != 1:
        return None
    (date,) = dates
    return date if _may_end_a_month(date) else None


def month_in_name(sheet: Sheet) -> str | None:
    """The day or month in the name of the sheet, its file or its folder."""
    text = _in_name(sheet)
    return text if text and is_date(text) else None


def _may_end_a_month(text: str) -> bool:
    for order in ("dmy", "mdy"):
        with suppress(BadValue):
            if parse_dates([text], order, month_end=True)[text].day >= MONTH_END_DAY:
                return True
    return False


def _dated_sections(sheet: Sheet, is_one_of_several: bool) -> list[tuple[int, str]]:
    """The text of each valuation date on the sheet, and the line from which it holds."""
    if sections := in_headings(sheet):
        _, first_date = sections[0]
        return [(0, first_date), *sections[1:]]
    date = _in_name(sheet) if is_one_of_several else month_in_name(sheet)
    # A name may hold the day of printing, where a title holds the month end without saying what it is.
    if not (date and _may_end_a_month(date)):
        date = _only_month_end(sheet) or date
    return [(0, date)] if date else []


def of_sheets(sheets: Sequence[Sheet], settings: Settings) -> dict[str, list[tuple[int, dt.date]]]:
    """For each sheet, its valuation dates and the lines from which they hold. Empty if any sheet has none."""
    sections_by_sheet = {}
    texts: set[str] = set()
    for sheet in sheets:
        sections = _dated_sections(sheet, is_one_of_several=len(sheets) > 1)
        if not sections:
            return {}
        sections_by_sheet[sheet.name] = sections
        texts.update(text for _, text in sections)
    dates = parse_valuation_dates(texts, sheets[0].name, settings)
    # Loss runs that are dated the first day of each quarter or year are as at the evening before.
    all_start_quarters = all(date.day == 1 and date.month in (1, 4, 7, 10) for date in dates.values())
    if len(set(dates.values())) > 1 and all_start_quarters:
        dates = {text: date - dt.timedelta(days=1) for text, date in dates.items()}
    return {
        name: [(line, dates[text]) for line, text in sections] for name, sections in sections_by_sheet.items()
    }


def parse_valuation_dates(texts: set[str], source: str, settings: Settings) -> dict[str, dt.date]:
    """The date for each text. A month, quarter or year stands for its last day."""
    date_texts = sorted(text for text in texts if is_date(text))
    try:
        dates = parse_dates(date_texts, settings.date_order, month_end=True, are_periods=True)
        for text in texts - set(date_texts):
            fiscal_offset = settings.fiscal_year_start - 1 if text.startswith("fy") else 0
            month = labels.parse_valuations([text], fiscal_offset, settings.date_order)[text]
            if fiscal_offset:
                month -= 12  # a fiscal year is named for the calendar year in which it ends
            dates[text] = last_day(month)
    except BadValue as bad_value:
        raise InputError(f"{source}: the valuation date in a title or name, {bad_value}") from None
    return dates
