"""The one rule that settles a choice between two models: their held-out errors, unit by unit.

A detector proposes a repair, a rejection, a finer basis or a member of an average. The model with
it and the model without it each give an error per row that they have not seen.
"""

from __future__ import annotations

import numpy as np
from scipy.special import stdtrit

from .._numerics.arrays import Array, row_norms
from .._numerics.ridge import Ridge
from .._numerics.scale import drawing_in
from .._numerics.units import Units

# Two standard errors, and more where the units are few.
_CONFIDENCE = 0.977


def is_clearly_lower(errors: Array, than: Array, units: Units, margin: float = 0.0) -> bool:
    """Tell whether the rows' `errors` add up to less, by `margin` and by more than chance."""
    gains = units.sums(than - errors)
    count, chance = len(gains), np.inf
    if count > 1:
        chance = stdtrit(count - 1, _CONFIDENCE) * gains.std(ddof=1) * np.sqrt(count)
    # Heavy tails make a large gain look uncertain, so saving a third of the error always counts.
    return bool(gains.sum() > max(margin, min(chance, than.sum() / 3)))


def rough_weights(X: Array, Y: Array, units: Units, steps: int = 2) -> Array:
    """Return weights that tame wrong rows, for trials that are held before any is rejected."""
    start = units.weights * (drawing_in(X) * drawing_in(Y)) ** 2
    weights = start
    for _ in range(steps):
        sizes = row_norms(Ridge(X, weights, units.labels).best(Y).residuals)
        usual = float(np.median(sizes)) or float(sizes.max()) or 1.0
        weights = start * (usual / sizes.clip(usual)) ** 2
    return weights
