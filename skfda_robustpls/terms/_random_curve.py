"""A curve of their own for each of many subjects."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._numerics.arrays import Array
from .._saving.plain import saved
from ._base import Effect, Picture, Term
from ._inputs import Inputs, Source

# The fit inverts a matrix over all the levels' coefficients, so many levels get fewer each.
_SIZE, _LEAST_SIZE, _MAX_COEFFICIENTS = 12, 3, 1500
_MAX_LEVELS = 1000


@saved("random curve term")
@dataclass
class RandomCurve(Term):
    """A smooth curve for each level of a column, shrunk towards zero. A new level gets none.

    Nor does a missing label. ``coef_`` has a curve per level. ``variance_share_`` is the share
    that lies between levels, of the variation that the other terms leave.

    Args:
        name: The column of labels, or its position in a list.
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
        if len(source.levels) > _MAX_LEVELS:
            raise self._refuse(
                f"has {len(source.levels)} levels; the limit is {_MAX_LEVELS}. Drop the term, and "
                "pass the labels to fit as groups."
            )
        size = int(np.clip(_MAX_COEFFICIENTS // len(source.levels), _LEAST_SIZE, _SIZE))
        return Levels(min(len(inputs.t), size), source)


@saved("levels effect")
@dataclass(frozen=True)
class Levels(Effect):
    """A shrunken curve for each level."""

    source: Source

    def features(self, inputs: Inputs) -> Array:
        return self.members(inputs.X)[None].astype(float)

    def members(self, X: Array) -> Array:
        """Mark each sample's level, as (samples, levels). A new or missing label has none."""
        # A missing label comes as shares of the levels, guessed from the other predictors.
        return X[:, self.source.columns] == self.source.scale

    def codes(self, X: Array) -> Array:
        """Return each sample's level by its number, or -1 for a new or missing label."""
        members = self.members(X)
        return np.where(members.any(axis=1), members.argmax(axis=1), -1)

    def penalties(self, n_features: int) -> list[Array]:
        return [np.eye(n_features * self.size), *super().penalties(n_features)]

    def picture(self, coef: Array, t: Array) -> Picture:
        return super().picture(coef, t)._replace(labels=self.source.levels)
