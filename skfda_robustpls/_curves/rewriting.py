"""Giving predictors back in the container that they came in, with other values in their curves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from skfda.representation import FData, FDataBasis, FDataGrid

from .forms import PredictorForm
from .reading import read_predictors
from .reading.containers import as_pandas, holds_curves, holds_single_curves
from .reading.fdata import join_curves, read_curves
from .variables import SampledCurves, Table, Variable
from .writing import write_observations


def write_predictors(X: Any, table: Table[PredictorForm], like: PredictorForm) -> Any:
    """Return a copy of X whose sampled curves have the table's values. All else is left as it is.

    The table must come from reading X `like` this form, though it may be in another order.
    """
    X, by_source = as_pandas(X), {variable.source: variable for variable in table.variables}
    read = read_predictors(X, like)
    curves = (by_source[variable.source] for variable in read.variables if variable.is_curve)
    if isinstance(X, list | tuple) and like.is_by_predictor:
        return type(X)(_rewritten(as_pandas(item), curves) for item in X)
    return _rewritten(X, curves)


def _rewritten(data: Any, curves: Iterator[Variable]) -> Any:
    if not holds_curves(data):
        return data
    if isinstance(data, FData):
        variables = list(islice(curves, len(read_curves(data, "X"))))
        if isinstance(data, FDataBasis):
            return data.copy()
        return write_observations(
            data, [v.observations for v in variables if isinstance(v, SampledCurves)]
        )
    if isinstance(data, pd.DataFrame):
        columns = [_rewritten(column, curves) for _, column in data.items()]
        return pd.concat(columns, axis=1).set_axis(data.columns, axis=1)
    if isinstance(data, pd.Series):
        content = data.array if isinstance(data.array, FData) else data.to_numpy()
        return pd.Series(_rewritten(content, curves), index=data.index, name=data.name)
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return np.stack([_rewritten(column, curves) for column in data.T], axis=1)
    if holds_single_curves(data):
        items = _split(_rewritten(join_curves(list(data), "X"), curves), data)
    else:
        items = [_rewritten(as_pandas(item), curves) for item in data]
    if isinstance(data, np.ndarray):
        return np.fromiter(items, dtype=object, count=len(items))
    return type(data)(items)


def _split(joined: FData, singles: Sequence[FData]) -> list[FData]:
    """Undo `join_curves`."""
    if isinstance(joined, FDataBasis):
        return list(singles)
    if isinstance(joined, FDataGrid):
        parts = list(joined.data_matrix)
    else:
        parts = np.split(joined.values, joined.start_indices[1:].astype(int))
    return [
        one.copy(data_matrix=part[None]) if isinstance(one, FDataGrid) else one.copy(values=part)
        for one, part in zip(singles, parts, strict=True)
    ]
