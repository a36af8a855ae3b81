"""The paired comparison of held-out errors, which settles what detectors propose.

A detector proposes a repair, a rejection or a finer basis. The model with it and the model without
it each give an error per row that they have not seen, and the differences are summed by unit.
"""

from __future__ import annotations

import numpy as np
from scipy.special import stdtrit

from .arrays import Array, row_norms
from .units import Units

# Two standard errors, and more where the units are few.
_CONFIDENCE = 0.977
# Heavy tails make a large gain look uncertain, so saving this share of the error always counts.
ALWAYS_CLEAR = 1 / 3


def standard_error(differences: Array, units: Units) -> Array:
    """Return the standard error of the sum of the rows' differences, along the last axis."""
    if units.count < 2:
        return np.full(differences.shape[:-1], np.inf)
    sums = units.sums(differences.T).T
    return row_norms(sums - sums.mean(axis=-1, keepdims=True)) / np.sqrt(1 - 1 / units.count)


def clear_gain(differences: Array, total: Array, units: Units) -> Array:
    """Return the least gain on a `total` error that is more than chance, by a paired t test."""
    chance = stdtrit(max(units.count - 1, 1), _CONFIDENCE) * standard_error(differences, units)
    return np.minimum(chance, ALWAYS_CLEAR * total)


def is_clearly_lower(errors: Array, than: Array, units: Units, margin: float = 0.0) -> bool:
    """Tell whether the rows' `errors` add up to less, by `margin` and by more than chance."""
    gains = than - errors
    return bool(gains.sum() > max(margin, float(clear_gain(gains, than.sum(), units))))
