"""The map from one variable to its block of coordinates."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from skfda.representation.basis import Basis

from .._core.arrays import Array, row_chunks
from .._saving.plain import saved
from .bases import design, domain_of, mean_products
from .fdata import place_on_grid
from .gaps import Prior, expected_coordinates
from .variables import Interval, Variable

# Least squares on new points must amplify their noise by less than the inverse of this.
_WELL_DETERMINED = 0.2
_DOMAIN_TOLERANCE = 1e-6
# The default domain of irregular curves is the range of their points, which varies by chance.
IRREGULAR_OVERHANG, _IRREGULAR_COVER = 0.05, 0.25


class UnseenCategoryError(ValueError):
    """A sample has a category that the training data lacked."""


def _empty() -> Array:
    return np.zeros(0)


@saved("block")
@dataclass(eq=False)
class Block:
    """How one variable becomes `size` coordinates. Fitted models pickle this class.

    For a curve the coordinates multiply orthonormal functions, whose coefficients in `basis`
    are the columns of `functions`; `penalty` is then the diagonal of its roughness penalty.
    Categories get an indicator per level, and numbers are their own coordinates.
    """

    name: Hashable
    size: int
    levels: list[Hashable] | None = None
    basis: Basis | None = None
    functions: Array = field(default_factory=_empty)
    penalty: Array = field(default_factory=_empty)
    penalty_is_tuned: bool = False
    domain: Interval = (0.0, 1.0)
    grid: Array = field(default_factory=_empty)
    prior: Prior | None = None
    argument_name: str | None = None

    def at(self, points: Array) -> Array:
        """Return the orthonormal functions at the points: (*points.shape, size)."""
        low, high = domain_of(self.basis)
        inside = np.where(np.isnan(points), low, points).clip(low, high)
        return design(self.basis, inside) @ self.functions

    def encode(self, variable: Variable, out: Array, remainder: Array | None = None) -> None:
        """Write the coordinates to `out`, and the mean square left outside them to `remainder`."""
        self._check_kind(variable)
        if self.levels is not None:
            out[:] = self._indicators(variable)
        elif self.basis is None:
            out[:] = variable.values
        elif variable.kind == "basis":
            self._check_domain(variable)
            out[:] = variable.values @ (mean_products(variable.basis, self.basis) @ self.functions)
        else:
            self._check_domain(variable)
            self._encode_samples(variable, out, remainder)

    def _encode_samples(self, variable: Variable, out: Array, remainder: Array | None) -> None:
        on_own_grid = place_on_grid(variable, self.grid)
        variable = on_own_grid or variable
        shared = self.at(variable.points) if variable.kind == "grid" else None
        projector = None
        if shared is not None and (on_own_grid or _determines(shared, variable)):
            projector = np.linalg.pinv(shared).T
        for rows in row_chunks(len(out), variable.values.shape[1] * (1 if on_own_grid else 20)):
            values = variable.values[rows].astype(float)
            functions = self.at(variable.points[rows]) if shared is None else shared
            if projector is None:
                out[rows] = self._expected(values, functions)
            else:
                out[rows] = self._filled(values, functions) @ projector
            if remainder is not None:
                fitted = (functions @ out[rows][..., None])[..., 0]
                remainder[rows] = np.nanmean((values - fitted) ** 2, axis=1)

    def _filled(self, values: Array, functions: Array) -> Array:
        gaps = np.isnan(values)
        rows = np.flatnonzero(gaps.any(axis=1))
        if len(rows):
            values = values.copy()
            expected = self._expected(values[rows], functions) @ functions.T
            values[rows] = np.where(gaps[rows], expected, values[rows])
        return values

    def _expected(self, values: Array, functions: Array) -> Array:
        assert self.prior is not None
        return np.vstack(
            [
                expected_coordinates(
                    values[rows], functions if functions.ndim == 2 else functions[rows], self.prior
                )
                for rows in row_chunks(len(values), self.size * max(self.size, values.shape[1]))
            ]
        )

    def _indicators(self, variable: Variable) -> Array:
        codes = pd.Index(self.levels, dtype=object).get_indexer(variable.values[:, 0])
        if (codes < 0).any():
            unseen = pd.unique(variable.values[codes < 0, 0]).tolist()
            raise UnseenCategoryError(
                f"{variable.source} has categories that the model was not fitted on: {unseen}. "
                f"It knows {self.levels}. Map them to one of those, or refit."
            )
        return codes[:, None] == np.arange(self.size)

    def _check_kind(self, variable: Variable) -> None:
        fitted = "curves" if self.basis else "numbers" if self.levels is None else "categories"
        given = "curves" if variable.is_curve else variable.kind
        # Integer categories lose their dtype easily, as on a trip through a CSV file.
        if given != fitted and (fitted, given) != ("categories", "numbers"):
            raise ValueError(
                f"{variable.source} holds {given}, but the model was fitted on {fitted} there."
            )
        expected = 1 if self.levels is not None else self.size
        if not variable.is_curve and variable.values.shape[1] != expected:
            raise ValueError(
                f"{variable.source} has {variable.values.shape[1]} features, but prediction is "
                f"expecting {expected} features as input."
            )

    def _check_domain(self, variable: Variable) -> None:
        if same_domain(variable.domain, self.domain):
            return
        if same_domain(variable.domain, domain_of(self.basis)):
            return
        (low, high), (start, end) = self.domain, variable.domain
        overhang = max(low - start, end - high) / (high - low)
        cover = (end - start) / (high - low)
        if variable.irregular and overhang <= IRREGULAR_OVERHANG and cover >= _IRREGULAR_COVER:
            return
        raise ValueError(
            f"{variable.source} is on the domain {variable.domain}, but the model was fitted on "
            f"{self.domain}. Use the same units; if the curves only lack points near the ends, "
            f"build them with domain_range={self.domain}."
        )


def same_domain(first: Interval, second: Interval) -> bool:
    """Tell whether two domains agree, up to the rounding of single precision."""
    gap = np.abs(np.subtract(first, second)).max()
    return bool(gap <= _DOMAIN_TOLERANCE * (first[1] - first[0]))


def least_singular_value(functions: Array) -> float:
    """Return how well points pin orthonormal functions down: about 1 at best, 0 if not at all."""
    if len(functions) < functions.shape[1]:
        return 0.0
    return float(np.linalg.svd(functions, compute_uv=False)[-1] / np.sqrt(len(functions)))


def _determines(functions: Array, variable: Variable) -> bool:
    return not variable.irregular and least_singular_value(functions) > _WELL_DETERMINED
