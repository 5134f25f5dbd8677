"""Periods as whole numbers: month 0 is January of year 0, so date arithmetic is subtraction."""

import datetime as dt

import numpy as np
from numpy.typing import ArrayLike, NDArray

GRAINS = {"month": 1, "quarter": 3, "year": 12}
_GRAIN_NAMES = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}
_NUMPY_EPOCH_MONTH = 1970 * 12


def grain_name(months: int) -> str:
    return _GRAIN_NAMES.get(months, f"{months} months")


def month_of(date: dt.date) -> int:
    return date.year * 12 + date.month - 1


def this_month() -> int:
    return month_of(dt.datetime.now(dt.UTC))


def month_starts(months: ArrayLike) -> NDArray[np.datetime64]:
    months = np.asarray(months, dtype=np.int64)
    if not months.size:
        return months.astype("datetime64[D]")
    # Millions of rows hold only a few hundred different months, so each month is converted once.
    first_month = months.min()
    calendar = (np.arange(first_month, months.max() + 1) - _NUMPY_EPOCH_MONTH).astype("datetime64[M]")
    return calendar.astype("datetime64[D]")[months - first_month]


def month_ends(months: ArrayLike) -> NDArray[np.datetime64]:
    return month_starts(np.asarray(months) + 1) - np.timedelta64(1, "D")


def first_day(month: int) -> dt.date:
    year, months_into_year = divmod(int(month), 12)
    return dt.date(year, months_into_year + 1, 1)


def last_day(month: int) -> dt.date:
    return first_day(month + 1) - dt.timedelta(days=1)
