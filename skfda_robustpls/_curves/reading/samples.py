"""Taking samples out of X or y, and putting curves into a Series."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from skfda.representation import FData, FDataIrregular

from ..._numerics.arrays import Array
from ..observations import FlatPoints
from ..variables import Table
from .containers import as_pandas, holds_curves, holds_single_curves


def take_samples(data: Any, rows: Array) -> Any:
    """Return some samples of X or y in the container they came in."""
    if isinstance(data, Table):
        return data.take(rows)
    if isinstance(data, pd.DataFrame):
        if not any(dtype.type is FDataIrregular for dtype in data.dtypes):
            return data.iloc[rows]
        columns = [take_samples(column, rows) for _, column in data.items()]
        return pd.concat(columns, axis=1).set_axis(data.columns, axis=1)
    if isinstance(data, pd.Series):
        if not isinstance(data.array, FDataIrregular):
            return data.iloc[rows]
        return as_series(take_samples(data.array, rows), data.index[rows], data.name)
    if isinstance(data, FDataIrregular):
        return _take_irregular(data, np.arange(len(data))[rows])
    if isinstance(data, FData | np.ndarray | ExtensionArray | pd.Index):
        return data[rows]
    if isinstance(data, list | tuple):
        if holds_curves(data) and not holds_single_curves(data):
            return [take_samples(item, rows) for item in data]
        return [data[row] for row in np.arange(len(data))[rows]]
    if as_pandas(data) is data:
        return np.asarray(data)[rows]
    positions = np.arange(len(data))[rows]
    return data.take(positions) if hasattr(data, "take") else data[positions]


def as_series(curves: FData, index: pd.Index | None, name: Hashable) -> pd.Series:
    """Return a Series with a curve in each entry."""
    if not isinstance(curves, FDataIrregular):
        return pd.Series(curves, index=index, name=name)
    # pandas cannot take rows of an FDataIrregular, but can of single curves.
    entries, ends = np.empty(len(curves), dtype=object), [*curves.start_indices[1:], None]
    for row, span in enumerate(map(slice, curves.start_indices, ends)):
        names = curves.sample_names[row : row + 1]
        entries[row] = irregular_like(curves, [0], curves.points[span], curves.values[span], names)
    return pd.Series(entries, index=index, name=name)


def irregular_like(like: FData, starts: Any, points: Array, values: Array, names: Any) -> FData:
    """Return irregular curves with the domain and labels of other curves."""
    return FDataIrregular(
        starts,
        points,
        values,
        domain_range=like.domain_range,
        sample_names=names,
        dataset_name=like.dataset_name,
        argument_names=like.argument_names,
        coordinate_names=like.coordinate_names,
    )


def _take_irregular(data: FDataIrregular, rows: Array) -> FDataIrregular:
    starts = np.r_[data.start_indices.astype(int), len(data.points)]
    taken = FlatPoints(starts, data.points, data.values).take(rows)
    names = [data.sample_names[row] for row in rows]
    return irregular_like(data, taken.starts[:-1], taken.points, taken.stored, names)
