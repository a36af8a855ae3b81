"""Coefficient matrices that the data cannot rule out.

A bootstrap of a smoothed fit scatters about the smoothed truth, and says nothing of what the
smoothing took away. So each resample is fitted by a ridge regression that shrinks towards a
random smooth surface, not towards zero: where the data are silent, the draws vary as such
surfaces do. Their size and smoothness are drawn anew each time, by the marginal likelihood.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, block_slices, reciprocal
from ..._numerics.ridge import Ridge
from ..._numerics.scale import block_scales
from ..significance.features import directions

# The distance, as a share of the domain, over which a surface bends. Any is as likely as another.
_LENGTHS = np.geomspace(0.02, 0.6, 12)
# The variance of the signal over that of the noise. Any order of magnitude is as likely.
_SIGNALS = np.logspace(-3, 12, 61)
_RELEVANCE_STEPS = 3


class _Ridges(NamedTuple):
    """The regressions under one smoothness: (signals, responses) arrays, and what they share."""

    prior: Array  # each column's standard deviation, for a signal of 1
    axes: Array
    variances: Array
    noise: Array
    log_likelihood: Array

    @classmethod
    def of(cls, root: Array, along: Array, rest: Array, n_rows: int, prior: Array) -> _Ridges:
        """`root` is X, and `along` Y, on orthonormal scores; `rest` is Y's square outside them."""
        prior = prior * np.sqrt(n_rows) / (np.linalg.norm(root * prior) or 1.0)
        variances, axes = np.linalg.eigh(root * prior**2 @ root.T)
        variances = variances.clip(0)
        left = 1 / (1 + _SIGNALS[:, None] * variances)
        noise = (rest + left @ (axes.T @ along) ** 2) / (n_rows - 1)
        log_likelihood = (np.log(left).sum(axis=1)[:, None] - (n_rows - 1) * np.log(noise)) / 2
        return cls(prior, axes, variances, noise, log_likelihood)

    def log_evidence(self) -> float:
        return float(np.logaddexp.reduce(self.log_likelihood, axis=0).sum())

    def solve(self, root: Array, along: Array, signals: Array) -> Array:
        """Return the coefficients, with a signal for each response."""
        gains = signals / (1 + self.variances[:, None] * signals)
        return self.prior[:, None] ** 2 * (root.T @ (self.axes @ (gains * (self.axes.T @ along))))


@dataclass(frozen=True)
class Surfaces:
    """Weighted data, reduced to orthonormal scores of X and principal axes of Y."""

    scores: Array
    root: Array
    along: Array
    y_axes: Array
    residuals: Array
    ridges: list[_Ridges]
    chances: Array

    @classmethod
    def of(
        cls,
        X: Array,
        Y: Array,
        weights: Array,
        sizes: Sequence[int],
        curvatures: Array,
        groups: Array | None,
    ) -> Surfaces:
        """`curvatures` is the roughness of each column's function, on a domain of length 1."""
        n_rows, weights = len(X), weights / weights.mean()
        x_mean, y_mean = weights @ X / n_rows, weights @ Y / n_rows
        x, y = ((rows * np.sqrt(weights)[:, None]) for rows in (X - x_mean, Y - y_mean))
        prior = block_scales(x_mean, np.mean(x**2, axis=0), sizes)
        scores, y_axes = directions(x * prior)[0], directions(y.T)[0].T
        y = y @ y_axes.T
        root, along = scores.T @ x, scores.T @ y
        rest = np.sum((y - scores @ along) ** 2, axis=0)

        def for_each_length(prior: Array) -> tuple[list[_Ridges], Array]:
            lengths = _LENGTHS if curvatures.any() else _LENGTHS[:1]
            priors = prior / np.sqrt(1 + lengths[:, None] ** 4 * curvatures)
            ridges = [_Ridges.of(root, along, rest, n_rows, one) for one in priors]
            logs = np.log(lengths) + [one.log_evidence() for one in ridges]
            return ridges, np.exp(logs - np.logaddexp.reduce(logs))

        ridges, chances = for_each_length(prior)
        if len(sizes) > 1 and along.size:
            likeliest = ridges[chances.argmax()]
            for _ in range(_RELEVANCE_STEPS):
                relevance = _relevance(likeliest, root, along, sizes)
                likeliest = _Ridges.of(root, along, rest, n_rows, likeliest.prior * relevance)
                prior = prior * relevance
            ridges, chances = for_each_length(prior)

        likeliest = ridges[chances.argmax()]
        signal = _SIGNALS[likeliest.log_likelihood.argmax(axis=0).max(initial=0)]
        fit = Ridge(X * likeliest.prior, weights, groups, np.array([1 / (signal * n_rows)]))
        residuals = fit.noise(Y)[0] @ y_axes.T * np.sqrt(weights)[:, None]
        return cls(scores, root, along, y_axes, residuals, ridges, chances)

    def draw(self, counts: Array, rng: np.random.Generator) -> Array:
        """Return a coefficient matrix for the resample that holds each row `counts` times."""
        ridges = self.ridges[rng.choice(len(self.ridges), p=self.chances)]
        # The largest of log-likelihoods with Gumbel noise is a draw in proportion to them.
        chosen = (ridges.log_likelihood + rng.gumbel(size=ridges.noise.shape)).argmax(axis=0)
        signals, noise = _SIGNALS[chosen], ridges.noise[chosen, np.arange(len(chosen))]
        target = rng.standard_normal((len(ridges.prior), len(chosen)))
        target *= ridges.prior[:, None] * np.sqrt(signals * noise)
        along = self.along + self.scores.T @ ((counts - 1)[:, None] * self.residuals)
        return (target + ridges.solve(self.root, along - self.root @ target, signals)) @ self.y_axes


def _relevance(ridges: _Ridges, root: Array, along: Array, sizes: Sequence[int]) -> Array:
    """The factor for each predictor's prior: its fitted size over that expected (MacKay 1992).

    One imaginary coefficient of the expected size keeps an idle predictor's band from closing.
    """
    chosen = ridges.log_likelihood.argmax(axis=0)
    signals, noise = _SIGNALS[chosen], ridges.noise[chosen, np.arange(len(chosen))]
    coef = ridges.solve(root, along, signals) * reciprocal(ridges.prior)[:, None]
    fitted = np.sum(coef**2 / (signals * noise), axis=1)
    gains = np.sum(signals / (1 + ridges.variances[:, None] * signals), axis=1)
    expected = gains @ (ridges.axes.T @ (root * ridges.prior)) ** 2
    ratios = [(fitted[part].sum() + 1) / (expected[part].sum() + 1) for part in block_slices(sizes)]
    return np.repeat(np.sqrt(ratios), sizes)
