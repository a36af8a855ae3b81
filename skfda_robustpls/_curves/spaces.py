"""Orthonormal functions, and least squares on them at given points."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from skfda.representation.basis import Basis

from .._numerics.arrays import Array, inverse_root
from .._saving.plain import saved
from .bases import Design, design, domain_of, is_positive_definite


@saved("space")
@dataclass(frozen=True, eq=False)
class Space:
    """Orthonormal functions, whose coefficients in `basis` are the columns of `functions`."""

    basis: Basis
    functions: Array

    @property
    def size(self) -> int:
        return self.functions.shape[1]

    def at(self, points: Array) -> Sampling:
        """Return the functions at the points. Past their ends they keep the end values."""
        return Sampling(design(self.basis, points.clip(*domain_of(self.basis))), self.functions)


@dataclass(frozen=True, eq=False)
class Sampling:
    """Orthonormal functions at some points, as a product that is formed only if needed."""

    design: Design
    functions: Array

    def __len__(self) -> int:
        return int(self.design.shape[0])

    def evaluate(self, coordinates: Array) -> Array:
        """Return the values, a row per point, of the curves whose coordinates are columns."""
        return self.design @ (self.functions @ coordinates)

    @cached_property
    def matrix(self) -> Array:
        """The functions' values: (points, functions)."""
        return self.design @ self.functions

    @cached_property
    def gram(self) -> Array:
        """The sums of the functions' products over the points."""
        return self.functions.T @ ((self.design.T @ self.design) @ self.functions)

    @cached_property
    def whitener(self) -> Array:
        """Coordinates, as columns, of functions that are orthonormal over the points."""
        return inverse_root(self.gram)

    @cached_property
    def projector(self) -> Array:
        """The map from values to their least squares coordinates: (points, functions)."""
        return self.evaluate(self.whitener @ self.whitener.T)

    def determines(self, least: float) -> bool:
        """Tell whether no function of norm 1 has a root mean square under `least` here."""
        size = self.functions.shape[1]
        return len(self) >= size and is_positive_definite(
            self.gram / len(self) - least**2 * np.eye(size)
        )
