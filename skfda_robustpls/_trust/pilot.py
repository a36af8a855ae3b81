"""The pilot regression by which curves are judged.

It is a ridge regression, because that has exact leave-one-out residuals: no curve can hide by
pulling the fit to itself, and the verdict does not depend on a number of components.
"""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array, row_chunks, row_norms
from .._numerics.distances import principal_axes
from .sample import Sample

_RELATIVE_RIDGES = np.r_[1e-12, np.logspace(-7, 0, 8)]
# A pilot with more degrees of freedom per row could find a core that fits by luck alone. Luck
# is likeliest with one output, which gets half as many.
_MAX_FREEDOM = 0.8


class Pilot:
    """Weighted ridge regression, with the ridge that has the least leave-one-out error."""

    def __init__(self, sample: Sample, weights: Array) -> None:
        self._sample, self._weights, used = sample, weights * 1.0, np.flatnonzero(weights)
        own, x, y = self._weights[used], sample.X[used] * sample.relevance, sample.Y[used]
        self._total, root = own.sum(), np.sqrt(own)[:, None]
        self._x_mean, self._y_mean = own @ x / self._total, own @ y / self._total
        x, y = (x - self._x_mean) * root, (y - self._y_mean) * root
        values, self._axes = principal_axes(x)
        scores = x @ self._axes
        cross = scores.T @ y
        ridges = max(values.sum(), 1e-12) * _RELATIVE_RIDGES
        inverses = 1 / (values + ridges[:, None])
        slack = 1 - own / self._total - inverses @ (scores**2).T
        errors = row_norms(y - scores @ (inverses[:, :, None] * cross)) / slack.clip(1e-300)
        # Where a fit interpolates, both terms of that ratio are rounding noise.
        freedom = _MAX_FREEDOM * len(used) * (1 - 0.5 / y.shape[1])
        allowed = (slack.min(axis=1) > 1e-8) & (inverses @ values <= max(freedom, 3))
        best = np.where(allowed | (ridges == ridges[-1]), errors @ root[:, 0], np.inf).argmin()
        self._ridge, self._inverse = ridges[best], inverses[best]
        self._coef = self._axes @ (self._inverse[:, None] * cross)

    @property
    def coef(self) -> Array:
        """The regression matrix for the sample's X."""
        return self._coef * self._sample.relevance[:, None]

    def held_out(self) -> tuple[Array, Array]:
        """Return each row's residual and leverage as if the fit had not seen it.

        The leverage is the variance of the prediction over that of the noise. It is large in a
        direction about which the fit knows nothing.
        """
        X, Y = self._sample.X, self._sample.Y
        residuals, leverage = Y - self._y_mean, np.empty(len(X))
        for rows in row_chunks(*X.shape):
            x = X[rows] * self._sample.relevance - self._x_mean
            squares = (x @ self._axes) ** 2
            unseen = (row_norms(x) ** 2 - squares.sum(axis=1)).clip(0) * (self._weights[rows] == 0)
            residuals[rows] -= x @ self._coef
            leverage[rows] = 1 / self._total + squares @ self._inverse + unseen / self._ridge
        slack = (1 - leverage * self._weights).clip(1e-8)
        return residuals / slack[:, None], leverage / slack
