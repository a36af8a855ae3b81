"""The rows on which a regression on the predictors that are not under test can be relied on.

A fit may keep a group that is far out in one predictor because another marks it, and so undoes its
pull. That would make an idle predictor look needed. Leaving such rows out looks at neither the
tested predictor nor y, so it can cost power but not validity.
"""

from __future__ import annotations

import numpy as np

from ..._numerics.arrays import Array, row_norms, subsample
from ..._numerics.distances import majority
from ..._numerics.scale import robust_radius, trimmed_centre

# In usual distances. It is close, as a shifted group may overlap the rest and leave no gap to find.
# That costs a tenth of the regular rows if the others are one number, and far fewer with curves.
_FAR = 2.5
_MAX_CENTRE_ROWS = 1000


def relative_distances(part: Array) -> Array:
    """Return each row's distance from the centre of one predictor, over the usual distance."""
    sample = part[subsample(len(part), _MAX_CENTRE_ROWS)]
    radius = robust_radius(sample)
    if not radius:
        return np.zeros(len(part))
    return row_norms(part - trimmed_centre(sample, majority(len(sample)))) / radius


def not_far(distances: Array) -> Array:
    """Mark the rows that are far out in none of these (predictors, rows) relative distances."""
    farthest = distances.max(axis=0)
    return farthest < _FAR * max(float(np.median(farthest)), 1.0)
