"""Admitting groups of rows that lie far from the trusted ones in X.

The trusted rows cannot confirm such a group, so it is put to a joint fit. It is admitted if that
fit predicts its members, each left out in turn, and predicts the trusted rows no worse.
"""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array, reciprocal, row_norms
from .._numerics.distances import principal_axes
from .conflict import Alone, conflicts
from .misfit import TAPER_START, imbalances, misfit
from .pilot import Pilot
from .sample import Sample

_SPLITS, _TRIMMING_STEPS = 2, 3
_SAME_WAY = 0.6  # the cosine between two directions
# A member is confirmed if the joint fit leaves at most this share of its miss. A confirmed group
# may be noisier than the rest, but an unconfirmed member is held to a stricter z-score, and its
# response must have moved somewhat with X.
_EXPLAINED, _UNCONFIRMED_RESIDUAL, _UNCONFIRMED_IMBALANCE = 0.6, 2.5, 5.0


def admit(sample: Sample, trusted: Array, candidates: Array, alone: Alone) -> Array:
    """Return a positive weight for each candidate that fits one model with the trusted rows.

    `trusted` holds their weights, and 0 for other rows.
    """
    missed = row_norms(alone.residuals)

    def attempt(group: Array, splits: int) -> Array:
        weights, joint = _fitting_members(sample, trusted, group, missed)
        if weights.any() and not conflicts(sample, trusted > 0, weights > 0, alone, joint):
            return weights
        # A faulty group must not take a genuine one down with it.
        parts = _by_direction(sample.X, group) if splits and group.sum() > 1 else []
        weights = sum((attempt(part, splits - 1) for part in parts), np.zeros(len(group)))
        return attempt(weights > 0, 0) if weights.any() else weights

    return attempt(candidates, _SPLITS)


def _fitting_members(
    sample: Sample, trusted: Array, group: Array, missed: Array
) -> tuple[Array, Array]:
    """Drop members until a joint fit predicts the rest; return their weights and its residuals."""
    reach, known = row_norms(sample.X) + row_norms(sample.Y), trusted > 0
    huber = np.ones(len(group))
    is_balanced = imbalances(sample, known, known) < _UNCONFIRMED_IMBALANCE
    for step in range(_TRIMMING_STEPS):
        # No member may outweigh the others by its distance, or by its noise.
        pull = (2 * np.median(reach[group]) * reciprocal(reach)).clip(max=1) ** 2
        residuals, leverage = Pilot(sample, trusted + group * pull * huber).held_out()
        explained = row_norms(residuals) < _EXPLAINED * missed
        noisier = group & (explained[group].mean() > 0.5)
        size, z = misfit(sample, residuals, leverage * group, known, known | group, noisier)
        fitting = group & np.where(
            explained, z < TAPER_START, (z < _UNCONFIRMED_RESIDUAL) & is_balanced
        )
        noisiness = size / np.median(size[known])
        is_weighed = step > 0 or np.median(noisiness[group]) < 2
        is_settled = is_weighed and fitting.sum() == group.sum()
        group, huber = fitting, 1 / (noisiness / 2).clip(1) ** 2
        if is_settled or not group.any():
            break
    return group * pull * huber, residuals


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
