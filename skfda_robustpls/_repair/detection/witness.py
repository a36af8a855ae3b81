"""Asking X about one stretch of y at a time, which saves real features too rare to learn from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, reciprocal, row_norms
from ..._numerics.scale import MAD_TO_SIGMA
from ..._saving.plain import saved
from .rows import medians, stretch_starts
from .signal import Sketch, drawing_in

# A stretch is cleared if X foretells this share of it, since a linear rule falls short of
# extremes, and if that comes to this many standard deviations.
_FORETOLD, _CONVINCING = 0.4, 3.5
# As a share of a column's variance: light, since only large effects are of interest.
_RIDGE = 2e-4
# Repaired rows say little, or the fit would learn that their features do not exist.
_SUSPECT_SAY = 0.2


@saved("witness")
class Witness(NamedTuple):
    """A rough linear regression from a sketch of X to a sketch of one response."""

    intercept: Array
    coef: Array
    error: Array  # the standard deviation of each column's residuals

    @classmethod
    def fit(cls, X: Array, response: Sketch) -> Witness:
        """Fit so that no row counts for much more than an ordinary one."""
        Y, deviations = response.values, X - medians(X.T)
        scale = reciprocal(np.abs(deviations).mean(axis=0))
        say = np.minimum(_say(deviations * scale), _say(Y - medians(Y.T)))
        say[response.rows] *= _SUSPECT_SAY
        for _ in range(2):
            weights = say[:, 0] ** 2 / np.sum(say**2)
            x_mean, y_mean = weights @ X, weights @ Y
            centred = (X - x_mean) * say
            scale = reciprocal(row_norms(centred.T))
            gram = (centred * scale).T @ (centred * scale)
            # With about as many columns as rows, a light ridge would fit everything.
            gram += (_RIDGE + len(gram) / len(X) ** 2) * np.eye(len(gram))
            coef = scale[:, None] * np.linalg.solve(
                gram, (centred * scale).T @ ((Y - y_mean) * say)
            )
            residuals = Y - y_mean - (X - x_mean) @ coef
            say = say * _say(residuals * say) ** 2
        optimism = 1 + len(gram) / len(X)
        error = MAD_TO_SIGMA * optimism * medians(np.abs(_off_level(residuals)).T)
        return cls(y_mean - x_mean @ coef, coef, np.maximum(error, error.mean()))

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


def _say(rows: Array) -> Array:
    return drawing_in(row_norms(rows))
