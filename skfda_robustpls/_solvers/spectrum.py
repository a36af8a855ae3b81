"""Weighted kernel ridge regression, for a range of ridges at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, reciprocal, row_chunks, subsample
from .._saving.plain import saved

KernelFunction = Callable[[Array, Array], Array]

RELATIVE_RIDGES = np.r_[1e-11, 1e-9, np.logspace(-7, 0, 11), 30]
# A fit is exact up to this many rows. Beyond, it is a combination of kernels at so many of them
# (Nyström's method), whose coefficients more than `MAX_ROWS` rows would hardly improve.
MAX_LANDMARKS, MAX_ROWS = 600, 30_000


@saved("kernel expansion")
class Expansion(NamedTuple):
    """A fit, given its kernel and landmarks."""

    dual: Array
    intercept: Array

    def at(self, kernel: KernelFunction, X: Array, landmarks: Array) -> Array:
        """Return the fitted values."""
        parts = (
            kernel(X[rows], landmarks) @ self.dual for rows in row_chunks(len(X), len(landmarks))
        )
        return np.concatenate([np.zeros((0, len(self.intercept))), *parts]) + self.intercept


def landmarks_among(X: Array) -> Array:
    """Return the rows at which a fit to X has its kernels."""
    return X[subsample(len(X), MAX_LANDMARKS)]


class Spectrum:
    """The fits of one kernel to rows with positive weights, for each of `RELATIVE_RIDGES`.

    Results for all ridges have them on a leading axis.
    """

    def __init__(self, kernel: KernelFunction, X: Array, Y: Array, weights: Array) -> None:
        # Dividing by the root of a lighter weight than this would leave no digits.
        weights = weights.clip(1e-6 * weights.max())
        self._kernel, self._X, self._Y, self._weights = kernel, X, Y, weights
        self._landmarks, self._shares = landmarks_among(X), weights / weights.sum()
        self._y_mean = self._shares @ Y
        self._is_exact = len(self._landmarks) == len(X)
        # Directions are combinations of the landmarks' kernels that are orthogonal on the rows.
        values, self._directions, self._cross = (
            self._exactly() if self._is_exact else self._nearly()
        )
        self._inverses = reciprocal(values + values.sum() * RELATIVE_RIDGES[:, None])

    def left_out(self, rows: Array) -> Array:
        """Return the residuals of some of the fitted rows, each left out in turn."""
        scores = self._scores[rows] if self._is_exact else self._scores_of(self._X[rows])
        slack = 1 - self._shares[rows] - self._inverses @ (scores**2).T * self._weights[rows]
        residuals = self._residuals(scores, self._Y[rows]) / slack.clip(1e-9)[..., None]
        # Where a fit interpolates, both terms of that ratio are rounding noise.
        usable = slack.min(axis=1) > 1e-7
        residuals[~usable] = residuals[usable.argmax()]
        return residuals

    def residuals(self, X: Array, Y: Array) -> Array:
        """Return the residuals of other rows."""
        return self._residuals(self._scores_of(X), Y)

    def expansion(self, shares: Array) -> Expansion:
        """Return the average of the fits, with (ridges, outputs) `shares`."""
        dual = self._directions @ (self._inverses.T @ shares * self._cross)
        return Expansion(dual, self._y_mean - self._kernel_mean @ dual)

    def _scores_of(self, X: Array) -> Array:
        return (self._kernel(X, self._landmarks) - self._kernel_mean) @ self._directions

    def _residuals(self, scores: Array, Y: Array) -> Array:
        return Y - self._y_mean - scores @ (self._inverses[:, :, None] * self._cross)

    def _exactly(self) -> tuple[Array, Array, Array]:
        gram, root = self._kernel(self._X, self._X), np.sqrt(self._weights)[:, None]
        self._kernel_mean = self._shares @ gram
        centred = gram - self._kernel_mean
        centred -= (centred @ self._shares)[:, None]
        values, axes = _eigen(centred * root * root.T, float(np.diag(gram) @ self._weights))
        self._scores = axes / root * np.sqrt(values)
        directions = axes * root / np.sqrt(values)
        directions -= np.outer(self._shares, directions.sum(axis=0))
        return values, directions, self._scores.T * self._weights @ (self._Y - self._y_mean)

    def _nearly(self) -> tuple[Array, Array, Array]:
        gram = self._kernel(self._landmarks, self._landmarks)
        values, axes = _eigen(gram, 100 * float(np.trace(gram)) / len(gram))
        whitener, origin = axes / np.sqrt(values), gram.mean(axis=0)
        square, cross = np.zeros((len(values),) * 2), np.zeros((len(values), self._Y.shape[1]))
        shift = np.zeros(len(gram))
        for rows in row_chunks(len(self._X), len(gram)):
            root = np.sqrt(self._weights[rows])[:, None]
            kernels = self._kernel(self._X[rows], self._landmarks) - origin
            features = kernels @ whitener * root
            shift += self._shares[rows] @ kernels
            square += features.T @ features
            cross += features.T @ ((self._Y[rows] - self._y_mean) * root)
        self._kernel_mean, mean = origin + shift, shift @ whitener
        square -= self._weights.sum() * np.outer(mean, mean)
        values, axes = _eigen(square, float(np.trace(square)))
        return values, whitener @ axes, axes.T @ cross


def choose_ridges(residuals: Array, weights: Array) -> tuple[Array, Array]:
    """From (ridges, rows, outputs) held-out residuals, find a share per ridge and output.

    Return those, and each row's residual under the shares that the other rows would give.
    """
    squares = residuals**2 * weights[:, None]
    errors = squares.sum(axis=1, keepdims=True)
    shares = _ridge_shares(np.concatenate([errors, errors - squares], axis=1).clip(0), len(weights))
    return shares[:, 0], np.einsum("rnq,rnq->nq", residuals, shares[:, 1:])


def _ridge_shares(errors: Array, n_rows: int) -> Array:
    """Outputs are principal axes, and minor ones mostly need more ridge.

    Each strays from the ridge that is best overall as far as its own errors justify.
    """
    totals = errors.sum(axis=2, keepdims=True)
    errors = errors + 1e-20 * totals.max() + 1e-300
    steps = np.abs(np.arange(len(errors))[:, None, None] - totals.argmin(axis=0))
    logs = -n_rows / 8 * np.log(errors) - steps / 2
    shares = np.exp(logs - logs.max(axis=0))
    return shares / shares.sum(axis=0)


def _eigen(matrix: Array, size: float) -> tuple[Array, Array]:
    """The eigenvalues that are no rounding noise beside `size`, and their vectors."""
    values, axes = np.linalg.eigh(matrix)
    kept = values > 1e-13 * size
    return values[kept], axes[:, kept]
