"""How much a held-out residual counts against its row, whatever model it came from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, median, row_norms
from .._numerics.distances import NEGLIGIBLE, Ellipsoid, z_scores
from .allowance import Allowance
from .levels import group_factors, level_factors
from .sample import Responses

# Cut-offs are robust z-scores. Trust falls from 1 to 0 between these two.
TAPER_START, TAPER_END = 3.5, 5.5
RESIDUAL_SHRINKAGE = 0.01
# A response this many times as far out as the usual one is real if at most this share is missed.
_EXTREME, _FORESEEN = 2.0, 0.4


class Misfit(NamedTuple):
    """Residuals by their size, and as z-scores of their size or shape."""

    size: Array
    z: Array

    @property
    def trust(self) -> Array:
        """The trust that these residuals deserve, from 0 to 1."""
        return ((TAPER_END - self.z) / (TAPER_END - TAPER_START)).clip(0, 1)

    def efficiency(self, y: Responses, trusted: Array) -> tuple[Array, Array]:
        """Return Huber's weights, and the usual variance over that of each row with its gaps.

        Real curves have heavy tails, on which least squares is wasteful.
        """
        usual = median(self.size[trusted])
        extra = (y.gap_error - median(y.gap_error[trusted])).clip(0)
        return (usual / self.size).clip(max=1), 1 / (1 + extra / usual**2)


def misfit(
    y: Responses,
    residuals: Array,
    trusted: Array,
    group: Array | None = None,
    leverage: Array | float = 0.0,
    noisier: Array | bool = True,
) -> Misfit:
    """Measure residuals against what each row's gaps and signal lead one to expect.

    The members of a `group` that was fitted beside the trusted rows may miss by what their
    `leverage` explains, and some may be `noisier`. One that was `foreseen` is no misfit at all.
    """
    group = np.zeros_like(trusted) if group is None else group
    miss, deviation, fitted = row_norms(residuals), row_norms(y.Y), trusted | group
    size = np.hypot(miss, y.remainder).clip(NEGLIGIBLE)
    usual = Allowance.among(size[trusted], deviation[trusted], y.gap_error[trusted])
    usual = usual.with_growth(miss[fitted], deviation[fitted])
    allowance = usual.factor(miss, deviation, y.gap_error, leverage * group)
    scaled, levels = residuals / allowance[:, None], np.c_[y.x_levels, y.y_levels]
    around = Ellipsoid.around(scaled[trusted], RESIDUAL_SHRINKAGE, NEGLIGIBLE)
    measures = ((size / allowance, NEGLIGIBLE), (around.distances(scaled, trusted).clip(0.1), 1.0))
    z = []
    for distances, floor in measures:
        of_group = group_factors(group & noisier, distances, trusted)
        factors = np.maximum(level_factors(levels, distances, trusted), of_group)
        z.append(z_scores(distances / factors, floor, y.votes))
    worst = np.where(group & foreseen(y, residuals, trusted), 0, np.maximum(*z))
    # Down-weighting a whole class of the response would only bias the fit against it.
    return Misfit(size / level_factors(y.y_levels, size, trusted), worst)


def foreseen(y: Responses, residuals: Array, trusted: Array) -> Array:
    """Mark the extreme responses that were mostly predicted."""
    deviation = row_norms(y.Y)
    is_extreme = deviation > _EXTREME * median(deviation[trusted])
    return is_extreme & (np.hypot(row_norms(residuals), y.remainder) < _FORESEEN * deviation)
