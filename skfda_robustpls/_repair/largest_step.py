"""Learning how far good curves jump, for the repair that may not look ahead."""

from __future__ import annotations

import numpy as np

from .._curves.observations import Observations
from .._numerics.arrays import Array, subsample
from .detection.pattern import Pattern
from .points import as_rows, of_usual_length
from .sequential import HEADROOM

_MAX_CURVES = 2000
# A fault that the repair missed in training must not set the limit, so this share of steps may.
_LARGEST_SHARE = 0.001


def largest_step(good: Observations, pattern: Pattern) -> Array:
    """Return a row of distances along a curve, and one of the largest real jump over each.

    A jump is a change in the curve's departure from the centre. It grows with the distance like a
    line in smooth curves and hardly at all in noise, so it is measured.
    """
    rows = np.flatnonzero(good.counts)
    values, points = as_rows(of_usual_length(good.take(rows[subsample(len(rows), _MAX_CURVES)])))
    departures, points = values - pattern.at(points).centre, np.broadcast_to(points, values.shape)
    found = []
    for lag in 2 ** np.arange((values.shape[1] - 1).bit_length()):
        jumps = np.abs(departures[:, lag:] - departures[:, :-lag])
        if (moved := jumps > 0).any():
            distance = np.median((points[:, lag:] - points[:, :-lag])[moved])
            found.append((distance, HEADROOM * np.quantile(jumps[moved], 1 - _LARGEST_SHARE)))
    return np.maximum.accumulate(found or [(0.0, np.inf)]).T
