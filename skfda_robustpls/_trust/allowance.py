"""Reasons other than a fault for which a curve may have a large residual."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, median
from .._saving.plain import saved

# Noise often grows with the signal. A response beyond twice the usual distance from the centre
# may miss by up to this share of the move that the model foresaw.
_MAX_GROWTH = 0.2
# Allowing for all of a prediction's uncertainty would pass any curve that is far enough away.
_MAX_LEVERAGE = 1e3


@saved("allowance")
class Allowance(NamedTuple):
    """What is usual among trusted rows.

    A deviation is a response's distance from the centre. A gap error is the squared residual
    that a row's missing points alone would cause.
    """

    size: float
    deviation: float
    gap_error: float
    growth: float = 0.0  # of the residuals with the signal

    @classmethod
    def among(cls, size: Array, deviation: Array, gap_error: Array) -> Allowance:
        """Return the medians."""
        return cls(*(float(median(each)) for each in (size, deviation, gap_error)))

    def with_growth(self, miss: Array, deviation: Array) -> Allowance:
        """Return it with the growth that the extreme ones among these rows show."""
        foreseen = self._foreseen(miss, deviation)
        extreme = foreseen > self.size
        if not extreme.any():
            return self
        rates = np.sqrt((miss[extreme] ** 2 - self.size**2).clip(0)) / foreseen[extreme]
        # Such noise varies more from curve to curve than the usual kind, hence twice the median.
        return self._replace(growth=min(_MAX_GROWTH, 2 * float(median(rates))))

    def _foreseen(self, miss: Array, deviation: Array) -> Array:
        return (deviation - miss - 2 * self.deviation).clip(0)

    def factor(
        self, miss: Array, deviation: Array, gap_error: Array, leverage: Array | float = 0.0
    ) -> Array:
        """Return how many times the usual residual each row may be expected to have."""
        foreseen = self._foreseen(miss, deviation)
        extra = (gap_error - self.gap_error).clip(0) + (self.growth * foreseen) ** 2
        return np.sqrt(1 + np.minimum(leverage, _MAX_LEVERAGE) + extra / self.size**2)
