"""Assumption tables as people type them, turned into one row for each thing that is said."""

import re

import pandas as pd

from runoff.inputs.mapping import role_of
from runoff.reading import squash

_PAIR = re.compile(r"[A-Za-z]{3}([ /:-]*[A-Za-z]{3})?")
_AGES = r"^(\d+) ?(?:-|–|to) ?(\d+)(?: ?m\w*)?$"
_BY_SEGMENT = {"premiums": "premium", "exposures": "exposure"}


def lengthened(frame: pd.DataFrame, names: list[str], table: str, known: list[str]) -> pd.DataFrame | None:
    """A table with its values across, or None. `names` are Runoff's for its columns, where it has them."""
    if len(names) < 2 or any(name in known for name in names[1:]):
        return None
    first, across = frame.iloc[:, 0], frame.iloc[:, 1:]
    if table == "correlations" and set(map(squash, first)) == set(map(squash, across.columns)):
        columns = ["segment_a", "segment_b", "correlation"]
    elif (
        table in _BY_SEGMENT
        and names[0] == "origin"
        and not any(map(role_of, across.columns))
        and len(names) > 2
    ):
        columns = ["origin", "segment", _BY_SEGMENT[table]]
    elif table == "exchange_rates" and names[0] == "date" and all(map(_PAIR.fullmatch, across.columns)):
        columns = ["date", "currency", "rate"]
    else:
        return None
    cells = [
        (line, str(frame.iloc[at, 0]), str(name), text)
        for at, (line, row) in enumerate(across.iterrows())
        for name, text in row.items()
        if text
    ]
    if table == "correlations":  # a square gives each pair twice, and 1 on its diagonal
        cells = [own for own in cells if squash(own[1]) != squash(own[2]) or not _is_one(own[3])]
        cells = list({(frozenset(map(squash, own[1:3])), own[3]): own for own in reversed(cells)}.values())[
            ::-1
        ]
    lines = [f"{line}, under {name}" for line, _, name, _ in cells]
    return pd.DataFrame([own[1:] for own in cells], lines, columns, dtype="str")


def _is_one(text: str) -> bool:
    return bool(re.fullmatch(r"1([.,]0*)?|100([.,]0*)?%", text))


def respelt(frame: pd.DataFrame, written: list[str], table: str) -> pd.DataFrame:
    """`frame` has Runoff's names for the columns that were `written`."""
    frame = frame.copy()
    for name, heading in zip(frame.columns, written, strict=True):
        # Under "Cession %", 50 is half. A column of fractions is left as it is.
        is_per_cent = "%" in heading and name in ("share", "weight", "expected_loss_ratio", "loss_ratio")
        if is_per_cent and frame[name].str.fullmatch(r"0*([2-9]|[1-9]\d+)([.,]\d+(e0)?)?").any():
            frame[name] = frame[name].str.replace(r"(?<=\d)(e0)?$", "%", n=1, regex=True)
    if "limit" in frame:
        frame["limit"] = frame["limit"].str.replace(r"(?i)^(unlimited|no limit|∞)$", "", regex=True)
    if table in ("factor_overrides", "exclusions") and "delay" in frame:
        ages = frame["delay"].str.extract(_AGES).fillna("")
        is_months = pd.to_numeric(ages[1]) - pd.to_numeric(ages[0]) >= 3  # 1-2 may count from 0 or from 1
        if is_months.any() and "from_age" not in frame:
            frame["from_age"], frame["to_age"] = (ages[side].where(is_months, "") for side in (0, 1))
            frame["delay"] = frame["delay"].mask(is_months, "")
    return frame
