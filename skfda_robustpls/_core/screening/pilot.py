"""The pilot regression by which curves are judged.

It is a ridge regression, because that has exact leave-one-out residuals: no curve can hide by
pulling the fit to itself, and the verdict does not depend on a number of components.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, row_chunks, row_norms
from ..distances import principal_axes

_RELATIVE_RIDGES = np.r_[1e-12, np.logspace(-7, 0, 8)]


class Pilot:
    """Ridge regression of Y on X, with the ridge that has the least leave-one-out error."""

    def __init__(self, X: Array, Y: Array) -> None:
        self._x_mean, self._y_mean, self._n_rows = X.mean(axis=0), Y.mean(axis=0), len(X)
        x, y = X - self._x_mean, Y - self._y_mean
        values, self._axes = principal_axes(x)
        scores = x @ self._axes
        cross = scores.T @ y
        inverses = 1 / (values + values.sum() * _RELATIVE_RIDGES[:, None])
        slack = 1 - 1 / len(X) - inverses @ (scores**2).T
        errors = row_norms(y - scores @ (inverses[:, :, None] * cross)) / slack.clip(1e-300)
        # Where a fit interpolates, both terms of that ratio are rounding noise.
        best = np.where(slack.min(axis=1) > 1e-8, errors.mean(axis=1), np.inf).argmin()
        self._inverse = inverses[best]
        self._coef = self._inverse[:, None] * cross

    def held_out(self, X: Array, Y: Array, inside: Array) -> tuple[Array, Array]:
        """Return each row's residual and leverage as if the fit had not seen it.

        `inside` marks the rows that it did see.
        """
        residuals, leverage = Y - self._y_mean, np.empty(len(X))
        for rows in row_chunks(*X.shape):
            scores = (X[rows] - self._x_mean) @ self._axes
            residuals[rows] -= scores @ self._coef
            leverage[rows] = 1 / self._n_rows + scores**2 @ self._inverse
        slack = np.where(inside, (1 - leverage).clip(1e-8), 1.0)
        return residuals / slack[:, None], leverage / slack
