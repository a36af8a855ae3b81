"""Held-out errors of every component count and penalty."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, row_norms, subsample
from ..._numerics.comparison import standard_error
from ..._numerics.folds import Fold, training_weights
from ..._numerics.units import Units
from .moments import FOLDS_PER_BATCH, Moments
from .simpls import Simpls

# Takes row numbers and their predictions (..., rows, columns); gives an error per prediction.
CurveError = Callable[[Array, Array], Array]

# More held-out rows than this hardly change a choice. A curve error is far dearer per row.
_MAX_SCORED_ROWS, _MAX_CURVE_ERROR_ROWS = 10_000, 2000


def trimmed_mean(errors: Array, weights: Array, trim: float) -> Array:
    """Return the weighted mean along the last axis without the largest `trim` share of entries."""
    n_kept = max(1, int((1 - trim) * errors.shape[-1] + 1e-9))
    kept = np.argsort(errors, axis=-1)[..., :n_kept]
    return np.average(np.take_along_axis(errors, kept, axis=-1), axis=-1, weights=weights[kept])


def _shares_after_trimming(errors: Array, weights: Array, trim: float) -> Array:
    """Weights that sum to 1, less the `trim` share of weight that has the largest errors."""
    shares = weights / weights.sum()
    if trim == 0:
        return shares
    order, kept = np.argsort(errors, axis=-1), np.empty(errors.shape)
    reached = np.cumsum(shares[order], axis=-1).clip(max=1 - trim)
    np.put_along_axis(kept, order, np.diff(reached, prepend=0) / (1 - trim), axis=-1)
    return kept


def pair_counts(n_components: int) -> Array:
    """Return how often each product of two components is in what a later one adds to a square."""
    return 1 + np.sign(np.subtract.outer(np.arange(n_components), np.arange(n_components)))


class FoldPath(NamedTuple):
    """What one fold's fits make of its held-out rows."""

    rows: Array
    y_mean: Array
    scores: Array  # (scalings, components, rows)
    x_weights: Array  # (scalings, components, X columns)
    y_loadings: Array  # (scalings, components, Y columns)


@dataclass(frozen=True)
class CrossValidation:
    """Data, folds and a criterion: the trimmed mean of `curve_error`, by default the squared.

    Errors have a last axis with an entry for each of `tested`.
    """

    X: Array
    Y: Array
    weights: Array
    folds: list[Fold]
    units: Units
    trim: float = 0.0
    curve_error: CurveError | None = None
    scoring: Array | None = None  # each row's weight in the criterion, if not that in the fits

    @cached_property
    def scored(self) -> list[Array]:
        """The held-out rows that count, fold by fold."""
        limit = _MAX_SCORED_ROWS if self.curve_error is None else _MAX_CURVE_ERROR_ROWS
        each = max(1, limit // len(self.folds))
        return [test[subsample(len(test), each)] for _, test in self.folds]

    @cached_property
    def tested(self) -> Array:
        return np.concatenate(self.scored)

    @cached_property
    def tested_weights(self) -> Array:
        return (self.weights if self.scoring is None else self.scoring)[self.tested]

    @cached_property
    def moments(self) -> Moments:
        """The moments of all rows."""
        return Moments(self.X, self.Y, self.weights)

    @cached_property
    def y_variance(self) -> float:
        squares = row_norms(self.Y[self.tested] - self.moments.y_mean) ** 2
        return float(np.average(squares, weights=self.tested_weights))

    def begin(self, scales: Array, noise: float = 0.0) -> Simpls:
        """Return the fits to the first batch of folds, under every scaling of X."""
        return Simpls(self._first_batch, scales, exact=False, noise=noise)

    def paths(self, begun: Simpls, n_components: int) -> list[FoldPath]:
        """Go on with those fits, and make the same for any other folds."""
        return self._paths(begun, n_components, self.scored)

    def errors_by_count(self, paths: list[FoldPath], shrinkage: Array) -> Array:
        """Return the errors as (scalings, component counts, rows)."""
        return np.concatenate([self._by_count(path, shrinkage) for path in paths], axis=-1)

    def errors_by_shrinkage(
        self, paths: list[FoldPath], scaling: int, taper: Array, shrinkages: Array
    ) -> Array:
        """Return the errors as (shrinkages, rows), with a factor in `taper` for each component."""
        errors, count = [], len(taper)
        for path in paths:
            fitted = path.scores[scaling, :count].T * taper @ path.y_loadings[scaling, :count]
            errors.append(self.errors(path.rows, fitted * shrinkages[:, None] + path.y_mean))
        return np.concatenate(errors, axis=-1)

    def errors_of_the_mean(self) -> Array:
        """Return the errors of predicting each fold's mean response."""
        means = (fold @ self.Y / fold.sum() for fold in training_weights(self.weights, self.folds))
        return np.concatenate(
            [self.errors(rows, mean) for rows, mean in zip(self.scored, means, strict=True)]
        )

    def errors(self, rows: Array, predictions: Array) -> Array:
        """Return the error of each prediction, (..., rows, columns), of these rows."""
        if self.curve_error is None:
            return row_norms(predictions - self.Y[rows]) ** 2
        return self.curve_error(rows, predictions)

    def criterion(self, errors: Array, among: Array | slice = slice(None)) -> Array:
        """Summarise errors over the rows, or some of them."""
        errors, weights = errors[..., among], self.tested_weights[among]
        return np.einsum(
            "...i,...i->...", errors, _shares_after_trimming(errors, weights, self.trim)
        )

    def differences(self, errors: Array, reference: Array) -> Array:
        """Return each row's part in the chance difference of the criterion from `reference`'s."""
        weights = _shares_after_trimming(reference, self.tested_weights, self.trim)
        differences = errors - reference
        return (differences - (differences @ weights)[..., None]) * weights

    def standard_errors(self, errors: Array, reference: Array) -> Array:
        """Return the standard error of that difference."""
        return standard_error(self.differences(errors, reference), self.tested_units)

    def row_errors(self, scale: Array, shrinkage: Array, n_components: int) -> Array:
        """Return each row's held-out squared error for one setting, NaN if never held out."""
        total, count = np.zeros(len(self.X)), np.zeros(len(self.X))
        tests = [test for _, test in self.folds]
        for path in self._paths(self.begin(scale[None]), n_components, tests):
            fitted = path.scores[0].T @ (path.y_loadings[0] * shrinkage)
            total[path.rows] += row_norms(self.Y[path.rows] - path.y_mean - fitted) ** 2
            count[path.rows] += 1
        return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)

    @cached_property
    def tested_units(self) -> Units:
        """A unit is one observation, however often it is held out."""
        return self.units.take(self.tested)

    @cached_property
    def _first_batch(self) -> Moments:
        return self._batch(0)

    def _batch(self, start: int) -> Moments:
        folds = self.folds[start : start + FOLDS_PER_BATCH]
        return Moments(self.X, self.Y, training_weights(self.weights, folds))

    def _paths(self, fits: Simpls, n_components: int, tests: Iterable[Array]) -> list[FoldPath]:
        paths = []
        for index, rows in enumerate(tests):
            i = index % FOLDS_PER_BATCH
            if i == 0:
                if index:
                    fits = Simpls(self._batch(index), fits.scales, exact=False, noise=fits.noise)
                moments, (x_weights, y_loadings) = fits.moments, fits.up_to(n_components)
            scores = x_weights[i] @ (self.X[rows] - moments.x_mean[i]).T
            paths.append(FoldPath(rows, moments.y_mean[i], scores, x_weights[i], y_loadings[i]))
        return paths

    def _by_count(self, path: FoldPath, shrinkage: Array) -> Array:
        loadings = path.y_loadings * shrinkage
        if self.curve_error is not None:
            fits = (
                np.cumsum(scores[:, :, None] * in_y[:, None, :], axis=0)
                for scores, in_y in zip(path.scores, loadings, strict=True)
            )
            return np.array([self.errors(path.rows, fitted + path.y_mean) for fitted in fits])
        # Expand the square, so that no prediction is formed.
        y, overlap = self.Y[path.rows] - path.y_mean, loadings @ loadings.swapaxes(1, 2)
        lower = overlap * pair_counts(overlap.shape[-1])
        steps = path.scores * (lower @ path.scores - 2 * loadings @ y.T)
        return (row_norms(y) ** 2 + np.cumsum(steps, axis=1)).clip(0)
