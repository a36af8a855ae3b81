"""Looking inside arrays, Series and frames."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from skfda.representation import FData
from sklearn.utils import check_array

from ..._numerics.arrays import Array
from .fdata import join_curves, unmasked


def as_pandas(data: Any) -> Any:
    """Return another library's frame or column as pandas', and anything else as it is."""
    if isinstance(data, pd.DataFrame | pd.Series | pd.Index | FData | list | tuple):
        return data
    if isinstance(data, np.ndarray):
        names = data.dtype.names if data.ndim == 1 else None
        return pd.DataFrame({name: unmasked(data[name]) for name in names}) if names else data
    # Arrow's tables have `column_names`; their `columns` are the data.
    names = getattr(data, "column_names", None) or getattr(data, "columns", None)
    if names is not None and hasattr(data, "__getitem__"):
        columns = pd.DataFrame({place: _column(data[name]) for place, name in enumerate(names)})
        return columns.set_axis(list(names), axis=1)
    if all(hasattr(data, attribute) for attribute in ("name", "dtype", "to_list")):
        return pd.Series(_column(data), name=data.name or None)
    return data


def holds_curves(data: Any) -> bool:
    """Tell whether there is a curve anywhere in the container."""
    if isinstance(data, pd.Series):
        return issubclass(data.dtype.type, FData) or (
            data.dtype == object and holds_curves(data.to_numpy())
        )
    if isinstance(data, np.ndarray):
        return data.dtype == object and any(isinstance(item, FData) for item in data.flat)
    if isinstance(data, pd.DataFrame):
        return any(holds_curves(column) for _, column in data.items())
    return isinstance(data, FData) or (
        isinstance(data, list | tuple) and any(map(holds_curves, data))
    )


def holds_single_curves(data: Any) -> bool:
    """Tell whether each entry is one curve."""
    return all(isinstance(item, FData) and item.n_samples == 1 for item in data)


def column_curves(column: pd.Series, source: str) -> FData:
    """Return the curves of a Series as one data set."""
    return column.array if isinstance(column.array, FData) else join_curves(list(column), source)


def index_or(index: pd.Index, names: pd.Index | None) -> pd.Index | None:
    """Return the index, unless it is pandas' default and so names nothing."""
    is_default = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
    return names if is_default else index


def read_numbers(data: Any, source: str, ensure_2d: bool) -> Array:
    """Return an array of floats, with NaN for what is missing or masked."""
    if isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data)):
        data = [unmasked(row) for row in data]
    try:
        return check_array(
            unmasked(data),
            dtype=float,
            ensure_all_finite=False,
            ensure_2d=ensure_2d,
            input_name=source,
        )
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{source} is neither curves (FData) nor a usable array of numbers. {error}\n"
            "Wrap each matrix of curves in an FDataGrid."
        ) from None


def _column(column: Any) -> Any:
    values = np.asarray(column)
    # Nested columns stay one column, which is then refused by name.
    return values if values.ndim == 1 else list(values)
