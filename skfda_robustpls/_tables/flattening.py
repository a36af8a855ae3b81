"""From curves back to a row per point."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like, is_numeric_dtype
from skfda.representation import FData

from .._curves.forms import Draws
from .._curves.observations import FlatPoints, GridPoints
from .._curves.reading.containers import column_curves, holds_curves, holds_single_curves, index_or
from .._curves.reading.fdata import join_curves, read_curves, sample_names
from .._curves.variables import SampledCurves
from .._numerics.arrays import Array
from .axis import Axis
from .lags import Lag
from .shifting import later_index


class _Column(NamedTuple):
    """One coordinate of some curves, end to end, gaps included."""

    name: Hashable
    label: str | None
    flat: FlatPoints
    lag: Lag


def flatten(curves: Any, index: Any) -> pd.Series | pd.DataFrame:
    """Return a Series for one variable, and a DataFrame for several."""
    versions = _versions(curves)
    entries, names = _entries(curves) if versions is None else _entries_of(versions)
    read = {
        name: _read(data, name, "curves")
        for name, data in entries.items()
        if isinstance(data, FData)
    }
    columns = [column for coordinates in read.values() for column in coordinates]
    if len({(column.label, len(column.flat)) for column in columns}) > 1:
        found = {column.name: (len(column.flat), column.label) for column in columns}
        raise ValueError(f"curves differ in their number or their time axis: {found}.")
    n_samples = len(columns[0].flat)
    if index is not None and (not is_list_like(index) or len(index) != n_samples):
        raise ValueError(
            f"index must have an entry for each of the {n_samples} curves, such as the index of "
            f"the rows that were predicted{f', not {len(index)}' if is_list_like(index) else ''}."
        )
    if isinstance(index, pd.Series) and holds_curves(index):
        wanted = _read(column_curves(index, "index"), None, "index")[0]
        columns, names = [_at_points_of(wanted, column) for column in columns], index.index
    elif index is not None:
        names = index if isinstance(index, pd.Index) else pd.Index(list(index))

    # A curve that looks back is a predictor for its row; one that looks ahead is a forecast.
    lag = columns[0].lag
    if names is not None and lag.ahead > 0 and all(column.lag == lag for column in columns):
        names = later_index(names, lag)

    rows, points, values = _aligned(columns)
    kept, places = _index(Axis.from_label(columns[0].label), rows, points, names)
    table: dict[Hashable, Any] = {}
    remaining = iter(values)
    for name, entry in entries.items():
        if name in read:
            table |= {column.name: next(remaining)[kept] for column in read[name]}
        else:
            table[name] = entry.array.take(rows[kept])
    if len(table) == 1 and versions is None and not isinstance(curves, pd.DataFrame):
        return pd.Series(table[columns[0].name], places, name=columns[0].name)
    return pd.DataFrame(table, places)


def _versions(curves: Any) -> Mapping[Hashable, Any] | None:
    """Bounds, quantiles or draws, by the names of their columns; None for anything else."""
    if isinstance(curves, Mapping):
        return curves
    if not isinstance(curves, list | tuple):
        return None
    if isinstance(curves, tuple) and len(curves) == 2:
        return dict(zip(("lower", "upper"), curves, strict=True))
    is_samples = not isinstance(curves, Draws) and holds_single_curves(curves)
    return dict(enumerate(curves)) if holds_curves(curves) and not is_samples else None


def _entries_of(versions: Mapping[Hashable, Any]) -> tuple[dict[Hashable, Any], pd.Index | None]:
    parts = [_entries(version) for version in versions.values()]
    if not parts or any(len(entries) > 1 for entries, _ in parts):
        raise ValueError("curves must hold one column of curves for each bound, level or draw.")
    names = parts[0][1]
    if names is not None and not all(other is None or names.equals(other) for _, other in parts):
        raise ValueError("curves has bounds, levels or draws of different samples.")
    columns = (next(iter(entries.values())) for entries, _ in parts)
    return dict(zip(versions, columns, strict=True)), names


def _entries(curves: Any) -> tuple[dict[Hashable, Any], pd.Index | None]:
    """The curves and plain columns by name, and the samples' names."""
    if not holds_curves(curves):
        raise TypeError(
            f"curves must be a Series or DataFrame of curves, scikit-fda data, or bounds, "
            f"quantiles or draws of curves, but this {type(curves).__name__} holds no curves."
        )
    if not isinstance(curves, pd.Series | pd.DataFrame):
        data = curves if isinstance(curves, FData) else join_curves(list(curves), "curves")
        names = sample_names(data)
        return {None: data}, None if names is None else pd.Index(list(names))
    if isinstance(curves, pd.DataFrame) and curves.columns.has_duplicates:
        raise ValueError(f"curves has columns of the same name: {curves.columns.tolist()}.")
    items = curves.items() if isinstance(curves, pd.DataFrame) else [(curves.name, curves)]
    entries = {
        name: column_curves(column, f"curves[{name!r}]") if holds_curves(column) else column
        for name, column in items
    }
    return entries, index_or(curves.index, None)


def _read(data: FData, name: Hashable, source: str) -> list[_Column]:
    columns = []
    for place, variable in enumerate(read_curves(data, source, name)):
        if not isinstance(variable, SampledCurves):
            raise ValueError(f"{source} is in a basis, which has no points. Use to_grid(points).")
        observed = variable.observations
        if variable.irregular:
            starts = np.r_[data.start_indices.astype(int), len(data.points)]
            observed = FlatPoints(
                starts, data.points[:, 0].astype(float), data.values[:, place].copy()
            )
        elif isinstance(observed, GridPoints):
            starts = len(observed.grid) * np.arange(len(observed) + 1)
            observed = FlatPoints(
                starts, np.tile(observed.grid, len(observed)), observed.values().ravel()
            )
        assert isinstance(observed, FlatPoints)
        label = place if variable.name is None and data.dim_codomain > 1 else variable.name
        lag = Lag.of(data.argument_names[0])
        columns.append(_Column(label, lag.axis, observed, lag))
    return columns


def _at_points_of(wanted: _Column, column: _Column) -> _Column:
    """The column at the points where `wanted` has values, or at all of a curve's if it has none."""
    if wanted.label != column.label:
        raise ValueError(f"index has times in {wanted.label!r}, but curves in {column.label!r}.")
    rows, seen = wanted.flat.rows, ~np.isnan(wanted.flat.stored)
    kept = seen | (wanted.flat.counts == 0)[rows]
    starts = np.searchsorted(rows[kept], np.arange(len(wanted.flat) + 1))
    flat = FlatPoints(starts, wanted.flat.points[kept], np.full(kept.sum(), np.nan))
    for (points, values), known in zip(flat.curves(), column.flat.curves(), strict=True):
        if len(known[0]):
            values[:] = np.interp(points, *known)
    return column._replace(flat=flat)


def _aligned(columns: list[_Column]) -> tuple[Array, Array, list[Array]]:
    """Every sample and point that some column has, and each column's values there."""
    flats = [column.flat for column in columns]
    rows, points = flats[0].rows, flats[0].points
    if all(np.array_equal(f.rows, rows) and np.array_equal(f.points, points) for f in flats[1:]):
        return rows, points, [flat.stored for flat in flats]
    grid = np.unique(np.concatenate([flat.points for flat in flats]))
    by_column = [flat.rows * len(grid) + np.searchsorted(grid, flat.points) for flat in flats]
    cells, values = np.unique(np.concatenate(by_column)), []
    for column, filled in zip(columns, by_column, strict=True):
        if (np.diff(filled) == 0).any():
            raise ValueError(f"curves[{column.name!r}] repeats a point. Pass that column alone.")
        values.append(np.full(len(cells), np.nan))
        values[-1][np.searchsorted(cells, filled)] = column.flat.stored
    return cells // len(grid), grid[cells % len(grid)], values


def _index(
    axis: Axis, rows: Array, points: Array, names: pd.Index | None
) -> tuple[Array, pd.Index]:
    """The positions of the points that have a time, and the subject and time of each."""
    if names is None:
        levels = [pd.Index(np.arange(rows.max(initial=0) + 1), name="sample")]
        # Without the periods' starts, the points are all that is known.
        axis = axis if axis.period is None else Axis(axis.label)
    else:
        levels = [names.get_level_values(place) for place in range(names.nlevels)]
    starts = None if axis.period is None else levels.pop()
    if starts is not None and axis.period is not None:
        holds_times = starts.dtype.kind in "mM" or isinstance(starts, pd.PeriodIndex)
        if starts.hasnans or not (
            is_numeric_dtype(starts) if axis.period.is_number else holds_times
        ):
            raise ValueError(
                f"index must end with the start of each {axis.period.name}, as the one that "
                f"to_curves made does, but it holds values such as {starts[0]!r}."
            )
    kept, times = axis.times(points, rows, starts)
    if not levels:
        return kept, times.rename(axis.name)
    # Coding the subjects before they are repeated saves doing so for every point.
    subjects = pd.MultiIndex.from_arrays(levels)[rows[kept]]
    codes, distinct = times.factorize(sort=True)
    return kept, pd.MultiIndex(
        [*subjects.levels, distinct],
        [*subjects.codes, codes],
        names=[*subjects.names, axis.name],
        verify_integrity=False,
    )
