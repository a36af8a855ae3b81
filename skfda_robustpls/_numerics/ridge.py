"""Weighted ridge regression, for a range of ridges at once, with whole units held out.

Its held-out residuals are exact and need no refit, so it stands in wherever many models must be
compared. Results for all ridges have them on a leading axis.
"""

from __future__ import annotations

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Array, row_norms
from .descent import downhill
from .distances import principal_axes

# As shares of the total sum of squares of X. The last leaves the mean alone.
RIDGES = np.r_[1e-12, np.logspace(-7, 0, 8), 1e3]
# A fit with more degrees of freedom per row could predict by luck alone. Luck is likeliest with
# one output, which gets half as many.
_MAX_FREEDOM = 0.8
# Keeps I − H invertible for a unit that the fit interpolates.
_ONE = 1 + 1e-11


class RidgeFit(NamedTuple):
    """One of the ridges, and each row's residual under it without its unit."""

    choice: int
    residuals: Array


class Ridge:
    """Regressions on X. Rows with one label are held out together, and weights may be 0."""

    def __init__(
        self, X: Array, weights: Array, labels: Array | None = None, ridges: Array = RIDGES
    ) -> None:
        self._weights, self._labels = weights * 1.0, labels
        self._total, used = self._weights.sum(), np.flatnonzero(weights)
        self._x_mean = self._weights @ X / self._total
        self._centred = X - self._x_mean
        weighted = self._centred[used] * np.sqrt(self._weights[used])[:, None]
        self._values, self._axes = principal_axes(weighted)
        self.sizes = (self._values.sum() or 1.0) * ridges
        self._inverses = 1 / (self._values + self.sizes[:, None])

    def best(self, Y: Array) -> RidgeFit:
        """Return the fit whose held-out residuals have the least weighted sum of sizes.

        The search goes downhill from the ridge that GCV prefers, as most others are far worse.
        """
        centred, n_used = Y - self._weights @ Y / self._total, np.count_nonzero(self._weights)
        cross = self._scores.T @ (centred * self._weights[:, None])
        freedom = max(_MAX_FREEDOM * n_used * (1 - 0.5 / Y.shape[1]), 3)
        # Where a fit interpolates, a held-out residual is a ratio of rounding errors.
        allowed = (self._inverses @ self._values <= freedom) & (self._slack.min(axis=1) > 1e-8)
        allowed[-1] = True

        def evaluate(choice: int) -> tuple[float, Array]:
            residuals = centred - self._scores @ (self._inverses[choice, :, None] * cross)
            residuals = self._without_units(residuals, choice)
            return float(row_norms(residuals) @ self._weights), residuals

        start = int(np.where(allowed, self._gcv(centred, cross), np.inf).argmin())
        return RidgeFit(*downhill(evaluate, start, np.flatnonzero(allowed).tolist()))

    def coefficients(self, Y: Array, choice: int) -> tuple[Array, Array]:
        """Return the intercept and the coefficients under one ridge."""
        return self.solve(Y, np.eye(len(self.sizes))[:, [choice]])

    def by_gcv(self, Y: Array, factor: float = 1.0) -> Ridge:
        """Return it under one ridge: `factor` times the best by GCV, or the least allowed.

        GCV is generalised cross-validation (Craven and Wahba 1979). The ridges must rise.
        """
        y_mean, cross = self._moments(Y)
        most = _MAX_FREEDOM * (np.count_nonzero(self._weights) - 1)
        least = np.count_nonzero(self._inverses[:-1] @ self._values > most)
        best = self.sizes[least:][self._gcv(Y - y_mean, cross)[least:].argmin()]
        single = copy(self)
        vars(single).pop("_slack", None)
        single.sizes = np.array([max(factor * best, self.sizes[least])])
        single._inverses = 1 / (self._values + single.sizes[:, None])
        return single

    def solve(self, Y: Array, shares: Array) -> tuple[Array, Array]:
        """Return the intercept and coefficients of the average with (ridges, outputs) `shares`."""
        y_mean, cross = self._moments(Y)
        coef = self._axes @ (self._inverses.T @ shares * cross)
        return y_mean - self._x_mean @ coef, coef

    def residuals_of(self, Y: Array, new_X: Array, new_Y: Array, out: Array) -> None:
        """Write the residuals of other rows, under the fits to Y, into `out`."""
        y_mean, cross = self._moments(Y)
        scores, centred = (new_X - self._x_mean) @ self._axes, new_Y - y_mean
        # A ridge at a time stays in the cache.
        for residuals, inverse in zip(out, self._inverses, strict=True):
            np.subtract(centred, scores * inverse @ cross, out=residuals)

    def residuals(self, Y: Array) -> Array:
        """Return each row's residuals under the fits to all rows."""
        y_mean, cross = self._moments(Y)
        fitted = self._scores @ (self._inverses[:, :, None] * cross)
        return np.subtract(Y - y_mean, fitted, out=fitted)

    def held_out(self, Y: Array) -> Array:
        """Return each row's residuals under the fits without its unit."""
        return np.array([self._without_units(r, k) for k, r in enumerate(self.residuals(Y))])

    def noise(self, Y: Array) -> Array:
        """Return residuals about as large as the noise was before the fit took its share.

        Single rows are standardised by their leverage. With labels, units are held out, which
        holds up however their noise is correlated.
        """
        if self._labels is not None:
            return self.held_out(Y)
        return self.residuals(Y) / np.sqrt(self._slack.clip(1e-9))[..., None]

    def leverage(self, choice: int) -> Array:
        """Return the variance of each row's held-out prediction over that of the noise.

        It is large in a direction about which the fit knows nothing.
        """
        squares = self._scores**2
        unseen = (row_norms(self._centred) ** 2 - squares.sum(axis=1)).clip(0)
        seen = 1 / self._total + squares @ self._inverses[choice]
        unseen *= self._weights == 0
        return (seen + unseen / self.sizes[choice]) / self._slack[choice].clip(1e-8)

    def _gcv(self, centred: Array, cross: Array) -> Array:
        explained = row_norms(cross) ** 2 / self._values
        outside = max(self._weights @ row_norms(centred) ** 2 - explained.sum(), 0)
        errors = outside + (self.sizes[:, None] * self._inverses) ** 2 @ explained
        spare = np.count_nonzero(self._weights) - 1 - self._inverses @ self._values
        return errors / spare.clip(1e-3) ** 2

    def _without_units(self, residuals: Array, choice: int) -> Array:
        """Multiply each unit's residuals by (I − H)⁻¹, for its block H of the hat matrix.

        With Z for its scores and intercept, H is Z D Zᵀ W. A unit with more rows than Z has columns
        takes Woodbury's form, I + Z G Zᵀ W.
        """
        alone = residuals * (1 / np.maximum(self._slack[choice], 1e-9))[:, None]
        for rows, Z, weighted, gram in self._larger_units:
            diagonal = np.append(self._inverses[choice], 1 / self._total)
            if gram is None:
                slack = _ONE * np.eye(Z.shape[1]) - Z * diagonal @ weighted
                alone[rows] = np.linalg.solve(slack, residuals[rows])
            else:
                root = np.sqrt(diagonal)[:, None]
                slack = _ONE * np.eye(len(root)) - root * gram * root.T
                pulls = root * np.linalg.solve(slack, root * (weighted @ residuals[rows]))
                alone[rows] = (residuals[rows] + Z @ pulls) / _ONE
        return alone

    def _moments(self, Y: Array) -> tuple[Array, Array]:
        mean = self._weights @ Y / self._total
        weighted = (Y - mean) * self._weights[:, None]
        return mean, self._axes.T @ (self._centred.T @ weighted)

    @cached_property
    def _scores(self) -> Array:
        return self._centred @ self._axes

    @cached_property
    def _slack(self) -> Array:
        return 1 - (1 / self._total + self._inverses @ (self._scores**2).T) * self._weights

    @cached_property
    def _larger_units(self) -> list[tuple[Array, Array, Array, Array | None]]:
        """Per size above 1: the units' rows, Z, ZᵀW, and ZᵀWZ if that is smaller than H."""
        if self._labels is None or self._labels.max() + 1 == len(self._labels):
            return []
        order = np.argsort(self._labels, kind="stable")
        sizes, found = np.bincount(self._labels)[self._labels[order]], []
        for size in np.unique(sizes[sizes > 1]):
            rows = order[sizes == size].reshape(-1, size)
            Z = np.dstack([self._scores[rows], np.ones(rows.shape)])
            weighted = Z.swapaxes(1, 2) * self._weights[rows][:, None, :]
            found.append((rows, Z, weighted, weighted @ Z if size > Z.shape[2] else None))
        return found
