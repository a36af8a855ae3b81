"""Finding each sample's predecessor by the calendar."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_integer_dtype
from skfda.representation import FData, FDataBasis, FDataIrregular

from .._curves.reading.containers import holds_curves
from .._numerics.arrays import Array
from .arrays import IrregularColumn, as_column
from .calendar import time_level
from .lags import Lag
from .periods import DAY, Period, period_named, period_of
from .zones import first_instants, on_the_clock


def shifted(column: pd.Series, periods: int) -> pd.Series:
    """Return the entry of the same subject that many periods before each, or a missing one."""
    index = column.index
    levels = [index.get_level_values(place) for place in range(index.nlevels)]
    if (place := time_level(levels)) is None:
        raise ValueError(
            f"column has no periods in its index, which holds {[level.name for level in levels]}. "
            "Pass period to to_curves, and keep the index that it makes."
        )
    counts, name = _period_numbers(levels.pop(place))
    present, wanted = (pd.MultiIndex.from_arrays([*levels, c]) for c in (counts, counts - periods))
    if present.has_duplicates:
        raise ValueError(
            f"column has several samples in the period of {index[present.duplicated()][0]}, so it "
            "is not clear which came before. Keep the subject in the index, as to_curves does."
        )
    rows, entries = present.get_indexer(wanted), column.array
    if holds_curves(column):
        taken = _take_curves(column, rows, name, periods)
    else:
        # NumPy's booleans would become objects beside a missing value.
        entries = entries.astype("boolean") if is_bool_dtype(column.dtype.type) else entries
        taken = entries.take(rows, allow_fill=True)
    return pd.Series(taken, index=index, name=column.name)


def later_index(index: pd.Index, lag: Lag) -> pd.Index:
    """Return the index of the periods that curves with this lag belong to."""
    levels = [index.get_level_values(place) for place in range(index.nlevels)]
    place = time_level(levels)
    place = len(levels) - 1 if place is None else place
    starts, period = levels[place], period_named(lag.period)
    clock = on_the_clock(starts)
    if isinstance(starts, pd.PeriodIndex):
        later = starts + lag.ahead
    elif period is not None and clock.dtype.kind in ("iuf" if period.is_number else "mM"):
        zone = getattr(starts, "tz", None)
        if zone is not None and not period.in_months and not period.length % DAY:
            # Where the clock skipped midnight, the index holds the first instant after it.
            clock = clock.astype("M8[D]").astype(clock.dtype)
        later = first_instants(period.later(clock, lag.ahead), zone)
    elif is_integer_dtype(starts):
        later = starts + lag.ahead
    else:
        raise ValueError(
            f"curves look ahead by previous, so index must hold each row's {lag.period}, but it "
            f"holds values such as {starts[0]!r}."
        )
    levels[place] = later.rename(starts.name)
    return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]


def _take_curves(column: pd.Series, rows: Array, period: str, periods: int) -> Any:
    def moved(curves: FData, numbers: Array) -> FData:
        lag = Lag.of(curves.argument_names[0])
        label = Lag(lag.axis, period, lag.ahead - periods).label
        names = (label, *curves.argument_names[1:])
        return curves.copy(**{_numbers(curves)[0]: numbers}, argument_names=names)

    entries = column.array
    if isinstance(entries, FData) and not isinstance(entries, FDataIrregular):
        numbers = _numbers(entries)[1][rows].astype(float)
        numbers[rows < 0] = np.nan
        return as_column(moved(entries, numbers))
    curves = np.asarray(as_column(entries) if isinstance(entries, FData) else entries)
    taken = np.empty(len(rows), dtype=object)
    for row, earlier in enumerate(rows):
        curve = curves[row if earlier < 0 else earlier]
        taken[row] = moved(curve, _numbers(curve)[1] * (np.nan if earlier < 0 else 1))
    return IrregularColumn(taken) if all(type(c) is FDataIrregular for c in taken) else taken


def _numbers(curves: FData) -> tuple[str, Array]:
    field = "values" if isinstance(curves, FDataIrregular) else "data_matrix"
    field = "coefficients" if isinstance(curves, FDataBasis) else field
    return field, getattr(curves, field)


def _period_numbers(starts: pd.Index) -> tuple[Array, str]:
    """The number of each period, and what such a period is called."""
    if starts.hasnans:
        raise ValueError("column has missing times in its index. Drop those rows.")
    if isinstance(starts, pd.PeriodIndex):
        return starts.asi8 // starts.freq.n, "period"
    clock, period = on_the_clock(starts), period_named(starts.name)
    if clock.dtype.kind not in "mM":
        assert period is not None
        counts = period.count(clock + period.length / 2) if period.is_number else clock.astype(int)
        return counts, period.name
    period = period or period_of(starts.freq)
    # Dates of which two are neighbours can only be days. Mondays may be weeks, or chosen days.
    if period is None and (np.diff(np.unique(clock)) == DAY.to_timedelta64()).any():
        period = Period(DAY) if (clock == clock.astype(f"{clock.dtype.kind}8[D]")).all() else None
    if period is None:
        raise ValueError(
            "column's index does not say how long a period is. Keep the name that to_curves gives "
            "it, or name it so, as with rename_axis('day'), 'week' or '6 hours'."
        )
    if period.in_weekdays and not np.is_busday(clock.astype("M8[D]")).all():
        raise ValueError(
            "column's index is in business days, but has a weekend. Make new dates with "
            "pandas.bdate_range."
        )
    return period.count(clock), period.name
