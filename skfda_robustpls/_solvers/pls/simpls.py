"""Weighted SIMPLS (de Jong, 1993), batched over row weightings and column scalings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsyevr

from ..._numerics.arrays import Array, reciprocal, row_norms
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


def simpls_paths(
    moments: Moments, scales: Array, n_components: int, *, exact: bool = True, noise: float = 0.0
) -> tuple[Array, Array]:
    """Return X weights and Y loadings, as (weightings, scalings, components, columns).

    Each row of `scales` multiplies the columns of X for one fit; the weights returned apply
    to the unscaled X. The first h components are the fit with h, and components that the
    data do not support are zero. Unless `exact`, their directions are approximate.
    Given the mean square of Y's `noise`, each Y loading is shrunk to its share of signal.
    """
    xy = moments.xy_on_axes
    leading = _leading_vector if exact or xy.shape[2] <= _FEW_OUTPUTS else _nearly_leading_vector
    yx = np.ascontiguousarray(xy.swapaxes(1, 2))
    batch = (len(xy), len(scales))
    x_weights = np.zeros((*batch, n_components, xy.shape[1]))
    deflators = np.zeros_like(x_weights)  # orthonormal, spanning the scaled X loadings
    square = _deflated_square(xy, scales, deflators[:, :, :0])
    refreshed_size = _trace(square)
    min_covariance = _MIN_COVARIANCE * np.sqrt(refreshed_size)
    min_variance = _MIN_VARIANCE * (moments.x_variance @ (scales**2).T)
    alive = refreshed_size > 0

    for k in range(min(n_components, moments.max_rank)):
        done = deflators[:, :, :k]
        if (alive & (_trace(square) < _REFRESH * refreshed_size)).any():
            square = _deflated_square(xy, scales, done)
            refreshed_size = _trace(square)
        direction = _orthogonalise(leading(square) @ yx * scales, done)
        length = row_norms(direction)
        weight = direction * reciprocal(length)[..., None] * scales
        loading = moments.times(weight)
        variance = np.einsum("...i,...i->...", weight, loading)
        alive &= (length > min_covariance) & (variance > min_variance)
        if not alive.any():
            break
        x_weights[:, :, k] = weight * np.sqrt(reciprocal(variance * alive))[..., None]
        deflator = _orthogonalise(loading * scales, done)
        deflators[:, :, k] = deflator * reciprocal(row_norms(deflator) * alive)[..., None]
        removed = (deflators[:, :, k] * scales) @ xy
        square -= np.einsum("...i,...j->...ij", removed, removed)
    y_loadings = x_weights @ moments.xy[:, None]
    if noise:
        explained = row_norms(y_loadings)[..., None] ** 2
        y_loadings *= explained / (explained + noise / moments.n_rows[:, None, None, None])
    # A component's sign is arbitrary, so its largest Y loading is made positive.
    signs = np.sign(np.take_along_axis(y_loadings, np.abs(y_loadings).argmax(-1)[..., None], -1))
    return x_weights * signs, y_loadings * signs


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
    paths = simpls_paths(
        moments, scale[None], min(n_components, moments.max_rank), exact=exact, noise=noise
    )
    x_weights, y_loadings = (path[:, 0] for path in paths)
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


def _trace(matrices: Array) -> Array:
    return np.einsum("...ii->...", matrices)


def _deflated_square(xy: Array, scales: Array, deflators: Array) -> Array:
    """S'S for the scaled cross-covariance S, less its part along the deflators."""
    square = np.empty((len(xy), len(scales), xy.shape[2], xy.shape[2]))
    for index, done in enumerate(deflators):
        cross = scales[:, :, None] * xy[index]
        cross -= done.swapaxes(1, 2) @ (done @ cross)
        square[index] = cross.swapaxes(1, 2) @ cross
    return square


def _leading_vector(matrices: Array) -> Array:
    size = matrices.shape[-1]
    if size <= _FEW_OUTPUTS:
        return np.linalg.eigh(matrices)[1][..., -1]
    each = matrices.reshape(-1, size, size)
    found = [dsyevr(matrix, range="I", il=size, iu=size)[1][:, 0] for matrix in each]
    return np.reshape(found, matrices.shape[:-1])


def _nearly_leading_vector(matrices: Array) -> Array:
    diagonals = np.einsum("...ii->...i", matrices)
    first, unit = diagonals.argmax(axis=-1)[..., None, None], reciprocal(diagonals.sum(axis=-1))
    vectors, unit = np.take_along_axis(matrices, first, axis=-2), unit[..., None, None]
    for _ in range(_POWER_STEPS):
        vectors = vectors * unit @ matrices
    vectors = vectors[..., 0, :] * unit[..., 0]
    return vectors * reciprocal(row_norms(vectors))[..., None]


def _orthogonalise(vectors: Array, basis: Array) -> Array:
    # One pass of Gram-Schmidt leaves rounding errors that later components would amplify.
    for _ in range(2):
        vectors = vectors - ((basis @ vectors[..., None]).swapaxes(-1, -2) @ basis)[..., 0, :]
    return vectors
