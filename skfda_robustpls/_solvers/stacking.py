"""Stacking (Breiman, 1996): the non-negative shares of models that predict held-out rows best."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import lsq_linear

from .._numerics.arrays import Array, row_chunks
from .._numerics.folds import Fold
from .._numerics.units import Units

# Noisy errors would give all to the luckiest member, so shares are drawn towards being equal, by
# this multiple of the squared relative standard error.
_EQUALISING = 10.0
# A member that gets less than this, beside the largest, is not worth its cost.
_LEAST_SHARE = 0.05


def stack(
    predicted: Sequence[Array],
    Y: Array,
    seen: Array,
    weights: Array,
    units: Units,
    folds: list[Fold],
    in_order: bool = False,
) -> tuple[Array, Array]:
    """Return the members' shares, and each fold's average under those that the others would give.

    The first member is the simplest, and stands alone if the average is worse; but not for rows
    `in_order`, as a few stretches of time differ too much to show that.
    """
    tested = np.concatenate([test for _, test in folds])
    products = np.zeros((len(Y), len(predicted), len(predicted)))
    for chunk in row_chunks(len(tested), len(predicted) * Y.shape[1]):
        rows = tested[chunk]
        residuals = np.stack([(Y[rows] - each[rows]) * seen[rows] for each in predicted], axis=1)
        products[rows] = residuals @ residuals.swapaxes(1, 2)
    products *= weights[:, None, None]

    def shares_from(rows: Array) -> Array:
        return _best_shares(units.take(rows).sums(products[rows]))

    shares, average = shares_from(tested), np.zeros_like(Y)
    by_row = np.tile(shares, (len(Y), 1))
    for _, test in folds:
        if weights[others := np.setdiff1d(tested, test)].any():
            by_row[test] = shares_from(others)
    error = np.einsum("na,nab,nb->", by_row, products, by_row)
    if not in_order and error > products[:, 0, 0].sum():
        shares = by_row[:] = np.eye(len(shares))[0]
    for share, values in zip(by_row.T, predicted, strict=True):
        average += share[:, None] * values
    shares *= shares >= _LEAST_SHARE * shares.max()
    return shares / shares.sum(), average


def _best_shares(products: Array) -> Array:
    """Return the shares with the least error, from (units, members, members) residual products."""
    total, identity = products.sum(axis=0), np.eye(products.shape[1])
    best = total.diagonal().argmin()
    least = total[best, best]
    if least <= 0:
        return identity[best]
    variance = len(products) * np.var(products[:, best, best] / least)
    ridged = total / least + identity * (_EQUALISING * variance + 1e-12 * total.max() / least)
    # The least of s'Gs over shares s is, up to a factor, the least of |L's - L⁻¹1| over s >= 0.
    root = np.linalg.cholesky(ridged)
    # SciPy 1.13's `nnls` gives up on some of these problems.
    target = np.linalg.solve(root, np.ones(len(total)))
    shares = lsq_linear(root.T, target, (0, np.inf), method="bvls").x
    return shares / shares.sum()
