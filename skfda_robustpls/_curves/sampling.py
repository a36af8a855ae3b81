"""Responses and residuals as (samples, points, outputs) arrays, for bands and criteria."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._numerics.arrays import Array, trapezoid_weights
from .comparing import ROUNDED_ZERO, compare
from .evaluating import at_nearest, fill_nearest, on_points
from .observations import FlatPoints
from .variables import Numbers, SampledCurves, Table


def values_at(table: Table, points: Array) -> Array:
    """Return (samples, points, outputs) values, with NaN in the gaps of a grid of these points.

    Curves that have points of their own are not interpolated: each value goes to the nearest.
    """
    if isinstance(table.variables[0], Numbers):
        return table.variables[0].values[:, None, :]
    outputs = [
        at_nearest(variable.observations, points)
        if isinstance(variable, SampledCurves) and isinstance(variable.observations, FlatPoints)
        else on_points(variable, points)
        for variable in table.variables
    ]
    return np.stack(outputs, axis=-1)


def residuals_at(y_true: Any, y_pred: Any, points: Array) -> Array:
    """Return (samples, points, outputs) residuals; a gap takes the nearest observed one."""
    residuals = [replace(out.truth, stored=out.residuals) for out in compare(y_true, y_pred=y_pred)]
    return np.stack([fill_nearest(output.compacted(), points) for output in residuals], axis=-1)


def observed_weights(points: Array, values: Array) -> Array:
    """Return trapezoid weights that sum to 1 for each sample and are 0 in its gaps."""
    weights = trapezoid_weights(points) if len(points) > 1 else np.ones(1)
    weights = weights[:, None] * ~np.isnan(values)
    return weights / weights.sum(axis=1, keepdims=True) / values.shape[2]


def touches_zero(values: Array) -> Array:
    """Mark the samples with a value of zero, up to rounding: a percentage error is undefined."""
    size = np.abs(values)
    return (size <= ROUNDED_ZERO * np.nanmax(size, axis=1, keepdims=True)).any(axis=(1, 2))
