"""Distances from a trusted set of rows, and the scale on which they count as large."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._saving.plain import saved
from .arrays import Array, inverse_root, row_norms
from .scale import MAD_TO_SIGMA

# Relative to the spread of the data, a distance this small is an exact fit.
NEGLIGIBLE = 1e-5
_GROWTH_CUTOFF = 3.0
# A few rows give a poor MAD, so it is pooled with this many imaginary rows of this relative
# spread, which is that of a distance in about 1.5 effective dimensions.
_PRIOR_ROWS, _PRIOR_SPREAD = 15, 0.2


def majority(n_rows: int) -> int:
    """Return how many rows are assumed to be good."""
    return max(int(0.52 * n_rows) + 1, min(n_rows, 4))


class DistanceScale(NamedTuple):
    """Centre and spread of the cube root of regular distances.

    That root is close to normal (Wilson and Hilferty, 1931).
    """

    centre: float
    spread: float

    @classmethod
    def of(cls, distances: Array, floor: float) -> DistanceScale:
        """Estimate it from the smaller half, growing that set until a gap stops it.

        A plain median and MAD are far too large when 40% of the distances are outliers.
        Distances below `floor` never count as large.
        """
        roots = np.cbrt(np.sort(distances))
        count = majority(len(roots))
        while True:
            centre = _sorted_median(roots[:count])
            mad = MAD_TO_SIGMA * _sorted_median(np.sort(np.abs(roots[:count] - centre)))
            centre = max(centre, float(np.cbrt(floor)))
            pooled = count * mad**2 + _PRIOR_ROWS * (_PRIOR_SPREAD * centre) ** 2
            spread = float(np.sqrt(pooled / (count + _PRIOR_ROWS)))
            # The majority is regular by assumption, even if half of it is tied at one value.
            spread = max(spread, (roots[majority(len(roots)) - 1] - centre) / 2)
            grown = int(np.searchsorted(roots, centre + _GROWTH_CUTOFF * spread, side="right"))
            if grown <= count:
                return cls(centre, spread)
            count = grown

    def standardise(self, distances: Array) -> Array:
        """Return the distances as robust z-scores."""
        return (np.cbrt(distances) - self.centre) / self.spread

    def distance_at(self, z_score: float) -> float:
        """Return the distance that has this z-score."""
        return (self.centre + z_score * self.spread) ** 3


def z_scores(distances: Array, floor: float, among: Array | slice = slice(None)) -> Array:
    """Standardise distances by the regular part of those `among` them."""
    return DistanceScale.of(distances[among], floor).standardise(distances)


def principal_axes(centred: Array) -> tuple[Array, Array]:
    """Return the non-zero eigenvalues of centred' centred, and their vectors as columns."""
    tall = len(centred) >= centred.shape[1]
    values, vectors = np.linalg.eigh(centred.T @ centred if tall else centred @ centred.T)
    kept = values > 1e-13 * values.max(initial=0)
    values, vectors = values[kept], vectors[:, kept]
    return values, vectors if tall else centred.T @ vectors / np.sqrt(values)


@saved("ellipsoid")
class Ellipsoid(NamedTuple):
    """A Mahalanobis distance whose covariance is shrunk towards a sphere.

    It notices an unusual direction, as a norm cannot, yet exists with more columns than rows.
    The inverse of the shrunk scatter is (I − axes · explained · axesᵀ) / ridge.
    """

    centre: Array
    axes: Array
    explained: Array
    ridge: float
    n_rows: int

    @classmethod
    def around(cls, rows: Array, shrinkage: float, floor: float) -> Ellipsoid:
        """Fit it, adding `shrinkage` times the total variance, at least `floor`², to each axis."""
        centre = rows.mean(axis=0)
        root = rows - centre
        ridge = shrinkage * max(float(np.vdot(root, root)), len(rows) * floor**2)
        if len(root) > len(centre):
            # A square root will do for the rows. Half of the ridge makes sure that one exists.
            ridge /= 2
            root = np.linalg.cholesky(root.T @ root + ridge * np.eye(len(centre))).T
        axes = root.T @ inverse_root(root @ root.T + ridge * np.eye(len(root)))
        return cls(centre, axes, np.ones(len(root)), ridge, len(rows))

    def distances(self, rows: Array, inside: Array | bool = False) -> Array:
        """Return the distances; those of the rows it was fitted to are leave-one-out."""
        centred = rows - self.centre
        square = row_norms(centred) ** 2 - (centred @ self.axes) ** 2 @ self.explained
        leverage = square.clip(0) / self.ridge
        left_out = np.where(inside, (1 - 1 / self.n_rows - leverage).clip(1e-9), 1.0)
        return np.sqrt(self.n_rows * leverage / left_out)


def _sorted_median(values: Array) -> float:
    return float(values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2
