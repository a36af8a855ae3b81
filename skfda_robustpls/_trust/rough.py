"""Weights for the comparisons that are made before any row has been rejected."""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array, median, row_norms
from .._numerics.ridge import Ridge
from .._numerics.scale import drawing_in
from .._numerics.units import Units


def rough_weights(X: Array, Y: Array, units: Units) -> Array:
    """Return weights that tame wrong rows: two steps of a Mallows-type M-estimator."""
    weights = start = units.weights * (drawing_in(X) * drawing_in(Y)) ** 2
    for _ in range(2):
        sizes = row_norms(Ridge(X, weights, units.labels).best(Y).residuals)
        usual = float(median(sizes)) or float(sizes.max()) or 1.0
        weights = start * (usual / sizes.clip(usual)) ** 2
    return np.sqrt(weights * units.weights)
