"""Row bookkeeping on plain arrays, shared by every layer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Array = NDArray[Any]

CHUNK_FLOATS = 1_000_000
_MAX_SORTED = 1000


def row_chunks(n_rows: int, floats_per_row: int) -> Iterator[slice]:
    """Yield slices of rows, each small enough to bound temporary arrays."""
    step = max(1, CHUNK_FLOATS // max(1, floats_per_row))
    for start in range(0, n_rows, step):
        yield slice(start, start + step)


def subsample(n_rows: int, limit: int, seed: int = 0) -> Array:
    """Return all row numbers, or `limit` random ones in order."""
    if n_rows <= limit:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(seed).choice(n_rows, limit, replace=False))


def places_of(rows: Array, count: int) -> Array:
    """Return the place in `rows` of each of so many positions, or -1."""
    places = np.full(count, -1)
    places[rows] = np.arange(len(rows))
    return places


def positions_of(places: Array) -> Array:
    """Undo `places_of`."""
    return np.argsort(places)[np.count_nonzero(places < 0) :]


def smallest(values: Array, count: int) -> Array:
    """Return the mask of the `count` smallest values."""
    mask = np.zeros(len(values), dtype=bool)
    mask[np.argsort(values, kind="stable")[:count]] = True
    return mask


def row_norms(rows: Array) -> Array:
    """Return the Euclidean norm along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", rows, rows))


def median(values: Array) -> Any:
    """Return `np.median` along the first axis. On few rows, sorting is several times faster."""
    count = len(values)
    if not 0 < count <= _MAX_SORTED:
        return np.median(values, axis=0)
    ordered = np.sort(values, axis=0)
    if np.isnan(ordered[-1]).any():
        return np.median(values, axis=0)
    middle = ordered[count // 2]
    return middle * 1.0 if count % 2 else (ordered[count // 2 - 1] + middle) / 2


def quantile(values: Array, share: float) -> float:
    """Return `np.quantile` of finite values, likewise by sorting."""
    ordered, place = np.sort(values), share * (len(values) - 1)
    low, high = ordered[int(place)], ordered[min(int(place) + 1, len(values) - 1)]
    return float(low + (high - low) * (place % 1))


def inverse_root(gram: Array) -> Array:
    """Return a triangular T such that T T' is the inverse of a positive definite matrix."""
    return lapack.dtrtri(np.linalg.cholesky(gram), lower=True)[0].T if len(gram) else gram


def narrowed(rows: Array) -> Array:
    """Return rows with the same inner products, and no more columns than there are rows."""
    return rows if rows.shape[1] <= len(rows) else np.asarray(np.linalg.qr(rows.T, mode="r")).T


def block_slices(sizes: Sequence[int]) -> list[slice]:
    """Return the columns of consecutive blocks of the given sizes."""
    return [slice(a, b) for a, b in pairwise(accumulate(map(int, sizes), initial=0))]


def reciprocal(values: Array) -> Array:
    """Return 1 / values, and 0 where a value is not positive."""
    return 1 / np.where(values > 0, values, np.inf)


def trapezoid_weights(points: Array) -> Array:
    """Return the weights of the trapezoid rule on two or more points."""
    return np.convolve(np.diff(points), [0.5, 0.5])


def duplicate_labels(*matrices: Array) -> Array:
    """Label each row with the number of the first row that equals it in every matrix."""
    rng = np.random.default_rng(0)
    n_rows = len(matrices[0])
    prints = np.zeros((n_rows, 2))
    for matrix in matrices:
        sample = matrix[subsample(n_rows, 500)]
        centre = median(sample)
        gaps = np.abs(sample - centre)
        spread = median(gaps)
        spread = np.where(spread > 0, spread, gaps.max(axis=0))
        # The second term keeps rounding noise in a constant column from telling rows apart.
        unit = reciprocal(np.where(spread > 0, spread + 1e-4 * np.abs(centre), 1 + np.abs(centre)))
        directions = unit[:, None] * rng.standard_normal((matrix.shape[1], 2))
        for rows in row_chunks(*matrix.shape):
            prints[rows] += (matrix[rows] - centre) @ directions
    order = np.argsort(prints[:, 0], kind="stable")
    is_new = np.r_[True, np.abs(np.diff(prints[order], axis=0)).max(axis=1) > 1e-10]
    labels = np.empty(n_rows, dtype=int)
    labels[order] = np.minimum.reduceat(order, np.flatnonzero(is_new))[np.cumsum(is_new) - 1]
    return labels
