"""Weighted means and cross-products, for several weightings of the same rows at once."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, row_chunks

_MAX_GRAM_COLUMNS = 1000


class Moments:
    """First and second moments of X and Y under each row of `weights`.

    Every attribute has a leading axis with one entry per weighting. The covariance of a wide
    X is never formed; `times` goes through its rows instead.
    """

    def __init__(self, X: Array, Y: Array, weights: Array) -> None:
        weights = np.atleast_2d(weights)
        weights = weights / weights.sum(axis=1, keepdims=True)
        used = np.flatnonzero(weights.any(axis=0))
        n_weightings, n_columns = len(weights), X.shape[1]
        self.max_rank = min(n_columns, int(np.count_nonzero(weights, axis=1).max()) - 1)

        # Products are taken about a point among the data, so a large offset costs no digits.
        pooled = weights.mean(axis=0)
        x_origin, y_origin = pooled @ X, pooled @ Y
        wide = n_columns > min(2 * len(used), _MAX_GRAM_COLUMNS)
        x_shift = np.zeros((n_weightings, n_columns))
        y_shift = np.zeros((n_weightings, Y.shape[1]))
        x_square = np.zeros_like(x_shift)
        xy = np.zeros((n_weightings, n_columns, Y.shape[1]))
        xx = None if wide else np.zeros((n_weightings, n_columns, n_columns))
        for chunk in row_chunks(len(used), n_columns + n_weightings * Y.shape[1]):
            rows = used[chunk]
            x, y, w = X[rows] - x_origin, Y[rows] - y_origin, weights[:, rows]
            x_shift += w @ x
            y_shift += w @ y
            x_square += w @ (x * x)
            xy += x.T @ (w[:, :, None] * y)
            if xx is not None:
                for index, root in enumerate(np.sqrt(w)):
                    weighted = x * root[:, None]
                    xx[index] += weighted.T @ weighted

        self.x_mean = x_origin + x_shift
        self.y_mean = y_origin + y_shift
        self.x_variance = (x_square - x_shift**2).clip(0)
        self.xy = xy - x_shift[:, :, None] * y_shift[:, None, :]
        self._xx = None if xx is None else xx - x_shift[:, :, None] * x_shift[:, None, :]
        if wide:
            self._rows, self._weights = X[used] - x_origin, weights[:, None, used]

    def times(self, vectors: Array) -> Array:
        """Multiply (weightings, any, columns) vectors by each weighting's covariance of X."""
        if self._xx is not None:
            return vectors @ self._xx
        scores = (vectors.reshape(-1, vectors.shape[-1]) @ self._rows.T).reshape(
            *vectors.shape[:2], -1
        )
        scores -= (scores * self._weights).sum(axis=-1, keepdims=True)
        scores *= self._weights
        return (scores.reshape(-1, scores.shape[-1]) @ self._rows).reshape(vectors.shape)
