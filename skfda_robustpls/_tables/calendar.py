"""Each sample's series and date, as its index gives them."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_integer_dtype, is_numeric_dtype

from .._curves.variables import Categories, Table
from .._numerics.arrays import Array
from .._saving.plain import saved
from .periods import period_named
from .zones import on_the_clock

_FEW_REPEATS = 0.1
_ISO_DATE = r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?"


@saved("calendar form")
class CalendarForm(NamedTuple):
    """What times are, and the levels of the index or the predictor that tell series apart."""

    kind: str = ""  # NumPy's letter for dates, durations or numbers; none for positions
    levels: tuple[Hashable, ...] = ()
    predictor: Hashable = None

    def describe(self, time: float) -> str:
        """Write a time as the index did."""
        if self.kind == "M":
            return str(pd.Timestamp(round(time), unit="s")).removesuffix(" 00:00:00")
        if self.kind == "m":
            return str(pd.Timedelta(seconds=time))
        return f"{time:g}" if self.kind else f"row {time:.0f}"


class Calendar(NamedTuple):
    """A time per sample, in seconds if it is no number, and its series as a place in `keys`."""

    form: CalendarForm
    times: Array
    series: Array
    keys: list[tuple[Hashable, ...]]

    @classmethod
    def of(cls, table: Table, names: pd.Index | None, rows: Array) -> Calendar | None:
        """Return that of some training rows, or None unless all have dates, here or in `names`."""
        for index in (table.sample_names, names):
            kind, times, subjects = _split(index if index is None else index[rows], len(rows))
            if kind and np.isfinite(times).all() and np.ptp(times):
                break
        else:
            return None
        # A level that differs in every row names records, and not series.
        subjects = [level for level in subjects if not level.is_unique]
        form = CalendarForm(kind, tuple(level.name for level in subjects))
        found = cls(form, times, *_keyed(subjects, len(rows)))
        # A table of several sites may have their names in a column, and only dates in the index.
        for variable in table.variables if found._repeats() > _FEW_REPEATS else ():
            if isinstance(variable, Categories):
                keyed = _keyed([*subjects, pd.Index(variable.labels[rows])], len(rows))
                finer = cls(form._replace(predictor=variable.name), times, *keyed)
                if finer._repeats() <= _FEW_REPEATS:
                    return finer
        # Numbers that come round again, as the weeks of several years do, are no dates.
        return None if kind == "f" and found._repeats() > _FEW_REPEATS else found

    @classmethod
    def by_position(cls, positions: Array) -> Calendar:
        """Return one series, whose times are the rows' numbers."""
        return cls(CalendarForm(), 1.0 * positions, *_keyed([], len(positions)))

    @classmethod
    def like(cls, form: CalendarForm, table: Table) -> Calendar:
        """Return that of new predictors. A time that they lack is NaN, and such a key is empty."""
        kind, times, subjects = _split(table.sample_names, len(table))
        times = times if kind == form.kind else times * np.nan
        named = {level.name: level for level in subjects}
        if not form.levels or (
            len(named) == len(subjects) and all(name in named for name in form.levels)
        ):
            subjects = [named[name] for name in form.levels]
        elif len(subjects) != len(form.levels) or not kind:
            return cls(form, times, *_keyed([], len(table)))
        for variable in table.variables:
            if isinstance(variable, Categories) and variable.name == form.predictor:
                subjects.append(pd.Index(variable.labels))
        return cls(form, times, *_keyed(subjects, len(table)))

    def take(self, rows: Array) -> Calendar:
        """Return it for some of the samples."""
        return self._replace(times=self.times[rows], series=self.series[rows])

    def order(self) -> Array:
        """Return the rows by date, and within a date by series."""
        return np.lexsort((self.series, self.times))

    def rows_by_series(self) -> list[Array]:
        """Return each series' rows, by date."""
        ends = np.bincount(self.series, minlength=len(self.keys)).cumsum()
        return np.split(np.lexsort((self.times, self.series)), ends[:-1])

    def _repeats(self) -> float:
        """The share of the rows whose series and date an earlier row has."""
        return float(pd.MultiIndex.from_arrays([self.series, self.times]).duplicated().mean())


def time_level(levels: list[pd.Index]) -> int | None:
    """Return the last level that holds times. Numbers count only if their name says of what."""
    dated = (pd.DatetimeIndex, pd.TimedeltaIndex, pd.PeriodIndex)
    named = {place: period_named(level.name) for place, level in enumerate(levels)}
    found = [
        place
        for place, level in enumerate(levels)
        if isinstance(level, dated)
        or ((period := named[place]) is not None and period.is_number and is_numeric_dtype(level))
    ]
    # A lone "year" counts on; "month" beside "year" would start again.
    counted = [place for place, period in named.items() if period is not None]
    if not found and len(counted) == 1 and is_integer_dtype(levels[counted[0]]):
        found = counted
    return found[-1] if found else None


def _split(index: pd.Index | None, count: int) -> tuple[str, Array, list[pd.Index]]:
    """The kind of the times, their values, and the levels that name subjects."""
    if index is None:
        return "", np.full(count, np.nan), []
    if index.dtype == object and index.nlevels == 1 and all(type(n) is tuple for n in index):
        index = pd.MultiIndex.from_tuples(list(index))
    levels = [_as_dates(index.get_level_values(place)) for place in range(index.nlevels)]
    if (place := time_level(levels)) is None:
        return "", np.full(count, np.nan), levels
    clock = on_the_clock(levels.pop(place))
    # A year or a month beside the date is no subject.
    subjects = [level for level in levels if period_named(level.name) is None]
    if (kind := clock.dtype.kind) not in "mM":
        return "f", np.where(pd.isna(clock), np.nan, clock).astype(float), subjects
    return kind, (clock - np.zeros(1, clock.dtype)) / np.timedelta64(1, "s"), subjects


def _as_dates(level: pd.Index) -> pd.Index:
    """Python's and Arrow's dates, and those in ISO text, as pandas' own."""
    if isinstance(level, pd.CategoricalIndex):
        level = pd.Index(list(level), name=level.name, tupleize_cols=False)
    if isinstance(level, pd.DatetimeIndex) or is_numeric_dtype(level):
        return level
    some = level[:100].dropna().astype(object)
    contents = infer_dtype(some)
    # An index that only begins with dates is one of names.
    with suppress(TypeError, ValueError):
        if contents == "string" and some.str.fullmatch(_ISO_DATE).all():
            return pd.to_datetime(level, format="ISO8601")
        if contents in {"date", "datetime"}:
            clock = [pd.Timestamp(each).tz_localize(None) for each in level.astype(object)]
            return pd.DatetimeIndex(clock, name=level.name)
    return level


def _keyed(levels: list[pd.Index], count: int) -> tuple[Array, list[tuple[Hashable, ...]]]:
    """Each row's place among the distinct keys, whose order does not depend on the rows'."""
    rows = list(zip(*(level.astype(object).fillna("").tolist() for level in levels), strict=True))
    keys = sorted(set(rows), key=repr) or [()]
    places = {key: place for place, key in enumerate(keys)}
    return np.array([places[row] for row in rows] or [0] * count, dtype=int), keys
