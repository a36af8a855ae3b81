"""Training rows on the common scale on which they are screened."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, block_slices, duplicate_labels, row_norms
from .._numerics.distances import NEGLIGIBLE, majority, z_scores
from .._numerics.ridge import Ridge
from .._numerics.scale import is_tie, robust_radius, trimmed_centre, two_valued, unit_of
from .._numerics.units import Units

# A label is free of noise, so a ridge should hardly shrink its effect.
_LABEL_SCALE = 10.0
# Rows beyond this many radii are drawn in, or their squares would leave no digits for the rest.
_FARTHEST = 1e4
# Fewer residuals than this give no scale, and fewer equal responses are no mode.
_FEWEST = 8


class Rows(NamedTuple):
    """Samples as coordinates. `sizes` are the widths of X's blocks.

    `gap_error` takes regression coefficients, and gives for each row the squared residual that its
    missing points alone would cause.
    """

    X: Array
    Y: Array
    remainder: Array  # the size of each response outside its basis
    sizes: Sequence[int]
    units: Units
    gap_error: Callable[[Array], Array] | None = None
    coded: Array | bool = False  # whether X still holds a missing-value code


@dataclass(frozen=True)
class Responses:
    """Responses about their centre with a radius of 1, and what bears on their residuals."""

    Y: Array
    remainder: Array
    gap_error: Array
    reference: Array  # the rows that set the scale of residuals
    scale: float

    @classmethod
    def of(cls, Y: Array, remainder: Array, subsample: Array) -> Responses:
        """Return all the responses, on the scale of the `subsample`."""
        some, reference = Y[subsample], np.zeros(len(Y), dtype=bool)
        centre = trimmed_centre(some, majority(len(some)))
        scale, labels = 1 / unit_of(some, centre), duplicate_labels(some)
        # As in any scale, ties do not count: where most days have no event, one is no outlier.
        counts = np.bincount(labels)
        differs = (labels != counts.argmax()) | (counts.max() < _FEWEST)
        reference[subsample] = differs | (differs.sum() < _FEWEST)
        return cls((Y - centre) * scale, remainder * scale, np.zeros(len(Y)), reference, scale)

    def take(self, rows: Array) -> Responses:
        """Return some of the rows."""
        per_row = "Y", "remainder", "gap_error", "reference"
        return replace(self, **{name: getattr(self, name)[rows] for name in per_row})

    def with_gap_error(self, squares: Array) -> Responses:
        """Return them with the squared residuals that gaps cause, given in the unscaled units."""
        return replace(self, gap_error=squares * self.scale**2)


@dataclass(frozen=True)
class Sample:
    """Rows centred and scaled so that each predictor, and the response, has a radius of 1."""

    X: Array
    y: Responses
    units: Units
    drawn: Array  # the rows of the subsample, which stand for all
    block_z: Array  # how far out each row's most extreme predictor is
    sizes: Sequence[int]
    measured: Array  # the columns of X that are no labels
    relevance: Array  # a factor on each column of X, for the pilot alone
    x_scale: Array

    def take(self, rows: Array) -> Sample:
        """Return some of the rows."""
        y, units, block_z = self.y.take(rows), self.units.take(rows), self.block_z[rows]
        return replace(
            self, X=self.X[rows], y=y, units=units, drawn=self.drawn[rows], block_z=block_z
        )

    def pilot(self, weights: Array) -> Ridge:
        """Return the ridge regression whose held-out residuals are screened."""
        return Ridge(self.X * self.relevance, weights, self.units.labels)


def standardise(rows: Rows, subsample: Array) -> Sample:
    """Return all the rows, on the scale of the `subsample`."""
    X, measured = rows.X.copy(), ~two_valued(rows.X)
    x_scale, block_z = np.zeros(X.shape[1]), np.full(len(X), -np.inf)
    for block in block_slices(rows.sizes):
        part, some = X[:, block], X[subsample, block]
        centre = trimmed_centre(some, majority(len(some)))
        radius = robust_radius(some, centre) or row_norms(part - part[0]).max()
        part -= centre
        if not is_tie(radius, row_norms(centre)):
            x_scale[block] = np.where(measured[block], 1, _LABEL_SCALE) / radius
        part *= x_scale[block]
        distances = np.sqrt(np.einsum("ij,ij,j->i", part, part, measured[block] * 1.0))
        if distances.any():
            block_z = np.maximum(block_z, z_scores(distances, NEGLIGIBLE, subsample))
        far = np.flatnonzero(distances > _FARTHEST)
        part[far] *= _FARTHEST / distances[far, None]
    y, drawn = Responses.of(rows.Y, rows.remainder, subsample), np.isin(range(len(X)), subsample)
    relevance = np.ones(X.shape[1])
    return Sample(X, y, rows.units, drawn, block_z, rows.sizes, measured, relevance, x_scale)
