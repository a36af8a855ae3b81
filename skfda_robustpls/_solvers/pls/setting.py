"""The choices that make a partial least squares fit, and the evidence for them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array
from ..._numerics.folds import Fold, training_weights
from ..._saving.plain import saved
from .moments import FOLDS_PER_BATCH, Moments
from .simpls import Components, simpls_fits


@saved("setting")
class Setting(NamedTuple):
    """All that SIMPLS needs beside the weights, and what cross-validation said of it."""

    x_scale: Array
    y_shrinkage: Array
    n_components: int
    counts: Array = np.arange(0)
    errors: Array = np.zeros(0)  # the criterion for each of `counts`
    standard_errors: Array = np.zeros(0)  # of its difference from the least
    error_of_the_mean: float = np.nan
    penalties: tuple[float, float] = (np.nan, np.nan)  # the automatic ones, in s and in t
    optimism: float = 1.0  # the factor by which choosing flatters the chosen error
    noise: float = 0.0  # the mean square of Y's noise, for which loadings are shrunk

    def fold_fits(self, X: Array, Y: Array, weights: Array, folds: list[Fold]) -> list[Components]:
        """Return a fit to the training rows of each fold."""
        fits: list[Components] = []
        for start in range(0, len(folds), FOLDS_PER_BATCH):
            moments = Moments(
                X, Y, training_weights(weights, folds[start : start + FOLDS_PER_BATCH])
            )
            fits += self.fits(moments, exact=False)
        return fits

    def fits(self, moments: Moments, exact: bool = True) -> list[Components]:
        """Return a fit per weighting of the moments."""
        return simpls_fits(
            moments,
            self.x_scale,
            self.n_components,
            self.y_shrinkage,
            exact=exact,
            noise=self.noise,
        )
