"""Standardised residuals: how much a held-out residual of any model counts against its row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, median, row_norms
from .._numerics.distances import NEGLIGIBLE, Ellipsoid, z_scores
from .allowance import Allowance
from .sample import Responses

# Cut-offs are robust z-scores. Trust tapers between these two, and half way a row is rejected.
TAPER_START, TAPER_END = 3.5, 5.5
RESIDUAL_SHRINKAGE = 0.01
# A response this many times as far out as the usual one is real if at most this share is missed.
EXTREME, _FORESEEN = 2.0, 0.4


class ResidualDistances(NamedTuple):
    """Each residual's norm, and the larger z-score of that and of its Mahalanobis distance."""

    size: Array
    z: Array

    @property
    def trust(self) -> Array:
        """The trust that these residuals deserve, from 0 to 1."""
        return ((TAPER_END - self.z) / (TAPER_END - TAPER_START)).clip(0, 1)

    def huber_and_gap_weights(self, y: Responses, trusted: Array) -> tuple[Array, Array]:
        """Return Huber's (1964) weights, and the usual variance over each row's with its gaps.

        Real curves have heavy tails, on which least squares is wasteful.
        """
        usual = median(self.size[_among(y, trusted)])
        extra = (y.gap_error - median(y.gap_error[trusted])).clip(0)
        return (usual / self.size).clip(max=1), 1 / (1 + extra / usual**2)


def residual_distances(
    y: Responses,
    residuals: Array,
    trusted: Array,
    far: Array | bool = False,
    leverage: Array | float = 0.0,
) -> ResidualDistances:
    """Measure residuals against what each row's gaps and signal lead one to expect.

    `far` rows were fitted beside the trusted ones, and may miss by what their `leverage` explains.
    """
    miss, deviation, fitted = row_norms(residuals), row_norms(y.Y), trusted | far
    size = np.hypot(miss, y.remainder).clip(NEGLIGIBLE)
    usual = Allowance.among(size[trusted], deviation[trusted], y.gap_error[trusted])
    usual = usual.with_growth(miss[fitted], deviation[fitted])
    allowance = usual.factor(miss, deviation, y.gap_error, leverage * far)
    scaled = residuals / allowance[:, None]
    around = Ellipsoid.around(scaled[trusted], RESIDUAL_SHRINKAGE, NEGLIGIBLE)
    z = np.maximum(
        z_scores(size / allowance, NEGLIGIBLE, y.reference),
        z_scores(around.distances(scaled, trusted).clip(0.1), 1.0, y.reference),
    )
    if np.any(far):
        z[far & foreseen(y, residuals, trusted)] = 0
    return ResidualDistances(size, z)


def foreseen(y: Responses, residuals: Array, trusted: Array) -> Array:
    """Mark the extreme responses that were mostly predicted."""
    deviation = row_norms(y.Y)
    is_extreme = deviation > EXTREME * median(deviation[trusted])
    return is_extreme & (np.hypot(row_norms(residuals), y.remainder) < _FORESEEN * deviation)


def _among(y: Responses, trusted: Array) -> Array:
    return trusted & y.reference if (trusted & y.reference).any() else trusted
