"""How far off a point must be to count as faulty."""

from __future__ import annotations

import numpy as np

from ..._numerics.arrays import Array

# Normal noise reaches this many standard deviations at one point in 150,000.
CUTOFF = 4.5
# Real curves have heavier tails the smoother they are, so the cut-off for a fault lies this far
# (in logarithms) from what its neighbours leave uncertain towards the spread of all curves.
_TOWARDS_SPREAD = 0.5
# Within a faulty stretch, a point this many standard deviations off is faulty too.
NEARBY_CUTOFF = 2.5


def least_fault(variance: Array) -> Array:
    """Return by how many spreads a fault departs from a value that is known to this variance."""
    return CUTOFF * np.maximum(variance, variance ** (1 - _TOWARDS_SPREAD)) ** 0.5
