"""The curve that most curves of a variable are, if there is one, as on days without rain."""

from __future__ import annotations

import numpy as np

from ..._numerics.arrays import Array, subsample
from ..._numerics.scale import is_tie
from ..observations import Observations
from .prior import MAX_CURVES


def mode_of(observations: Observations, grid: Array) -> Array | None:
    """Return the pointwise median, if a quarter of the curves equal it wherever they are seen."""
    if not len(grid):
        return None
    values = observations.take(subsample(len(observations), MAX_CURVES)).placed_on(grid)[1].values()
    middle = (~np.isnan(values)).sum(axis=0) // 2
    mode = np.sort(values, axis=0)[middle, np.arange(len(grid))]
    return mode if agree_with(mode, values).mean() > 0.25 and np.isfinite(mode).all() else None


def agree_with(mode: Array, values: Array) -> Array:
    """Mark the rows that equal the mode, gaps aside."""
    return np.asarray((is_tie(values - mode, np.abs(mode).max()) | np.isnan(values)).all(axis=1))
