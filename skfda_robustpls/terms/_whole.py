"""The effect of a whole curve, a number or a category."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import helmert

from .._numerics.arrays import Array
from .._saving.plain import saved
from ._base import (
    Effect,
    Picture,
    Term,
    node_count,
    splines,
    surface_penalties,
    surface_picture,
    trapezoid_nodes,
)
from ._inputs import Inputs, Source, integrals

_SURFACE_SIZE, _CURVE_SIZE = 14, 24


@saved("whole term")
@dataclass
class Whole(Term):
    """∫ X(s) β(s, t) ds for curves, and z β(t) for a number or each level of a category.

    ``coef_`` is the surface β(s, t), or a curve per column or level. The levels' curves add up to
    zero.

    Args:
        name: The predictor's column, or its position in a list.
    """

    def effect(self, source: Source, inputs: Inputs) -> Effect:
        if not len(source.grid):
            return Covariate(min(len(inputs.t), _CURVE_SIZE), source)
        if inputs.past_only and not source.is_past(inputs.t):
            raise self._refuse(
                "reads points later than t, which past_only=True forbids. Use "
                f"Historical({self.name!r}), or an earlier curve: one from tables.previous, or "
                "one whose domain ends before y's."
            )
        return _Surface(min(len(inputs.t), _SURFACE_SIZE), source)


@saved("covariate effect")
@dataclass(frozen=True)
class Covariate(Effect):
    """A curve for each column."""

    source: Source

    def features(self, inputs: Inputs) -> Array:
        values = inputs.values(self.source)
        return (values @ self._contrasts.T if self.source.levels else values)[None]

    def picture(self, coef: Array, t: Array) -> Picture:
        coef = self._contrasts.T @ coef if self.source.levels else coef
        picture = super().picture(coef / self.source.unit[:, None], t)
        return picture._replace(labels=self.source.levels)

    @property
    def _contrasts(self) -> Array:
        """What all levels share is the intercept's, and would be left to rounding here."""
        count = len(self.source.columns)
        return helmert(count) if count > 1 else np.zeros((1, 1))


@saved("surface effect")
@dataclass(frozen=True)
class _Surface(Effect):
    source: Source

    def features(self, inputs: Inputs) -> Array:
        grid, length = self.source.grid, float(np.ptp(self.source.grid))
        nodes, weights = trapezoid_nodes(grid[:1], grid[-1:], node_count(self.source, length))
        functions = splines(nodes, min(len(grid), _SURFACE_SIZE)) * weights[..., None] / length
        return integrals(inputs, self.source, nodes, functions)

    def penalties(self, n_features: int) -> list[Array]:
        return surface_penalties(n_features, self.size)

    def picture(self, coef: Array, t: Array) -> Picture:
        return surface_picture(self.source, coef, t)
