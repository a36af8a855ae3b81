"""Integrals of basis functions, by Gauss-Legendre quadrature.

scikit-fda's own Gram matrices take seconds for large B-spline bases and are wrong with
repeated knots. Unless a function says otherwise, integrals here are means over the domain, so
the unit of time drops out.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from skfda.misc.operators import Identity, LinearDifferentialOperator
from skfda.misc.regularization import L2Regularization
from skfda.representation import FDataBasis, FDataGrid
from skfda.representation.basis import (
    Basis,
    BSplineBasis,
    CustomBasis,
    FourierBasis,
    VectorValuedBasis,
)

from .._core.arrays import Array
from .variables import Interval

_gauss_legendre = cache(np.polynomial.legendre.leggauss)


def domain_of(basis: Basis) -> Interval:
    """Return the ends of the basis's domain."""
    low, high = basis.domain_range[0]
    return float(low), float(high)


def scalar_bases(basis: Basis) -> list[Basis]:
    """Return the basis of each coordinate."""
    return list(basis.basis_list) if isinstance(basis, VectorValuedBasis) else [basis]


def spline_design(breaks: Array, order: int, points: Array, derivative: int = 0) -> Array:
    """Return B-splines, or a derivative of them, at the points: (*points.shape, functions)."""
    knots = np.concatenate([[breaks[0]] * (order - 1), breaks, [breaks[-1]] * (order - 1)])
    splines = BSpline.construct_fast(knots, np.eye(len(knots) - order), order - 1)
    return splines(points, nu=derivative)


def design(basis: Basis, points: Array) -> Array:
    """Return the basis functions at the points: (*points.shape, functions)."""
    if isinstance(basis, BSplineBasis):
        return spline_design(np.array(basis.knots, dtype=float), basis.order, points)
    return np.asarray(basis(points.ravel()))[..., 0].T.reshape(*points.shape, -1)


def quadrature(*bases: Basis) -> tuple[Array, Array]:
    """Return nodes, and weights that sum to 1, for products of functions of these bases."""
    low, high = domain_of(bases[0])
    pieces = [_smooth_pieces(basis) for basis in bases]
    breaks = np.unique(np.concatenate([[low, high], *(b for b, _ in pieces)]).clip(low, high))
    nodes, weights = _gauss_legendre(max(count for _, count in pieces))
    halves = np.diff(breaks)[:, None] / 2
    points = breaks[:-1, None] + halves * (nodes + 1)
    return points.ravel(), (halves * weights).ravel() / (high - low)


def mean_products(first: Basis, second: Basis) -> Array:
    """Return the mean over the domain of each function of `first` times each of `second`."""
    nodes, weights = quadrature(first, second)
    return design(first, nodes).T * weights @ design(second, nodes)


def orthonormal_functions(basis: Basis) -> Array:
    """Return, as columns, the coefficients of orthonormal functions with the basis's span.

    This is the inverse square root of the Gram matrix. A basis too close to dependent for that
    gets only the directions that can be told apart.
    """
    nodes, weights = quadrature(basis)
    root = design(basis, nodes) * np.sqrt(weights)[:, None]
    _, values, axes = np.linalg.svd(root, full_matrices=False)
    if len(values) == basis.n_basis and values[-1] > 1e-6 * values[0]:
        return axes.T / values @ axes
    norms = np.linalg.norm(root, axis=0)
    norms[norms == 0] = 1
    _, values, axes = np.linalg.svd(root / norms, full_matrices=False)
    kept = values > 1e-13 * values[0]
    return axes[kept].T / values[kept] / norms[:, None]


def curvature_root(basis: Basis) -> Array:
    """Return R such that R'R holds the products of second derivatives, on a unit domain."""
    low, high = domain_of(basis)
    nodes, weights = quadrature(basis)
    if isinstance(basis, BSplineBasis) and basis.order > 2:
        second = spline_design(np.array(basis.knots, dtype=float), basis.order, nodes, 2)
    elif isinstance(basis, FourierBasis):
        second = basis.derivative(order=2)(nodes)[..., 0].T
    else:
        steps = max(20, 2 * basis.n_basis)
        values = design(basis, np.linspace(low, high, steps + 1))
        return np.diff(values, 2, axis=0) * steps**1.5
    return second * (high - low) ** 2 * np.sqrt(weights)[:, None]


def penalty_matrix(basis: Basis, regularization: L2Regularization[Any]) -> Array:
    """Return the regularization's matrix as scikit-fda defines it, in the data's units."""
    low, high = domain_of(basis)
    operator, factor = regularization.linear_operator, regularization.regularization_parameter
    if operator is None or isinstance(operator, Identity):
        return factor * (high - low) * mean_products(basis, basis)
    if isinstance(basis, BSplineBasis) and isinstance(operator, LinearDifferentialOperator):
        constants = operator.constant_weights()
        if constants is not None:
            nodes, weights = quadrature(basis)
            breaks = np.array(basis.knots, dtype=float)
            applied = sum(
                constant * spline_design(breaks, basis.order, nodes, order)
                for order, constant in enumerate(constants[: basis.order])
            )
            return factor * (high - low) * (np.transpose(applied) * weights @ applied)
    return np.asarray(regularization.penalty_matrix(basis))


def _smooth_pieces(basis: Basis) -> tuple[Array, int]:
    """Points between which the functions are smooth, and the nodes that a piece needs."""
    if isinstance(basis, BSplineBasis):
        return np.array(basis.knots, dtype=float), basis.order
    if isinstance(basis, CustomBasis) and isinstance(basis.fdata, FDataBasis):
        return _smooth_pieces(basis.fdata.basis)
    if isinstance(basis, CustomBasis) and isinstance(basis.fdata, FDataGrid):
        return np.asarray(basis.fdata.grid_points[0], dtype=float), 4
    low, high = domain_of(basis)
    cycles = max(1.0, (high - low) / basis.period) if isinstance(basis, FourierBasis) else 1.0
    return np.linspace(low, high, int(min(basis.n_basis * cycles, 2000)) + 10), 10
