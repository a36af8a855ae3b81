"""Cross-validated error of every component count and penalty."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, row_chunks, row_norms, subsample
from ..folds import Fold, training_weights
from ..paper.irsimpls import Irsimpls
from .moments import Moments
from .simpls import simpls, simpls_paths

# Takes row numbers and their predictions (..., rows, columns); gives an error per prediction.
CurveError = Callable[[Array, Array], Array]

_FOLDS_PER_BATCH = 20
_MAX_TRIMMED_ROWS = 2000
_MAX_IRSIMPLS_ROWS = 300


class _FoldPath(NamedTuple):
    test: Array
    x_mean: Array
    y_mean: Array
    x_weights: Array  # (scalings, components, X columns)
    y_loadings: Array  # (scalings, components, Y columns)


def trimmed_mean(errors: Array, weights: Array, trim: float) -> Array:
    """Return the weighted mean along the last axis without the largest `trim` share."""
    n_kept = max(1, int((1 - trim) * errors.shape[-1] + 1e-9))
    kept = np.argsort(errors, axis=-1)[..., :n_kept]
    return np.average(np.take_along_axis(errors, kept, axis=-1), axis=-1, weights=weights[kept])


@dataclass(frozen=True)
class CrossValidation:
    """Data, folds and a criterion: the trimmed mean of `curve_error`, by default the squared."""

    X: Array
    Y: Array
    weights: Array
    folds: list[Fold]
    trim: float = 0.0
    curve_error: CurveError | None = None

    def simpls_errors(self, scales: Array, shrinkages: Array, n_components: int) -> Array:
        """Return the criterion as (X scalings, component counts, Y shrinkages)."""
        paths = self._paths(scales, n_components)
        if self.trim == 0 and self.curve_error is None:
            total = sum(self.weights[test].sum() for _, test in self.folds)
            return np.sum([self._squared_error(path, shrinkages) for path in paths], axis=0) / total
        tested, errors = zip(*(self._path_errors(path, shrinkages) for path in paths), strict=True)
        return self._summary(np.concatenate(errors, axis=-1), np.concatenate(tested))

    def irsimpls_errors(
        self, algorithm: Irsimpls, scale: Array, shrinkage: Array, n_components: int
    ) -> Array:
        """Return the criterion per component count; each count finds its own weights."""
        tested, errors = [], []
        for train, test in self.folds:
            train = train[subsample(len(train), max(_MAX_IRSIMPLS_ROWS, 3 * len(scale)))]
            x, y, given = self.X[train], self.Y[train], self.weights[train]
            rows = self._scored_rows(test)
            predictions = []
            for count in range(1, n_components + 1):
                weights = algorithm.rough().weigh(x, y, given, scale, count).weights * given
                fit = simpls(x, y, weights, scale, count, shrinkage)
                predictions.append(fit.predict(self.X[rows]))
            tested.append(rows)
            errors.append(self._errors(rows, np.array(predictions)))
        return self._summary(np.concatenate(errors, axis=-1), np.concatenate(tested))

    def row_errors(self, scale: Array, shrinkage: Array, n_components: int) -> Array:
        """Return each row's held-out squared error for one setting, NaN if never held out."""
        total, count = np.zeros(len(self.X)), np.zeros(len(self.X))
        for test, x_mean, y_mean, x_weights, y_loadings in self._paths(scale[None], n_components):
            fitted = (self.X[test] - x_mean) @ x_weights[0].T @ y_loadings[0] * shrinkage
            total[test] += row_norms(self.Y[test] - y_mean - fitted) ** 2
            count[test] += 1
        return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)

    def _paths(self, scales: Array, n_components: int) -> Iterator[_FoldPath]:
        for start in range(0, len(self.folds), _FOLDS_PER_BATCH):
            folds = self.folds[start : start + _FOLDS_PER_BATCH]
            moments = Moments(self.X, self.Y, training_weights(self.weights, folds))
            x_weights, y_loadings = simpls_paths(moments, scales, n_components)
            for i, (_, test) in enumerate(folds):
                yield _FoldPath(
                    test, moments.x_mean[i], moments.y_mean[i], x_weights[i], y_loadings[i]
                )

    def _squared_error(self, path: _FoldPath, shrinkages: Array) -> Array:
        """Expand the square, so that no prediction is formed for any count or shrinkage."""
        loadings = path.y_loadings
        n_scales, n_components, _ = loadings.shape
        score_score = np.zeros((n_scales, n_components, n_components))
        score_y, y_y = np.zeros_like(loadings), 0.0
        for chunk in row_chunks(len(path.test), n_scales * n_components + self.X.shape[1]):
            rows = path.test[chunk]
            root = np.sqrt(self.weights[rows])[:, None]
            y = (self.Y[rows] - path.y_mean) * root
            scores = path.x_weights @ ((self.X[rows] - path.x_mean) * root).T
            score_score += scores @ scores.swapaxes(1, 2)
            score_y += scores @ y
            y_y += float(np.sum(y * y))
        lower = np.tril(score_score) + np.tril(score_score, -1)
        fit_fit = np.cumsum(loadings * (lower @ loadings), axis=1)
        fit_y = np.cumsum(loadings * score_y, axis=1)
        return (y_y - 2 * fit_y @ shrinkages.T + fit_fit @ (shrinkages**2).T).clip(0)

    def _path_errors(self, path: _FoldPath, shrinkages: Array) -> tuple[Array, Array]:
        rows = self._scored_rows(path.test)
        errors = []
        for x_weights, y_loadings in zip(path.x_weights, path.y_loadings, strict=True):
            scores = x_weights @ (self.X[rows] - path.x_mean).T
            fitted = np.cumsum(scores[:, :, None] * y_loadings[:, None, :], axis=0)
            errors.append([self._errors(rows, fitted * s + path.y_mean) for s in shrinkages])
        return rows, np.swapaxes(errors, 1, 2)

    def _scored_rows(self, test: Array) -> Array:
        return test[subsample(len(test), max(1, _MAX_TRIMMED_ROWS // len(self.folds)))]

    def _errors(self, rows: Array, predictions: Array) -> Array:
        if self.curve_error is None:
            return row_norms(predictions - self.Y[rows]) ** 2
        return self.curve_error(rows, predictions)

    def _summary(self, errors: Array, rows: Array) -> Array:
        return trimmed_mean(errors, self.weights[rows], self.trim)
