"""From a column of readings to a curve or a plain value for each sample."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from skfda.representation import FDataGrid, FDataIrregular

from .._curves.reading.samples import as_series
from .._numerics.arrays import CHUNK_FLOATS, Array
from .layout import Layout
from .reading import read_readings
from .zones import repeated_somewhere

# A grid may have this many cells for each reading; beyond that, curves keep their own points.
_MOST_CELLS = 4


def by_sample(column: pd.Series, layout: Layout) -> pd.Series:
    """Return curves if the column varies within some sample, and else each sample's value."""
    source = f"Column {column.name!r}"
    column = read_readings(column, source)
    if is_numeric_dtype(column):
        values = column.to_numpy(dtype=float, na_value=np.nan)[layout.order]
        places = np.flatnonzero(~np.isnan(values))
    else:
        values = pd.factorize(column)[0][layout.order]
        places = np.flatnonzero(values >= 0)
    values, samples = values[places], layout.samples[places]
    changes = np.flatnonzero((values[1:] != values[:-1]) & (samples[1:] == samples[:-1]))

    # A column with no value yet is most likely a response that is still to come.
    if not changes.size and (places.size or not is_numeric_dtype(column)):
        rows = np.full(len(layout.index), -1)
        rows[samples] = layout.order[places]
        return pd.Series(column.array.take(rows, allow_fill=True), layout.index, name=column.name)
    if not is_numeric_dtype(column):
        first, second = column.iloc[layout.order[places[changes[0] : changes[0] + 2]]]
        raise ValueError(
            f"{source} is not numeric, yet varies within a sample: it has {first!r} and {second!r} "
            f"for {layout.describe(samples[changes[0]])}. Add it to by if it tells samples apart, "
            "convert it to numbers, as pandas.get_dummies does, or drop it."
        )
    places, values = _one_per_point(places, values, layout, source)
    labels = {
        "domain_range": layout.domain,
        "argument_names": (layout.axis.label,),
        "coordinate_names": (str(column.name),),
    }
    return as_series(_curves(places, values, layout, labels), layout.index, column.name)


def _one_per_point(
    places: Array, values: Array, layout: Layout, source: str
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
        _check_clock_change(points[disputed], places[disputed], values[disputed], layout, source)
    return places[firsts], np.where(low == high, low, (low + high) / 2)


def _check_clock_change(
    points: Array, places: Array, values: Array, layout: Layout, source: str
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
    raise ValueError(
        f"{source} has two different readings, {first} and {second}, at time "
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
        matrix = np.full((n_samples, n_points), np.nan)
        matrix[samples, (np.cumsum(is_used) - 1)[nodes]] = values
        return FDataGrid(matrix, layout.grid[is_used], **labels)
    if waiting.size:
        is_new = np.diff(layout.samples[waiting], prepend=-1) != 0
        waiting = waiting[is_new | (np.diff(layout.nodes[waiting], prepend=-1) != 0)]
        before = np.searchsorted(places, waiting)
        places, values = np.insert(places, before, waiting), np.insert(values, before, np.nan)
    starts = np.searchsorted(layout.samples[places], np.arange(n_samples))
    return FDataIrregular(starts, layout.grid[layout.nodes[places]], values, **labels)
