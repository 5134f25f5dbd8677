"""What a title, a sheet's name or a file's name says that a triangle holds."""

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


def _plain(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower().replace("o/s", "os")
    plain = " ".join(re.findall(r"[^\W_]+", spaced))
    plain = re.sub(r"\b(non|not) ?cumulative", "incremental", plain).replace(
        "reported but not settled", "rbns"
    )
    return re.sub(
        r"\byears? in which \w+ were (incurred|reported)|\byear (incurred|reported)", "origin", plain
    )


def _says(pattern: str, text: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", text))


def _said(patterns: dict[str, str], text: str) -> list[str]:
    return [name for name, pattern in patterns.items() if _says(pattern, text)]


def is_of_factors(title: str) -> bool:
    """Ratios worked out from a triangle, and not amounts."""
    return _says(_FACTORS, _plain(title)) and not _says("and|with", _plain(title))


def scale_in(title: str) -> str | None:
    scales = {"thousands": r"thousands|000s?|k", "millions": r"millions?|mn"}
    text = _plain(re.sub(r"\d[,.]\d+", "", title))
    return next(iter(_said(scales, text)), None)


def measures_in(title: str) -> list[str]:
    text = _plain(title)
    if _says(_COUNT, text):
        kinds = {"closed_count": "closed|settled", "reported_count": "reported|notified|incurred"}
        return _said(kinds, text)
    return _said(_MEASURES, text.replace("case incurred", "incurred"))


def timing_in(titles: Iterable[str], measure: str | None) -> str:
    """From the first title that says, of those that are not about another measure."""
    for title in (title for title in titles if measures_in(title) in ([], [measure])):
        if len(said := _said(_TIMINGS, _plain(title))) == 1:
            return said[0]
    return ""


def column_name(titles: Iterable[str]) -> str:
    """Such as `incremental paid expense`, from titles that run from the nearest outwards. It may be empty."""
    titles = list(titles)
    named = next((title for title in titles if len(measures_in(title)) == 1), "")
    measure = measures_in(named)[0] if named else None
    text = re.sub(r"(net|gross) of \w+", "", _plain(named))
    is_amount = measure in ("paid", "incurred", "case reserves")
    more = [word for word in text.split() if is_amount and _says(_QUALIFIERS, word)]
    return " ".join(filter(None, [timing_in(titles, measure), measure, *more]))


def short_name(sheet: Sheet) -> str:
    return sheet.tab or Path(sheet.name).stem


def book_name(name: str) -> str:
    """`Auto Paid` and `Auto Incurred` are both `Auto`."""
    said = "|".join([*_MEASURES.values(), *_TIMINGS.values(), "triangles?"])
    return re.sub(rf"(?i)(?<![^\W_])({said})(?![^\W_])", "", name).strip(" _-") or name


def names_of(sheet: Sheet) -> list[str]:
    """Files are named for many things, such as the review that they are for, so few words count."""
    file = _plain(Path(sheet.name.removesuffix(f" (sheet {sheet.tab})")).stem)
    file = re.sub(r"\breported (?=loss)", "incurred ", file)
    words = "|".join(["paid", "incurred", _COUNT, _QUALIFIERS, *_TIMINGS.values()])
    return [sheet.tab, " ".join(word for word in file.split() if _says(words, word))]


def of_sheet(sheet: Sheet) -> list[str]:
    above = [" ".join(cells) for line, cells in reversed(sheet.headings) if line <= sheet.header_line]
    return [*above, *names_of(sheet)]
