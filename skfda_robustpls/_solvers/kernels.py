"""The kernels: measures of how alike two rows of coordinates are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, block_slices, inverse_root, row_norms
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

    @classmethod
    def linear(cls, centre: Array) -> Kernel:
        """Return the plain inner product about this centre."""
        return cls("linear", centre, np.ones(len(centre)), (len(centre),))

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
        if self.shape == "matern":
            return _matern(a, b)
        if self.shape == "gaussian":
            return np.exp(-_squared_distances(a, b) / 2)
        products = a @ b.T
        return products if self.shape == "linear" else products * (2 + products)


@saved("kernel fit")
class KernelFit(NamedTuple):
    """Coefficients of the kernels at the landmarks; for a linear kernel, of X itself."""

    kernel: Kernel
    coef: Array

    def predict(self, X: Array, landmarks: Array) -> Array:
        """Return the fitted values, less their intercept."""
        if self.kernel.shape == "linear":
            return (X - self.kernel.centre) @ self.coef
        return self.kernel(X, landmarks) @ self.coef


def _matern(a: Array, b: Array) -> Array:
    """Return the Matérn kernel of smoothness 3/2 between each row of `a` and each row of `b`."""
    distances = _squared_distances(np.sqrt(3) * a, np.sqrt(3) * b, 3e3)
    np.sqrt(distances, out=distances)
    decay = np.exp(-distances)
    distances += 1
    return np.multiply(distances, decay, out=decay)


def whitener_of(gram: Array) -> Array:
    """Return the map from kernels at landmarks to features whose products are the kernel."""
    jitter = 1e-8 * (float(np.trace(gram)) / len(gram) or 1.0) * np.eye(len(gram))
    return inverse_root(gram + jitter)


def _squared_distances(a: Array, b: Array, most: float = 1e3) -> Array:
    squares = a @ (-2 * b.T)
    squares += row_norms(a)[:, None] ** 2
    squares += row_norms(b) ** 2
    return squares.clip(0, most, out=squares)
