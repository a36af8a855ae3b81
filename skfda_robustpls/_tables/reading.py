"""Finding the times, the subjects and the readings in a user's table."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_hashable, is_integer_dtype

from .._curves.reading.containers import as_pandas, holds_curves
from .periods import Period
from .text import looks_like_a_date, read_text_times, refuse_numbers

_REAL = {"floating", "integer", "mixed-integer-float", "integer-na", "decimal"}
# From here on, floats skip whole numbers.
_EXACT = 2**53


class LongTable(NamedTuple):
    """A table's rows, by the role of each column."""

    times: pd.Index
    source: str  # where the times came from, for messages
    keys: list[pd.Index]
    readings: pd.DataFrame


def read_table(table: Any, time: Hashable, by: Any, period: Period | None) -> LongTable:
    """Return the times, the `by` columns and the other columns, without blank rows."""
    frame = _as_frame(table)
    names = [] if by is None else list(by) if isinstance(by, list | pd.Index) else [by]
    if isinstance(by, tuple) and by not in frame.columns:
        names = list(by)
    keys = [_find(frame, name, "by") for name in names]
    times = _index_times(frame, names, period) if time is None else _find(frame, time, "time")
    if not names and period is None:
        raise ValueError(
            "Say what a sample is: pass period, such as '1D', to cut a time series, or by, the "
            "columns that identify a subject, or both."
        )
    if len({*names, times.name}) <= len(names):
        raise ValueError(f"time and by must name different columns, not {times.name!r} and {by!r}.")
    source = "The index" if times.name is None else f"Column {times.name!r}"
    readings = frame.drop(columns=[name for name in [*names, time] if name in frame.columns])
    if readings.shape[1] == 0:
        raise ValueError("table has no column of readings beside those of time and by.")

    blank = np.zeros(len(frame), dtype=bool)
    for key in [times, *keys]:
        if (missing := np.flatnonzero(key.isna())).size:
            if (filled := missing[readings.iloc[missing].notna().any(axis=1)]).size:
                where = source if key is times else f"Column {key.name!r}"
                raise ValueError(
                    f"{where} is empty in {len(filled)} rows that have readings, the first at "
                    f"position {filled[0]}. Fill it in, or drop those rows."
                )
            blank[missing] = True
    if blank.all():
        raise ValueError("table has no rows with readings.")
    if blank.any():
        times, keys, readings = times[~blank], [key[~blank] for key in keys], readings[~blank]
    return LongTable(read_times(times, source), source, [_read_key(key) for key in keys], readings)


def read_times(times: pd.Index, source: str) -> pd.Index:
    """Return numbers, datetimes, timedeltas or periods, in NumPy's types."""
    if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex | pd.PeriodIndex):
        return times
    if isinstance(times, pd.CategoricalIndex):
        return read_times(times.astype(times.categories.dtype), source)
    if isinstance(times.dtype, pd.ArrowDtype) and times.dtype.kind in "mM":
        return read_times(
            pd.Index(times.array.__arrow_array__().to_pandas(), name=times.name), source
        )
    if (contents := infer_dtype(times)) in _REAL:
        numbers = times.to_numpy(np.int64 if contents == "integer" else float)
        if not np.isfinite(numbers).all():
            raise ValueError(f"{source} holds infinite times. Drop those rows.")
        return pd.Index(numbers, name=times.name)
    # Python's dates and times spell themselves in ISO form, whatever mix of zones they have.
    codes, distinct = pd.factorize(times)
    if contents == "timedelta":
        parsed = pd.to_timedelta(list(distinct))
    else:
        parsed = read_text_times(pd.Index(list(map(str, distinct)), dtype=object), source)
    return parsed[codes].rename(times.name)


def read_readings(column: pd.Series, source: str) -> pd.Series:
    """Return a column with the type of its contents, having refused numbers stored as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    contents = infer_dtype(column)
    is_boxed = column.dtype == object and contents != "boolean"
    if is_boxed and all(isinstance(value, Real | Decimal) for value in column.dropna()):
        return column.where(column.notna(), np.nan).astype(float)
    if contents == "boolean":
        return column.astype("boolean" if column.hasnans else bool)
    if holds_curves(column.iloc[:1]):
        raise ValueError(f"{source} already holds curves. Pass a table with a row per observation.")
    if contents == "complex" or not all(map(is_hashable, column.dropna().iloc[:1])):
        raise ValueError(f"{source} must hold one real number or category in each row.")
    if contents in {"string", "mixed", "mixed-integer"}:
        mend = "If they are labels, use astype('category')."
        refuse_numbers(column.dropna().unique(), source, mend)
    return column


def _as_frame(table: Any) -> pd.DataFrame:
    if hasattr(type(table), "collect"):
        raise TypeError("table is a lazy frame. Pass table.collect().")
    frame = as_pandas(table)
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"table must be a DataFrame or a Series, not {type(table).__name__}.")
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique().tolist()
        raise ValueError(f"table has several columns named {repeated}. Rename them.")
    # Through NumPy, polars and Arrow give times in UTC without their zone, labels as text, and
    # integers beside a null as floats, which merge long ids.
    schema = None if isinstance(table, pd.DataFrame | pd.Series) else getattr(table, "schema", None)
    for name in frame.columns if schema is not None else ():
        kind = table[name].dtype if hasattr(table[name], "dtype") else table[name].type
        if zone := getattr(kind, "time_zone", None) or getattr(kind, "tz", None):
            frame[name] = frame[name].dt.tz_localize("UTC").dt.tz_convert(zone)
        elif str(kind).startswith(("Categorical", "Enum", "dictionary")):
            frame[name] = frame[name].astype("category")
        elif str(kind).lower().startswith(("int", "uint")) and frame[name].hasnans:
            column = table[name]
            whole = column.to_list() if hasattr(column, "to_list") else column.to_pylist()
            if frame[name].abs().max() >= _EXACT:
                frame[name] = pd.array(whole, "Int64" if frame[name].min() < 0 else "UInt64")
    return frame


def _find(frame: pd.DataFrame, name: Any, argument: str) -> pd.Index:
    if not is_hashable(name):
        raise TypeError(f"{argument} must name a column, not be a {type(name).__name__}.")
    if name in frame.columns:
        return pd.Index(frame[name], name=name)
    if name is not None and name in frame.index.names:
        return frame.index.get_level_values(name)
    hint = ""
    if frame.shape[1] == 1 and any(mark in str(frame.columns[0]) for mark in ",;\t|"):
        hint = " Was the file read with the wrong separator?"
    raise ValueError(
        f"{argument} names {name!r}, which is not a column of table. "
        f"Its columns are {frame.columns.tolist()}.{hint}"
    )


def _index_times(frame: pd.DataFrame, by: list[Hashable], period: Period | None) -> pd.Index:
    levels = [place for place, name in enumerate(frame.index.names) if name not in by]
    if len(levels) == 1:
        times = frame.index.get_level_values(levels[0])
        numbers_rows = times.name is None and is_integer_dtype(times) and times.is_unique
        if not numbers_rows or (period is not None and period.is_number and not by):
            return times
    names = [name for name in [*frame.columns, *frame.index.names] if name is not None]
    raise ValueError(
        "The index of table is not one of times. Pass time, the name of the column that holds "
        f"them: one of {names}."
    )


def _read_key(key: pd.Index) -> pd.Index:
    """Dates become datetimes, so that they sort by the calendar."""
    contents, source = infer_dtype(key), f"Column {key.name!r}"
    if isinstance(key, pd.CategoricalIndex):
        # Categories that cannot be read as dates are labels, however they are spelt.
        with suppress(ValueError):
            if (dates := _read_key(key.astype(key.categories.dtype))).dtype.kind == "M":
                return dates
        return key
    if contents in {"date", "datetime"} or key.dtype.kind == "M":
        return read_times(key, source)
    if contents == "floating" and _EXACT <= abs(key.to_numpy(float)).max() < np.inf:
        raise ValueError(
            f"{source} holds floats too large to tell subjects apart, such as {key.max()}. "
            "Read it as integers or text, as with read_csv(..., dtype='Int64')."
        )
    if contents not in {"string", "mixed", "mixed-integer"}:
        return key
    distinct = key.unique()
    some = distinct[:1000]
    if 2 * sum(looks_like_a_date(str(value)) for value in some) > len(some):
        return read_times(key, source)
    spelt: dict[str, Any] = {}
    for value in distinct:
        letters = filter(str.isprintable, normalize("NFKC", str(value)).casefold())
        if (other := spelt.setdefault(" ".join("".join(letters).split()), value)) is not value:
            raise ValueError(
                f"{source} holds both {other!r} and {value!r}, which may be one subject or two. "
                "Spell them alike if they are one, or use astype('category') if they are two."
            )
    return key
