"""Penalised least squares with a row per point, from sums that are taken a few curves at a time.

A column is a feature of a curve at t, times a function of t. Products of features are summed over
the curves first, at each t, so the functions add next to nothing to the cost.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack
from scipy.sparse import csr_array

from .._numerics.arrays import Array, block_slices

# Relative to the sums of squares of the columns, this penalty keeps every system solvable.
LEAST = 1e-9
_ROUNDING = 1e-13


class Columns(NamedTuple):
    """(points, curves, features) values, each multiplied by all (points, functions) of `basis`."""

    features: Array
    basis: Array


def cross_products(groups: Sequence[Columns], weights: Array, correlation: float = 0.0) -> Array:
    """Return the sums of products of all columns under (points, curves) `weights`.

    With a `correlation` between neighbouring errors, they are first whitened by one step.
    """
    if not correlation:
        return _products(groups, weights, 0)
    diagonal, linked = _precision(weights, correlation)
    lagged = _products(groups, linked, 1)
    return _products(groups, diagonal, 0) - lagged - lagged.T


def level_products(
    members: csr_array, basis: Array, groups: Sequence[Columns], weights: Array, correlation: float
) -> Array:
    """Return the same sums for each level's curves, as (levels, functions of `basis`, columns)."""
    diagonal, linked = _precision(weights, correlation)
    every, later, earlier = slice(None), slice(1, None), slice(-1)
    bands = [(diagonal, every, every)]
    if correlation:
        bands += [(-linked, later, earlier), (-linked, earlier, later)]
    count, size = members.shape[0], basis.shape[1]
    sums = np.zeros((count, size, _slices(groups)[-1].stop))
    for (features, other), columns in zip(groups, _slices(groups), strict=True):
        for band, first, second in bands:
            by_curve = (band[..., None] * features[second]).transpose(1, 2, 0)
            by_level = (members @ by_curve.reshape(len(by_curve), -1)).reshape(-1, len(band))
            functions = (basis[first, :, None] * other[second, None]).reshape(len(band), -1)
            found = (by_level @ functions).reshape(count, -1, size, other.shape[1])
            sums[..., columns] += found.swapaxes(1, 2).reshape(count, size, -1)
    return sums


def weighed(residuals: Array, weights: Array, correlation: float) -> Array:
    """Return (points, curves) residuals as those sums count them."""
    diagonal, linked = _precision(weights, correlation)
    found = diagonal * residuals
    found[1:] -= linked * residuals[:-1]
    found[:-1] -= linked * residuals[1:]
    return found


def scores_of(groups: Sequence[Columns], residuals: Array) -> Array:
    """Return each curve's sums of the columns times its (points, curves) residuals."""
    parts = (np.tensordot(x * residuals[..., None], basis, axes=(0, 0)) for x, basis in groups)
    return np.hstack([part.reshape(len(part), -1) for part in parts])


def sums_at_points(groups: Sequence[Columns], weights: Array) -> Array:
    """Return the (points, columns) weighted sums over the curves."""
    parts = ((weights[:, None] @ x).swapaxes(1, 2) * basis[:, None] for x, basis in groups)
    return np.hstack([part.reshape(len(part), -1) for part in parts])


def fitted_values(groups: Sequence[Columns], coef: Array) -> Array:
    """Return (points, curves, fits) values for (columns, fits) coefficients."""
    total = np.zeros(1)
    for (features, basis), columns in zip(groups, _slices(groups), strict=True):
        if basis.shape[1] == 1:  # constant in t, so one product serves all points
            flat = features.reshape(-1, features.shape[2]) @ coef[columns]
            total = total + flat.reshape(*features.shape[:2], -1)
        else:
            slopes = basis @ coef[columns].reshape(features.shape[2], basis.shape[1], -1)
            total = total + features @ slopes.swapaxes(0, 1)
    return total


def solve(sums: Array, penalty: Array) -> Array:
    """Return the coefficients, given the sums of products with y as the last column."""
    return solve_for(sums, penalty, sums[:-1, -1])


def solve_for(sums: Array, penalty: Array, right: Array) -> Array:
    """Return the solutions of the same equations for other right-hand sides."""
    return cho_solve(_factor(sums[:-1, :-1] + penalty), right, check_finite=False)


def squared_error(sums: Array, coef: Array) -> float:
    """Return the weighted sum of squared residuals on the points of these sums."""
    whole = np.append(coef, -1)
    return max(float(whole @ sums @ whole), 0.0)


def floor_of(sums: Array) -> Array:
    """Return the least penalty, which keeps dependent columns solvable."""
    diagonal = sums.diagonal()[:-1]
    return LEAST * np.diag(diagonal + (diagonal.mean() if diagonal.any() else 1.0))


def lifted(systems: Array) -> Array:
    """Return one or more systems with their diagonals raised by what rounding may have taken.

    That of a heavy penalty can outweigh `floor_of` in the directions that it leaves free.
    """
    raised = systems.copy()
    np.einsum("...ii->...i", raised)[:] *= 1 + _ROUNDING
    return raised


def inverse_of(system: Array) -> Array:
    """Return the inverse of a positive definite matrix."""
    upper = np.triu(lapack.dpotri(_factor(system)[0], overwrite_c=True)[0])
    return upper + np.triu(upper, 1).T


def _factor(system: Array) -> tuple[Array, bool]:
    # The transpose is the same matrix, in the order that LAPACK takes without a copy.
    return cho_factor(lifted(system).T, overwrite_a=True, check_finite=False)


def _precision(weights: Array, correlation: float) -> tuple[Array, Array]:
    """The diagonal of each curve's inverse covariance, and minus the band beside it."""
    follows = np.vstack([np.zeros((1, weights.shape[1]), dtype=bool), weights[:-1] > 0])
    linked = (weights * follows)[1:] / (1 - correlation**2)
    diagonal = weights / (1 - correlation**2 * follows)
    diagonal[:-1] += correlation**2 * linked
    return diagonal, correlation * linked


def _slices(groups: Sequence[Columns]) -> list[slice]:
    return block_slices([group.features.shape[2] * group.basis.shape[1] for group in groups])


def _products(groups: Sequence[Columns], weights: Array, lag: int) -> Array:
    """Sums of each column at a point times each column `lag` points before."""
    slices, roots = _slices(groups), np.sqrt(weights)[..., None]
    # One array on both sides lets BLAS do half the work.
    later = [Columns(x[lag:] * roots, basis[lag:]) for x, basis in groups]
    earlier = [Columns(x[:-1] * roots, basis[:-1]) for x, basis in groups] if lag else later
    sums = np.empty((slices[-1].stop, slices[-1].stop))
    for row, rows in enumerate(slices):
        for column, columns in enumerate(slices):
            is_new = lag or column >= row
            sums[rows, columns] = (
                _between(later[row], earlier[column]) if is_new else sums[columns, rows].T
            )
    return sums


def _between(first: Columns, second: Columns) -> Array:
    (a, left), (b, right) = first, second
    if left.shape[1] == right.shape[1] == 1:
        return a.reshape(-1, a.shape[2]).T @ b.reshape(-1, b.shape[2])
    at_each = (a.swapaxes(1, 2) @ b).reshape(len(a), -1)
    functions = (left[:, :, None] * right[:, None, :]).reshape(len(a), -1)
    sums = (at_each.T @ functions).reshape(a.shape[2], b.shape[2], left.shape[1], right.shape[1])
    return sums.swapaxes(1, 2).reshape(a.shape[2] * left.shape[1], -1)
