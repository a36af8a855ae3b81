"""Admitting groups of rows that lie far from the trusted ones in X.

The trusted rows cannot confirm such a group, so it is put to a joint fit. It is admitted if that
fit predicts its members, each left out in turn, and predicts the trusted rows no worse.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, block_slices, reciprocal, row_norms
from ..distances import NEGLIGIBLE, principal_axes
from .pilot import Pilot
from .sample import Sample
from .verdict import TAPER_START, misfit

# The trusted rows' error may rise by chance: by this many standard errors, but by no more than
# this many rows' worth, which is what a few more parameters cost.
_CHANCE, _CHANCE_ROWS = 2.0, 8.0
# No model is exact, so enough rows prove some rise real. It is no conflict while it is under
# these shares of their error and of their variance.
_SLIGHT_OF_ERROR, _SLIGHT_OF_SPREAD = 0.03, 0.003
_SPLITS, _TRIMMING_STEPS = 2, 3
# With fewer columns than this, a predictor's noise cannot be told from its signal.
_MIN_COLUMNS_FOR_NOISE = 8


def admit(sample: Sample, trusted: Array, candidates: Array, residuals: Array) -> Array:
    """Return the mask of the candidates that fit one model with the trusted rows.

    `residuals` are the held-out ones of a fit to the trusted rows alone.
    """

    def attempt(group: Array, splits: int) -> Array:
        members, joint = _fitting_members(sample, trusted, group)
        if not members.any() or _conflicts(sample, trusted, members, residuals, joint):
            members = np.zeros_like(group)
            if splits and group.sum() > 1:
                # A faulty group must not take a genuine one down with it.
                for part in _by_direction(sample.X, group):
                    members |= attempt(part, splits - 1)
                if members.any():
                    members = attempt(members, 0)
        return members

    return attempt(candidates, _SPLITS)


def _fitting_members(sample: Sample, trusted: Array, group: Array) -> tuple[Array, Array]:
    """Drop members until a joint fit predicts all the rest; return them and its residuals."""
    reach = row_norms(sample.X) + row_norms(sample.Y)
    huber = np.ones(len(group))
    for step in range(_TRIMMING_STEPS):
        # No member may outweigh the others by its distance, or by its noise.
        pull = (2 * np.median(reach[group]) * reciprocal(reach)).clip(max=1) ** 2
        residuals, leverage = Pilot(sample, trusted + group * pull * huber).held_out()
        size, z = misfit(sample, residuals, leverage * group, trusted, trusted | group)
        fitting, noisiness = group & (z < TAPER_START), size / np.median(size[trusted])
        is_weighed = step > 0 or np.median(noisiness[group]) < 2
        if not fitting.any() or (is_weighed and fitting.sum() == group.sum()):
            break
        group, huber = fitting, 1 / (noisiness / 2).clip(1) ** 2
    return fitting, residuals


def _conflicts(sample: Sample, trusted: Array, members: Array, alone: Array, joint: Array) -> bool:
    """Tell whether the trusted rows pay more for the members than chance and noise explain."""
    before, after = row_norms(alone) ** 2, row_norms(joint) ** 2
    harm = (after - before)[trusted]
    gain = (1 - after[members].sum() * reciprocal(before[members].sum())).clip(0)
    cross = 2 * np.sum(alone * (joint - alone), axis=1)[trusted]
    chance = (
        gain * min(_CHANCE * row_norms(cross), _CHANCE_ROWS * before[trusted].mean()) / len(harm)
    )
    spread = sample.Y[trusted].var(axis=0).sum()
    slight = gain * min(_SLIGHT_OF_ERROR * before[trusted].mean(), _SLIGHT_OF_SPREAD * spread)
    noise = _noise_let_through(sample, trusted, members, alone)
    return bool(harm.mean() > max(chance, slight) + noise + NEGLIGIBLE**2)


def _noise_let_through(sample: Sample, trusted: Array, members: Array, residuals: Array) -> float:
    """The error that any fit which follows the members lets through from the noise in X.

    Where the trusted rows vary by noise alone, they seem to show that there is no slope. That is
    no evidence against a group, as long as its own responses have moved.
    """
    x, missed = sample.X[members], residuals[members]
    moved = row_norms(sample.Y[members] - sample.Y[trusted].mean(axis=0))
    missed = missed * (moved * reciprocal(row_norms(missed))).clip(max=1)[:, None]
    values, axes = principal_axes(x)
    slopes = axes / (values + 0.02 * values.sum()) @ ((x @ axes).T @ missed)
    total = 0.0
    for block in block_slices(sample.sizes):
        part = sample.X[trusted, block]
        if part.shape[1] >= _MIN_COLUMNS_FOR_NOISE:
            variances = np.linalg.svd(part - part.mean(axis=0), compute_uv=False) ** 2
            total += np.median(variances) / max(part.shape) * np.sum(slopes[block] ** 2)
    return 3 * total


def _by_direction(X: Array, group: Array) -> list[Array]:
    """Split a group in two along the axis on which its members' directions differ most."""
    directions = X[group] * reciprocal(row_norms(X[group]))[:, None]
    centred = directions - directions.mean(axis=0)
    values, axes = principal_axes(centred)
    # Members that all point one way are one group.
    if not len(values) or row_norms(centred).max() < 0.5:
        return []
    side = np.zeros_like(group)
    side[group] = centred @ axes[:, -1] > 0
    return [side, group & ~side]
