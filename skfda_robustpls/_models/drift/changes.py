"""The dates at which a series' residuals step to another level, and stay there."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import minimum_filter1d

from ..._numerics.arrays import Array, median, reciprocal
from ..._numerics.distances import principal_axes
from ..._numerics.scale import drawing_in

# The medians of so many rows on either side must differ by so many mean deviations from them.
_SIDE, _DEVIATIONS = 12, 7.0


def lasting_changes(residuals: Array) -> Array:
    """Return the first row after each step along the residuals' leading principal axis."""
    centred = residuals - median(residuals)
    values, axes = principal_axes(centred * drawing_in(centred)[:, None])
    if len(residuals) < 2 * _SIDE or not len(values):
        return np.arange(0)
    sides = sliding_window_view(centred @ axes[:, -1], 2 * _SIDE).reshape(-1, 2, _SIDE)
    centres = np.median(sides, axis=2, keepdims=True)
    jumps = np.abs(np.diff(centres, axis=1))
    # A faulty day costs no more than one on the wrong side. A trend costs a quarter.
    costs = (np.abs(sides - centres) * reciprocal(jumps)).clip(max=1).mean(axis=(1, 2))
    costs[jumps.ravel() == 0] = 1
    # Medians show one step from several places, and at the ends one that lies beyond them.
    places = np.flatnonzero(costs == minimum_filter1d(costs, 2 * _SIDE + 1))
    return places[(costs[places] < 1 / _DEVIATIONS) & (places % (len(costs) - 1 or 1) > 0)] + _SIDE
