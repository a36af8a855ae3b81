"""Weighted SIMPLS (de Jong, 1993), batched over row weightings and column scalings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsyevr

from ..._numerics.arrays import Array, row_norms
from ..._saving.plain import saved
from .moments import Moments

# A component is refused when this little of the first one's covariance, or of X's variance,
# is left for it: it would fit rounding noise.
_MIN_COVARIANCE = 1e-12
_MIN_VARIANCE = 1e-15
# Downdating S'S loses digits as it shrinks; it is formed anew below this share of its size.
_REFRESH = 1e-7
# A search needs a direction with nearly the most covariance, and a few power steps give one.
# Up to this many outputs the exact direction costs no more.
_POWER_STEPS, _FEW_OUTPUTS = 5, 6


@saved("components")
class Components(NamedTuple):
    """One SIMPLS fit. Scores are uncorrelated with unit variance; a row is a component."""

    x_mean: Array
    y_mean: Array
    x_weights: Array
    x_loadings: Array
    y_loadings: Array

    @property
    def coef(self) -> Array:
        """The regression matrix, X columns by Y columns."""
        return self.x_weights.T @ self.y_loadings

    def scores(self, X: Array) -> Array:
        """Return the scores of the rows of X."""
        return (X - self.x_mean) @ self.x_weights.T

    def predict(self, X: Array) -> Array:
        """Return the fitted Y for the rows of X."""
        return self.scores(X) @ self.y_loadings + self.y_mean


class Simpls:
    """Fits under each weighting of the `moments` and each scaling of X, which can be continued.

    Each row of `scales` multiplies the columns of X for one fit. Unless `exact`, the directions
    are approximate. Given the mean square of Y's `noise`, each Y loading is shrunk to its share of
    signal.
    """

    def __init__(
        self, moments: Moments, scales: Array, *, exact: bool = True, noise: float = 0.0
    ) -> None:
        self.moments, self.scales, self.noise = moments, scales, noise
        self._xy = moments.xy_on_axes
        self._yx = np.ascontiguousarray(self._xy.swapaxes(1, 2))
        self._is_exact = exact or self._xy.shape[2] <= _FEW_OUTPUTS
        self._x_weights = np.zeros((len(self._xy), len(scales), 0, self._xy.shape[1]))
        self._deflators = self._x_weights  # orthonormal, spanning the scaled X loadings
        self._square = _deflated_square(self._xy, scales, self._deflators)
        size = _diagonals(self._square).sum(axis=-1)
        self._least_size, self._refresh_size = _MIN_COVARIANCE**2 * size, _REFRESH * size
        self._alive, self._is_faint = size > 0, False

    def keep(self, scalings: Array) -> None:
        """Go on with these scalings only."""
        self.scales = self.scales[scalings]
        for name in "_x_weights", "_deflators", "_square", "_least_size", "_refresh_size", "_alive":
            setattr(self, name, getattr(self, name).take(scalings, axis=1))

    def up_to(self, n_components: int) -> tuple[Array, Array]:
        """Return X weights and Y loadings, as (weightings, scalings, components, columns).

        The weights apply to the unscaled X. The first h components are the fit with h, and those
        that the data do not support are zero.
        """
        self._extend(n_components)
        x_weights = self._x_weights[:, :, :n_components]
        y_loadings = x_weights @ self.moments.xy[:, None]
        if self.noise:
            explained = np.vecdot(y_loadings, y_loadings)[..., None]
            chance = self.noise / self.moments.n_rows[:, None, None, None]
            y_loadings *= explained / (explained + chance)
        return x_weights, y_loadings

    def _extend(self, n_components: int) -> None:
        scales, alive, start = self.scales, self._alive, self._x_weights.shape[2]
        self._x_weights = _lengthened(self._x_weights, n_components)
        self._deflators = _lengthened(self._deflators, n_components)
        min_variance = _MIN_VARIANCE * (self.moments.x_variance @ (scales**2).T)
        diagonals = _diagonals(self._square)
        for k in range(start, min(n_components, self.moments.max_rank)):
            done, size = self._deflators[:, :, :k], np.add.reduce(diagonals, axis=-1)
            if np.count_nonzero(alive & (size < self._refresh_size)):
                size = self._refresh(done)
            if not np.count_nonzero(alive):
                break
            leading = (
                _leading_vector(self._square)
                if self._is_exact
                else _nearly_leading_vector(self._square, diagonals, np.where(alive, size, np.inf))
            )
            direction = _orthogonalise(leading @ self._yx * scales, done)
            if self._is_faint:
                direction = _orthogonalise(direction, done)
            weight = direction * scales
            loading = self.moments.times(weight)
            variance = np.vecdot(weight, loading)
            alive &= variance > min_variance * np.vecdot(direction, direction)
            self._x_weights[:, :, k] = _normalised(weight, variance, alive)
            # One pass of Gram-Schmidt leaves rounding errors that later components would amplify.
            deflator = _orthogonalise(_orthogonalise(loading * scales, done), done)
            length = np.vecdot(deflator, deflator)
            deflator = _normalised(deflator, length, alive & (length > 0))
            self._deflators[:, :, k] = deflator
            removed = (deflator * scales) @ self._xy
            self._square -= np.einsum("...i,...j->...ij", removed, removed)

    def _refresh(self, deflators: Array) -> Array:
        """Form S'S anew, and return its trace. From here on a direction is a small difference."""
        self._square[:] = _deflated_square(self._xy, self.scales, deflators)
        size = _diagonals(self._square).sum(axis=-1)
        self._alive &= size > self._least_size
        self._refresh_size, self._is_faint = np.maximum(_REFRESH * size, self._least_size), True
        return size


def simpls_fits(
    moments: Moments,
    scale: Array,
    n_components: int,
    y_shrinkage: Array | float = 1.0,
    *,
    exact: bool = True,
    noise: float = 0.0,
) -> list[Components]:
    """Return one fit per weighting, with as many of `n_components` as its data support.

    `y_shrinkage` multiplies the Y loadings: a factor per column, or a row of them per component.
    """
    paths = Simpls(moments, scale[None], exact=exact, noise=noise)
    x_weights, y_loadings = (
        part[:, 0] for part in paths.up_to(min(n_components, moments.max_rank))
    )
    # A component's sign is arbitrary, so its largest Y loading is made positive.
    signs = np.sign(np.take_along_axis(y_loadings, np.abs(y_loadings).argmax(-1)[..., None], -1))
    x_weights, y_loadings = x_weights * signs, y_loadings * signs
    x_loadings = moments.times(x_weights) if x_weights.size else x_weights
    shrinkage = np.broadcast_to(y_shrinkage, (n_components, moments.xy.shape[2]))
    y_loadings = y_loadings * shrinkage[: y_loadings.shape[1]]
    return [
        Components(
            moments.x_mean[i],
            moments.y_mean[i],
            x_weights[i, kept],
            x_loadings[i, kept],
            y_loadings[i, kept],
        )
        for i, kept in enumerate(row_norms(x_weights) > 0)
    ]


def simpls(
    X: Array,
    Y: Array,
    weights: Array,
    scale: Array,
    n_components: int,
    y_shrinkage: Array | float = 1.0,
) -> Components:
    """Return the SIMPLS fit of Y on X with weighted rows and scaled columns."""
    return simpls_fits(Moments(X, Y, weights), scale, n_components, y_shrinkage)[0]


def _diagonals(matrices: Array) -> Array:
    return np.einsum("...ii->...i", matrices)


def _lengthened(components: Array, count: int) -> Array:
    weightings, scalings, present, columns = components.shape
    longer = np.zeros((weightings, scalings, max(count, present), columns))
    longer[:, :, :present] = components
    return longer


def _normalised(vectors: Array, squares: Array, alive: Array) -> Array:
    return vectors / np.sqrt(np.where(alive, squares, np.inf))[..., None]


def _deflated_square(xy: Array, scales: Array, deflators: Array) -> Array:
    """S'S for the scaled cross-covariance S, less its part along the deflators."""
    square = np.empty((len(xy), len(scales), xy.shape[2], xy.shape[2]))
    for index, done in enumerate(deflators):
        cross = scales[:, :, None] * xy[index]
        if done.size:
            cross -= done.swapaxes(1, 2) @ (done @ cross)
        square[index] = cross.swapaxes(1, 2) @ cross
    return square


def _leading_vector(matrices: Array) -> Array:
    size = matrices.shape[-1]
    if size <= _FEW_OUTPUTS:
        return np.linalg.eigh(matrices)[1][..., -1]
    each = matrices.reshape(-1, size, size)
    found = np.array([dsyevr(matrix, range="I", il=size, iu=size)[1][:, 0] for matrix in each])
    return found.reshape(matrices.shape[:-1])


def _nearly_leading_vector(matrices: Array, diagonals: Array, traces: Array) -> Array:
    """Take power steps from the column with the largest diagonal. The length stays near 1."""
    size, traces = matrices.shape[-1], traces.reshape(-1, 1, 1)
    each = matrices.reshape(-1, size, size)
    vectors = each[np.arange(len(each)), diagonals.argmax(axis=-1).ravel(), None] / traces
    for _ in range(_POWER_STEPS):
        vectors = vectors @ each / traces
    return vectors.reshape(diagonals.shape)


def _orthogonalise(vectors: Array, basis: Array) -> Array:
    return vectors - ((basis @ vectors[..., None]).swapaxes(-1, -2) @ basis)[..., 0, :]
