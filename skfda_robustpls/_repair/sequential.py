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


def largest_step(good: Observations, pattern: Pattern) -> float:
    """Return the largest jump in a curve's departure from the centre that is still real."""
    rows = np.flatnonzero(good.counts)
    values, points = as_rows(good.take(rows[subsample(len(rows), _MAX_CURVES)]))
    steps = np.abs(np.diff(values - pattern.at(points).centre, axis=1))
    steps = steps[steps > 0]
    return _HEADROOM * float(np.quantile(steps, 1 - _LARGEST_SHARE)) if len(steps) else np.inf


def sequential_faults(
    observations: Observations, pattern: Pattern, step: float, height: float, tolerance: Tolerance
) -> Faults:
    """Return the points that jump from the last good one by more than `step` for each between.

    A first point may depart by as much as ordinary curves differ, which is at least `height`.
    """
    parts, widest = [], step + _HEADROOM * max(height, 5 * float(pattern.spread.max()))
    low, high = np.min(tolerance), np.max(tolerance)
    for rows, values, points in in_batches(observations):
        centre = np.broadcast_to(pattern.at(points).centre, values.shape)
        last, waited = np.zeros(len(rows)), np.full(len(rows), np.inf)
        jumps, faulty = np.zeros(values.shape), np.zeros(values.shape, dtype=bool)
        for column, departure in enumerate((values - centre).T):
            jumps[:, column] = jump = departure - last
            limit = np.minimum(step * np.sqrt(waited), widest)
            faulty[:, column] = (np.abs(jump) > limit) & ((jump < low) | (jump > high))
            is_good = ~faulty[:, column] & ~np.isnan(departure)
            last, waited = np.where(is_good, departure, last), np.where(is_good, 1, waited + 1)
        own, columns = np.nonzero(faulty)
        at: Array = np.broadcast_to(points, values.shape)[faulty]
        expected = (values - jumps)[faulty]
        parts.append(Faults(rows[own], columns, at, values[faulty], expected, jumps[faulty]))
    return Faults.joined(parts)
