"""The kernels that are tried."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._numerics.arrays import Array, reciprocal, row_norms
from .._numerics.scale import block_scales
from .kernels import Kernel

# Squares are trusted this many times as far out as the farthest training row.
_QUADRATIC_REACH = 1.5
_MIN_RELEVANCE = 0.05


@dataclass(frozen=True)
class Family:
    """Kernels for some weighted rows, in two metrics.

    In the plain one each group of columns, of `sizes`, has the same spread. The smoothed one has
    the linear fit's `x_scale`, which damps rough coordinates and idle predictors. Widths are in
    units of the rows' root mean square distance from their centre.
    """

    X: Array
    weights: Array
    sizes: Sequence[int]
    x_scale: Array

    def kernels(self, quadratic: bool, importances: Array) -> list[Kernel]:
        """Return the kernels to try, given for each column the importance of its predictor."""
        plain, smoothed = self._plain(), self.x_scale
        relevance = (importances * reciprocal(importances.max())).clip(_MIN_RELEVANCE)
        focused = plain * relevance
        if quadratic:
            tried = [("quadratic", plain, 1), ("quadratic", plain, 5), ("quadratic", smoothed, 1.5)]
        else:
            tried = [("gaussian", smoothed, 3), ("gaussian", focused, 1.5), ("matern", plain, 5)]
        return [self._kernel(*choice) for choice in tried]

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        mean = np.average(self.X, axis=0, weights=self.weights)
        return mean, np.average((self.X - mean) ** 2, axis=0, weights=self.weights)

    def _plain(self) -> Array:
        return block_scales(*self._moments, self.sizes)

    def _kernel(self, shape: str, scale: Array, width: float) -> Kernel:
        mean, variance = self._moments
        scale = scale * reciprocal(width * np.sqrt(variance @ scale**2))
        radius = _QUADRATIC_REACH * float(row_norms((self.X - mean) * scale).max()) or 1.0
        return Kernel(shape, mean, scale, (len(mean),), radius)
