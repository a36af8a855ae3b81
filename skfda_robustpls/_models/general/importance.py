"""Each predictor's part in the predictions of any model."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..._numerics.arrays import Array, block_slices, reciprocal, row_chunks, row_norms
from .points import Points

_MOST_CURVES, _LEAST_CURVES, _POINTS = 300, 40, 1500


def importances(predict: Callable[[Array], Array], points: Points, sizes: Sequence[int]) -> Array:
    """Return how far predictions move when each block is another row's, over the sum for all.

    For a linear fit this is the spread of the block's part of the fitted values.
    """
    trusted, rng = np.flatnonzero(points.weights), np.random.default_rng(0)
    count = int(np.clip(_POINTS // points.Y.shape[1], _LEAST_CURVES, _MOST_CURVES))
    # Partners from shuffled cycles, repeated for a small sample so that chance evens out.
    X = points.X[np.concatenate([rng.permutation(trusted) for _ in range(4)])[:count]]
    fitted, moves, blocks = predict(X), np.zeros(len(sizes)), block_slices(sizes)
    for chunk in row_chunks(len(blocks), X.size + fitted.size):
        swapped = np.tile(X, (len(blocks[chunk]), 1, 1))
        for copy, block in zip(swapped, blocks[chunk], strict=True):
            copy[:, block] = np.roll(X[:, block], 1, axis=0)
        moved = predict(np.concatenate(swapped)).reshape(len(swapped), -1)
        moves[chunk] = row_norms(moved - fitted.ravel())
    moves *= moves > 1e-10 * np.linalg.norm(fitted)
    return moves * reciprocal(moves.sum())
