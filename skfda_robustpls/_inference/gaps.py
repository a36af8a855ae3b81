"""How much the gaps in a curve's predictors add to the variance of its prediction."""

from __future__ import annotations

import numpy as np

from .._curves.variables import Table
from .._curves.writing import response_design
from .._models.coding import Predictors
from .._models.interface import LinearModel, Model
from .._numerics.arrays import Array, reciprocal, row_chunks, subsample
from .wrapping import Unwrapped

# Slopes of opposite signs would cancel in a mean, so a nonlinear model keeps those at a few rows.
_N_SLOPES = 4


def slopes_of(model: Model, X: Array) -> list[Array]:
    """Return matrices of the model's slopes among these rows; none if gaps cannot arise."""
    if not model.coding.x.has_curves and model.coding.x.stand_in is None:
        return []
    if isinstance(model, LinearModel):
        return [model.linear.coef]
    steps = X.std(axis=0)
    return [_slopes_at(model, row, steps) for row in X[subsample(len(X), _N_SLOPES)]]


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


def _slopes_at(model: Model, row: Array, steps: Array) -> Array:
    changes = []
    for part in row_chunks(len(row), len(row)):
        moves = (np.arange(len(row))[part, None] == np.arange(len(row))) * steps / 2
        changes.append(model.predict(row + moves) - model.predict(row - moves))
    return np.vstack(changes) * reciprocal(steps)[:, None]
