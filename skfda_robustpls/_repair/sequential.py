"""Finding faulty points as they arrive, for models that may not look ahead.

Without the way back, a fault shows only by a jump beyond all that the training curves made.
"""

from __future__ import annotations

import numpy as np

from .._curves.observations import Observations
from .._numerics.arrays import Array
from .detection.pattern import Pattern
from .detection.search import Faults
from .points import in_batches

# A real jump may be this many times the largest of training.
HEADROOM = 2.0


def sequential_faults(
    observations: Observations, pattern: Pattern, steps: Array, height: float, tolerance: Array
) -> Faults:
    """Return the points that jump from the last good one by more than `steps` allow.

    A first point may depart by as much as ordinary curves differ, which is at least `height`.
    """
    parts, widest = [], steps[1, 0] + HEADROOM * max(height, 5 * float(pattern.spread.max()))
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
        within, columns = np.nonzero(faulty)
        expected = (values - jumps)[faulty]
        parts.append(
            Faults(rows[within], columns, at[faulty], values[faulty], expected, jumps[faulty])
        )
    return Faults.joined(parts)
