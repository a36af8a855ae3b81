"""Asking X about one stretch of y at a time, which saves real features too rare to learn from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, reciprocal, row_norms
from .._numerics.ridge import Ridge
from .._numerics.scale import MAD_TO_SIGMA, column_units
from .._numerics.units import Units
from .._saving.plain import saved
from .._trust.judge import rough_weights
from .detection.rows import medians, stretch_starts
from .sketching import Sketch

# A stretch is cleared if X foretells this share of it, since a linear rule falls short of
# extremes, and if that comes to this many standard deviations.
_FORETOLD, _CONVINCING = 0.4, 3.5


@saved("witness")
class Witness(NamedTuple):
    """A rough linear regression from a sketch of X to a sketch of one response."""

    intercept: Array
    coef: Array
    error: Array  # the standard deviation of each column's residuals

    @classmethod
    def fit(cls, X: Array, response: Sketch, units: Units) -> Witness:
        """Fit so that no row counts for much more than an ordinary one."""
        X = np.where(np.isnan(X), np.nan_to_num(medians(X.T)), X)
        Y, scale = response.values, 1 / column_units(X)
        # Repaired rows must not teach the fit that their features do not exist.
        weights = rough_weights(X * scale, Y, units, steps=2 * (len(response.rows) > 0))
        fit = Ridge(X * scale, weights, units.labels).best(Y)
        error = MAD_TO_SIGMA * medians(np.abs(_off_level(fit.residuals)).T)
        return cls(fit.intercept, scale[:, None] * fit.coef, np.maximum(error, error.mean()))

    def clears(self, X: Array, response: Sketch) -> Array:
        """Mark the suspects whose stretch X foretells."""
        residuals = _off_level(response.values - self.intercept - X @ self.coef)
        starts = stretch_starts(response.rows, response.sizes)
        stretches = starts.searchsorted(np.arange(len(response.rows)), "right") - 1
        excess = np.zeros((len(starts), len(self.error)))
        np.add.at(excess, (stretches, response.columns), response.excess)
        weights = reciprocal(self.error)
        size = row_norms(excess * weights)
        foretold = -(residuals[response.rows[starts]] * excess) @ weights**2 * reciprocal(size)
        return (foretold > np.maximum(_FORETOLD * size, _CONVINCING))[stretches]


def _off_level(residuals: Array) -> Array:
    return residuals - medians(residuals)[:, None]
