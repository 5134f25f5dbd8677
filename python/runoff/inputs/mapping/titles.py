"""What a title, a sheet's name or a file's name says about the contents of a triangle."""

import re
from collections.abc import Iterable
from pathlib import Path

from runoff.reading import Sheet

_FACTORS = r"factors?|ldfs?|cdfs?|link|ratios?|age to age|ata|severit(y|ies)|average|^\d+ (to )?(\d+|ult\w*)$"
_COUNT = r"counts?|numbers?|no of"
_MEASURES = {
    "paid": r"paid|payments?",
    "incurred": r"incurred|reported",
    "case reserves": r"case reserves?|outstanding|os|case estimates?|rbns",
    "premium": r"premiums?",
}
_QUALIFIERS = r"loss(es)?|indemnity|medical|expenses?|alae|gross|net"
_TIMINGS = {
    "incremental": r"incremental|increments?|movements?|incr",
    "cumulative": r"cumulative|cumul|cum|to date",
}
_COUNT_KINDS = {"closed_count": "closed|settled", "reported_count": "reported|notified|incurred"}
_SCALES = {"thousands": r"thousands|000s?|k", "millions": r"millions?|mn"}


def _normalise(text: str) -> str:
    """The text as words in lower case, with phrases that would mislead replaced."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower().replace("o/s", "os")
    text = " ".join(re.findall(r"[^\W_]+", text))
    text = re.sub(r"\b(non|not) ?cumulative", "incremental", text)
    text = text.replace("reported but not settled", "rbns")
    return re.sub(
        r"\byears? in which \w+ were (incurred|reported)|\byear (incurred|reported)", "origin", text
    )


def _mentions(pattern: str, text: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", text))


def _mentioned(patterns: dict[str, str], text: str) -> list[str]:
    """The keys of the patterns that the text mentions."""
    return [name for name, pattern in patterns.items() if _mentions(pattern, text)]


def is_of_factors(title: str) -> bool:
    """Whether the title stands over ratios that were worked out from a triangle, and not over amounts."""
    text = _normalise(title)
    return _mentions(_FACTORS, text) and not _mentions("and|with", text)


def scale_in(title: str) -> str | None:
    """Thousands or millions, if the title says so."""
    without_figures = re.sub(r"\d[,.]\d+", "", title)
    scales = _mentioned(_SCALES, _normalise(without_figures))
    return scales[0] if scales else None


def measures_in(title: str) -> list[str]:
    text = _normalise(title)
    if _mentions(_COUNT, text):
        return _mentioned(_COUNT_KINDS, text)
    return _mentioned(_MEASURES, text.replace("case incurred", "incurred"))


def timing_in(titles: Iterable[str], measure: str | None) -> str:
    """Incremental or cumulative, from the first title that says which, or else an empty string.

    Titles about another measure are skipped.
    """
    for title in titles:
        if measures_in(title) not in ([], [measure]):
            continue
        timings = _mentioned(_TIMINGS, _normalise(title))
        if len(timings) == 1:
            return timings[0]
    return ""


def column_name(titles: Iterable[str]) -> str:
    """The name that a column of this triangle's amounts would have, such as `incremental paid expense`.

    The titles run from the nearest outwards. The name is empty if they say nothing.
    """
    titles = list(titles)
    measure_title = next((title for title in titles if len(measures_in(title)) == 1), "")
    measure = measures_in(measure_title)[0] if measure_title else None
    name_parts = [timing_in(titles, measure), measure]
    if measure in ("paid", "incurred", "case reserves"):
        text = re.sub(r"(net|gross) of \w+", "", _normalise(measure_title))
        name_parts += [word for word in text.split() if _mentions(_QUALIFIERS, word)]
    return " ".join(filter(None, name_parts))


def short_name(sheet: Sheet) -> str:
    return sheet.tab or Path(sheet.name).stem


def file_of(sheet: Sheet) -> Path:
    """The file that holds the sheet."""
    return Path(sheet.workbook or sheet.name)


def book_name(name: str) -> str:
    """The name without its measure: `Auto Paid` and `Auto Incurred` are both `Auto`."""
    measure_words = "|".join([*_MEASURES.values(), *_TIMINGS.values(), "triangles?"])
    return re.sub(rf"(?i)(?<![^\W_])({measure_words})(?![^\W_])", "", name).strip(" _-") or name


def names_of(sheet: Sheet) -> list[str]:
    """The sheet's name in its workbook, and the words of its file's name that describe the triangle.

    Files are named for many things, such as the review that they are for, so only a few words count.
    """
    file_name = _normalise(file_of(sheet).stem)
    file_name = re.sub(r"\breported (?=loss)", "incurred ", file_name)
    relevant = "|".join(["paid", "incurred", _COUNT, _QUALIFIERS, *_TIMINGS.values()])
    return [sheet.tab, " ".join(word for word in file_name.split() if _mentions(relevant, word))]


def within_file(sheet: Sheet) -> list[str]:
    """The titles above the header, nearest first, and then the sheet's name in its workbook."""
    return [*_above_header(sheet), sheet.tab]


def of_sheet(sheet: Sheet) -> list[str]:
    """The titles above the header, nearest first, and then the names of the sheet and its file."""
    return [*_above_header(sheet), *names_of(sheet)]


def _above_header(sheet: Sheet) -> list[str]:
    return [" ".join(cells) for line, cells in reversed(sheet.headings) if line <= sheet.header_line]
