"""Placing each row of a table: in which sample, and at which point."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._numerics.arrays import Array
from .axis import Axis, unit_for
from .periods import DAY, Period, rounding_of
from .reading import LongTable
from .zones import first_instants, on_the_clock

# Subjects share a calendar if a typical one is observed over this much of it.
_LEAST_SPAN = 0.25


@dataclass(frozen=True, eq=False)
class Layout:
    """The rows of a table, sorted by sample and then by point."""

    index: pd.Index  # of the samples
    axis: Axis
    grid: Array  # every point that occurs
    times: pd.Index  # as in the table
    order: Array  # the table's row at each place
    samples: Array  # the position in `index` at each place
    nodes: Array  # the position in `grid` at each place

    @property
    def domain(self) -> tuple[float, float]:
        """The whole period, or else the range of the points."""
        if self.axis.period is None:
            return float(self.grid[0]), float(self.grid[-1])
        return 0.0, self.axis.period_length

    def zoneless_clock(self, places: Array) -> Array | None:
        """Return the date and time of day at these places, if the table has them but no zone."""
        times = self.times[self.order[places]]
        if isinstance(times, pd.DatetimeIndex):
            return times.to_numpy() if times.tz is None else None
        levels = map(self.index.get_level_values, range(self.index.nlevels))
        dates = [level for level in levels if isinstance(level, pd.DatetimeIndex)]
        if len(dates) != 1 or isinstance(times, pd.PeriodIndex):
            return None
        # Beside a column of dates, numbers up to 24 are hours.
        if times.dtype.kind != "m":
            if self.grid[0] < 0 or not 12 < self.grid[-1] <= 24:
                return None
            times = pd.to_timedelta(times, unit="h")
        return on_the_clock(dates[0])[self.samples[places]] + times.to_numpy()

    def describe(self, sample: int) -> str:
        """Name a sample in a message."""
        key = self.index[sample]
        pairs = zip(self.index.names, key if self.index.nlevels > 1 else [key], strict=True)
        return ", ".join(f"{name} {value}".removesuffix(" 00:00:00") for name, value in pairs)


def without_weekends(table: LongTable) -> LongTable:
    """Return the rows that fall on business days."""
    clock = on_the_clock(table.times)
    if clock.dtype.kind != "M":
        raise ValueError(f"{table.source} holds no dates, which a period of business days needs.")
    kept = np.is_busday(clock.astype("M8[D]"))
    if not kept.any():
        raise ValueError(f"{table.source} has only weekends, but period is in business days.")
    if count := table.readings[~kept].notna().any(axis=1).sum():
        warnings.warn(
            f"period is in business days, so {count} row(s) of table on weekends are left out. "
            "Pass period='1D' to keep them.",
            UserWarning,
            stacklevel=3,
        )
    keys = [key[kept] for key in table.keys]
    return LongTable(table.times[kept], table.source, keys, table.readings[kept])


def lay_out(table: LongTable, period: Period | None) -> Layout:
    """Return the samples of a table, and the place of each row in them."""
    times, keys, clock = table.times, table.keys, on_the_clock(table.times)
    if period is None and clock.dtype.kind == "M":
        # A column with each time's own date cuts the series into days.
        days = clock.astype("M8[D]")
        others = [k for k in keys if k.dtype.kind != "M" or (on_the_clock(k) != days).any()]
        if len(others) < len(keys):
            keys, period = others, Period(DAY)
    if period is not None:
        _check_period(period, clock, table.source)
    freq = times.freqstr if isinstance(times, pd.PeriodIndex) else None
    axis = Axis(times.name, unit_for(clock, period), period, freq=freq)
    levels = [_sorted_codes(key) for key in keys]

    if period is not None:
        codes, counts = pd.factorize(period.count(clock), sort=True)
        starts = period.start(counts, clock)
        points = axis.points(clock, starts[codes]).clip(min=0)
        levels.append(
            (codes, first_instants(starts, getattr(times, "tz", None)).rename(period.name))
        )
    elif clock.dtype.kind == "M":
        first = int(times.argmin())
        origin = pd.Timestamp(clock[first]) if freq else times[first]
        # With no period there is no eight o'clock to keep, so hours are those that really passed.
        is_elapsed = origin.tz is not None and axis.unit in ("seconds", "hours")
        elapsed = times.tz_convert(None).to_numpy() if is_elapsed else clock
        axis, points = replace(axis, origin=origin), axis.points(elapsed, elapsed[[first]])
    else:
        points = axis.points(clock, np.zeros(1, clock.dtype))

    samples, index = _samples(levels)
    nodes, grid = _nodes(points, 2 * rounding_of(clock))
    order = np.argsort(samples * len(grid) + nodes)
    layout = Layout(index, axis, grid, times, order, samples[order], nodes[order])
    if len(grid) == 1:
        raise ValueError(
            f"{table.source} has one time in each sample, which makes no curves. Pass a longer "
            "period, or fewer columns in by."
        )
    if axis.origin is not None:
        _check_shared_calendar(layout, table.source)
    return layout


def _sorted_codes(key: pd.Index) -> tuple[Array, pd.Index]:
    codes, distinct = key.factorize(sort=True)
    # The regressors take a RangeIndex to name nothing.
    if isinstance(distinct, pd.RangeIndex):
        distinct = pd.Index(distinct.to_numpy())
    return codes, distinct.rename(key.name)


def _samples(levels: list[tuple[Array, pd.Index]]) -> tuple[Array, pd.Index]:
    """Each row's sample, and the sorted index of the combinations that occur."""
    samples, index = levels[0]
    if len(levels) == 1:
        return samples, index
    for codes, distinct in levels[1:]:
        samples, combinations = pd.factorize(samples * len(distinct) + codes, sort=True)
    rows = np.empty(len(combinations), dtype=int)
    rows[samples] = np.arange(len(samples))
    return samples, pd.MultiIndex.from_arrays([values[codes[rows]] for codes, values in levels])


def _nodes(points: Array, tolerance: float) -> tuple[Array, Array]:
    """Each point's place among the distinct ones, of which none differ by rounding alone."""
    grid, nodes = np.unique(points, return_inverse=True)
    is_new = np.r_[True, np.diff(grid) > tolerance]
    return (nodes, grid) if is_new.all() else ((np.cumsum(is_new) - 1)[nodes], grid[is_new])


def _check_period(period: Period, clock: Array, source: str) -> None:
    if period.is_number and clock.dtype.kind in "mM":
        raise ValueError(f"{source} holds times, so period needs a unit, such as '1D' or '6h'.")
    if not period.is_number and clock.dtype.kind not in "mM":
        raise ValueError(
            f"{source} holds numbers, such as {clock[0]}, so period must be a number in their "
            "units. If they are dates, convert them with pandas.to_datetime(column, format=...) "
            "or unit=...."
        )
    if period.in_months and clock.dtype.kind == "m":
        raise ValueError(f"{source} holds timedeltas, which have no months. Give period in days.")


def _check_shared_calendar(layout: Layout, source: str) -> None:
    firsts = np.flatnonzero(np.diff(layout.samples, prepend=-1))
    starts, ends = (layout.grid[layout.nodes[at]] for at in (firsts, np.r_[firsts[1:], 0] - 1))
    are_apart = len(starts) > 1 and (np.sort(starts)[1:] > np.sort(ends)[:-1]).all()
    spans = (ends - starts)[ends > starts]
    if are_apart or (len(spans) and np.median(spans) < _LEAST_SPAN * layout.grid[-1]):
        raise ValueError(
            f"{source} puts the samples in different stretches of the calendar, so it is not clear "
            "how they line up. For the time of day or of the year, pass period. For the time since "
            "each one began, use table[time] - table.groupby(by)[time].transform('min')."
        )
