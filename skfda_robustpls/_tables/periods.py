"""The periods that cut a time series, and the names by which an index remembers them."""

from __future__ import annotations

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.tseries.frequencies import to_offset

from .._numerics.arrays import Array

DAY = pd.Timedelta(days=1)
SPANS = {
    "week": 7 * DAY,
    "day": DAY,
    "hour": pd.Timedelta(hours=1),
    "minute": pd.Timedelta(minutes=1),
    "second": pd.Timedelta(seconds=1),
    "microsecond": pd.Timedelta(microseconds=1),
}
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
# Periods count from a fixed day, not from a table's first, so that all tables are cut alike.
_MONDAY = np.datetime64("1970-01-05")
_BUSINESS_DAY = "business day"


@dataclass(frozen=True)
class Period:
    """A length on the clock, in months, or in the units of times that are numbers."""

    length: Any  # a Timedelta, or a number
    in_months: bool = False
    phase: int = 0  # days after Monday, or months after January
    in_weekdays: bool = False  # whether Monday follows Friday

    @property
    def is_number(self) -> bool:
        """Whether the period cuts times that are numbers."""
        return not self.in_months and isinstance(self.length, Real)

    @property
    def name(self) -> str:
        """The words, such as "day" or "6 hours", that `period_named` reads back."""
        if self.is_number:
            return f"period of {self.length}"
        if self.in_weekdays:
            return _BUSINESS_DAY
        sizes = _MONTHS if self.in_months else SPANS
        word, size = next((word, size) for word, size in sizes.items() if not self.length % size)
        return word if self.length == size else f"{self.length // size} {word}s"

    def count(self, times: Array) -> Array:
        """Return the number of the period in which each time falls."""
        if self.in_weekdays:
            return np.busday_count(_MONDAY, np.busday_offset(times.astype("M8[D]"), 0, "backward"))
        if self.in_months:
            return (times.astype("M8[M]").astype(np.int64) - self.phase) // self.length
        if not self.is_number:
            return (times - self._origin(times)) // self._step
        # 0.3 / 0.1 falls short of 3 by rounding alone.
        return ((times + 2 * rounding_of(times)) // self.length).astype(np.int64)

    def start(self, counts: Array, like: Array) -> Array:
        """Return the starts of the periods with these numbers, as times like `like`."""
        if self.is_number:
            return counts * self.length
        if self.in_weekdays:
            return np.busday_offset(_MONDAY, counts).astype(like.dtype)
        if self.in_months:
            return (counts * self.length + self.phase).astype("M8[M]").astype(like.dtype)
        starts = self._origin(like) + counts * self._step
        return starts if self.length % SPANS["second"] else starts.astype(like.dtype)

    def later(self, starts: Array, count: int) -> Array:
        """Return the starts so many periods after these, however the periods are anchored."""
        if self.in_weekdays:
            return self.start(self.count(starts) + count, starts)
        if not self.in_months:
            return starts + count * (self.length if self.is_number else self._step)
        dates, months = pd.DatetimeIndex(starts), count * self.length
        step = (
            offsets.MonthEnd(months) if dates.is_month_end.all() else pd.DateOffset(months=months)
        )
        return (dates + step).to_numpy()

    @property
    def _step(self) -> Any:
        return self.length.as_unit("us").to_timedelta64()

    def _origin(self, like: Array) -> Any:
        return _MONDAY + np.timedelta64(self.phase, "D") if like.dtype.kind == "M" else 0


def rounding_of(times: Array) -> float:
    """Return how far arithmetic may have moved times that are floats."""
    return float(4 * np.spacing(np.abs(times).max(initial=0))) if times.dtype.kind == "f" else 0


def period_named(name: Any) -> Period | None:
    """Return the period with this `name`, or None if it is not the name of one."""
    if str(name) == _BUSINESS_DAY:
        return Period(DAY, in_weekdays=True)
    if match := re.fullmatch(r"period of (\d[\d.]*(?:e[+-]\d+)?)", str(name)):
        return Period(int(match[1]) if match[1].isdigit() else float(match[1]))
    if match := re.fullmatch(r"(?:([1-9]\d*) )?([a-z]+?)s?", str(name)):
        count, word = int(match[1] or 1), match[2]
        if word in SPANS:
            return Period(count * SPANS[word])
        if word in _MONTHS:
            return Period(count * _MONTHS[word], in_months=True)
    return None


def read_period(period: Any) -> Period:
    """Return the period that the user means."""
    if isinstance(period, Real) and not isinstance(period, bool | np.timedelta64):
        if 0 < float(period) < np.inf:
            return Period(int(float(period)) if float(period).is_integer() else float(period))
    elif found := period_named(period) or period_of(_as_offset(period)):
        return found
    raise ValueError(
        "period must be a positive length of time, such as '15min', '6h', '1D', 'B', 'W', 'MS' or "
        f"'YS', or a positive number for times that are numbers, not {period!r}."
    )


def period_of(offset: Any) -> Period | None:
    """Return the period of one of pandas' offsets, or None if it cuts no even stretches."""
    if offset is None or offset.n < 1:
        return None
    if offset == offsets.BusinessDay():
        return Period(DAY, in_weekdays=True)
    if isinstance(offset, offsets.Day):
        return Period(offset.n * DAY)
    if isinstance(offset, offsets.Tick):
        length = pd.Timedelta(offset)
        return None if length % SPANS["microsecond"] else Period(length)
    if isinstance(offset, offsets.Week):
        # pandas names a week by its last day.
        first = 0 if offset.weekday is None else (offset.weekday + 1) % 7
        return Period(offset.n * SPANS["week"], phase=first)
    for begin, end, months in [
        (offsets.MonthBegin, offsets.MonthEnd, 1),
        (offsets.QuarterBegin, offsets.QuarterEnd, 3),
        (offsets.YearBegin, offsets.YearEnd, 12),
    ]:
        if isinstance(offset, begin | end):
            month = getattr(offset, "startingMonth", getattr(offset, "month", 1))
            return Period(offset.n * months, True, (month - isinstance(offset, begin)) % months)
    return None


def _as_offset(period: Any) -> Any:
    if isinstance(period, offsets.BaseOffset):
        return period
    if not isinstance(period, str | timedelta | np.timedelta64):
        return None
    # "24" has no unit, and "1m" is a month to some releases of pandas and a minute to others.
    if isinstance(period, str) and re.fullmatch(r"[\d. ]*m?", period):
        return None
    # Releases also differ in which of "M" and "ME", or "H" and "h", each reader takes.
    for read in (to_offset, lambda p: pd.PeriodDtype(p).freq, lambda p: to_offset(pd.Timedelta(p))):
        with suppress(ValueError, TypeError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read(period)
    return None
