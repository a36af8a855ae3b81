"""Training rows on the common scale on which they are screened."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, block_slices, row_norms
from .._numerics.distances import NEGLIGIBLE, majority, z_scores
from .._numerics.scale import ROUNDING, core_centre, robust_radius, two_valued, unit_of
from .levels import label_levels, response_levels

# A label is free of noise, so a ridge should hardly shrink its effect.
_LABEL_SCALE = 10.0
# Rows beyond this many radii are drawn in, or their squares would leave no digits for the rest.
_FARTHEST = 1e4


class Rows(NamedTuple):
    """Samples as coordinates. `sizes` are the widths of X's blocks.

    `gap_error` takes regression coefficients, and gives for each row the squared residual that
    its missing points alone would cause.
    """

    X: Array
    Y: Array
    remainder: Array  # the size of each response outside its basis
    sizes: Sequence[int]
    gap_error: Callable[[Array], Array] | None = None


@dataclass(frozen=True)
class Sample:
    """Rows centred and scaled so that each predictor, and the response, has a radius of 1."""

    X: Array
    Y: Array
    remainder: Array
    block_z: Array  # how far out each row's most extreme predictor is
    gap_error: Array
    x_levels: Array
    y_levels: Array
    sizes: Sequence[int]
    measured: Array  # the columns of X that are no labels
    relevance: Array  # a factor on each column of X, for the pilot alone
    x_scale: Array
    y_scale: float

    def take(self, rows: Array) -> Sample:
        """Return some of the rows."""
        per_row = ("X", "Y", "remainder", "block_z", "gap_error", "x_levels", "y_levels")
        return replace(self, **{name: getattr(self, name)[rows] for name in per_row})


def standardise(rows: Rows, chosen: Array, searched: Array) -> Sample:
    """Return the `chosen` rows, scaled by those of them that are `searched`."""
    X, Y, size = rows.X[chosen], rows.Y[chosen], majority(len(searched))
    measured, x_scale = ~two_valued(X), np.zeros(X.shape[1])
    block_z = np.full(len(X), -np.inf)
    for block in block_slices(rows.sizes):
        part, some = X[:, block], X[searched, block]
        centre = core_centre(some, size)
        radius = robust_radius(some, centre) or float(row_norms(part - part[0]).max())
        part -= centre
        if radius > ROUNDING * np.linalg.norm(centre):
            x_scale[block] = np.where(measured[block], 1, _LABEL_SCALE) / radius
        part *= x_scale[block]
        distances = np.sqrt(np.einsum("ij,ij,j->i", part, part, measured[block] * 1.0))
        if distances.any():
            block_z = np.maximum(block_z, z_scores(distances, NEGLIGIBLE))
        far = np.flatnonzero(distances > _FARTHEST)
        part[far] *= _FARTHEST / distances[far, None]

    y_centre = core_centre(Y[searched], size)
    y_scale = 1 / unit_of(Y[searched], y_centre)
    return Sample(
        X=X,
        Y=(Y - y_centre) * y_scale,
        remainder=rows.remainder[chosen] * y_scale,
        block_z=block_z,
        gap_error=np.zeros(len(X)),
        x_levels=label_levels(X[:, ~measured]),
        y_levels=response_levels(Y),
        sizes=rows.sizes,
        measured=measured,
        relevance=np.ones(X.shape[1]),
        x_scale=x_scale,
        y_scale=y_scale,
    )
