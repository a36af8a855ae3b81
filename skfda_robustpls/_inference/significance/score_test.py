"""A robust score test, calibrated by giving the residuals random signs.

It is a sign-flip score test (Hemerik, Goeman and Finos 2020), under Huber's weights.

What the other predictors explain is taken out of both the response and the tested predictor, and
the statistic measures how what is left of the two correlates. Nothing is tuned on that
correlation but the choice among a few smoothings of it, which each permutation makes anew.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ..._numerics.arrays import Array, reciprocal, row_norms
from ..._numerics.ridge import Ridge
from .adjustment import adjustment, huber_adjustment, quasi_demeaned, variance_ratio
from .features import bends, directions, interactions

# Ridges relative to the largest variance: from the leading directions alone to nearly all alike.
_X_SMOOTHINGS, _Y_SMOOTHINGS = np.array([1, 3e-2, 1e-3]), np.array([1, 1e-2])
# Directions past these have next to no weight under any smoothing, and cost time.
_MAX_X_DIRECTIONS, _MAX_Y_DIRECTIONS = 50, 20
# An adjustment that leaves less than this share of a variance has left only rounding noise.
_NOTHING = 1e-14


@dataclass(frozen=True)
class ScoreTest:
    """What the adjustment leaves of both sides. Their weights have a row per smoothing."""

    fit: Ridge
    row_weights: Array
    x_scores: Array
    x_weights: Array
    y_scores: Array
    y_weights: Array
    noise: Array
    groups: Array | None

    @classmethod
    def of(
        cls, tested: Array, others: Array, Y: Array, groups: Array | None, nonlinear: bool
    ) -> ScoreTest:
        """Prepare the test. Predictors are on one scale, and `groups` are numbered from 0."""
        known, families = others, [tested]
        if nonlinear:
            families.append(bends(tested))
        if nonlinear and others.size:
            known = np.hstack([others, bends(others)])
            unexplained = huber_adjustment(known, tested)[0].residuals(tested)[0]
            families.append(interactions(unexplained, others))
        if groups is not None:
            ratio = variance_ratio(known, Y, groups)
            known, Y, *families = (quasi_demeaned(x, groups, ratio) for x in (known, Y, *families))

        fit, weights = huber_adjustment(known, Y, groups)
        # A near copy of another predictor needs a smaller ridge than y to be left with nothing.
        families = [adjustment(known, x, weights).residuals(x)[0] for x in families]
        families = [fit.residuals(x)[0] for x in families]
        x_scores, x_weights = zip(
            *(_smoothings(x, _NOTHING, _X_SMOOTHINGS, _MAX_X_DIRECTIONS) for x in families),
            strict=True,
        )
        floor = _NOTHING * Y.var(axis=0).sum() + _NOTHING**2 * np.mean(Y**2)
        capped = weights[:, None] * fit.residuals(Y)[0]
        y_scores, y_weights = _smoothings(capped, floor, _Y_SMOOTHINGS, _MAX_Y_DIRECTIONS)
        # Along the axes of `y_scores`, whose lengths do not matter to a correlation.
        noise = fit.noise(Y)[0] @ (capped.T @ y_scores)
        x_side = np.hstack(x_scores), block_diag(*x_weights)
        return cls(fit, weights, *x_side, y_scores, y_weights, noise, groups)

    def observed(self) -> Array:
        """Return a sum of squared partial correlations per smoothing."""
        return self._statistics(self.y_scores)

    def permuted(self, seeds: Array) -> list[Array]:
        """Return the same for one draw of signs per seed, a sign for each row or group.

        A residual stays in its row, or noise whose size or shape follows a predictor would pass
        for an effect.
        """
        units = np.arange(len(self.noise)) if self.groups is None else self.groups
        draws = (np.random.default_rng(seed).choice([-1, 1], units.max() + 1) for seed in seeds)
        flipped = (self.noise * signs[units, None] for signs in draws)
        weights = self.row_weights[:, None]
        return [self._statistics(weights * self.fit.residuals(noise)[0]) for noise in flipped]

    def _statistics(self, residuals: Array) -> Array:
        correlations = self.x_scores.T @ residuals * reciprocal(row_norms(residuals.T))
        return (self.x_weights @ correlations**2 @ self.y_weights.T).ravel()


def conclude(observed: Array, permuted: list[Array]) -> tuple[float, float]:
    """Return the largest z-score among the smoothings, and its p-value."""
    table = np.vstack([observed, *permuted])
    mean, deviation = table.mean(axis=0), table.std(axis=0)
    # Rounding must not break ties, in a smoothing or between permutations.
    best = ((table - mean) * reciprocal(deviation * (deviation > 1e-9 * mean))).max(axis=1)
    return float(best[0]), float(np.mean(best >= best[0] - 1e-9))


def _smoothings(centred: Array, floor: float, ridges: Array, limit: int) -> tuple[Array, Array]:
    """The leading principal scores, and their weights under each ridge."""
    scores, variances = directions(centred, floor)
    variances = variances[:limit]
    return scores[:, :limit], variances / (variances + ridges[:, None] * variances[:1])
