"""How much each predictor, and each part of it, matters to a fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._numerics.arrays import Array, block_slices, reciprocal, row_norms
from ..._numerics.scale import block_scales
from .moments import Moments
from .simpls import Components


def contribution_shares(moments: Moments, coef: Array, sizes: Sequence[int]) -> Array:
    """Return the standard deviation of each block's part of the fitted values, over their sum."""
    variances = []
    for block in block_slices(sizes):
        part = np.zeros_like(coef.T)
        part[:, block] = coef[block].T
        variances.append(np.sum(part * moments.times(part[None])[0]))
    deviations = np.sqrt(np.clip(variances, 0, None))
    return deviations * reciprocal(deviations.sum())


def vip_rows(fit: Components, moments: Moments, sizes: Sequence[int]) -> Array:
    """Return rows whose root sum of squares is the variable importance in projection.

    Each is a component's unit weight vector, with the predictors on a common scale, times the
    root of its share of the explained variance.
    """
    scale = block_scales(moments.x_mean[0], moments.x_variance[0], sizes)
    weights = fit.x_weights * reciprocal(scale)
    explained = row_norms(fit.y_loadings) ** 2
    shares = explained * reciprocal(explained.sum())
    return weights * (np.sqrt(len(sizes) * shares) * reciprocal(row_norms(weights)))[:, None]
