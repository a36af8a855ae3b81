"""Iteratively reweighted SIMPLS (Alin and Agostinelli, 2017), as in the paper's Algorithm 1."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, block_slices, median, reciprocal, row_norms, subsample
from .._numerics.scale import MAD_TO_SIGMA, ROUNDING, l1_median, robust_radius, robust_spread
from .._solvers.pls.simpls import Components, simpls
from .._trust.weighting import Weighting
from .likelihood import kernel_density, likelihood_weights

_MAX_START_ROWS = 2000
# The authors' code for a sibling method multiplies the MAD by 0.6745 where it is usual to
# divide, so its residuals are in units of 0.45 standard deviations.
_RESIDUAL_UNIT = MAD_TO_SIGMA**-2
# The kernel is so narrow that each refit reshuffles the density at the residuals: the weights
# would never settle, and every such step multiplies rounding errors by about three. After this
# many steps the residuals' centre, scale and density are kept.
_FREE_STEPS = 5
# SIMPLS does not minimise the weighted error, so a refit can overshoot. A step that turns back
# shortens the next by the first factor; any other lengthens it, up to a full one.
_SHORTER, _LONGER = 0.5, 1.2
# Step 9 compares converged fits. One that is still drifting must be this much better to win.
_DRIFT_HANDICAP = 1.2
# One more component moves the weights little, so this many steps follow them.
_PATH_STEPS = 2
# This applies to weights on the usual scale. On the narrow one a fifth of clean curves can be
# below it.
_OUTLIER_WEIGHT = 0.5


def mad_scales(X: Array, sizes: Sequence[int]) -> Array:
    """Return 1 / MAD per column (step 1), and 0 for a column that holds only rounding noise."""
    X = X[subsample(len(X), 10 * _MAX_START_ROWS)]
    spread, magnitude = robust_spread(X), np.abs(np.median(X, axis=0))
    for block in block_slices(sizes):
        noise = ROUNDING * (magnitude[block].max() + spread[block].max())
        spread[block] *= spread[block] > noise
    return reciprocal(spread)


def _floor(Y: Array) -> float:
    """Residuals this small are an exact fit; their pattern says nothing about a curve."""
    return 1e-7 * robust_radius(Y)


class _Standardisation(NamedTuple):
    """What a matrix is weighed against: its centre, units and density, in the columns that vary."""

    centre: Array
    varying: Array
    units: Array
    density: Array
    floor: float


class _Run(NamedTuple):
    """Where one start ended."""

    weights: Array
    fit: Components
    n_iter: int
    converged: bool

    def median_residual_norm(self, X: Array, Y: Array) -> float:
        """Return what step 9 minimises, with a handicap if the run has not converged."""
        handicap = 1.0 if self.converged else _DRIFT_HANDICAP
        return handicap * float(np.median(row_norms(Y - self.fit.predict(X))))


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
        floor, varying = _floor(y), scale > 0
        start_weights = self._usual_weights(x[:, varying] * scale[varying], 0.0) * given

        rng = np.random.default_rng(self.seed)
        candidates = np.flatnonzero(start_weights > 0)
        start_size = min(len(candidates), max(2 * n_components + 2, min(len(x) // 5, 50)))
        runs = []
        for _ in range(self.n_starts):
            drawn = rng.choice(candidates, start_size, replace=False)
            start = simpls(x[drawn], y[drawn], start_weights[drawn], scale, n_components)
            runs.append(self._iterate(x, y, given, scale, n_components, start, floor))
        best = min(runs, key=lambda run: run.median_residual_norm(x, y))
        if len(rows) < len(X):
            best = self._iterate(X, Y, sample_weight, scale, n_components, best.fit, floor)
        outliers = self._usual_weights(Y - best.fit.predict(X), floor) < _OUTLIER_WEIGHT
        return Weighting(best.weights, outliers, best.n_iter, best.converged)

    def path(
        self, X: Array, Y: Array, sample_weight: Array, scale: Array, counts: Array
    ) -> Iterator[Array]:
        """Yield rough weights for each of these rising counts, starting from the one before."""
        weights = self.rough().weigh(X, Y, sample_weight, scale, int(counts[0])).weights
        yield weights
        brief, floor = replace(self, max_iter=min(self.max_iter, _PATH_STEPS)), _floor(Y)
        for count in map(int, counts[1:]):
            start = simpls(X, Y, weights * sample_weight, scale, count)
            weights = brief._iterate(X, Y, sample_weight, scale, count, start, floor).weights
            yield weights

    def _iterate(
        self,
        X: Array,
        Y: Array,
        sample_weight: Array,
        scale: Array,
        n_components: int,
        fit: Components,
        floor: float,
    ) -> _Run:
        """Steps 4 to 8."""
        unscale = reciprocal(scale)[:, None]
        weights, move = np.zeros((2, len(X)))
        n_iter, step, converged = 0, 1.0, False
        while n_iter < self.max_iter and not converged:
            n_iter += 1
            residuals = Y - fit.predict(X)
            if n_iter <= _FREE_STEPS:
                standardisation = self._standardisation(residuals, _RESIDUAL_UNIT, floor)
            last_move, move = move, self._row_weights(residuals, standardisation) - weights
            if n_iter > _FREE_STEPS + 1:
                step = step * _SHORTER if move @ last_move < 0 else min(1.0, step * _LONGER)
            weights += step * move
            before = fit.coef * unscale
            fit = simpls(X, Y, weights * sample_weight, scale, n_components)
            after = fit.coef * unscale
            converged = bool(np.abs(after - before).max() <= self.tol * np.abs(after).max())
        return _Run(weights, fit, n_iter, converged)

    def _usual_weights(self, matrix: Array, floor: float) -> Array:
        """The weights of a matrix in units of its standard deviations."""
        return self._row_weights(matrix, self._standardisation(matrix, 1.0, floor))

    def _standardisation(self, matrix: Array, unit: float, floor: float) -> _Standardisation:
        """Step 5, with `unit` in standard deviations."""
        centre = l1_median(matrix, tol=1e-5, max_iter=100) if matrix.size else np.zeros(0)
        centred = matrix - centre
        spread = robust_spread(centred)
        varying = spread > floor
        units = unit * spread[varying]
        density = kernel_density(centred[:, varying] / units, self.bandwidth)
        return _Standardisation(centre, varying, units, density, floor)

    def _row_weights(self, matrix: Array, standardisation: _Standardisation) -> Array:
        """The median over columns of the weights of the centred and scaled matrix."""
        centre, varying, units, density, floor = standardisation
        centred = matrix - centre
        if not varying.any():
            return (row_norms(centred) <= 1e3 * floor).astype(float)
        each = likelihood_weights(centred[:, varying] / units, self.raf, self.bandwidth, density)
        weights = median(each.T)
        return weights if np.count_nonzero(weights) > 1 else np.ones(len(matrix))
