"""Kernel ridge regression by the Nyström method (Williams and Seeger, 2001).

It is a ridge regression on the kernels at a subsample of the rows, the landmarks.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._numerics.arrays import Array, block_slices, row_chunks
from .._numerics.folds import Fold
from .._numerics.ridge import Ridge
from .kernels import Kernel, KernelFit, whitener_of

RIDGES = np.r_[1e-11, 1e-9, np.logspace(-7, 0, 9), 30]


class KernelRidge:
    """The regressions of one kernel on these rows."""

    def __init__(self, kernel: Kernel, X: Array, landmarks: Array) -> None:
        self._kernel, self._whitener = kernel, whitener_of(kernel(landmarks, landmarks))
        chunks = row_chunks(len(X), len(landmarks))
        self._features = np.concatenate(
            [kernel(X[rows], landmarks) @ self._whitener for rows in chunks]
        )

    def held_out(self, Y: Array, weights: Array, folds: Sequence[Fold]) -> Array:
        """Return (ridges, tested rows, outputs) residuals, fold after fold."""
        places = block_slices([len(test) for _, test in folds])
        residuals = np.empty((len(RIDGES), places[-1].stop, Y.shape[1]))
        for (train, test), rows in zip(folds, places, strict=True):
            ridge = Ridge(self._features[train], weights[train], ridges=RIDGES)
            ridge.residuals_of(Y[train], self._features[test], Y[test], out=residuals[:, rows])
        return residuals

    def fit(
        self, Y: Array, weights: Array, shares: Array, ridges: Array
    ) -> tuple[Array, KernelFit]:
        """Return the intercept and the fit, with (ridges, outputs) `shares`."""
        intercept, coef = Ridge(self._features, weights, ridges=ridges).solve(Y, shares)
        return intercept, KernelFit(self._kernel, self._whitener @ coef)


def choose_ridges(
    residuals: Array, weights: Array, folds: Sequence[Fold], n_units: int
) -> tuple[Array, Array]:
    """From (ridges, rows, outputs) held-out residuals, find a share per ridge and output.

    Return those, and each fold's residuals under the shares that the other folds would give.
    """
    places = block_slices([len(test) for _, test in folds])
    parts = zip(folds, places, strict=True)
    errors = np.array([weights[test] @ residuals[:, rows] ** 2 for (_, test), rows in parts])
    total = errors.sum(axis=0)
    chosen = [
        np.einsum("rnq,rq->nq", residuals[:, rows], _ridge_shares(others.clip(0), n_units))
        for rows, others in zip(places, total - errors * (len(folds) > 1), strict=True)
    ]
    return _ridge_shares(total, n_units), np.concatenate(chosen)


def _ridge_shares(errors: Array, n_units: int) -> Array:
    """Outputs are principal axes, and minor ones mostly need more ridge.

    Each strays from the ridge that is best overall as far as its own errors justify.
    """
    totals = errors.sum(axis=1)
    errors = errors + 1e-20 * totals.max() + 1e-300
    steps = np.abs(np.arange(len(errors)) - totals.argmin())[:, None]
    logs = -n_units / 8 * np.log(errors) - steps / 2
    shares = np.exp(logs - logs.max(axis=0))
    return shares / shares.sum(axis=0)
