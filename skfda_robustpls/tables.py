"""From a table with a row per observation to curves, and back."""

from __future__ import annotations

from collections.abc import Hashable
from numbers import Integral
from typing import Any

import pandas as pd

from ._tables.columns import by_sample
from ._tables.flattening import flatten
from ._tables.jitter import on_schedule
from ._tables.layout import lay_out, without_weekends
from ._tables.periods import read_period
from ._tables.reading import read_table
from ._tables.shifting import shifted

__all__ = ["previous", "to_curves", "to_table"]


def to_curves(
    table: Any,
    *,
    time: Hashable = None,
    by: Hashable | list[Hashable] = None,
    period: Any = None,
) -> pd.DataFrame:
    """Turn a row per observation into a row per sample.

    A column that varies within some sample becomes curves, on its own points. Any other stays a
    number or a category. Text that varies becomes curves of 0 and 1: for the later of two levels,
    or else a coordinate for each. Rows may be unsorted, repeated or absent. Readings a little off
    a regular schedule are put on it, and stray ones are left out with a warning.

    Periods follow the local clock: the hour that a clock change skips is a gap, and the hour that
    it repeats is the mean of its two readings. Points count from the start of the period: in
    seconds for periods up to a minute, minutes up to an hour, hours below a week, and days from a
    week up, or months if the data are monthly. Without a period, datetimes count from the table's
    first, and timedeltas from zero: in months or days if all are whole, in seconds if all are under
    an hour, and otherwise in hours. Times that are numbers keep their units.

    Where each sample has its own times, a column holds single ``FDataIrregular`` curves, which
    splitters can take. A sample without a value keeps the times of its rows, with NaN.

    Args:
        table: A pandas or polars DataFrame, or a Series.
        time: The column of times: numbers, datetimes, timedeltas, periods, or text that can be
            read in only one way. By default, the index.
        by: The column, or list of columns, that identifies a subject.
        period: The length of a sample, such as ``"1D"``, ``"6h"``, ``"W"`` or ``"YS"``; a number
            if the times are numbers. Each period includes its start and not its end. Weeks start
            on Monday and years in January, unless anchored, as ``"W-SAT"`` and ``"YS-OCT"`` are.
            ``"B"`` is for business days, where Monday follows Friday.

    Returns:
        A row for each subject and period that has rows, sorted and indexed by ``by`` and the start
        of the period. That level is named for the period, as ``"day"``, which `previous` reads.

    Raises:
        ValueError: If the table is ambiguous, as with dates that may have the day or the month
            first, numbers stored as text, or two different readings at one time.

    Examples:
        >>> import pandas as pd
        >>> times = pd.date_range("2024-05-01", periods=6, freq="8h")
        >>> table = pd.DataFrame({"load": [3, 5, 4, 2, 6, 4], "fee": [1, 1, 1, 2, 2, 2]}, times)
        >>> days = to_curves(table, period="1D")
        >>> days["load"].array.grid_points[0].tolist()
        [0.0, 8.0, 16.0]
        >>> days["fee"]
        day
        2024-05-01    1
        2024-05-02    2
        Name: fee, dtype: int64
    """
    length = None if period is None else read_period(period)
    rows = read_table(table, time, by, length)
    rows = rows._replace(times=on_schedule(rows))
    rows = without_weekends(rows) if length and length.in_weekdays else rows
    layout = lay_out(rows, length)
    columns = {name: by_sample(column, layout) for name, column in rows.readings.items()}
    return pd.DataFrame(columns, copy=False)


def previous(column: pd.Series, periods: int = 1) -> pd.Series:
    """Return each sample's curve or value of some periods before, by the calendar.

    Each subject has its own past. Where the column lacks that period, the result is missing: a
    curve of NaN, or NaN. So call this before splitting or filtering the rows.

    Curves keep their points, and their argument name gains a mark such as ``[day -1]``. By that,
    ``past_only`` knows them for the past, and `to_table` dates forecasts of a later period.

    Args:
        column: A column of the frame that `to_curves` made, with its index.
        periods: How many periods to look back. A negative number looks ahead.

    Returns:
        A Series with the index of ``column``.

    Examples:
        >>> import pandas as pd
        >>> times = pd.date_range("2024-05-01", periods=8, freq="12h")
        >>> table = pd.DataFrame({"load": range(8)}, times).drop(times[4:6])
        >>> days = to_curves(table, period="1D")
        >>> previous(days["load"]).array.data_matrix[..., 0].tolist()
        [[nan, nan], [0.0, 1.0], [nan, nan]]
    """
    if not isinstance(column, pd.Series):
        raise TypeError(
            "column must be one column of the frame that to_curves made, whose index has the "
            f"dates, not a {type(column).__name__}."
        )
    if not isinstance(periods, Integral) or isinstance(periods, bool):
        raise ValueError(f"periods must be a whole number of periods, not {periods!r}.")
    return shifted(column, int(periods))


def to_table(curves: Any, index: Any = None) -> pd.Series | pd.DataFrame:
    """Turn curves back into a row per point, at the times of the table that they came from.

    A time that the clock skipped has no row, and one that it repeated has two, with one value.
    Curves from ``previous(y, -1)``, and predictions of them, are dated a period after their rows.
    Curves that look back, or that come beside others in a frame, keep the dates of their rows.

    Args:
        curves: Predictions or other curves, as a Series or as scikit-fda data; what
            ``predict_interval``, ``predict_quantiles`` or ``sample_y`` gives; or a DataFrame,
            whose plain columns are repeated.
        index: The curves' rows of the index that `to_curves` made; by default, their own index or
            sample names. Where each sample has its own times, pass those rows of a column of
            curves instead, to have ``curves`` interpolated at its times.

    Returns:
        A Series for one variable, or else a DataFrame. Its columns are ``lower`` and ``upper`` for
        bounds, the levels for quantiles, and numbers from 0 for draws. The index holds the
        subject, if any, and the time. Curves that have no dates are indexed by sample and point.

    Examples:
        >>> import pandas as pd
        >>> times = pd.date_range("2024-05-01", periods=4, freq="12h")
        >>> days = to_curves(pd.Series([3, 5, 2, 6], times, name="load"), period="1D")
        >>> to_table(days["load"].iloc[1:])
        2024-05-02 00:00:00    2.0
        2024-05-02 12:00:00    6.0
        Name: load, dtype: float64
    """
    return flatten(curves, index)
