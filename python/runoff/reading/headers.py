"""Finding a table's header, which may lie below titles and span several rows, and comparing column names."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from runoff.reading.dates import is_date
from runoff.reading.values import is_number

# A function that says what a column name stands for, or returns None if the name is unknown.
Meaning = Callable[[str], object]
_MAX_HEADER_ROWS = 3
_FEW_KNOWN_NAMES = 2  # a title may hold this many by chance, so a header needs more to be certain


class Header(NamedTuple):
    first_row: int
    last_row: int
    names: list[str]


def words(name: str) -> list[str]:
    """Split a column name into words: `CumPaidLoss (O/S)` is cum, paid, loss and os."""
    text = unicodedata.normalize("NFKC", name)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).casefold()
    text = re.sub(r"\b([a-z])[/.&]([a-z])\b", r"\1\2", text)
    return re.findall(r"[^\W\d_]+|\d+", text.replace("#", " no ").replace("%", " pct "))


def squash(name: str) -> str:
    """Strip a name of its case, spacing, punctuation and trailing currency."""
    text = unicodedata.normalize("NFKC", name).casefold().replace("#", "no")
    text = re.sub(r"[(\[]\s*(usd|eur|gbp|aud|cad|chf)\s*[)\]]\s*$", "", text)
    return "".join(character for character in text if character.isalnum())


def count_known(names: Sequence[str], meaning: Meaning) -> int:
    """Count the different known meanings among the names."""
    return len({meaning(name) for name in names if name} - {None})


def find_header(rows: Sequence[list[str]], meaning: Meaning) -> Header:
    """Choose the best single row, unless adjacent rows read together give more known names."""
    widths = [count_filled(cells) for cells in rows]
    known_counts = [count_known(cells, meaning) for cells in rows]
    best_row = _best_single_row(widths, known_counts)
    header = Header(best_row, best_row, list(rows[best_row]))
    count_to_beat = max(known_counts[best_row], _FEW_KNOWN_NAMES)

    is_text_row = [_has_only_text(cells) for cells in rows]
    for height in range(2, _MAX_HEADER_ROWS + 1):
        earliest_start = max(best_row - height, 0)
        latest_start = min(best_row, len(rows) - height)
        for start in range(earliest_start, latest_start + 1):
            end = start + height
            # A title stands alone in the first column. A heading over some columns does not.
            is_title = widths[start] == 1 and bool(rows[start][0])
            if is_title or not all(is_text_row[start:end]):
                continue
            names = _join_rows(rows[start:end], meaning)
            known_count = count_known(names, meaning)
            if known_count > count_to_beat:
                count_to_beat = known_count
                header = Header(start, end - 1, names)

    while not header.names[-1]:
        header.names.pop()
    return header


def count_filled(cells: list[str]) -> int:
    return sum(1 for cell in cells if cell)


def _best_single_row(widths: list[int], known_counts: list[int]) -> int:
    most_known = max(known_counts)
    best_known_row = known_counts.index(most_known)
    if most_known > _FEW_KNOWN_NAMES:
        return best_known_row
    # A wide triangle's header has few known names, but no title is nearly as wide as that header.
    widest = max(widths)
    wide_rows = [row for row, width in enumerate(widths) if width >= widest - 1 and width > 1]
    first_wide_row = min(wide_rows, default=0)
    if most_known == _FEW_KNOWN_NAMES and widths[best_known_row] > _FEW_KNOWN_NAMES:
        return min(first_wide_row, best_known_row)
    return first_wide_row


def _has_only_text(cells: list[str]) -> bool:
    return not any(is_number(cell) or is_date(cell) for cell in cells if cell)


def _join_rows(rows: Sequence[list[str]], meaning: Meaning) -> list[str]:
    """Make one name for each column from several rows: "Paid" over "Loss" is "Paid Loss".

    Only the first of some merged cells holds their heading, so a heading is carried on across blanks.
    """
    width = max(len(cells) for cells in rows)
    upper_row, *lower_rows = [cells + [""] * (width - len(cells)) for cells in rows]
    lower_names = _join_rows(lower_rows, meaning) if len(lower_rows) > 1 else lower_rows[0]
    names = []
    heading = ""
    for above, below in zip(upper_row, lower_names, strict=True):
        if above or not below:
            heading = above
        joined = f"{heading} {below}".strip()
        if meaning(below) and not meaning(joined):
            names.append(below)
        else:
            names.append(joined)
        if not below:
            heading = ""  # a name that fills both rows is not a heading for the next column
    return names
