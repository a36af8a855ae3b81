"""Reading X and y from whatever container holds them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_complex_dtype, is_numeric_dtype
from skfda.representation import FData, FDataBasis, FDataGrid, FDataIrregular
from sklearn.utils import check_array

from .._core.arrays import Array
from .fdata import join_curves, read_curves, sample_names
from .variables import DENSE_POINTS, Table, Variable

_PLAIN: dict[str, Any] = {"plain": True, "columns": None, "listed": False}
_NUMERIC_OBJECTS = {"floating", "integer", "mixed-integer-float", "boolean", "decimal"}


def read_predictors(X: Any, like: dict[str, Any] | None = None) -> Table:
    """Return X's predictors.

    A table of nothing but numbers is one multivariate predictor, and a list of single curves
    holds the samples of one predictor, unless the training data's form, `like`, says otherwise.
    """
    if isinstance(X, Table):
        return X
    if isinstance(X, pd.DataFrame):
        return _read_frame(X, by_column=like is not None and not like["plain"])
    if isinstance(X, pd.Series):
        variables, names = _read_column(X, "X", X.name)
        return _table(variables, _index_or(X.index, names))
    if isinstance(X, FData):
        return _table(read_curves(X, "X"), sample_names(X))
    if _holds_curves(X):
        if isinstance(X, np.ndarray) and X.ndim == 2:
            return _read_list(list(X.T))
        by_predictor = like and (like["listed"] or len(like["columns"] or ()) > 1)
        if not by_predictor and all(isinstance(x, FData) and x.n_samples == 1 for x in X):
            return read_predictors(join_curves(list(X), "X"))
        return _read_list(list(X))
    if type(X) is dict:
        raise TypeError("X is a dict. Pass pandas.DataFrame(X), or a list of its values.")
    return Table([Variable("numbers", "X", "X", _numbers(X, "X", ensure_2d=True))], None, _PLAIN)


def read_response(y: Any, source: str = "y") -> Table:
    """Return y's coordinates, and in `form` how to write predictions like it."""
    if isinstance(y, Table):
        return y
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    if isinstance(y, pd.Series) and _holds_curves(y):
        table = read_response(_column_curves(y, source), source)
        form = table.form | {"series": True, "series_name": y.name}
        return Table(table.variables, _index_or(y.index, table.sample_names), form)
    if isinstance(y, FData):
        variables = read_curves(y, source)
        return Table(variables, sample_names(y), _curve_form(y, variables))
    if isinstance(y, pd.DataFrame) and _holds_curves(y):
        raise ValueError(
            f"{source} is a DataFrame of curves. Pass one column, or vector-valued curves "
            "for several responses."
        )
    if _holds_curves(y):
        return read_response(join_curves(list(y), source), source)
    values = _numbers(y, source, ensure_2d=False)
    variable = Variable("numbers", source, source, values.reshape(len(values), -1))
    names = _index_or(y.index, None) if isinstance(y, pd.Series | pd.DataFrame) else None
    return Table([variable], names, {"template": None, "flat": values.ndim == 1})


def take_samples(data: Any, rows: Array) -> Any:
    """Return some samples of X or y in the container they came in."""
    if isinstance(data, pd.DataFrame):
        return pd.concat([take_samples(column, rows) for _, column in data.items()], axis=1)
    if isinstance(data, pd.Series):
        if not isinstance(data.array, FDataIrregular):
            return data.iloc[rows]
        return as_series(data.array[rows], data.index[rows], data.name)
    if isinstance(data, FData | np.ndarray):
        return data[rows]
    if not _holds_curves(data):
        return np.asarray(data)[rows]
    if all(isinstance(item, FData) and item.n_samples == 1 for item in data):
        return [data[row] for row in rows]
    return [take_samples(item, rows) for item in data]


def as_series(curves: FData, index: pd.Index | None, name: Hashable) -> pd.Series:
    """Return a Series with a curve in each entry."""
    if not isinstance(curves, FDataIrregular):
        return pd.Series(curves, index=index, name=name)
    # pandas cannot take rows of an FDataIrregular, but can of single curves.
    entries = np.empty(curves.n_samples, dtype=object)
    for position in range(curves.n_samples):
        entries[position] = curves[position]
    return pd.Series(entries, index=index, name=name)


def _table(
    variables: list[Variable], names: pd.Index | None, columns: Any = None, listed: bool = False
) -> Table:
    if len({len(variable.values) for variable in variables}) > 1:
        counts = ", ".join(f"{len(v.values)} in {v.source}" for v in variables)
        raise ValueError(f"X's predictors must have the same number of samples, not {counts}.")
    given, named = [variable.name for variable in variables], []
    for position, variable in enumerate(variables):
        name = variable.name
        if name is None or given.count(name) > 1:
            name = f"x{position}"
            while name in given:
                name += "_"
        named.append(replace(variable, name=name))
    return Table(named, names, {"plain": False, "columns": columns, "listed": listed})


def _read_frame(X: pd.DataFrame, by_column: bool) -> Table:
    if X.columns.has_duplicates:
        repeated = X.columns[X.columns.duplicated()].unique().tolist()
        raise ValueError(f"X has several columns named {repeated}. Rename them.")
    if X.empty:
        raise ValueError(f"X is empty: it has {X.shape[0]} rows and {X.shape[1]} columns.")
    columns = X.columns.tolist()
    if not by_column and all(is_numeric_dtype(dtype) for dtype in X.dtypes):
        variable = Variable("numbers", "X", "X", _numbers(X, "X", ensure_2d=True))
        return Table([variable], _index_or(X.index, None), _PLAIN | {"columns": columns})
    read = [_read_column(X[name], f"X[{name!r}]", name) for name in columns]
    variables, names = _gather(read)
    return _table(variables, _index_or(X.index, names), columns)


def _read_list(items: list[Any]) -> Table:
    read = []
    for position, item in enumerate(items):
        source = f"X[{position}]"
        if isinstance(item, FData):
            read.append((read_curves(item, source), sample_names(item)))
        elif isinstance(item, pd.DataFrame):
            read += [_read_column(c, f"{source}[{name!r}]", name) for name, c in item.items()]
        elif not _holds_curves(item) and np.ndim(item) != 1:
            values = _numbers(item, source, ensure_2d=True)
            read.append(([Variable("numbers", None, source, values)], None))
        else:
            column = item if isinstance(item, pd.Series) else pd.Series(item)
            read.append(_read_column(column, source, column.name))
    return _table(*_gather(read), listed=len(items) > 1)


def _gather(
    read: list[tuple[list[Variable], pd.Index | None]],
) -> tuple[list[Variable], pd.Index | None]:
    variables = [variable for found, _ in read for variable in found]
    return variables, next((names for _, names in read if names is not None), None)


def _read_column(
    column: pd.Series, source: str, name: Hashable
) -> tuple[list[Variable], pd.Index | None]:
    if _holds_curves(column):
        curves = _column_curves(column, source)
        return read_curves(curves, source, name), sample_names(curves)
    contents = infer_dtype(column)
    if contents in {"categorical", "string"}:
        return [Variable("categories", name, source, column.to_numpy(dtype=object)[:, None])], None
    if is_complex_dtype(column) or not (is_numeric_dtype(column) or contents in _NUMERIC_OBJECTS):
        raise ValueError(
            f"{source} holds {contents} values. A predictor must be curves, real numbers, "
            "booleans or categories; convert it or drop it."
        )
    values = column.to_numpy(dtype=float, na_value=np.nan)[:, None]
    return [Variable("numbers", name, source, values)], None


def _column_curves(column: pd.Series, source: str) -> FData:
    return column.array if isinstance(column.array, FData) else join_curves(list(column), source)


def _holds_curves(data: Any) -> bool:
    if isinstance(data, pd.Series):
        return isinstance(data.array, FData) or _holds_curves(data.to_numpy())
    if isinstance(data, np.ndarray):
        return data.dtype == object and any(isinstance(item, FData) for item in data.flat)
    if isinstance(data, pd.DataFrame):
        return any(_holds_curves(column) for _, column in data.items())
    return isinstance(data, FData) or (
        isinstance(data, list | tuple) and any(map(_holds_curves, data))
    )


def _index_or(index: pd.Index, names: pd.Index | None) -> pd.Index | None:
    """The index, unless it is pandas' default and so names nothing."""
    is_default = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
    return names if is_default else index


def _numbers(data: Any, source: str, ensure_2d: bool) -> Array:
    try:
        return check_array(
            data, dtype=float, ensure_all_finite=False, ensure_2d=ensure_2d, input_name=source
        )
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{source} is neither curves (FData) nor a usable array of numbers. {error}\n"
            "Wrap each matrix of curves in an FDataGrid."
        ) from None


def _curve_form(y: FData, variables: list[Variable]) -> dict[str, Any]:
    """The template is one zero curve, so that no training curve stays in the model."""
    first, unnamed = variables[0], (None,)
    if isinstance(y, FDataBasis) and first.kind == "basis":
        zeros = np.zeros((1, y.n_basis))
        return {"template": y.copy(basis=y.basis.copy(), coefficients=zeros, sample_names=unnamed)}
    shared = first.kind == "grid"
    points = first.points if shared else np.linspace(*first.domain, DENSE_POINTS)
    template = FDataGrid(
        np.zeros((1, len(points), y.dim_codomain)),
        y.grid_points[0].copy() if isinstance(y, FDataGrid) else points,
        domain_range=y.domain_range,
        dataset_name=y.dataset_name,
        argument_names=y.argument_names,
        coordinate_names=y.coordinate_names,
        extrapolation=y.extrapolation,
        interpolation=getattr(y, "interpolation", None),
    )
    return {"template": template, "irregular": isinstance(y, FDataIrregular)}
