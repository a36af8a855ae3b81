"""Telling good leverage points from bad ones (Rousseeuw and van Zomeren, 1990).

The trusted rows cannot predict a row that lies far from them in X, right or wrong. So far rows are
fitted together with them. Those that this joint fit predicts, each held out in turn, are kept,
unless it predicts the trusted rows clearly worse.
"""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array, median, reciprocal, row_norms
from .._numerics.comparison import is_clearly_lower
from .._numerics.distances import NEGLIGIBLE, Ellipsoid, principal_axes
from .residual_distances import TAPER_START, residual_distances
from .sample import Sample
from .trimming import X_SHRINKAGE

_SPLITS, _TRIMMING_STEPS = 2, 3
_SAME_WAY = 0.6  # the cosine between two directions
# No model is exact, and real data are worth a price. The trusted rows' squared error may rise by
# a share of itself, or of y's variation: the larger for responses of a new kind, else the smaller.
_OF_ERROR, _OF_VARIATION = 0.1, 0.02


def good_leverage_weights(
    sample: Sample, trusted: Array, far: Array, coded: Array, alone: Array
) -> Array:
    """Return a positive weight for each far row that fits one model with the trusted rows.

    `alone` are the held-out residuals under a fit to the trusted rows, and `coded` marks the
    rows with a missing-value code.
    """
    units, without = sample.units.take(np.flatnonzero(trusted)), row_norms(alone[trusted]) ** 2
    Y, known = sample.y.Y, sample.y.Y[trusted]
    in_y = Ellipsoid.around(known, X_SHRINKAGE, NEGLIGIBLE).distances(Y, trusted)
    is_new = in_y > in_y[trusted].max()
    prices = _OF_ERROR * without.sum(), _OF_VARIATION * len(known) * known.var(axis=0).sum()

    def attempt(group: Array, splits: int) -> Array:
        weights, joint = _predictable(sample, trusted, group)
        price = max(prices) if weights @ is_new > weights.sum() / 2 else min(prices)
        together = row_norms(joint[trusted]) ** 2
        if weights.any() and not is_clearly_lower(without, together, units, price):
            return weights
        # A faulty group must not take a genuine one down with it.
        parts = _by_direction(sample.X, group) if splits and group.sum() > 1 else []
        found = [kept for part in parts if (kept := attempt(part, splits - 1)).any()]
        if len(found) > 1:
            return attempt(np.sum(found, axis=0) > 0, 0)
        return found[0] if found else np.zeros(len(group))

    # A code in X is real only if y follows it, as when a plant is switched off.
    far = far & (is_new | ~coded)
    return attempt(far, _SPLITS) if far.any() else np.zeros(len(far))


def _predictable(sample: Sample, trusted: Array, group: Array) -> tuple[Array, Array]:
    """Drop members until a joint fit predicts the rest; return their weights and its residuals."""
    reach, huber = row_norms(sample.X) + row_norms(sample.y.Y), np.ones(len(group))
    for step in range(_TRIMMING_STEPS):
        # No member may outweigh the others by its distance, or by its noise.
        weights = huber * (2 * median(reach[group]) * reciprocal(reach)).clip(max=1) ** 2
        pilot = sample.pilot(trusted + group * weights)
        fit = pilot.best(sample.y.Y)
        leverage = pilot.leverage(fit.choice)
        size, z = residual_distances(sample.y, fit.residuals, trusted, group, leverage)
        fitting, noisiness = group & (z < TAPER_START), size / median(size[trusted])
        is_weighed = step > 0 or median(noisiness[group]) < 2
        is_settled = is_weighed and fitting.sum() == group.sum()
        group, huber = fitting, 1 / (noisiness / 2).clip(1) ** 2
        if is_settled or not group.any():
            break
    return group * weights, fit.residuals


def _by_direction(X: Array, group: Array) -> list[Array]:
    """Split a group in two along the axis on which its members' directions differ most."""
    directions = X[group] * reciprocal(row_norms(X[group]))[:, None]
    centred = directions - directions.mean(axis=0)
    values, axes = principal_axes(centred)
    if not len(values):
        return []
    is_first, side = centred @ axes[:, -1] > 0, np.zeros_like(group)
    first, second = directions[is_first].sum(axis=0), directions[~is_first].sum(axis=0)
    # Halves that point the same way are one group, and must not get a second chance in pieces.
    if first @ second >= _SAME_WAY * row_norms(first) * row_norms(second):
        return []
    side[group] = is_first
    return [side, group & ~side]
