"""A model's refits to resamples, and the residuals that they leave out of the bag."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._curves.sampling import residuals_at
from .._curves.variables import Table
from .._curves.writing import output_points, response_design
from .._models.interface import LinearMap, Map, Model
from .._numerics.arrays import Array, reciprocal, row_chunks, subsample
from .._solvers.pls.simpls import Components
from .bands.calibration import without_gaps
from .bands.resamples import Resamples

# The refits' part in a residual is itself estimated, and may not explain more than this share.
_MAX_ESTIMATION_SHARE = 0.75


@dataclass(frozen=True)
class Resampling:
    """The rows that are resampled. With a `remainder`, each resample is weighed anew."""

    model: Model
    X: Array
    Y: Array
    weights: Array
    remainder: Array | None
    resamples: Resamples
    shifts: Array  # what each row's series would have added to its prediction

    def refit(self, seeds: Array) -> list[Map]:
        """Return the refit for each seed."""
        return [_compact(self._refit(int(seed))) for seed in seeds]

    def in_sample_noise(self, response: Table, rng: np.random.Generator) -> Array:
        """Return the residual curve of a random row per resample."""
        drawn = rng.integers(len(self.X), size=len(self.resamples.seeds))
        return self._residuals(
            response.take(drawn), self.model.predict(self.X[drawn]) + self.shifts[drawn]
        )

    def out_of_bag_noise(
        self,
        response: Table,
        refits: Sequence[Map],
        from_gaps: Callable[[Array], Array],
        rng: np.random.Generator,
    ) -> Array:
        """Return a residual curve per resample, from the mean of the refits that left it out.

        The `refits` are those of the first resamples.
        `from_gaps` gives the variance that the gaps in some rows' predictors cause.
        """
        seeds, to_values = self.resamples.seeds, response_design(self.model.coding.y)
        pool = subsample(len(self.X), len(seeds), int(seeds[0]))
        left_out = np.array(
            [self.resamples.counts(seed)[pool] == 0 for seed in seeds[: len(refits)]]
        )
        pool, left_out = pool[left_out.any(axis=0)], left_out[:, left_out.any(axis=0)]
        if not len(pool):
            raise ValueError("n_resamples is so small that no curve was left out. Use more.")
        shares = left_out / left_out.sum(axis=0)
        fitted = np.empty((len(pool), len(to_values)))
        scatter = np.zeros((len(to_values), len(to_values)))
        for rows in row_chunks(len(pool), len(refits) * len(to_values)):
            predictions = predict_each(refits, self.X[pool[rows]])
            fitted[rows] = np.einsum("bn,bnq->nq", shares[:, rows], predictions)
            deviations = (predictions - fitted[rows]) * np.sqrt(shares[:, rows, None])
            scatter += np.tensordot(deviations, deviations, axes=([0, 1], [0, 1]))
        residuals = self._residuals(response.take(pool), fitted + self.shifts[pool])
        # They include the error of estimation, which the refits will add once more.
        estimation = np.sum(np.tensordot(scatter, to_values, axes=1) * to_values, axis=0)
        share = estimation * reciprocal(np.sum(residuals**2, axis=0))
        residuals *= np.sqrt(1 - share.clip(max=_MAX_ESTIMATION_SHARE))
        residuals = without_gaps(residuals, from_gaps(pool))
        # Using each residual equally often keeps the tails, which a random draw may miss.
        return residuals[np.resize(rng.permutation(len(pool)), len(seeds))]

    def _refit(self, seed: int) -> Map:
        if self.remainder is None:
            counts = self.resamples.counts(seed)
            rows = np.flatnonzero(counts)
            return self.model.refit(self.X[rows], self.Y[rows], (self.weights * counts)[rows])
        rows = self.resamples.rows(seed)
        x, y, given = self.X[rows], self.Y[rows], self.weights[rows]
        robust_weights = self.model.reweigh(x, y, self.remainder[rows], given, seed)
        return self.model.refit(x, y, given * robust_weights)

    def _residuals(self, response: Table, fitted: Array) -> Array:
        coding = self.model.coding
        return residuals_at(response, coding.decode_y(fitted, None), output_points(coding.y.form))


def predict_each(refits: Sequence[Map], X: Array) -> Array:
    """Return (refits, rows, coordinates) predictions."""
    return np.array([refit.predict(X) for refit in refits])


def _compact(fit: Map) -> Map:
    """Components, or their product if that is smaller."""
    if not isinstance(fit, Components):
        return fit
    in_factors = fit.x_weights.size + fit.x_loadings.size + fit.y_loadings.size
    if in_factors < fit.x_mean.size * fit.y_mean.size:
        return fit
    return LinearMap(fit.x_mean, fit.y_mean, fit.coef)
