"""Pointwise bands for a linear model's coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._curves.coefficients import curvature_axes_of, sample_coefficients
from .._models.interface import LinearModel
from .._numerics.arrays import Array, row_chunks
from .._saving.plain import saved
from .bands.resamples import Resamples, critical_value
from .bands.surfaces import Surfaces
from .candidates import candidates_of

N_POINTS = 50
# Weights above this only temper a large residual. Held fixed, they would hide its variance.
_FULL_WEIGHT = 0.3

# Per predictor, the lower and the upper bound.
Bounds = list[tuple[Array, Array]]


@saved("surface band")
class SurfaceBand(NamedTuple):
    """Per predictor, the mean and standard deviation of the surfaces that the data allow."""

    means: list[Array]
    deviations: list[Array]
    n_units: int

    def bounds(self, model: LinearModel, level: float) -> Bounds:
        """Return the band up to this upper quantile, stretched where it misses the estimate."""
        multiple = critical_value(level, self.n_units, n_fitted=1)
        estimates = _sampled(model, model.linear.coef)
        return [
            (np.minimum(mean - multiple * sd, coef), np.maximum(mean + multiple * sd, coef))
            for mean, sd, coef in zip(self.means, self.deviations, estimates, strict=True)
        ]


def untempered(weights: Array) -> Array:
    """Return 1 for the curves that a fit has only tempered, and less for likely outliers."""
    return (weights / _FULL_WEIGHT).clip(max=1)


def surface_band(
    model: LinearModel, X: Array, Y: Array, given: Array, robust: Array, resamples: Resamples
) -> SurfaceBand:
    """Draw a surface per resample of rows with these sample weights, and these `robust` ones."""
    X, curvatures, axes = X.copy(), np.zeros(X.shape[1]), curvature_axes_of(model.coding.x)
    for columns, values, vectors in axes:
        X[:, columns], curvatures[columns] = X[:, columns] @ vectors, values
    sizes = [len(columns) for columns in candidates_of(model.coding.x)[1]]
    weights = given * robust.clip(max=_FULL_WEIGHT)
    surfaces = Surfaces.of(X, Y, weights, sizes, curvatures, resamples.groups)

    seeds, estimates = resamples.seeds, _sampled(model, model.linear.coef)
    rng = np.random.default_rng(seeds)
    sums = [np.zeros((2, *estimate.shape)) for estimate in estimates]
    for part in row_chunks(len(seeds), 2 * model.linear.coef.size + sum(s.size for s in sums)):
        coefs = np.array([surfaces.draw(resamples.counts(seed), rng) for seed in seeds[part]])
        for columns, _, vectors in axes:
            coefs[:, columns] = vectors @ coefs[:, columns]
        # About the estimate, so that a narrow band loses no digits.
        for total, values in zip(sums, _sampled(model, coefs - model.linear.coef), strict=True):
            total += values.sum(axis=0), np.sum(values**2, axis=0)
    moments = [total / len(seeds) for total in sums]
    return SurfaceBand(
        [estimate + mean for estimate, (mean, _) in zip(estimates, moments, strict=True)],
        [np.sqrt((square - mean**2).clip(0)) for mean, square in moments],
        resamples.n_units,
    )


def percentile_bounds(model: LinearModel, refits: Sequence[Any], levels: Sequence[float]) -> Bounds:
    """Return plain quantiles of the refits' coefficients."""
    values = _sampled(model, np.array([refit.coef for refit in refits]))
    return [tuple(np.quantile(one, levels, axis=0)) for one in values]


def _sampled(model: LinearModel, coefs: Array) -> list[Array]:
    return sample_coefficients(model.coding.x, model.coding.y, coefs, N_POINTS)
