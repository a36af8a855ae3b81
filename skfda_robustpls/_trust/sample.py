"""Training rows on the common scale on which they are screened."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, block_slices, row_norms
from .._numerics.distances import NEGLIGIBLE, majority, z_scores
from .._numerics.ridge import Ridge
from .._numerics.scale import ROUNDING, core_centre, robust_radius, two_valued, unit_of
from .._numerics.units import Units
from .levels import label_levels, response_levels

# A label is free of noise, so a ridge should hardly shrink its effect.
_LABEL_SCALE = 10.0
# Rows beyond this many radii are drawn in, or their squares would leave no digits for the rest.
_FARTHEST = 1e4


class Rows(NamedTuple):
    """Samples as coordinates. `sizes` are the widths of X's blocks.

    A block's variation is dust beside its `spreads`, and an infinite one leaves it out of fits.
    `gap_error` takes regression coefficients, and gives for each row the squared residual that its
    missing points alone would cause.
    """

    X: Array
    Y: Array
    remainder: Array  # the size of each response outside its basis
    sizes: Sequence[int]
    spreads: Array
    units: Units
    gap_error: Callable[[Array], Array] | None = None


@dataclass(frozen=True)
class Responses:
    """Responses about their centre with a radius of 1, and what bears on their residuals."""

    Y: Array
    remainder: Array
    gap_error: Array
    x_levels: Array
    y_levels: Array
    votes: Array  # the rows that set the scale of residuals
    scale: float

    @classmethod
    def of(cls, Y: Array, remainder: Array, labels: Array, voters: Array) -> Responses:
        """`labels` are the columns of X that have two values."""
        centre, votes = core_centre(Y[voters], majority(len(voters))), np.zeros(len(Y), dtype=bool)
        scale, votes[voters] = 1 / unit_of(Y[voters], centre), True
        levels = label_levels(labels), response_levels(Y)
        return cls((Y - centre) * scale, remainder * scale, np.zeros(len(Y)), *levels, votes, scale)

    def take(self, rows: Array) -> Responses:
        """Return some of the rows."""
        per_row = ("Y", "remainder", "gap_error", "x_levels", "y_levels", "votes")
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
    block_z: Array  # how far out each row's most extreme predictor is
    sizes: Sequence[int]
    measured: Array  # the columns of X that are no labels
    relevance: Array  # a factor on each column of X, for the pilot alone
    x_scale: Array

    def take(self, rows: Array) -> Sample:
        """Return some of the rows."""
        y, units = self.y.take(rows), self.units.take(rows)
        return replace(self, X=self.X[rows], y=y, units=units, block_z=self.block_z[rows])

    def pilot(self, weights: Array) -> Ridge:
        """Return the ridge regression by which these rows are judged."""
        return Ridge(self.X * self.relevance, weights, self.units.labels)


def standardise(rows: Rows, voters: Array) -> Sample:
    """Return all the rows, on the scale of the `voters`."""
    X, measured = rows.X.copy(), ~two_valued(rows.X)
    x_scale, block_z = np.zeros(X.shape[1]), np.full(len(X), -np.inf)
    y = Responses.of(rows.Y, rows.remainder, X[:, ~measured], voters)
    for block, spread in zip(
        block_slices(rows.sizes), np.nan_to_num(rows.spreads, posinf=0), strict=True
    ):
        part, some = X[:, block], X[voters, block]
        centre = core_centre(some, majority(len(voters)))
        radius = max(robust_radius(some, centre), spread) or float(row_norms(part - part[0]).max())
        part -= centre
        if radius > ROUNDING * np.linalg.norm(centre):
            x_scale[block] = np.where(measured[block], 1, _LABEL_SCALE) / radius
        part *= x_scale[block]
        distances = np.sqrt(np.einsum("ij,ij,j->i", part, part, measured[block] * 1.0))
        if distances.any():
            block_z = np.maximum(block_z, z_scores(distances, NEGLIGIBLE, voters))
        far = np.flatnonzero(distances > _FARTHEST)
        part[far] *= _FARTHEST / distances[far, None]
    return Sample(X, y, rows.units, block_z, rows.sizes, measured, np.ones(X.shape[1]), x_scale)
