"""How far each row lies from the trusted ones, in its residual and in X."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, row_chunks, row_norms
from ..distances import NEGLIGIBLE, DistanceScale, Ellipsoid
from .allowance import Allowance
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
    sample: Sample, residuals: Array, leverage: Array | float, trusted: Array, fitted: Array
) -> Misfit:
    """Measure residuals against what each row's gaps, leverage and signal lead one to expect.

    `fitted` marks the rows of the fit: the trusted ones, and any that are on trial.
    """
    miss, deviation = row_norms(residuals), row_norms(sample.Y)
    size = np.hypot(miss, sample.remainder).clip(NEGLIGIBLE)
    usual = Allowance.among(size[trusted], deviation[trusted], sample.gap_error[trusted])
    usual = usual.with_growth(miss[fitted], deviation[fitted])
    allowance = usual.factor(miss, deviation, sample.gap_error, leverage)
    scaled = residuals / allowance[:, None]
    shape = Ellipsoid.around(scaled[trusted], RESIDUAL_SHRINKAGE, NEGLIGIBLE).distances(
        scaled, trusted
    )
    z = np.maximum(
        DistanceScale.of(size / allowance, NEGLIGIBLE).standardise(size / allowance),
        DistanceScale.of(shape, 1.0).standardise(shape),
    )
    return Misfit(size, z)


def trust_at(z: Array) -> Array:
    """Return the trust that residuals with these z-scores deserve."""
    return ((TAPER_END - z) / (TAPER_END - TAPER_START)).clip(0, 1)


def huber_weights(size: Array, trusted: Array) -> Array:
    """Return Huber's weights: real curves have heavy tails, on which least squares is wasteful."""
    return (np.median(size[trusted]) / size).clip(max=1)


def gap_certainty(size: Array, gap_error: Array, trusted: Array) -> Array:
    """Return the usual variance of a residual, over that of each row with its gaps."""
    extra = (gap_error - np.median(gap_error[trusted])).clip(0)
    return 1 / (1 + extra / np.median(size[trusted]) ** 2)


def distances_in_x(sample: Sample, trusted: Array) -> Array:
    """Return each row's distance from the trusted ones, in which a rare label counts nothing."""
    around = Ellipsoid.around(sample.X[trusted] * sample.measured, X_SHRINKAGE, NEGLIGIBLE)
    return np.concatenate(
        [
            around.distances(sample.X[rows] * sample.measured, trusted[rows])
            for rows in row_chunks(*sample.X.shape)
        ]
    )
