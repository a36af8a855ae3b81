"""Integrals of basis functions, by Gauss-Legendre quadrature.

scikit-fda's own Gram matrices take seconds for large B-spline bases and are wrong with
repeated knots. Unless a function says otherwise, integrals here are means over the domain, so
the unit of time drops out.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import lapack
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

from .._numerics.arrays import Array, inverse_root, row_chunks
from .domains import Interval

# Functions at points, to be multiplied with `@`: an array, or a sparse one for many B-splines.
Design = Any

# Below this many entries, a sparse matrix costs more to build than it saves.
_MAX_DENSE_DESIGN = 50_000
_WELL_CONDITIONED_ORDER = 6
# Past this, rounding in the roughest direction would reach the smoothest, whose value is 500.
_MAX_SQUARED_CURVATURE = 1e16

_gauss_legendre = cache(np.polynomial.legendre.leggauss)


def domain_of(basis: Basis) -> Interval:
    """Return the ends of the basis's domain."""
    low, high = basis.domain_range[0]
    return float(low), float(high)


def scalar_bases(basis: Basis) -> list[Basis]:
    """Return the basis of each coordinate."""
    return list(basis.basis_list) if isinstance(basis, VectorValuedBasis) else [basis]


def spline_design(breaks: Array, order: int, points: Array, derivative: int = 0) -> Design:
    """Return B-splines, or a derivative of them, at the points: (points, functions)."""
    knots = np.concatenate([[breaks[0]] * (order - 1), breaks, [breaks[-1]] * (order - 1)])
    count = len(knots) - order
    if len(points) * count <= _MAX_DENSE_DESIGN:
        return BSpline.construct_fast(knots, np.eye(count), order - 1)(points, nu=derivative)
    # Splines that are `order` apart never overlap, so each such set is evaluated as one sum.
    sums = BSpline.construct_fast(knots, np.eye(order)[np.arange(count) % order], order - 1)
    first = (np.searchsorted(breaks, points, side="right") - 1).clip(0, count - order)
    which = first[:, None] + np.arange(order)
    values = np.take_along_axis(sums(points, nu=derivative), which % order, axis=1)
    starts = np.arange(len(points) + 1) * order
    return sparse.csr_array((values.ravel(), which.ravel(), starts), (len(points), count))


def design(basis: Basis, points: Array) -> Design:
    """Return the basis functions at the points: (points, functions)."""
    if isinstance(basis, BSplineBasis):
        return spline_design(np.array(basis.knots, dtype=float), basis.order, points)
    if not len(points):
        return np.zeros((0, basis.n_basis))
    return np.asarray(basis(points))[..., 0].T


def dense(matrix: Design) -> Array:
    """Return a design, or a product of designs, as an array."""
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def quadrature(*bases: Basis) -> tuple[Array, Array]:
    """Return nodes, and weights that sum to 1, for products of functions on the first's domain."""
    low, high = domain_of(bases[0])
    pieces = [_smooth_pieces(basis) for basis in bases]
    breaks = np.unique(np.concatenate([[low, high], *(b for b, _ in pieces)]).clip(low, high))
    nodes, weights = _gauss_legendre(max(count for _, count in pieces))
    halves = np.diff(breaks)[:, None] / 2
    points = breaks[:-1, None] + halves * (nodes + 1)
    return points.ravel(), (halves * weights).ravel() / (high - low)


def mean_products(first: Basis, second: Basis) -> Array:
    """Return the mean over `first`'s domain of each of its functions times each of `second`."""
    nodes, weights = quadrature(first, second)
    inside, total = nodes.clip(*domain_of(second)), np.zeros((first.n_basis, second.n_basis))
    width = sum(b.order if isinstance(b, BSplineBasis) else b.n_basis for b in (first, second))
    for part in row_chunks(len(nodes), width):
        weighted = design(first, nodes[part]) * weights[part, None]
        total += dense(weighted.T @ design(second, inside[part]))
    return total


def orthonormal_functions(basis: Basis, symmetric: bool = True) -> Array:
    """Return, as columns, the coefficients of orthonormal functions with the basis's span.

    This is the inverse square root of the Gram matrix, or a cheaper root if it need not be
    `symmetric`. A basis too close to dependent gets only the directions that can be told apart.
    """
    # B-splines of low order are far from dependent, so their Gram matrix loses no digits.
    if isinstance(basis, BSplineBasis) and basis.order <= _WELL_CONDITIONED_ORDER:
        gram = mean_products(basis, basis)
        if gram.diagonal().min() > 1e-6 * gram.diagonal().max():
            if not symmetric:
                return inverse_root(gram)
            values, axes = np.linalg.eigh(gram)
            return axes / np.sqrt(values) @ axes.T
    nodes, weights = quadrature(basis)
    root = dense(design(basis, nodes)) * np.sqrt(weights)[:, None]
    _, values, axes = np.linalg.svd(root, full_matrices=False)
    if len(values) == basis.n_basis and values[-1] > 1e-6 * values[0]:
        return axes.T / values @ axes
    norms = np.linalg.norm(root, axis=0)
    norms[norms == 0] = 1
    _, values, axes = np.linalg.svd(root / norms, full_matrices=False)
    kept = values > 1e-13 * values[0]
    return axes[kept].T / values[kept] / norms[:, None]


def is_positive_definite(matrix: Array) -> bool:
    """Tell whether all eigenvalues of a symmetric matrix are positive."""
    return bool(lapack.dpotrf(matrix)[1] == 0)


def curvature_root(basis: Basis) -> Design:
    """Return R such that R'R holds the products of second derivatives, on a unit domain."""
    low, high = domain_of(basis)
    nodes, weights = quadrature(basis)
    if isinstance(basis, BSplineBasis) and basis.order > 2:
        second = spline_design(np.array(basis.knots, dtype=float), basis.order, nodes, 2)
    elif isinstance(basis, FourierBasis):
        second = basis.derivative(order=2)(nodes)[..., 0].T
    else:
        steps = max(20, 2 * basis.n_basis)
        values = dense(design(basis, np.linspace(low, high, steps + 1)))
        return np.diff(values, 2, axis=0) * steps**1.5
    return second * ((high - low) ** 2 * np.sqrt(weights)[:, None])


def curvature_axes(basis: Basis, functions: Array) -> tuple[Array, Array]:
    """Return the eigenvalues, rising, and vectors of the curvature of orthonormal functions."""
    root = curvature_root(basis)
    values, axes = np.linalg.eigh(functions.T @ ((root.T @ root) @ functions))
    if values[-1] < _MAX_SQUARED_CURVATURE:
        return np.where(values > 1e-15 * values[-1], values, 0), axes
    padded = np.vstack([root @ functions, np.zeros_like(axes)])
    _, values, axes = np.linalg.svd(np.linalg.qr(padded, mode="r"))
    return values[::-1] ** 2, axes[::-1].T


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
            applied: Design = sum(
                constant * spline_design(breaks, basis.order, nodes, order)
                for order, constant in enumerate(constants[: basis.order])
            )
            return factor * (high - low) * dense((applied * weights[:, None]).T @ applied)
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
