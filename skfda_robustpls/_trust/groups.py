"""The trial of rows that lie far from the trusted ones in X, and that those cannot confirm.

A fit to both must predict the members, each held out in turn. They are then kept, unless that
fit predicts the trusted rows clearly worse.
"""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array, reciprocal, row_norms
from .._numerics.distances import principal_axes
from .judge import is_clearly_lower
from .misfit import TAPER_START, misfit
from .sample import Sample

_SPLITS, _TRIMMING_STEPS = 2, 3
_LEFT = 0.6  # of its miss, if a member is explained
_SAME_WAY = 0.6  # the cosine between two directions
# No model is exact, and real data are worth a price: the trusted rows' squared error may rise by
# this share of the variation within both sets of rows.
_PRICE = 0.02


def admit(sample: Sample, trusted: Array, candidates: Array, alone: Array) -> Array:
    """Return a positive weight for each candidate that fits one model with the trusted rows.

    `alone` are the held-out residuals under a fit to the trusted rows.
    """

    def attempt(group: Array, splits: int) -> Array:
        weights, joint = _predictable(sample, trusted, group, row_norms(alone))
        if weights.any() and not _conflicts(sample, trusted, weights, alone, joint):
            return weights
        # A faulty group must not take a genuine one down with it.
        parts = _by_direction(sample.X, group) if splits and group.sum() > 1 else []
        found = [own for part in parts if (own := attempt(part, splits - 1)).any()]
        if len(found) > 1:
            return attempt(np.sum(found, axis=0) > 0, 0)
        return found[0] if found else np.zeros(len(group))

    return attempt(candidates, _SPLITS)


def _predictable(
    sample: Sample, trusted: Array, group: Array, missed: Array
) -> tuple[Array, Array]:
    """Drop members until a joint fit predicts the rest; return their weights and its residuals."""
    reach, huber = row_norms(sample.X) + row_norms(sample.y.Y), np.ones(len(group))
    for step in range(_TRIMMING_STEPS):
        # No member may outweigh the others by its distance, or by its noise.
        weights = huber * (2 * np.median(reach[group]) * reciprocal(reach)).clip(max=1) ** 2
        pilot = sample.pilot(trusted + group * weights)
        fit = pilot.best(sample.y.Y)
        # A miss that the joint fit leaves as it was is no noise of the group's own.
        explained, leverage = row_norms(fit.residuals) < _LEFT * missed, pilot.leverage(fit.choice)
        size, z = misfit(sample.y, fit.residuals, trusted, group, leverage, explained)
        fitting, noisiness = group & (z < TAPER_START), size / np.median(size[trusted])
        is_weighed = step > 0 or np.median(noisiness[group]) < 2
        is_settled = is_weighed and fitting.sum() == group.sum()
        group, huber = fitting, 1 / (noisiness / 2).clip(1) ** 2
        if is_settled or not group.any():
            break
    return group * weights, fit.residuals


def _conflicts(sample: Sample, trusted: Array, weights: Array, alone: Array, joint: Array) -> bool:
    """Whether the trusted rows are clearly predicted better without the members.

    Variation counts within each set, so a tight cluster earns nothing by lying far away.
    """
    Y, rows = sample.y.Y, np.flatnonzero(trusted)
    variation = sum(own @ row_norms(Y - own @ Y / own.sum()) ** 2 for own in (trusted, weights))
    without, together = (row_norms(residuals[rows]) ** 2 for residuals in (alone, joint))
    return is_clearly_lower(without, together, sample.units.take(rows), _PRICE * variation)


def _by_direction(X: Array, group: Array) -> list[Array]:
    """Split a group in two along the axis on which its members' directions differ most."""
    directions = X[group] * reciprocal(row_norms(X[group]))[:, None]
    centred = directions - directions.mean(axis=0)
    values, axes = principal_axes(centred)
    if not len(values):
        return []
    is_first, side = centred @ axes[:, -1] > 0, np.zeros_like(group)
    first, second = directions[is_first].sum(axis=0), directions[~is_first].sum(axis=0)
    # Halves that point the same way are one group, and must not get a second trial in pieces.
    if first @ second >= _SAME_WAY * row_norms(first) * row_norms(second):
        return []
    side[group] = is_first
    return [side, group & ~side]
