"""A table's column names: finding them, below any titles and perhaps over several rows, and their words."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from runoff.reading.dates import is_date
from runoff.reading.values import is_number

# What a column name stands for; None if it is unknown.
Meaning = Callable[[str], object]
_MOST_ROWS = 3


def words(name: str) -> list[str]:
    """`CumPaidLoss (O/S)` is cum, paid, loss and os."""
    text = unicodedata.normalize("NFKC", name)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).casefold()
    text = re.sub(r"\b([a-z])[/.&]([a-z])\b", r"\1\2", text)
    return re.findall(r"[^\W\d_]+|\d+", text.replace("#", " no ").replace("%", " pct "))


def squash(name: str) -> str:
    """A name without its case, spacing, punctuation or trailing currency."""
    text = unicodedata.normalize("NFKC", name).casefold().replace("#", "no")
    text = re.sub(r"[(\[]\s*(usd|eur|gbp|aud|cad|chf)\s*[)\]]\s*$", "", text)
    return "".join(c for c in text if c.isalnum())


def score(names: Sequence[str], meaning: Meaning) -> int:
    return len({meaning(name) for name in names if name} - {None})


def find(rows: Sequence[list[str]], meaning: Meaning) -> tuple[int, int, list[str]]:
    """The first and last of the rows that hold the names, and the names."""
    widths, scores = [sum(map(bool, cells)) for cells in rows], [score(cells, meaning) for cells in rows]
    # A wide triangle's header has few known names, but no title is nearly as wide as it.
    wide_enough = [i for i, width in enumerate(widths) if width >= max(widths) - 1 and width > 1]
    at = scores.index(max(scores)) if max(scores) > 2 else min(wide_enough, default=0)
    if max(scores) == 2 and widths[scores.index(2)] > 2:
        at = min(at, scores.index(2))
    best, found = max(scores[at], 2), (at, at, list(rows[at]))

    is_words = [not any(is_number(cell) or is_date(cell) for cell in cells if cell) for cells in rows]
    for count in range(2, _MOST_ROWS + 1):
        for first in range(max(at - count, 0), min(at + 1, len(rows) - count + 1)):
            # A title stands alone in the first column. A heading over some columns does not.
            is_title = widths[first] == 1 and bool(rows[first][0])
            if all(is_words[first : first + count]) and not is_title:
                names = _joined(rows[first : first + count], meaning)
                if score(names, meaning) > best:
                    best, found = score(names, meaning), (first, first + count - 1, names)
    while not found[2][-1]:
        found[2].pop()
    return found


def _joined(rows: Sequence[list[str]], meaning: Meaning) -> list[str]:
    """A heading over merged cells is held only by the first, so it is carried on across blanks."""
    width = max(map(len, rows))
    upper, *rest = ([*cells, *[""] * (width - len(cells))] for cells in rows)
    lower = _joined(rest, meaning) if len(rest) > 1 else rest[0]
    names, heading = [], ""
    for above, below in zip(upper, lower, strict=True):
        heading = above if above or not below else heading
        both = f"{heading} {below}".strip()
        names.append(below if meaning(below) and not meaning(both) else both)
        heading = heading if below else ""  # a name that fills both rows heads nothing
    return names
