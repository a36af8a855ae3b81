"""Letting recent curves count for more, where that predicts the next ones better.

What the average leaves of the latest curves is regressed on their predictors, and added to it.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._numerics.arrays import Array, row_norms, subsample
from ..._numerics.ridge import Ridge
from ..._solvers.kernel_ridge import KernelFit
from ..._solvers.kernels import Kernel
from .average import Average, Averaging
from .points import Points

# A curve's weight halves over this share of the record, and it is left out after so many halvings.
_HALF_LIFE, _HALVINGS = 0.07, 4
# Fits to the rows before each of these shares of the record predict those up to the next.
_ORIGINS = np.linspace(0.6, 1, 11)
# The last ridge corrects the mean curve alone.
_RIDGES = np.array([0.03, 0.15, 1e3])
_LEAST_ROWS, _MAX_ROWS = 100, 2000


def following_the_drift(average: Average, frame: Averaging, points: Points) -> Average:
    """Return the average of points in time order, with a correction if that helps."""
    rows = np.flatnonzero(points.weights)
    rows = rows[subsample(len(rows), _MAX_ROWS)]
    if len(rows) < _LEAST_ROWS:
        return average
    times = np.arange(len(rows)) / len(rows)
    needed = times > _ORIGINS[0] - _HALVINGS * _HALF_LIFE
    rows, times = rows[needed], times[needed]
    scale = frame.setting.x_scale[np.isin(frame.x.smooth_columns, frame.whole)]
    X = points.X[np.ix_(rows, frame.whole)] * scale
    left = (
        (points.Y[rows] - average.predict(points.X[rows])) * points.seen[rows] @ frame.y.to_smooth
    )

    def before(origin: float) -> tuple[Ridge, Array]:
        ages = (origin - times) / _HALF_LIFE
        past = (ages > 0) & (ages < _HALVINGS)
        weights = points.weights[rows[past]] * 0.5 ** ages[past]
        return Ridge(X[past], weights, ridges=_RIDGES), left[past]

    parts, tested = [], times >= _ORIGINS[0]
    for origin, end in pairwise(_ORIGINS):
        (ridge, past), test = before(origin), (times >= origin) & (times < end)
        parts.append(row_norms(left[test] - ridge.predictions(past, X[test])))
    errors = np.hstack(parts)
    best = errors.sum(axis=1).argmin()
    if errors[best].sum() >= row_norms(left[tested]).sum():
        return average
    ridge, past = before(1.0)
    intercept, coef = ridge.solve(past, np.eye(len(_RIDGES))[best, :, None])
    correction = KernelFit(Kernel.linear(0 * scale), scale[:, None] * coef)
    constant = average.constant + intercept @ average.from_smooth
    return replace(
        average, constant=constant, kernels=[*average.kernels, correction], follows_drift=True
    )
