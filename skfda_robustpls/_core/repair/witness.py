"""Asking X about one stretch of y at a time, which saves real features too rare to learn from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._saving.plain import saved
from ..arrays import Array, reciprocal, row_norms
from ..location import MAD_TO_SIGMA
from .rows import medians
from .signal import Sketch

# A stretch is cleared if X foretells this share of it, since a linear rule falls short of
# extremes, and if that comes to this many standard deviations.
_FORETOLD, _CONVINCING = 0.4, 3.5
# As a share of a column's variance: light, since only large effects are of interest.
_RIDGE = 2e-4
# Rows this many times further out than the median one are left out of the fit.
_FURTHEST = 4.0


@saved("witness")
class Witness(NamedTuple):
    """A rough linear regression from a sketch of X to a sketch of one response."""

    intercept: Array
    coef: Array
    error: Array  # the standard deviation of each column's residuals

    @classmethod
    def fit(cls, X: Array, Y: Array) -> Witness:
        """Fit the rows that are ordinary in X, in Y and in their residuals."""
        deviations = X - medians(X.T)
        scale = reciprocal(np.abs(deviations).mean(axis=0))
        used = _is_ordinary(deviations * scale) & _is_ordinary(Y - medians(Y.T))
        for _ in range(2):
            x_mean, y_mean = X[used].mean(axis=0), Y[used].mean(axis=0)
            centred = (X[used] - x_mean) * scale
            gram = centred.T @ centred
            # With about as many columns as rows, a light ridge would fit everything.
            ridge = len(centred) * _RIDGE + len(gram) / len(centred)
            coef = np.linalg.solve(gram + ridge * np.eye(len(gram)), centred.T @ (Y[used] - y_mean))
            coef *= scale[:, None]
            residuals = Y - y_mean - (X - x_mean) @ coef
            used &= _is_ordinary(residuals)
        optimism = 1 + len(gram) / used.sum()
        error = MAD_TO_SIGMA * optimism * medians(np.abs(_off_level(residuals)).T)
        return cls(y_mean - x_mean @ coef, coef, np.maximum(error, error.mean()))

    def clears(self, X: Array, response: Sketch) -> Array:
        """Mark the suspects whose stretch X foretells."""
        residuals = _off_level(response.values - self.intercept - X @ self.coef)
        is_new = np.r_[True, (np.diff(response.rows) != 0) | (np.diff(response.sizes) != 0)]
        stretches = np.cumsum(is_new) - 1
        excess = np.zeros((is_new.sum(), len(self.error)))
        np.add.at(excess, (stretches, response.columns), response.excess)
        weights = reciprocal(self.error)
        size = row_norms(excess * weights)
        foretold = -(residuals[response.rows[is_new]] * excess) @ weights**2 * reciprocal(size)
        return (foretold > np.maximum(_FORETOLD * size, _CONVINCING))[stretches]


def _off_level(residuals: Array) -> Array:
    return residuals - medians(residuals)[:, None]


def _is_ordinary(rows: Array) -> Array:
    norms = row_norms(rows)
    return norms <= _FURTHEST * np.median(norms)
