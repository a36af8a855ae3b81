"""Finding faulty points as they arrive, for models that may not look ahead.

Without the way back, a fault shows only by a jump beyond all that the training curves made.
"""

from __future__ import annotations

import numpy as np

from .._curves.observations import Observations
from .._numerics.arrays import Array, subsample
from .detection.pattern import Pattern
from .detection.search import Faults
from .points import as_rows, in_batches
from .trial import Tolerance

_MAX_CURVES = 2000
# A fault that the repair missed in training must not set the limit, so this share of steps may.
_LARGEST_SHARE, _HEADROOM = 0.001, 2.0


def largest_step(good: Observations, pattern: Pattern) -> Array:
    """Return a row of distances along a curve, and one of the largest real jump over each.

    A jump is a change in the curve's departure from the centre. It grows with the distance like a
    line in smooth curves and hardly at all in noise, so it is measured.
    """
    rows = np.flatnonzero(good.counts)
    values, points = as_rows(good.take(rows[subsample(len(rows), _MAX_CURVES)]))
    departures, points = values - pattern.at(points).centre, np.broadcast_to(points, values.shape)
    found = []
    for lag in 2 ** np.arange((values.shape[1] - 1).bit_length()):
        jumps = np.abs(departures[:, lag:] - departures[:, :-lag])
        if (moved := jumps > 0).any():
            distance = np.median((points[:, lag:] - points[:, :-lag])[moved])
            found.append((distance, _HEADROOM * np.quantile(jumps[moved], 1 - _LARGEST_SHARE)))
    return np.maximum.accumulate(found or [(0.0, np.inf)]).T


def sequential_faults(
    observations: Observations, pattern: Pattern, steps: Array, height: float, tolerance: Tolerance
) -> Faults:
    """Return the points that jump from the last good one by more than `largest_step` allows.

    A first point may depart by as much as ordinary curves differ, which is at least `height`.
    """
    parts, widest = [], steps[1, 0] + _HEADROOM * max(height, 5 * float(pattern.spread.max()))
    low, high = np.min(tolerance), np.max(tolerance)
    for rows, values, points in in_batches(observations):
        departures = values - pattern.at(points).centre
        at = np.broadcast_to(points, values.shape)
        (last, before), since = np.zeros((2, len(rows))), np.full(len(rows), np.nan)
        jumps, faulty = np.zeros(values.shape), np.zeros(values.shape, dtype=bool)
        for column, (departure, now) in enumerate(zip(departures.T, at.T, strict=True)):
            jumps[:, column] = jump = departure - last
            limit = np.where(np.isnan(since), widest, np.interp(now - since, *steps))
            # A fault that passed, at the start or after a gap, must not condemn all that follows.
            is_back = np.abs(departure - before) < np.abs(last - before)
            faulty[:, column] = (np.abs(jump) > limit) & ((jump < low) | (jump > high)) & ~is_back
            good = ~faulty[:, column] & ~np.isnan(departure)
            before[good], last[good], since[good] = last[good], departure[good], now[good]
        own, columns = np.nonzero(faulty)
        expected = (values - jumps)[faulty]
        parts.append(
            Faults(rows[own], columns, at[faulty], values[faulty], expected, jumps[faulty])
        )
    return Faults.joined(parts)
