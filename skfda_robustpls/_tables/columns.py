"""From a column of readings to a curve or a plain value for each sample."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype
from skfda.representation import FDataGrid, FDataIrregular

from .._curves.reading.marks import blank_of
from .._numerics.arrays import CHUNK_FLOATS, Array
from .arrays import as_column
from .jitter import strays
from .layout import Layout
from .reading import read_readings
from .zones import repeated_somewhere

# A grid may have this many cells for each reading; beyond that, curves keep their own points.
_MOST_CELLS = 4
_TEXT, _MOST_LEVELS = {"string", "categorical"}, 20
# Marks in more than this share of their samples' rows are marks of whole samples.
_MOST_MARKED = 0.75


def by_sample(column: pd.Series, layout: Layout) -> pd.Series:
    """Return curves if the column varies within some sample, and else each sample's value."""
    source = f"Column {column.name!r}"
    column, levels = read_readings(column, source), None
    if is_numeric_dtype(column):
        values = column.to_numpy(dtype=float, na_value=np.nan)[layout.order]
    else:
        codes, levels = pd.factorize(column, sort=infer_dtype(column) in _TEXT)
        values = np.where(codes < 0, np.nan, codes)[layout.order]
    places = np.flatnonzero(~np.isnan(values))
    samples = layout.samples[places]
    changes = np.flatnonzero(
        (values[places[1:]] != values[places[:-1]]) & (samples[1:] == samples[:-1])
    )
    if _marks_moments(column, samples, layout):
        places, values = (
            np.arange(len(values)),
            np.nan_to_num(values, nan=0 if levels is None else -1),
        )
    # A column with no value yet is most likely a response that is still to come.
    elif not changes.size and (places.size or levels is not None):
        rows = np.full(len(layout.index), -1)
        rows[samples] = layout.order[places]
        return pd.Series(column.array.take(rows, allow_fill=True), layout.index, name=column.name)

    names, coordinates = [column.name], [values[places]]
    if levels is not None:
        if infer_dtype(column) not in _TEXT or len(levels) > _MOST_LEVELS:
            raise ValueError(
                f"{source} varies within a sample, but holds neither numbers nor at most "
                f"{_MOST_LEVELS} labels: it has {len(levels)} values, such as {levels[0]!r}. Add "
                "it to by if it tells samples apart, convert it to numbers, or drop it."
            )
        # Of two levels, one says all.
        kept = range(int(len(levels) == 2 and values[places].min() == 0), len(levels))
        names = [levels[code] for code in kept]
        coordinates = [1.0 * (values[places] == code) for code in kept]
    parts = [_one_per_point(places, each, layout, column) for each in coordinates]
    places, values = parts[0][0], np.column_stack([part[1] for part in parts])
    kept_places = ~_are_stray(places, layout, source)
    labels = {
        "domain_range": layout.domain,
        "argument_names": (layout.axis.label,),
        "coordinate_names": tuple(map(str, names)),
    }
    curves = _curves(places[kept_places], values[kept_places], layout, labels)
    return pd.Series(as_column(curves), layout.index, name=column.name)


def _marks_moments(column: pd.Series, samples: Array, layout: Layout) -> bool:
    """Tell whether the column is blank except in some stretches of a sample, as for showers."""
    marked, rows = (np.bincount(s, minlength=len(layout.index)) for s in (samples, layout.samples))
    # A sample's own label may be written once, or lack here and there.
    if marked.max() < 2 or marked.sum() > _MOST_MARKED * rows[marked > 0].sum():
        return False
    if (blank := blank_of(column)) is None:
        return False
    distinct = column.dropna().unique()
    if len(distinct) == 1:
        return isinstance(blank, str) or bool(distinct[0] == 1)
    labels = column.iloc[layout.order].groupby(layout.samples).nunique()
    # A column that is filled at the same points of every sample merely has a slower rate.
    nodes = np.unique(layout.nodes[column.notna().to_numpy()[layout.order]])
    return bool(labels.max() > 1 and 2 * len(samples) < len(nodes) * len(layout.index))


def _are_stray(places: Array, layout: Layout, source: str) -> Array:
    """Mark the readings that would add a time of their own to every sample."""
    if layout.axis.period is None and layout.axis.unit == "units":
        return np.zeros(len(places), dtype=bool)
    nodes, n_samples = layout.nodes[places], len(pd.unique(layout.samples[places]))
    found = strays(layout.grid, np.bincount(nodes, minlength=len(layout.grid)), n_samples)[nodes]
    if found.any():
        first = places[found][0]
        warnings.warn(
            f"{source} has {found.sum()} reading(s) between its usual times, which are left out; "
            f"the first is at {layout.times[layout.order[first]]} of "
            f"{layout.describe(layout.samples[first])}. Round their times to keep them.",
            UserWarning,
            stacklevel=4,
        )
    return found


def _one_per_point(
    places: Array, values: Array, layout: Layout, column: pd.Series
) -> tuple[Array, Array]:
    """Count a repeated row once, and average the two passes of an hour that the clock repeats."""
    is_first = np.ones(len(places), dtype=bool)
    is_first[1:] = (np.diff(layout.nodes[places]) != 0) | (np.diff(layout.samples[places]) != 0)
    if is_first.all():
        return places, values
    firsts = np.flatnonzero(is_first)
    low, high = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
    points = np.cumsum(is_first) - 1
    if (disputed := np.flatnonzero((low != high)[points])).size:
        _check_clock_change(points[disputed], places[disputed], values[disputed], layout, column)
    return places[firsts], np.where(low == high, low, (low + high) / 2)


def _check_clock_change(
    points: Array, places: Array, values: Array, layout: Layout, column: pd.Series
) -> None:
    """Refuse different readings at one point, unless the clock passed it twice."""
    times = layout.times[layout.order[places]]
    rows = pd.DataFrame({"point": points, "value": values, "place": places})
    if getattr(times, "tz", None) is not None:
        rows["point"] = rows.assign(time=times).groupby(["point", "time"]).ngroup()
    rows = rows.drop_duplicates(["point", "value"])
    rows = rows[rows["point"].duplicated(keep=False)].sort_values(["point", "value"])
    if rows.empty:
        return
    if (clock := layout.zoneless_clock(rows["place"].to_numpy())) is not None:
        if len(rows) == 2 * rows["point"].nunique() and repeated_somewhere(clock):
            return
        # Show a reading that no clock change explains.
        odd = next((time for time in clock[:100] if not repeated_somewhere(time[None])), clock[0])
        rows = rows[clock == odd]
    (first, second), place = rows["value"].iloc[:2], rows["place"].iloc[0]
    if not is_numeric_dtype(column):
        first, second = map(repr, column.iloc[layout.order[rows["place"].iloc[:2]]])
    raise ValueError(
        f"Column {column.name!r} has two different readings, {first} and {second}, at time "
        f"{layout.times[layout.order[place]]} of {layout.describe(layout.samples[place])}. "
        "If they belong to different subjects, name the column that tells them apart in by. "
        "Otherwise keep one, or average them."
    )


def _curves(places: Array, values: Array, layout: Layout, labels: dict[str, Any]) -> Any:
    """Curves on the grid of this column's own points, if its samples mostly share them."""
    n_samples, samples, nodes = len(layout.index), layout.samples[places], layout.nodes[places]
    has_values = np.bincount(samples, minlength=n_samples) > 0
    # Samples without a value keep the times of their rows: there a prediction is wanted.
    waiting = np.flatnonzero(~has_values[layout.samples])
    is_used = np.zeros(len(layout.grid), dtype=bool)
    is_used[nodes if places.size else layout.nodes] = True
    n_points, n_readings = int(is_used.sum()), len(places) or len(waiting)
    cells = n_points * (int(has_values.sum()) or n_samples)
    is_shared = cells < 2 * n_readings or 2 * n_points <= n_readings >= cells / _MOST_CELLS
    if is_shared and n_samples * n_points <= max(_MOST_CELLS * len(layout.order), CHUNK_FLOATS):
        matrix = np.full((n_samples, n_points, values.shape[1]), np.nan)
        matrix[samples, (np.cumsum(is_used) - 1)[nodes]] = values
        return FDataGrid(matrix, layout.grid[is_used], **labels)
    if waiting.size:
        is_new = np.diff(layout.samples[waiting], prepend=-1) != 0
        waiting = waiting[is_new | (np.diff(layout.nodes[waiting], prepend=-1) != 0)]
        before = np.searchsorted(places, waiting)
        places = np.insert(places, before, waiting)
        values = np.insert(values, before, np.nan, axis=0)
    starts = np.searchsorted(layout.samples[places], np.arange(n_samples))
    return FDataIrregular(starts, layout.grid[layout.nodes[places]], values, **labels)
