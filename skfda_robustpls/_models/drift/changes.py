"""The dates at which a series' residuals step to another level, and stay there."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._numerics.arrays import Array, median
from ..._numerics.distances import principal_axes
from ..._numerics.scale import MAD_TO_SIGMA, drawing_in

# The medians of so many rows on either side must differ by so many spreads. A trend gives under 3.
_SIDE, _SPREADS = 14, 5.0


def lasting_changes(residuals: Array) -> Array:
    """Return the first row after each step along the residuals' leading principal axis."""
    centred = residuals - median(residuals)
    values, axes = principal_axes(centred * drawing_in(centred)[:, None])
    if len(residuals) < 2 * _SIDE or not len(values):
        return np.arange(0)
    levels = np.pad(centred @ axes[:, -1], _SIDE // 2, mode="symmetric")
    windows = sliding_window_view(levels, _SIDE)
    centres = np.median(windows, axis=1)
    deviations = np.abs(windows - centres[:, None])
    spreads, costs = MAD_TO_SIGMA * np.median(deviations, axis=1), deviations.sum(axis=1)
    before, after = slice(-_SIDE), slice(_SIDE, None)
    jumps = np.abs(centres[after] - centres[before])
    steps = np.flatnonzero(jumps > _SPREADS * np.maximum(spreads[before], spreads[after]))
    # Medians show one step from several places. It is where both sides are tightest.
    runs = np.split(steps, np.flatnonzero(np.diff(steps) > _SIDE // 2) + 1) if len(steps) else []
    costs = costs[before] + costs[after]
    return np.array([run[costs[run].argmin()] + _SIDE // 2 for run in runs], dtype=int)
