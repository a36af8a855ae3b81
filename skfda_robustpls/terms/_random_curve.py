"""A curve of their own for each of many subjects."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from .._numerics.arrays import Array
from .._saving.plain import saved
from ._base import Effect, Picture, Term
from ._inputs import Inputs, Source

_SIZE = 12
# The fit inverts a matrix over the coefficients of all random curves but the largest, so in those
# many levels get fewer each.
_LEAST_SIZE, _MAX_COEFFICIENTS, _MAX_LEVELS = 3, 1500, 1000


@saved("random curve term")
@dataclass
class RandomCurve(Term):
    """A smooth curve for each level of a column, shrunk towards zero. A new level gets none.

    Nor does a missing label. ``coef_`` has a curve per level. ``variance_share_`` is the share
    that lies between levels, of the variation that the other terms leave.

    Args:
        name: The column or index level of the labels, or their position in a list.
    """

    if TYPE_CHECKING:

        @property
        def variance_share_(self) -> float:
            """Only the fitted copies have it."""

    def effect(self, source: Source, inputs: Inputs) -> Effect:
        if source.levels is None:
            held = "curves" if len(source.grid) else "several columns"
            raise self._refuse(
                f"needs a label per sample, but that predictor holds {held}. Name the column of "
                f"subjects, or use Whole({self.name!r})."
            )
        if len(source.levels) == 1:
            raise self._refuse("has one level, whose curve is the intercept. Drop the term.")
        return Levels(min(len(inputs.t), _SIZE), source)


@saved("levels effect")
@dataclass(frozen=True)
class Levels(Effect):
    """A shrunken curve for each level."""

    source: Source

    @property
    def count(self) -> int:
        """The number of levels."""
        return len(self.source.levels or ())

    def features(self, inputs: Inputs) -> Array:
        return (self.codes(inputs.X)[:, None] == np.arange(self.count))[None].astype(float)

    def codes(self, X: Array) -> Array:
        """Return each sample's level by its number, or -1 for a new or missing label."""
        values = X[:, self.source.columns] / self.source.scale
        if values.shape[1] == 1:
            return values[:, 0].round().astype(int).clip(0, self.count) - 1
        # Among indicators, a missing label comes as shares, guessed from the other predictors.
        return np.where((values == 1).any(axis=1), (values == 1).argmax(axis=1), -1)

    def of_samples(self, X: Array, coef: Array) -> Array:
        """Return (fits, samples, functions) coefficients, from the levels' (columns, fits)."""
        codes = self.codes(X)
        by_level = coef.T.reshape(-1, self.count, self.size)
        return by_level[:, codes] * (codes >= 0)[:, None]

    def beside_a_larger(self) -> Levels:
        """Return it with few enough coefficients to be solved for together."""
        if self.count > _MAX_LEVELS:
            raise ValueError(
                f"terms: RandomCurve({self.source.name!r}) has {self.count} levels, and only one "
                f"random curve may have over {_MAX_LEVELS}. Drop one of the terms."
            )
        return replace(self, size=min(self.size, max(_MAX_COEFFICIENTS // self.count, _LEAST_SIZE)))

    def penalties(self, n_features: int) -> list[Array]:
        return [np.eye(n_features * self.size), *super().penalties(n_features)]

    def picture(self, coef: Array, t: Array) -> Picture:
        return super().picture(coef, t)._replace(labels=self.source.levels)


def members_of(codes: Array, count: int) -> csr_array:
    """Return the (levels, samples) matrix that sums over each level. A code of -1 is in none."""
    rows = np.flatnonzero(codes >= 0)
    return csr_array((np.ones(len(rows)), (codes[rows], rows)), (count, len(codes)))
