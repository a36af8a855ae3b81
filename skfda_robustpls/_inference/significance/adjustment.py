"""Taking out of any columns what the predictors that are not under test explain."""

from __future__ import annotations

import numpy as np

from ..._numerics.arrays import Array, row_norms
from ..._numerics.ridge import Ridge

_RIDGES = np.logspace(-12, 2, 57)
# What a ridge leaves of the others' effect would pass for an effect of a correlated predictor,
# so the one used is this much smaller than the one that predicts best.
_UNDERSMOOTHING = 0.1
_ROUNDING = 1e-12
_HUBER_STEPS = 3


def adjustment(others: Array, Y: Array, weights: Array, groups: Array | None = None) -> Ridge:
    """Return the regression on `others` under the one ridge that suits Y."""
    return Ridge(others, weights, groups, _RIDGES).by_gcv(Y, _UNDERSMOOTHING)


def huber_adjustment(others: Array, Y: Array, groups: Array | None = None) -> tuple[Ridge, Array]:
    """Return it with its row weights, under which the larger half of the residuals pull alike."""
    weights, winsorised = np.ones(len(Y)), Y
    for _ in range(_HUBER_STEPS):
        fit = adjustment(others, winsorised, weights)
        sizes = row_norms(fit.held_out(Y)[0])
        # Where most rows fit exactly, the others are all that there is to test.
        usual = np.median(sizes[sizes >= _ROUNDING * sizes.max()])
        weights = np.divide(usual, sizes, out=np.ones_like(sizes), where=sizes > usual)
        # Even under its weight, a wild row would make GCV choose too large a ridge.
        winsorised = Y - (1 - weights[:, None]) * fit.residuals(Y)[0]
    return adjustment(others, winsorised, weights, groups), weights


def variance_ratio(others: Array, Y: Array, groups: Array) -> float:
    """Return the variance of the noise that a group shares, over that of the rest.

    It comes from a one-way analysis of variance of the held-out residuals.
    """
    residuals = adjustment(others, Y, np.ones(len(Y)), groups).held_out(Y)[0]
    means, n_groups = _group_means(residuals, groups), groups.max() + 1
    between = np.sum(means**2) * (len(Y) - n_groups)
    within = np.sum((residuals - means) ** 2) * n_groups
    if between <= within:
        return 0.0
    return float((between / max(within, _ROUNDING * between) - 1) * n_groups / len(Y))


def quasi_demeaned(rows: Array, groups: Array, ratio: float) -> Array:
    """Take out as much of each group's mean as decorrelates noise of this `variance_ratio`."""
    shares = 1 - 1 / np.sqrt(1 + np.bincount(groups) * ratio)
    centred = rows - rows.mean(axis=0)
    return centred - shares[groups, None] * _group_means(centred, groups)


def _group_means(rows: Array, groups: Array) -> Array:
    sums = np.zeros((groups.max() + 1, rows.shape[1]))
    np.add.at(sums, groups, rows)
    return (sums / np.bincount(groups)[:, None])[groups]
