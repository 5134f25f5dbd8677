"""Assumption tables as people type them, turned into one row for each thing that is said."""

import re
from typing import NamedTuple

import pandas as pd

from runoff.assumptions import TABLES, AssumptionTable, Number
from runoff.inputs.mapping import role_of
from runoff.reading import squash

_CURRENCY_OR_PAIR = re.compile(r"[A-Za-z]{3}([ /:-]*[A-Za-z]{3})?")
_AGES = r"^(\d+) ?(?:-|–|to) ?(\d+)(?: ?m\w*)?$"  # such as 12-24


class _Cell(NamedTuple):
    line: object
    label: str  # of its row
    heading: str
    text: str


def lengthened(frame: pd.DataFrame, names: list[str], table: str) -> pd.DataFrame | None:
    """The long form of a table that has its values across, or None for any other table.

    `names` are Runoff's names for the frame's columns, where it has them.
    """
    if len(names) < 2 or any(name in TABLES[table].all_columns for name in names[1:]):
        return None
    labels, across = frame.iloc[:, 0], frame.iloc[:, 1:]
    has_segments_across = names[0] == "origin" and len(names) > 2 and not any(map(role_of, across.columns))
    if table == "correlations" and set(map(squash, labels)) == set(map(squash, across.columns)):
        columns = ["segment_a", "segment_b", "correlation"]
    elif TABLES[table].value_across and has_segments_across:
        columns = ["origin", "segment", TABLES[table].value_across]
    elif (
        table == "exchange_rates"
        and names[0] == "date"
        and all(map(_CURRENCY_OR_PAIR.fullmatch, across.columns))
    ):
        columns = ["date", "currency", "rate"]
    else:
        return None

    cells = []
    for label, (line, row) in zip(labels, across.iterrows(), strict=True):
        cells += [_Cell(line, str(label), str(heading), text) for heading, text in row.items() if text]
    if table == "correlations":
        cells = _each_pair_once(cells)
    lines = [f"{cell.line}, under {cell.heading}" for cell in cells]
    return pd.DataFrame(
        [(cell.label, cell.heading, cell.text) for cell in cells], lines, columns, dtype="str"
    )


def _each_pair_once(square: list[_Cell]) -> list[_Cell]:
    """A square gives each pair twice, and 1 on its diagonal. Halves that disagree stay, to be refused."""
    first_seen: dict[tuple[frozenset[str], str], _Cell] = {}
    for cell in square:
        pair = frozenset({squash(cell.label), squash(cell.heading)})
        is_one = re.fullmatch(r"1([.,]0*)?|100([.,]0*)?%", cell.text)
        if len(pair) == 2 or not is_one:
            first_seen.setdefault((pair, cell.text), cell)
    return list(first_seen.values())


def respelt(frame: pd.DataFrame, headings: list[str], table: AssumptionTable) -> pd.DataFrame:
    """Rewrite percentages, "unlimited" and ages as Runoff spells them.

    `frame` has Runoff's names for the columns that the file has under `headings`.
    """
    frame = frame.copy()
    for name, heading in zip(frame.columns, headings, strict=True):
        column = table.columns.get(name)
        # Under "Cession %", 50 is half. A column of fractions is left as it is.
        is_per_cent = "%" in heading and isinstance(column, Number) and column.may_be_per_cent
        if is_per_cent and frame[name].str.fullmatch(r"0*([2-9]|[1-9]\d+)([.,]\d+(e0)?)?").any():
            frame[name] = frame[name].str.replace(r"(?<=\d)(e0)?$", "%", n=1, regex=True)
    if "limit" in frame:
        frame["limit"] = frame["limit"].str.replace(r"(?i)^(unlimited|no limit|∞)$", "", regex=True)
    if "from_age" in table.columns and "delay" in frame:
        ages = frame["delay"].str.extract(_AGES).fillna("")
        is_months = pd.to_numeric(ages[1]) - pd.to_numeric(ages[0]) >= 3  # 1-2 may count from 0 or from 1
        if is_months.any() and "from_age" not in frame:
            frame["from_age"] = ages[0].where(is_months, "")
            frame["to_age"] = ages[1].where(is_months, "")
            frame["delay"] = frame["delay"].mask(is_months, "")
    return frame
