"""The kernels: measures of how alike two rows of coordinates are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array, block_slices, row_norms
from .._saving.plain import saved


@saved("kernel")
@dataclass(frozen=True)
class Kernel:
    """A `shape` applied to rows less `centre`, times `scale`, and summed over blocks of `sizes`.

    A "quadratic" one sees a row beyond `radius` as on it, so that its predictions level off.
    """

    shape: str
    centre: Array
    scale: Array
    sizes: tuple[int, ...]
    radius: float = np.inf

    def __call__(self, A: Array, B: Array) -> Array:
        """Return the kernel between each row of A and each row of B."""
        a, b = (self._placed(rows) for rows in (A, B))
        first, *others = block_slices(self.sizes)
        total = self._between(a[:, first], b[:, first])
        for block in others:
            total += self._between(a[:, block], b[:, block])
        return total

    def _placed(self, rows: Array) -> Array:
        placed = (rows - self.centre) * self.scale
        if self.shape == "quadratic":
            placed /= (row_norms(placed) / self.radius).clip(1)[:, None]
        return placed

    def _between(self, a: Array, b: Array) -> Array:
        products = a @ b.T
        if self.shape == "linear":
            return products
        if self.shape == "quadratic":
            return products * (2 + products)
        squares = (row_norms(a)[:, None] ** 2 + row_norms(b) ** 2 - 2 * products).clip(0, 1e3)
        if self.shape == "gaussian":
            return np.exp(-squares / 2)
        distances = np.sqrt(3 * squares)
        return (1 + distances) * np.exp(-distances)  # Matérn 3/2
