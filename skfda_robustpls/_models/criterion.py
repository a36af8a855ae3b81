"""From the `criterion` argument to a cross-validation over coordinates."""

from __future__ import annotations

import warnings

import numpy as np

from .._curves.sampling import observed_weights, touches_zero, values_at
from .._curves.writing import output_points, response_design
from .._numerics.arrays import Array
from .._numerics.folds import Fold
from .._solvers.pls.criteria import CrossValidation, CurveError
from .training import Training

CRITERIA = ("auto", "mse", "tmse", "tmape")
_DEFAULT_CRITERION = {"guarded": "mse", "irsimpls": "tmape", "simpls": "tmse"}


def cross_validation(
    data: Training, weights: Array, folds: list[Fold], criterion: str, method: str, trim: float
) -> CrossValidation:
    """Return the cross-validation that computes `criterion`, or the method's own."""
    chosen = _DEFAULT_CRITERION[method] if criterion == "auto" else criterion
    curve_error = (
        _percentage_error(data, insist=criterion == "tmape") if chosen == "tmape" else None
    )
    trim = 0.0 if chosen == "mse" else trim
    return CrossValidation(data.X, data.Y, weights, folds, data.units, trim, curve_error)


def _percentage_error(data: Training, insist: bool) -> CurveError | None:
    points = output_points(data.y_codec.form)
    observed = values_at(data.response, points)
    n_zero = np.count_nonzero(touches_zero(observed))
    if n_zero:
        cause = f"criterion='tmape' is undefined: y is zero somewhere on {n_zero} curve(s)."
        if insist:
            raise ValueError(f"{cause} Use criterion='tmse'.")
        warnings.warn(f"{cause} Using criterion='tmse' instead.", UserWarning, stacklevel=5)
        return None
    to_values = response_design(data.y_codec)

    def percentage_error(rows: Array, predictions: Array) -> Array:
        ratios = np.tensordot(predictions, to_values, axes=1) / observed[rows] - 1
        weights = observed_weights(points, observed[rows])
        return np.sqrt(np.sum(np.nan_to_num(ratios) ** 2 * weights, axis=(-2, -1)))

    return percentage_error
