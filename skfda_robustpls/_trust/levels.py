"""Minorities that the data name themselves, and that may have a residual size of their own.

They are the levels of a category in X, the classes of a response that holds labels, and the rows
whose response is not the one value that many have. To differ throughout is no fault in those.
"""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array, duplicate_labels, row_norms
from .._numerics.scale import MANY_TIES, ROUNDING, two_valued

# A level counts from this many rows on, if even the lowest quarter of its residuals is this many
# times the usual. So outliers would have to make up three quarters of it.
_LEAST_ROWS, _PLAINLY_LARGER = 8, 1.25
_NOISIEST_GROUP = 5.0


def label_levels(labels: Array) -> Array:
    """Return a mask per column of two values: the rows that have the rarer one."""
    high = labels > labels.mean(axis=0)
    levels = high != (high.mean(axis=0) > 0.5)
    return levels[:, levels.sum(axis=0) >= _LEAST_ROWS]


def response_levels(Y: Array) -> Array:
    """Return a mask per minority that the response's ties set apart."""
    if two_valued(Y).all():
        return label_levels(Y)
    labels = duplicate_labels(Y[:2000])
    mode = Y[np.bincount(labels).argmax()]
    differs = row_norms(Y - mode) > 10 * ROUNDING * np.linalg.norm(mode)
    return differs[:, None][:, [_LEAST_ROWS <= differs.sum() < (1 - MANY_TIES) * len(Y)]]


def level_factors(levels: Array, distances: Array, trusted: Array) -> Array:
    """Return how many times the usual distance each row's level has, or 1."""
    factors = np.ones(len(distances))
    if levels.size:
        low, middle = np.quantile(distances[trusted], [0.25, 0.5])
        for level in levels.T[levels.any(axis=0)]:
            own_low, own_middle = np.quantile(distances[level], [0.25, 0.5])
            if own_low > _PLAINLY_LARGER * low:
                factors[level] = np.maximum(factors[level], min(own_middle, 3 * own_low) / middle)
    return factors


def group_factors(group: Array, distances: Array, trusted: Array) -> Array:
    """The same for a group that only its place in X sets apart, and so within a limit."""
    levels = group[:, None][:, [group.sum() >= _LEAST_ROWS]]
    return level_factors(levels, distances, trusted).clip(max=_NOISIEST_GROUP)
