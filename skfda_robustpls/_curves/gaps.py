"""Coordinates of curves with too few points for least squares.

The projection is penalised by the inverse covariance of the training curves, so it is the
conditional mean under a normal model: where a curve has no points it follows the others.
"""

from __future__ import annotations

import numpy as np

from .._core.arrays import Array, row_norms

# Mean and covariance root of the coordinates, and the variance of a point about its curve.
Prior = tuple[Array, Array, float]

_EM_STEPS = 15
# The covariance is pooled with this many imaginary smooth curves, which gives it full rank.
_SMOOTH_CURVES = 0.2
_MIN_NOISE = 1e-6
_UNKNOWN_NOISE = 1e-3


def prior_of_complete(coordinates: Array, noise: Array | None, curvature: Array) -> Prior:
    """Return the prior from curves whose coordinates and noise variances are known."""
    usual = _usual(coordinates)
    mean = coordinates[usual].mean(axis=0)
    centred = coordinates[usual] - mean
    root = _regularised_root(centred.T @ centred, len(centred), _smooth_covariance(curvature))
    variance = float(np.sum(root**2))
    level = _UNKNOWN_NOISE * variance if noise is None else float(np.median(noise))
    return mean, root, max(level, _MIN_NOISE * variance)


def prior_of_incomplete(values: Array, design: Array, curvature: Array) -> Prior:
    """Estimate the prior by EM from curves with NaN in their gaps."""
    # Missing-value codes would swamp the first mean, from which everything else is measured.
    size = np.nanmax(np.abs(values - np.nanmedian(values)), axis=1)
    plausible = size <= 10 * np.median(size) if np.median(size) > 0 else np.ones(len(size), bool)
    values, design = values[plausible], design if design.ndim == 2 else design[plausible]
    own, target = _observed(values, design)
    grams, n_points = own.swapaxes(1, 2) @ own, (~np.isnan(values)).sum(axis=1)
    # A trace of curvature penalty bridges stretches that no curve covers.
    pooled = grams.sum(axis=0) + 1e-6 * n_points.sum() * curvature / max(curvature.max(), 1.0)
    origin = np.linalg.lstsq(pooled, np.einsum("nmk,nm->k", own, target), rcond=1e-12)[0]
    target -= own @ origin
    squares = row_norms(target) ** 2 / n_points
    variance = float(np.median(squares)) or float(squares.mean())

    smooth = _smooth_covariance(curvature)
    mean, noise = np.zeros_like(origin), 0.01 * variance
    root = np.linalg.cholesky(smooth) * np.sqrt(variance)
    for _ in range(_EM_STEPS if variance > 0 else 0):
        uncertainty = root @ np.linalg.inv(_precision(grams, root, noise)) @ root.T
        pull = (target - own @ mean)[:, None, :] @ own / noise
        fitted = mean + (pull @ uncertainty)[:, 0]
        usual = _usual(fitted)
        misfit = row_norms(target - (own @ fitted[..., None])[..., 0]) ** 2
        spare = n_points - np.einsum("nij,nij->n", grams, uncertainty) / noise
        noise = max(float(np.median(misfit / spare.clip(1e-9))), _MIN_NOISE * variance)
        mean = fitted[usual].mean(axis=0)
        centred = fitted[usual] - mean
        scatter = centred.T @ centred + uncertainty[usual].sum(axis=0)
        root = _regularised_root(scatter, len(centred), smooth)
    return origin + mean, root, noise


def expected_coordinates(values: Array, design: Array, prior: Prior) -> Array:
    """Return the conditional mean of each curve's coordinates, given its observed points."""
    mean, root, noise = prior
    if noise == 0:
        return np.tile(mean, (len(values), 1))
    own, target = _observed(values, design)
    pull = ((target - own @ mean)[:, None, :] @ own @ root).swapaxes(1, 2) / noise
    precision = _precision(own.swapaxes(1, 2) @ own, root, noise)
    return mean + np.linalg.solve(precision, pull)[..., 0] @ root.T


def _observed(values: Array, design: Array) -> tuple[Array, Array]:
    """Each curve's design and values, zero in its gaps."""
    seen = ~np.isnan(values)
    return design * seen[..., None], np.where(seen, values, 0.0)


def _precision(grams: Array, root: Array, noise: float) -> Array:
    return np.eye(len(root)) + root.T @ grams @ root / noise


def _usual(coordinates: Array) -> Array:
    distances = row_norms(coordinates - coordinates.mean(axis=0))
    centre = coordinates[distances <= np.median(distances)].mean(axis=0)
    distances = row_norms(coordinates - centre)
    return distances <= 4 * np.median(distances)


def _smooth_covariance(curvature: Array) -> Array:
    values, axes = np.linalg.eigh(curvature)
    variances = 1 / (1 + 1e-3 * values.clip(0, 1e12))
    return axes * (variances / variances.sum()) @ axes.T


def _regularised_root(scatter: Array, n_curves: int, smooth: Array) -> Array:
    covariance = scatter + _SMOOTH_CURVES * np.trace(scatter) / n_curves * smooth
    values, axes = np.linalg.eigh(covariance / (n_curves + _SMOOTH_CURVES))
    return axes * np.sqrt(values.clip(0))
