"""The functions of the predictors in which a test looks for an effect."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from ..._numerics.arrays import Array, reciprocal, subsample
from ..._numerics.scale import block_scales

_MAX_LANDMARKS = 300
# Products of this many leading directions on each side stand for the interactions.
_INTERACTING = 6


def on_one_scale(X: Array, candidates: Sequence[Array]) -> list[Array]:
    """Return each candidate's columns, centred and with a total variance of 1, or of 0."""
    parts = [X[:, columns] for columns in candidates]
    return [
        (part - part.mean(axis=0))
        * block_scales(part.mean(axis=0), part.var(axis=0), [part.shape[1]])
        for part in parts
    ]


def directions(centred: Array, floor: float = 0.0) -> tuple[Array, Array]:
    """Return orthonormal principal scores and their variances, without those under `floor`."""
    scores, lengths, _ = np.linalg.svd(centred, full_matrices=False)
    variances = lengths**2 / len(centred)
    kept = variances > max(floor, 1e-20 * variances.sum())
    return scores[:, kept], variances[kept]


def bends(centred: Array) -> Array:
    """Return centred features whose inner products are a Gaussian kernel of the rows.

    This is the Nyström approximation (Williams and Seeger 2001).
    """
    landmarks = subsample(len(centred), _MAX_LANDMARKS)
    squares = cdist(centred, centred[landmarks], "sqeuclidean")
    kernel = np.exp(-squares * reciprocal(squares.mean()))
    values, axes = np.linalg.eigh(kernel[landmarks])
    kept = values > 1e-8 * values[-1]
    features = kernel @ (axes[:, kept] / np.sqrt(values[kept]))
    return features - features.mean(axis=0)


def interactions(first: Array, second: Array) -> Array:
    """Return the products of the leading principal scores of two sets of columns."""
    left, right = (
        (scores * np.sqrt(len(scores) * variances))[:, :_INTERACTING]
        for scores, variances in map(directions, (first, second))
    )
    return (left[:, :, None] * right[:, None, :]).reshape(len(first), -1)
