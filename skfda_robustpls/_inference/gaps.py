"""How much the gaps in a curve's predictors add to the variance of its prediction."""

from __future__ import annotations

import numpy as np

from .._curves.point_codec import PointCodec
from .._curves.variables import Table
from .._curves.writing import response_design
from .._models.coding import Predictors
from .._models.interface import LinearModel, Model
from .._numerics.arrays import Array, reciprocal, subsample
from .past import held_back
from .wrapping import Unwrapped

# Slopes of opposite signs would cancel in a mean, so a nonlinear model keeps those at a few rows.
_N_SLOPES = 4


def slopes_of(model: Model, X: Array) -> list[Array]:
    """Return matrices of the model's slopes among these rows; none if gaps cannot arise."""
    if not model.coding.x.has_curves and model.coding.x.stand_in is None:
        return []
    if isinstance(model, LinearModel):
        return [model.linear.coef]
    codec = model.coding.x
    # Gaps are filled within the bases, unless a curve's last value is carried over them.
    if isinstance(codec, PointCodec) and not held_back(model.coding).any():
        columns, moves = codec.smooth_columns, codec.from_smooth
        moves = moves / moves[:, columns].diagonal()[:, None]
    else:
        columns, moves = np.arange(X.shape[1]), np.eye(X.shape[1])
    steps, found = X[:, columns].std(axis=0)[:, None], []
    for row in X[subsample(len(X), _N_SLOPES)]:
        changes = model.predict(row + moves * steps / 2) - model.predict(row - moves * steps / 2)
        found.append(np.zeros((X.shape[1], changes.shape[1])))
        found[-1][columns] = changes * reciprocal(steps)
    return found


def gap_variance(model: Model, slopes: list[Array], table: Table) -> Array:
    """Return it as (samples, points, outputs)."""
    to_values = response_design(model.coding.y)
    variance = np.zeros((len(table), *to_values.shape[1:]))
    for matrix in slopes:
        to_points = matrix @ to_values.reshape(len(to_values), -1)
        variance += model.coding.x.gap_variance(table, to_points).reshape(variance.shape)
    return variance / max(len(slopes), 1)


def outer_variance(inner: Unwrapped, variance: Array, predictors: Predictors) -> Array:
    """Return a variance on the scale of the user's response, if that was transformed."""
    model = inner.model
    if not (inner.y_transformers and variance.any()):
        return variance
    centre = np.tensordot(model.predict(predictors.X), response_design(model.coding.y), axes=1)
    low, high = (inner.outer_values(centre + sign * np.sqrt(variance)) for sign in (-1, 1))
    return ((high - low) / 2) ** 2
