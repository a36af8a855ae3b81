"""The spread of curves that are mostly equal, as days without rain are."""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import median, subsample
from .._numerics.scale import MANY_TIES, ROUNDING, typical
from .observations import GridPoints
from .variables import SampledCurves, Variable

_MAX_CURVES = 1000


def spread_beside_ties(variable: Variable) -> float:
    """Return the typical root mean square deviation of the other curves, if many are tied; or 0.

    Filling their gaps leaves tied curves slightly apart, which must not pass for their variation.
    """
    if not isinstance(variable, SampledCurves):
        return 0.0
    observations = variable.observations
    if isinstance(observations, GridPoints) and observations.is_complete:
        return 0.0
    observations = observations.take(subsample(len(observations), _MAX_CURVES))
    flat, grid = observations.flat(), observations.shared_grid()
    if grid is None:
        centre = median(flat.stored)
    else:
        values = observations.placed_on(grid)[1].values()
        centre = np.nanmedian(values, axis=0)[grid.searchsorted(flat.points)]
    sizes = np.sqrt(flat.sums((flat.stored - centre) ** 2) / flat.counts.clip(1))[flat.counts > 0]
    magnitude = float(np.abs(centre).max())
    return float(typical(sizes, magnitude)) * (np.mean(sizes <= ROUNDING * magnitude) > MANY_TIES)
