"""How far each row lies from the trusted ones, in its residual and in X."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, median, row_chunks, row_norms
from .._numerics.distances import NEGLIGIBLE, Ellipsoid, z_scores
from .allowance import Allowance
from .levels import group_factors, level_factors
from .sample import Sample

# Cut-offs are robust z-scores. Trust falls from 1 to 0 between these two.
TAPER_START, TAPER_END = 3.5, 5.5
FAR_IN_X = 4.5
RESIDUAL_SHRINKAGE, X_SHRINKAGE = 0.01, 0.05


class Misfit(NamedTuple):
    """Held-out residuals by their size, and as z-scores of their size or shape."""

    size: Array
    z: Array


def misfit(
    sample: Sample,
    residuals: Array,
    leverage: Array | float,
    trusted: Array,
    fitted: Array,
    group: Array | None = None,
) -> Misfit:
    """Measure residuals against what each row's gaps, leverage and signal lead one to expect.

    `fitted` marks the rows of the fit: the trusted ones, and any that are on trial. A `group`
    may be noisier than the others.
    """
    miss, deviation = row_norms(residuals), row_norms(sample.Y)
    size = np.hypot(miss, sample.remainder).clip(NEGLIGIBLE)
    usual = Allowance.among(size[trusted], deviation[trusted], sample.gap_error[trusted])
    usual = usual.with_growth(miss[fitted], deviation[fitted])
    allowance = usual.factor(miss, deviation, sample.gap_error, leverage)
    scaled, levels = residuals / allowance[:, None], np.c_[sample.x_levels, sample.y_levels]
    around = Ellipsoid.around(scaled[trusted], RESIDUAL_SHRINKAGE, NEGLIGIBLE)
    measures = ((size / allowance, NEGLIGIBLE), (around.distances(scaled, trusted).clip(0.1), 1.0))
    z = []
    for distances, floor in measures:
        factors = level_factors(levels, distances, trusted)
        if group is not None:
            factors = np.maximum(factors, group_factors(group, distances, trusted))
        z.append(z_scores(distances / factors, floor))
    # Down-weighting a whole class of the response would only bias the fit against it.
    return Misfit(size / level_factors(sample.y_levels, size, trusted), np.maximum(*z))


def trust_at(z: Array) -> Array:
    """Return the trust that residuals with these z-scores deserve."""
    return ((TAPER_END - z) / (TAPER_END - TAPER_START)).clip(0, 1)


def huber_weights(size: Array, trusted: Array) -> Array:
    """Return Huber's weights: real curves have heavy tails, on which least squares is wasteful."""
    return (median(size[trusted]) / size).clip(max=1)


def gap_certainty(size: Array, gap_error: Array, trusted: Array) -> Array:
    """Return the usual variance of a residual, over that of each row with its gaps."""
    extra = (gap_error - median(gap_error[trusted])).clip(0)
    return 1 / (1 + extra / median(size[trusted]) ** 2)


def distances_in_x(sample: Sample, trusted: Array) -> Array:
    """Return each row's distance from the trusted ones, in which a rare label counts nothing."""
    around = Ellipsoid.around(sample.X[trusted] * sample.measured, X_SHRINKAGE, NEGLIGIBLE)
    return np.concatenate(
        [
            around.distances(sample.X[rows] * sample.measured, trusted[rows])
            for rows in row_chunks(*sample.X.shape)
        ]
    )


def imbalances(sample: Sample, trusted: Array, core: Array) -> Array:
    """Return how many times as far out each row is in X as in y.

    It is 0 for a row with a label that the `core` lacks, as that can carry any difference.
    """
    x_norms = np.sqrt(np.einsum("ij,ij,j->i", sample.X, sample.X, sample.measured * 1.0))
    labels = sample.X[:, ~sample.measured]
    is_usual = (labels >= labels[core].min(axis=0)) & (labels <= labels[core].max(axis=0))
    ratios = x_norms / max(median(x_norms[trusted]), 1) / row_norms(sample.Y).clip(1)
    return ratios * is_usual.all(axis=1)
