"""Finding each sample's predecessor by the calendar."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype
from skfda.representation import FData, FDataBasis, FDataIrregular

from .._curves.reading.containers import holds_curves
from .._curves.reading.samples import as_series
from .._numerics.arrays import Array
from .calendar import time_level
from .periods import DAY, Period, period_named, period_of
from .zones import on_the_clock


def earlier_rows(index: pd.Index, periods: int) -> Array:
    """Return the row of the same subject that many periods before each, or -1."""
    levels = [index.get_level_values(place) for place in range(index.nlevels)]
    if (place := time_level(levels)) is None:
        raise ValueError(
            f"column has no periods in its index, which holds {[level.name for level in levels]}. "
            "Pass period to to_curves, and keep the index that it makes."
        )
    counts = _period_numbers(levels.pop(place))
    present, wanted = (pd.MultiIndex.from_arrays([*levels, c]) for c in (counts, counts - periods))
    if present.has_duplicates:
        raise ValueError(
            f"column has several samples in the period of {index[present.duplicated()][0]}, so it "
            "is not clear which came before. Keep the subject in the index, as to_curves does."
        )
    return present.get_indexer(wanted)


def take_or_missing(column: pd.Series, rows: Array) -> pd.Series:
    """Return the entries at `rows` under the column's own index, missing where a row is -1."""
    if isinstance(column.array, FDataIrregular):
        column = as_series(column.array, column.index, column.name)
    entries: Any = column.array
    if isinstance(entries, FData):
        field, numbers = _numbers(entries)
        numbers = numbers[rows].astype(float)
        numbers[rows < 0] = np.nan
        taken = entries.copy(**{field: numbers})
    elif holds_curves(column):
        curves, taken = column.to_numpy(), np.empty(len(rows), dtype=object)
        for row, earlier in enumerate(rows):
            field, numbers = _numbers(curves[row])
            missing = {field: np.full(numbers.shape, np.nan)}
            taken[row] = curves[earlier] if earlier >= 0 else curves[row].copy(**missing)
    else:
        # NumPy's booleans would become objects beside a missing value.
        entries = entries.astype("boolean") if is_bool_dtype(column.dtype.type) else entries
        taken = entries.take(rows, allow_fill=True)
    return pd.Series(taken, index=column.index, name=column.name)


def _numbers(curves: FData) -> tuple[str, Array]:
    field = "values" if isinstance(curves, FDataIrregular) else "data_matrix"
    field = "coefficients" if isinstance(curves, FDataBasis) else field
    return field, getattr(curves, field)


def _period_numbers(starts: pd.Index) -> Array:
    if starts.hasnans:
        raise ValueError("column has missing times in its index. Drop those rows.")
    if isinstance(starts, pd.PeriodIndex):
        return starts.asi8 // starts.freq.n
    clock, period = on_the_clock(starts), period_named(starts.name)
    if clock.dtype.kind not in "mM":
        assert period is not None
        return period.count(clock + period.length / 2) if period.is_number else clock.astype(int)
    period = period or period_of(starts.freq)
    # Dates of which two are neighbours can only be days. Mondays may be weeks, or chosen days.
    if period is None and (np.diff(np.unique(clock)) == DAY.to_timedelta64()).any():
        period = Period(DAY) if (clock == clock.astype(f"{clock.dtype.kind}8[D]")).all() else None
    if period is None:
        raise ValueError(
            "column's index does not say how long a period is. Keep the name that to_curves gives "
            "it, or name it so, as with rename_axis('day'), 'week' or '6 hours'."
        )
    return period.count(clock)
