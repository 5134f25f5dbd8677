"""Ready-made triangles, long or wide, as cumulative cells on an even grid."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import TypeVar

import numpy as np
import pandas as pd

from runoff import limits
from runoff.errors import Refusal
from runoff.findings import Finding
from runoff.inputs import labels, triangle_cells
from runoff.inputs.names import ORIGIN_VALUES, TRIANGLE_VALUES, Columns, recognise
from runoff.inputs.source import PLACE, Source
from runoff.inputs.staging import BLANK_SEGMENT, SEGMENT_JOINER, doubtful_number
from runoff.periods import GRAINS, last_day, month_of
from runoff.reading.values import BLANKS, BadValue, parse_numbers
from runoff.settings import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class TriangleInput:
    cells: pd.DataFrame  # segment, origin_month, period and the values
    origin_months: int
    spacings: dict[str, triangle_cells.Spacing]  # by segment
    columns: Columns
    findings: list[Finding]


class _Table:
    """Rows of text that know their own file and line."""

    def __init__(self, source: Source, frame: pd.DataFrame) -> None:
        self.source, self.frame = source, frame.reset_index(drop=True)

    def place(self, row: int) -> str:
        if set(PLACE) <= set(self.frame):
            return self.source.line(*self.frame.loc[row, list(PLACE)])
        return f"{self.source.name}, row {row + 1}"

    def parse(self, columns: list[str], parser: Callable[[list[str]], T]) -> T:
        texts = self.frame[columns]
        try:
            return parser(list(pd.unique(texts.to_numpy().ravel())))
        except BadValue as bad:
            row, column = np.argwhere((texts == bad.text).to_numpy())[0]
            raise Refusal(f"{self.place(row)}, column '{columns[column]}': {bad}") from None


def read_triangles(source: Source, settings: Settings) -> TriangleInput:
    frame, explicit = source.text_frame(), settings.columns
    if frame.empty:
        raise Refusal(f"{source.name}: there are column names but no rows.")
    header, wide, findings = source.header, labels.is_wide(source.header), list(source.findings)
    if wide:
        frame, explicit = _lengthened(source, frame, settings)
        header = [name for name in frame.columns if name not in PLACE]
    _, columns = recognise(source.name, header, explicit)
    table = _Table(source, frame)
    if wide:
        findings += _unread_columns(source, frame, columns)

    cells = _values(table, columns, settings, findings)
    parts = [table.frame[c].replace("", BLANK_SEGMENT) for c in columns.get("segment", [])]
    cells["segment"] = reduce(lambda a, b: a + SEGMENT_JOINER + b, parts) if parts else "all"
    limits.check_segments(source.name, cells.segment.nunique())
    offset, order = settings.fiscal_year_start - 1, settings.date_order
    origins = table.parse(columns["origin"], lambda t: labels.parse_origins(t, offset, order))
    if origins.plain:
        message = f"Origins are plain numbers, so origin n is dated {labels.PLAIN_YEAR_ZERO} + n."
        findings.append(Finding("info", "plain_origins", message))
    cells["origin_month"] = table.frame[columns["origin"][0]].map(origins.starts)
    cells["period"] = _periods(table, columns, cells, origins.months, settings)
    cells = cells.dropna(subset=[c for c in TRIANGLE_VALUES if c in cells], how="all")
    if cells.empty:
        raise Refusal(f"{source.name}: the triangle has no values.")
    cells = _in_their_places(table, cells)

    cells = triangle_cells.without_zero_fill(cells, origins.months, findings)
    if settings.as_of:
        last = month_of(settings.as_of)
        cells = cells[cells.period <= last - (settings.as_of.day < 28)]
        if cells.empty:
            raise Refusal(f"{source.name}: no cell is dated on or before as_of, {settings.as_of}.")
        if cells.period.max() < last:
            message = f"The triangle's last diagonal by as_of is {last_day(cells.period.max())}"
            findings.append(Finding("warning", "valued_earlier", f"{message}: it is valued then."))
    limits.check_span(source.name, cells.origin_month.min(), cells.period.max(), "the cells")
    spacings = triangle_cells.spacings(source.name, cells, origins.months)
    step = min(spacing.step for spacing in spacings.values())
    span = int(cells.period.max() - cells.origin_month.min())
    limits.check_cells(source.name, cells.segment.nunique(), span // origins.months + 1, span // step + 1)
    cells = triangle_cells.cumulated(source.name, cells, spacings, settings.cumulative, findings)
    grain = GRAINS[settings.triangle_grain] if settings.triangle_grain else origins.months
    if grain < origins.months:
        raise Refusal(f"Setting 'triangle_grain' is finer than the origins of {source.name}.")
    if grain > origins.months:
        cells = triangle_cells.coarsened(cells, grain, offset)
        spacings = dict.fromkeys(spacings, triangle_cells.Spacing(grain))
    if "case_reserve" in cells and "incurred" not in cells:
        cells["incurred"] = cells.paid + cells.case_reserve
    keys = ["segment", "origin_month", "period"]
    cells = cells.reindex(columns=[*keys, *TRIANGLE_VALUES, *ORIGIN_VALUES])
    return TriangleInput(cells, grain, spacings, columns, findings)


def _lengthened(source: Source, frame: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, Columns]:
    header = source.header
    across = [name for name in header if labels.is_development_label(name)]
    down = [name for name in frame.columns if name not in across]
    long = frame.melt(down, across, "_across", "_value")
    explicit = {"development": ["_across"], settings.measure: ["_value"]}
    leading = header[: header.index(across[0])]
    if not leading:
        raise Refusal(f"{source.name}: a wide triangle needs its origins in a column before the amounts.")
    if "origin" not in {labels.KNOWN.get(labels.squash(name)) for name in down}:
        explicit["origin"] = [_unnamed(frame, leading)]
    return long, explicit | settings.columns


def _unread_columns(source: Source, long: pd.DataFrame, columns: Columns) -> list[Finding]:
    """A mistyped development label must not cost the triangle a column."""
    header, used = source.header, {name for names in columns.values() for name in names}
    last = max(at for at, name in enumerate(header) if name not in long)
    findings = []
    for name in (name for name in header if name in long and name not in used and long[name].any()):
        if header.index(columns["origin"][0]) < header.index(name) < last:
            raise Refusal(
                f"{source.name}: column '{name}' stands among the amounts, but is not a development period."
            )
        findings.append(
            Finding("warning", "column_not_read", f"{source.name}: column '{name}' was not read.")
        )
    return findings


def _unnamed(frame: pd.DataFrame, leading: list[str]) -> str:
    """The first column of periods, whatever it is called."""
    unknown = [name for name in leading if labels.squash(name) not in labels.KNOWN]
    return next((name for name in unknown if frame[name].str.contains(r"\d").all()), leading[-1])


def _values(table: _Table, columns: Columns, settings: Settings, findings: list[Finding]) -> pd.DataFrame:
    names = [n for n in (*TRIANGLE_VALUES, *ORIGIN_VALUES, "case_reserve") if n in columns]
    cells = pd.DataFrame(index=table.frame.index)
    ratios = [name for name in names if name == "expected_loss_ratio"]
    for group in filter(None, ([name for name in names if name not in ratios], ratios)):
        numbers = table.parse(
            [columns[name][0] for name in group],
            lambda texts, group=group: parse_numbers(  # type: ignore[misc]
                [text for text in texts if text.lower() not in BLANKS],
                settings.decimal_mark,
                table.source.likely_mark,
                ratios=group is ratios,
            ),
        )
        findings += doubtful_number(table.source.name, numbers)
        for name in group:
            cells[name] = table.frame[columns[name][0]].map(numbers.values).astype(float)
    if ratios and (cells.expected_loss_ratio > 10).any():
        place = table.place(cells.index[cells.expected_loss_ratio > 10][0])
        raise Refusal(f"{place}: write expected_loss_ratio as 0.65 or 65%, not 65.")
    return cells


def _periods(
    table: _Table, columns: Columns, cells: pd.DataFrame, origin_months: int, settings: Settings
) -> "pd.Series[int]":
    """The month in which each cell was valued."""
    column = columns.get("valuation_date") or columns["development"]
    texts = table.frame[column[0]]
    ages = {text: labels.parse_age(text) for text in texts.unique()}
    numeric = [age for age in ages.values() if age is not None]
    if "valuation_date" in columns or len(numeric) <= len(ages) / 2 or min(numeric) > 1500:
        offset, order = settings.fiscal_year_start - 1, settings.date_order
        return texts.map(table.parse(column, lambda t: labels.parse_valuations(t, offset, order)))
    table.parse(column, lambda _: _all_ages(ages))
    known = cells.assign(age=texts.map(ages)).dropna(
        subset=[c for c in TRIANGLE_VALUES if c in cells], how="all"
    )
    months = _ages_in_months(table.source.name, known, sorted(numeric), origin_months, settings)
    return cells.origin_month + texts.map(ages).map(months) - 1


def _all_ages(ages: Mapping[str, int | None]) -> None:
    for text, age in ages.items():
        if age is None:
            raise BadValue(text, "is not a development period")


def _ages_in_months(
    source: str, known: pd.DataFrame, ages: list[int], origin_months: int, settings: Settings
) -> dict[int, int]:
    gap = math.gcd(*(age - ages[0] for age in ages)) or ages[0]
    if gap in (3, 6, 12) and settings.development_grain in (None, "month"):
        return {age: age + gap * (ages[0] == 0) for age in ages}
    start = settings.development_start if settings.development_start is not None else ages[0]
    if start > 1 or start > ages[0]:
        raise Refusal(
            f"{source}: development starts at {ages[0]}. Set development_start to 0 or 1 to say "
            "what an origin's own period would be called."
        )
    if settings.development_grain:
        step = GRAINS[settings.development_grain]
    else:
        # Each origin has one period less than the last, unless development is finer than origins.
        latest = known.groupby(["segment", "origin_month"]).age.max().reset_index()
        apart = latest.groupby("segment")[["origin_month", "age"]].diff()
        strides = (-apart.age * origin_months / apart.origin_month).dropna()
        strides = strides[strides > 0]
        stride = int(strides.mode().iloc[0]) if len(strides) else 1
        step = (
            origin_months // stride
            if stride in (2, 3, 4, 12) and origin_months % stride == 0
            else origin_months
        )
    return {age: (age - start + 1) * step for age in ages}


def _in_their_places(table: _Table, cells: pd.DataFrame) -> pd.DataFrame:
    twice = cells.duplicated(["segment", "origin_month", "period"])
    if twice.any():
        raise Refusal(
            f"{table.place(cells.index[twice][0])}: a second value for the same origin and "
            "development. If the file holds several triangles, name the columns that tell them "
            "apart with the setting columns.segment."
        )
    early = cells.period < cells.origin_month
    if early.any() and cells[early].reindex(columns=["paid", "incurred"]).fillna(0).any(axis=None):
        raise Refusal(f"{table.place(cells.index[early][0])}: valued before its origin began.")
    return cells[~early]  # zeros in a calendar layout's empty half
