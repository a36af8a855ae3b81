"""Keeping curves in a basis between a floor and a cap."""

from __future__ import annotations

import warnings

import numpy as np
from scipy.optimize import lsq_linear, nnls
from skfda.representation.basis import Basis

from .._numerics.arrays import Array
from .bases import design, domain_of, orthonormal_functions

# The limits hold at so many points, which leaves a curve next to no room to pass them in between.
_LEAST_STEPS, _STEPS_PER_FUNCTION = 1000, 20
_SLACK = 1e-4  # as a share of the band's mean width


def bounded(basis: Basis, coefficients: Array, floor: Array, cap: Array) -> Array:
    """Return the coefficients of the nearest curves within the limits.

    A limit is a number, or has a row per curve and a column for each of `_points`.
    """
    if np.isinf(floor).all() and np.isinf(cap).all():
        return coefficients
    at, functions = design(basis, _points(basis)), orthonormal_functions(basis, symmetric=False)
    sides, found = np.vstack([at @ functions, -(at @ functions)]), coefficients.copy()
    floor, cap = (np.broadcast_to(limit, (len(found), at.shape[0])) for limit in (floor, cap))
    for row, curve in enumerate(coefficients):
        values = at @ curve
        # Limits that meet, as a band's bounds may, must not exclude each other by rounding.
        excess = np.r_[floor[row] - values, values - cap[row]] - 1e-12 * np.abs(values).max()
        if excess.max() > 0:
            found[row] += functions @ _least_move(sides, excess)
    return found


def bounded_band(basis: Basis, coefficients: Array, values: Array, limits: Array) -> Array:
    """Return the same for lower and upper bounds, which stand for `values` on an even grid."""
    if np.isinf(limits).all():
        return coefficients
    (floor, cap), points = limits, _points(basis)
    lower, upper = values[
        ..., np.linspace(0, values.shape[-1] - 1, len(points)).round().astype(int)
    ]
    # A bound that has reached its limit keeps close to it, or it would miss the curves that do.
    slack = _SLACK * (upper - lower).mean(axis=1, keepdims=True)
    high = bounded(basis, coefficients[1], np.where(upper >= cap, cap - slack, floor + slack), cap)
    top = np.minimum(
        (design(basis, points) @ high.T).T, np.where(lower <= floor, floor + slack, cap)
    )
    return np.stack([bounded(basis, coefficients[0], floor, top), high])


def bounded_rising(basis: Basis, coefficients: Array, floor: Array, cap: Array) -> Array:
    """Return the same for a stack of sets of curves, each of which is a floor to the next."""
    at, found = design(basis, _points(basis)), []
    for each in coefficients:
        found.append(bounded(basis, each, floor, cap))
        floor = (at @ found[-1].T).T.clip(max=cap)
    return np.array(found)


def _points(basis: Basis) -> Array:
    steps = _LEAST_STEPS * int(np.ceil(_STEPS_PER_FUNCTION * basis.n_basis / _LEAST_STEPS))
    return np.linspace(*domain_of(basis), steps + 1)


def _least_move(sides: Array, excess: Array) -> Array:
    """The shortest x with `sides` @ x >= `excess`, by Lawson and Hanson's least distance method."""
    unit, is_limit = excess.max(), np.isfinite(excess)
    matrix = np.vstack([sides[is_limit].T, excess[is_limit] / unit])
    target = np.r_[np.zeros(sides.shape[1]), 1.0]
    residual = matrix @ _nonnegative_fit(matrix, target) - target
    if -residual[-1] > 1e-12:
        return -unit * residual[:-1] / residual[-1]
    warnings.warn(
        "y_range: y's basis has no curve within these limits, so they do not hold. Fit to "
        "y.to_grid() instead.",
        UserWarning,
        stacklevel=2,
    )
    return np.zeros(sides.shape[1])


def _nonnegative_fit(matrix: Array, target: Array) -> Array:
    try:
        return nnls(matrix, target)[0]
    except RuntimeError:
        # SciPy 1.13's solver can cycle among nearly equal constraints. This one is slower.
        return lsq_linear(matrix, target, (0, np.inf), method="bvls", tol=1e-14).x
