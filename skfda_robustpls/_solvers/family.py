"""The kernels that are tried."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._numerics.arrays import Array, reciprocal, row_norms
from .._numerics.scale import block_scales
from .kernels import Kernel
from .spectrum import KernelFunction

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

    def first(self, quadratic: bool) -> list[Kernel]:
        """Return the kernels to try before it is known which predictors matter."""
        plain, smoothed = self._plain(), self.x_scale
        kernels = [self._kernel("linear", smoothed, 1)]
        if quadratic:
            tried = ((plain, 1), (plain, 5), (smoothed, 1.5))
            return kernels + [self._kernel("quadratic", *choice) for choice in tried]
        kernels += [self._kernel("gaussian", smoothed, 3)]
        kernels += [self._kernel("matern", plain, width) for width in (1.3, 5)]
        if len(self.sizes) > 1:
            additive = self._kernel("matern", plain, 1.5 / np.sqrt(len(self.sizes)))
            kernels.append(replace(additive, sizes=tuple(self.sizes)))
        return kernels

    def focused(self, quadratic: bool, importances: Array) -> list[Kernel]:
        """Return the kernels in which each group of columns counts by its importance."""
        if len(self.sizes) == 1 or not importances.any():
            return []
        relevance = (importances / importances.max()).clip(_MIN_RELEVANCE)
        scale = self._plain() * np.repeat(relevance, self.sizes)
        return [self._kernel("quadratic" if quadratic else "gaussian", scale, 1.5)]

    def judge(self, quadratic: bool) -> KernelFunction:
        """Return one kernel for judging rows: it follows a bend, and carries it on outwards."""
        plain = self._plain()
        squares = replace(self._kernel("quadratic", plain, 1), radius=np.inf)
        terms = [self._kernel("linear", self.x_scale, 0.5), squares]
        terms += [] if quadratic else [self._kernel("matern", plain, 2)]
        return lambda A, B: np.sum([term(A, B) for term in terms], axis=0)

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
