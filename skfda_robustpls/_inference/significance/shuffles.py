"""Rearrangements of residuals that are as likely as they are, if the null hypothesis holds."""

from __future__ import annotations

import numpy as np

from ..._numerics.arrays import Array, reciprocal, row_norms


def shuffle(residuals: Array, groups: Array | None, seed: int) -> Array:
    """Permute the residuals' shapes, or with `groups` give each whole group a random sign.

    Every row keeps its size, or noise that grows with a predictor would pass for an effect.
    """
    rng = np.random.default_rng(seed)
    if groups is not None:
        return residuals * rng.choice([-1.0, 1.0], groups.max() + 1)[groups, None]
    sizes = row_norms(residuals)[:, None]
    return rng.permutation(residuals * reciprocal(sizes)) * sizes
