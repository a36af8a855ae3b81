"""Letting recent curves count for more, unless that predicts the next ones worse.

What the average leaves of the latest curves is regressed on their predictors, and added to it.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._numerics.arrays import Array, row_norms, subsample
from ..._numerics.comparison import is_clearly_lower
from ..._numerics.ridge import Ridge
from ..._solvers.kernels import Kernel, KernelFit
from .averaging import Averaging
from .fits import Average
from .points import Points

# A curve's weight halves over this share of the record, and it is left out after so many halvings.
_HALF_LIFE, _HALVINGS = 0.07, 4
# Fits to the rows before each of these shares of the record predict those up to the next.
_ORIGINS = np.linspace(0.6, 1, 11)
_RIDGE = 0.1
_LEAST_ROWS, _MAX_ROWS = 100, 2000


def following_the_drift(average: Average, frame: Averaging, points: Points) -> Average:
    """Return the average of points in time order, with a correction unless that clearly harms."""
    rows = np.flatnonzero(points.weights)
    rows = rows[subsample(len(rows), _MAX_ROWS)]
    if len(rows) < _LEAST_ROWS:
        return average
    times = np.arange(len(rows)) / len(rows)
    needed = times > _ORIGINS[0] - _HALVINGS * _HALF_LIFE
    rows, times = rows[needed], times[needed]
    scale = frame.setting.x_scale[np.isin(frame.x.smooth_columns, frame.whole)]
    X = points.X[np.ix_(rows, frame.whole)] * scale
    left = (points.Y[rows] - average.predict(points.X[rows])) * points.seen[rows]
    left = left @ frame.y.to_smooth

    def before(origin: float) -> tuple[Array, Array]:
        ages = (origin - times) / _HALF_LIFE
        past = (ages > 0) & (ages < _HALVINGS)
        weights = points.weights[rows[past]] * 0.5 ** ages[past]
        return Ridge(X[past], weights, ridges=np.array([_RIDGE])).solve(left[past], np.ones((1, 1)))

    corrected, tested = left.copy(), times >= _ORIGINS[0]
    for origin, end in pairwise(_ORIGINS):
        (intercept, coef), test = before(origin), (times >= origin) & (times < end)
        corrected[test] -= intercept + X[test] @ coef
    # The average has seen the tested rows and the correction has not, so a tie goes to the latter.
    errors = row_norms(left[tested]), row_norms(corrected[tested])
    if is_clearly_lower(*errors, points.units.take(rows[tested])):
        return average
    intercept, coef = before(1.0)
    correction = KernelFit(Kernel.linear(0 * scale), scale[:, None] * coef)
    constant = average.constant + intercept @ average.from_smooth
    return replace(
        average, constant=constant, kernels=[*average.kernels, correction], follows_drift=True
    )
