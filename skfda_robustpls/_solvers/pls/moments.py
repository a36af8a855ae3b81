"""Weighted means and cross-products, for several weightings of the same rows at once."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..._numerics.arrays import Array, row_chunks, subsample

_MAX_GRAM_COLUMNS = 1000
_AXES_ROWS = 500
# The moments of more folds than this at once would take much memory.
FOLDS_PER_BATCH = 20


class Moments:
    """First and second moments of X and Y under each row of `weights`.

    Every attribute has a leading axis with one entry per weighting. The covariance of a wide
    X is never formed; `times` goes through its rows instead.
    """

    def __init__(self, X: Array, Y: Array, weights: Array) -> None:
        weights = np.atleast_2d(weights)
        totals, envelope = weights.sum(axis=1), weights.max(axis=0)
        used, n_columns = np.flatnonzero(envelope), X.shape[1]
        self.n_rows = np.count_nonzero(weights, axis=1)
        self.max_rank = min(n_columns, int(self.n_rows.max()) - 1)

        # Products are taken about a point among the data, so a large offset costs no digits.
        x_origin, y_origin = (envelope @ rows / envelope.sum() for rows in (X, Y))
        wide = n_columns > min(2 * len(used), _MAX_GRAM_COLUMNS)

        def sums(per_row: Array) -> list[Array]:
            return _sums(X, Y, per_row, x_origin, y_origin, with_gram=not wide)

        # A fold lacks few rows, so it is cheaper to take those from the sums over all.
        whole = sums(envelope)
        parts = [
            [a - b for a, b in zip(whole, sums(envelope - fold), strict=True)] for fold in weights
        ]
        x_shift, y_shift, xy, xx = (
            (np.array(part).T / totals).T for part in zip(*parts, strict=True)
        )
        self.x_mean, self.y_mean = x_origin + x_shift, y_origin + y_shift
        self.xy = xy - x_shift[:, :, None] * y_shift[:, None, :]
        some = used[subsample(len(used), max(_AXES_ROWS, Y.shape[1]))]
        self._y_rows = (Y[some] - y_origin) * np.sqrt(envelope[some])[:, None]
        self.x_variance = ((xx if wide else np.einsum("wii->wi", xx)) - x_shift**2).clip(0)
        # That subtraction leaves rounding noise in a column that is constant within a fold.
        self.x_variance *= self.x_variance > 1e-14 * self.x_variance.max(axis=0)
        self.xy *= self.x_variance[:, :, None] > 0
        self._xx = None if wide else xx - x_shift[:, :, None] * x_shift[:, None, :]
        if wide:
            self._rows = X[used] - x_origin
            self._weights = (weights / totals[:, None])[:, None, used]

    @cached_property
    def xy_on_axes(self) -> Array:
        """`xy` on the principal axes of Y: free of Y's basis, and no wider than Y has rows."""
        rows = self._y_rows
        if len(rows) < rows.shape[1]:
            return self.xy @ np.linalg.svd(rows, full_matrices=False)[2].T
        return self.xy @ np.linalg.eigh(rows.T @ rows)[1]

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


def _sums(
    X: Array, Y: Array, weights: Array, x_origin: Array, y_origin: Array, with_gram: bool
) -> list[Array]:
    """Weighted sums of x, y, xy' and either xx' or its diagonal."""
    p, q, used = X.shape[1], Y.shape[1], np.flatnonzero(weights)
    sums = [np.zeros(shape) for shape in (p, q, (p, q), (p, p) if with_gram else p)]
    for chunk in row_chunks(len(used), 4 * (p + q)):
        rows = used[chunk]
        root = np.sqrt(weights[rows])
        x, y = X[rows] - x_origin, Y[rows] - y_origin
        x *= root[:, None]
        y *= root[:, None]
        square = x.T @ x if with_gram else np.einsum("ij,ij->j", x, x)
        for total, term in zip(sums, (root @ x, root @ y, x.T @ y, square), strict=True):
            total += term
    return sums
