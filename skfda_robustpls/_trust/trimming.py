"""Least trimmed squares: the majority of the rows that one regression fits best.

It is found by the C-steps of Rousseeuw and Van Driessen (2006), from deterministic starts, with a
ridge regression's held-out residuals in place of those of least squares.
"""

from __future__ import annotations

from dataclasses import replace
from operator import itemgetter

import numpy as np

from .._numerics.arrays import (
    Array,
    block_slices,
    median,
    quantile,
    reciprocal,
    row_norms,
    smallest,
)
from .._numerics.distances import NEGLIGIBLE, majority
from .._numerics.ridge import RidgeFit
from .sample import Sample

# A row is far in X beyond this z-score of its distance, under a covariance shrunk by this share.
FAR_IN_X, X_SHRINKAGE = 4.5, 0.05
_POLISHING_STEPS = 2
# An idle predictor keeps this much say, as it may matter to a group outside the subset.
_MIN_RELEVANCE = 0.1


def least_trimmed_squares(sample: Sample) -> tuple[Array, Array, Array]:
    """Return the subset, the relevance of each column of X, and a pilot's regression matrix."""
    size = majority(len(sample.X))
    eligible = (sample.block_z < FAR_IN_X) | smallest(sample.block_z, size)
    sizes = _best_start(sample, eligible, size)
    # Half of the rows may be too few to fit well. Fading weights let the others help.
    for _ in range(_POLISHING_STEPS):
        weights = eligible * (quantile(sizes[eligible], 0.4) / sizes).clip(max=1) ** 4
        pilot = sample.pilot(weights * (weights > 0.01))
        fit = pilot.best(sample.y.Y)
        sizes, coef = _sizes(fit), pilot.coefficients(sample.y.Y, fit.choice)[1]
        coef *= sample.relevance[:, None]
        sample = replace(sample, relevance=_relevance(sample, weights > 0.5, coef))
    return smallest(np.where(eligible, sizes, np.inf), size), sample.relevance, coef


def _sizes(fit: RidgeFit) -> Array:
    return row_norms(fit.residuals).clip(NEGLIGIBLE)


def _best_start(sample: Sample, eligible: Array, size: int) -> Array:
    """Take C-steps from the rows that are central in X, in Y and in both, and from all.

    Return the residual sizes under the tightest result.
    """
    barred, x = np.where(eligible, 0.0, np.inf), sample.X[:, sample.measured]
    x_distance, y_distance = row_norms(x), row_norms(sample.y.Y)
    x_distance /= median(x_distance) or 1.0
    rankings = (x_distance, y_distance, np.hypot(x_distance, y_distance))

    def c_step(subset: Array) -> tuple[float, Array]:
        sizes = _sizes(sample.pilot(subset).best(sample.y.Y))
        subset = smallest(sizes + barred, size)
        # A tight far cluster has tiny residuals; a subset that spans it and the bulk is wide.
        extent = (x[subset].var(axis=0).sum() or 1.0) * sample.y.Y[subset].var(axis=0).sum()
        return float(sizes[subset].max() * extent**0.25), sizes

    starts = [smallest(ranking + barred, size) for ranking in rankings] + [eligible]
    promising = sorted(map(c_step, starts), key=itemgetter(0))[:2]
    subsets = [smallest(sizes + barred, size) for _, sizes in promising]
    # Subsets that all but agree would lead to the same place.
    subsets = subsets[: 1 + ((subsets[0] & subsets[1]).sum() < 0.8 * size)]
    return min(map(c_step, subsets), key=itemgetter(0))[1]


def _relevance(sample: Sample, rows: Array, coef: Array) -> Array:
    """Each block's part in the fitted values, over the largest; 1 where the rows cannot tell."""
    x = sample.X[rows] - sample.X[rows].mean(axis=0)
    blocks = block_slices(sample.sizes)
    parts = np.array([np.linalg.norm(x[:, block] @ coef[block]) for block in blocks])
    varies = np.array([np.mean(row_norms(x[:, block])) > 0.1 for block in blocks])
    shares = np.where(
        varies & parts.any(), (parts * reciprocal(parts.max())).clip(_MIN_RELEVANCE), 1
    )
    return np.where(sample.measured, np.repeat(shares, sample.sizes), 1)
