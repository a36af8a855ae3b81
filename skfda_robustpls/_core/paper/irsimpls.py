"""Iteratively reweighted SIMPLS: Algorithm 1 of Beyaztas and Shang."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, block_slices, reciprocal, row_norms, subsample
from ..location import ROUNDING, l1_median, robust_radius, robust_spread
from ..pls.simpls import Components, simpls
from ..weighting import Weighting
from .likelihood import likelihood_weights

_MAX_START_ROWS = 2000
_UNDAMPED_ITERATIONS = 10
_OUTLIER_WEIGHT = 0.5


def mad_scales(X: Array, sizes: Sequence[int]) -> Array:
    """Return 1 / MAD per column (step 1), and 0 for a column that holds only rounding noise."""
    X = X[subsample(len(X), 10 * _MAX_START_ROWS)]
    spread, magnitude = robust_spread(X), np.abs(np.median(X, axis=0))
    for block in block_slices(sizes):
        noise = ROUNDING * (magnitude[block].max() + spread[block].max())
        spread[block] *= spread[block] > noise
    return reciprocal(spread)


@dataclass(frozen=True)
class Irsimpls:
    """The algorithm's settings."""

    raf: str
    bandwidth: float
    n_starts: int
    tol: float
    max_iter: int
    seed: int

    def rough(self) -> Irsimpls:
        """Return cheaper settings, for the many fits of a selection or a bootstrap."""
        return replace(
            self,
            tol=max(self.tol, 1e-2),
            max_iter=min(self.max_iter, 10),
            n_starts=min(self.n_starts, 2),
        )

    def weigh(
        self, X: Array, Y: Array, sample_weight: Array, scale: Array, n_components: int
    ) -> Weighting:
        """Return the weights of the best start after it has converged (steps 2 to 9)."""
        rows = subsample(len(X), _MAX_START_ROWS, self.seed)
        x, y, given = X[rows], Y[rows], sample_weight[rows]
        # Residuals this small are an exact fit; their pattern says nothing about a curve.
        floor = 1e-7 * robust_radius(y)
        varying = scale > 0
        start_weights = self._row_weights(x[:, varying] * scale[varying], 0.0) * given

        rng = np.random.default_rng(self.seed)
        candidates = np.flatnonzero(start_weights > 0)
        start_size = min(len(candidates), max(2 * n_components + 2, min(len(x) // 5, 50)))
        runs = []
        for _ in range(self.n_starts):
            drawn = rng.choice(candidates, start_size, replace=False)
            start = simpls(x[drawn], y[drawn], start_weights[drawn], scale, n_components)
            runs.append(self._iterate(x, y, given, scale, n_components, start, floor))
        weighting, fit = min(runs, key=lambda run: np.median(row_norms(y - run[1].predict(x))))
        if len(rows) < len(X):
            weighting, _ = self._iterate(X, Y, sample_weight, scale, n_components, fit, floor)
        return weighting

    def _iterate(
        self,
        X: Array,
        Y: Array,
        sample_weight: Array,
        scale: Array,
        n_components: int,
        fit: Components,
        floor: float,
    ) -> tuple[Weighting, Components]:
        """Steps 4 to 8."""
        unscale = reciprocal(scale)[:, None]
        weights = np.zeros(len(X))
        n_iter, converged = 0, False
        while n_iter < self.max_iter and not converged:
            n_iter += 1
            # The median over columns can make the weights cycle; shorter steps settle them.
            step = 1 / max(1, n_iter - _UNDAMPED_ITERATIONS + 1)
            weights += step * (self._row_weights(Y - fit.predict(X), floor) - weights)
            before = fit.coef * unscale
            fit = simpls(X, Y, weights * sample_weight, scale, n_components)
            after = fit.coef * unscale
            converged = bool(np.abs(after - before).max() <= self.tol * np.abs(after).max())
        return Weighting(weights, weights < _OUTLIER_WEIGHT, n_iter, converged), fit

    def _row_weights(self, matrix: Array, floor: float) -> Array:
        """The median over columns of the weights of the centred and scaled matrix."""
        centred = matrix - l1_median(matrix, tol=1e-5, max_iter=100) if matrix.size else matrix
        spread = robust_spread(centred)
        if not (spread > floor).any():
            return (row_norms(centred) <= 1e3 * floor).astype(float)
        standardised = centred[:, spread > floor] / spread[spread > floor]
        weights = np.median(likelihood_weights(standardised, self.raf, self.bandwidth), axis=1)
        return weights if np.count_nonzero(weights) > 1 else np.ones(len(matrix))
