"""Reading y."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from skfda.representation import FData, FDataGrid

from ..._numerics.arrays import Array
from ..forms import DENSE_POINTS, CurveForm, NumberForm, ResponseForm, template_of
from ..variables import Curves, Numbers, SampledCurves, Table
from .containers import as_pandas, column_curves, holds_curves, index_or, read_numbers
from .fdata import grid_order, join_curves, read_curves, sample_names


def read_response(y: Any, source: str = "y") -> Table[ResponseForm]:
    """Return y's coordinates, and in `form` how to write predictions like it."""
    if isinstance(y, Table):
        return y
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    y = as_pandas(y)
    if not holds_curves(y):
        return _read_numbers(y, source)
    if isinstance(y, pd.DataFrame):
        raise ValueError(
            f"{source} is a DataFrame of curves. Pass one column, or vector-valued curves "
            "for several responses."
        )
    if isinstance(y, pd.Series):
        curves = column_curves(y, source)
    else:
        curves = y if isinstance(y, FData) else join_curves(list(y), source)
    variables, names = read_curves(curves, source), sample_names(curves)
    form = _curve_form(curves, variables[0])
    if isinstance(y, pd.Series):
        form, names = replace(form, series=True, series_name=y.name), index_or(y.index, names)
    return Table(variables, names, form)


def _read_numbers(y: Any, source: str) -> Table[ResponseForm]:
    values = read_numbers(y, source, ensure_2d=False)
    names = columns = None
    if isinstance(y, pd.DataFrame):
        names, columns = index_or(y.index, None), y.columns.tolist()
    elif isinstance(y, pd.Series):
        names, columns = index_or(y.index, None), None if y.name is None else [y.name]
    numbers = Numbers(source, source, values.reshape(len(values), -1))
    return Table([numbers], names, NumberForm(values.ndim == 1, columns))


def _curve_form(y: FData, first: Curves) -> CurveForm:
    if not isinstance(first, SampledCurves):
        zeros = np.zeros((1, y.n_basis))
        return CurveForm(y.copy(basis=y.basis.copy(), coefficients=zeros, sample_names=(None,)))
    if not isinstance(y, FDataGrid):
        return CurveForm(template_of(_predicted_points(first), y), first.irregular)
    grid = y.grid_points[0]
    order = np.arange(len(grid))[grid_order(y)]
    is_sorted = (np.diff(order) > 0).all()
    return CurveForm(template_of(grid[order], y), order=None if is_sorted else np.argsort(order))


def _predicted_points(curves: SampledCurves) -> Array:
    """Where curves without a grid are predicted: never at many more points than one of them has."""
    observations = curves.observations
    points = observations.distinct_points
    few_and_shared = 2 * len(points) <= min(2 * DENSE_POINTS, observations.counts.sum())
    if len(points) > 1 and (few_and_shared or observations.shared_grid() is not None):
        return points
    return np.linspace(*curves.domain, max(DENSE_POINTS, int(np.median(observations.counts))))
