"""Choosing each variable's basis, penalty and gap filling from the training data."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from skfda.misc.regularization import L2Regularization
from skfda.representation.basis import Basis, BSplineBasis, MonomialBasis

from .._core.arrays import Array, subsample
from .bases import curvature_root, domain_of, orthonormal_functions, penalty_matrix
from .blocks import IRREGULAR_OVERHANG, Block, least_singular_value, same_domain
from .gaps import Prior, prior_of_complete, prior_of_incomplete
from .splines import SplineFamily
from .variables import Interval, Variable

MAX_COORDINATES = {"X": 20_000, "Y": 1000}
MAX_BASIS_FUNCTIONS = 1000
_MAX_PRIOR_CURVES, _MAX_PRIOR_FLOATS = 500, 10_000_000
_UNDETERMINED = 1e-4

# Variables on the same points share the work of placing knots.
_Families = dict[tuple[bytes, Interval], SplineFamily]


def choose_blocks(
    variables: Sequence[Variable], side: str, weight_basis: Any, regularization: Any
) -> list[Block]:
    """Return a block per variable. `side` is "X" or "Y", as in the arguments' names."""
    _check_regularization(regularization, f"regularization_{side}")
    argument = f"weight_basis_{side}"
    requests = basis_per_variable(variables, weight_basis, argument)
    tuned = isinstance(regularization, str)
    families: _Families = {}
    bases, total = [], 0
    for variable, request in zip(variables, requests, strict=True):
        basis = None
        if variable.is_curve:
            basis = _choose_basis(variable, request, side, tuned, families)
        bases.append(basis)
        total += basis.n_basis if basis else len(_levels(variable) or variable.values.T)
        if total > MAX_COORDINATES[side]:
            raise ValueError(
                f"{variable.source} brings {'X' if side == 'X' else 'y'} to {total} coordinates "
                f"(basis functions, columns and categories); the limit is "
                f"{MAX_COORDINATES[side]}. Use fewer, or curves with a smaller {argument}."
            )
    return [
        _curve_block(variable, basis, regularization, argument) if basis else _plain_block(variable)
        for variable, basis in zip(variables, bases, strict=True)
    ]


def _levels(variable: Variable) -> list[Any] | None:
    if variable.kind != "categories":
        return None
    return sorted(pd.unique(variable.values[:, 0]).tolist(), key=str)


def _plain_block(variable: Variable) -> Block:
    levels = _levels(variable)
    if levels and len(levels) == len(variable.values):
        raise ValueError(
            f"{variable.source} has a different category for every sample, so it predicts "
            "nothing. If it names the samples, make it the index."
        )
    size = len(levels or variable.values.T)
    return Block(variable.name, size, levels, penalty=np.zeros(size))


def _check_regularization(regularization: Any, argument: str) -> None:
    if isinstance(regularization, L2Regularization):
        if not 0 <= regularization.regularization_parameter < np.inf:
            raise ValueError(f"{argument} must have a finite regularization_parameter >= 0.")
    elif regularization is not None and not (
        isinstance(regularization, str) and regularization == "auto"
    ):
        raise ValueError(
            f"{argument} must be 'auto', None or an L2Regularization, not {regularization!r}."
        )


def basis_per_variable(variables: Sequence[Variable], request: Any, argument: str) -> list[Any]:
    curves = [variable.is_curve for variable in variables]
    if not isinstance(request, list | tuple):
        if request is not None and not any(curves):
            raise ValueError(f"{argument} is given, but those data hold no curves. Pass None.")
        return [request] * len(variables)
    if len(request) == len(variables):
        return list(request)
    if len(request) != sum(curves):
        raise ValueError(
            f"{argument} has {len(request)} entries for {len(variables)} variables. "
            "Give one entry for each, or a single basis for all."
        )
    remaining = iter(request)
    return [next(remaining) if is_curve else None for is_curve in curves]


def _choose_basis(
    variable: Variable, request: Any, side: str, tuned: bool, families: _Families
) -> Basis:
    argument = f"weight_basis_{side}"
    own = variable.basis
    if isinstance(own, MonomialBasis) and orthonormal_functions(own).shape[1] < own.n_basis:
        raise ValueError(
            f"{variable.source} is in {own.n_basis} monomials, which rounding makes dependent on "
            f"the domain {variable.domain}. Use B-splines, or shift the domain towards zero."
        )
    if request is None and variable.kind == "basis":
        request = variable.basis
    if isinstance(request, Basis):
        _check_count(request.n_basis, variable, argument)
        basis = _on_domain(request, variable, argument)
        if isinstance(basis, MonomialBasis):
            # The same polynomials, but still distinct on a domain far from zero.
            return BSplineBasis(basis.domain_range, basis.n_basis, order=basis.n_basis)
        return basis
    is_count = isinstance(request, Integral) and not isinstance(request, bool) and int(request) > 0
    if request is not None and not is_count:
        raise ValueError(
            f"{argument} must be a Basis, a positive number of B-splines or None, not {request!r}."
        )
    if variable.kind == "basis":
        points = np.linspace(*variable.domain, 2 * MAX_BASIS_FUNCTIONS)
    else:
        points = variable.observed_points()
    if len(points) < 2:
        raise ValueError(f"{variable.source} is observed at one point only. Pass it as numbers.")
    span = _span(variable, points)
    family = families.setdefault((points.tobytes(), span), SplineFamily(points, span))
    if request is None:
        return family.best_basis(variable, generous=tuned, with_centre=side == "Y")
    _check_count(int(request), variable, argument)
    return family.basis(int(request))


def _span(variable: Variable, points: Array) -> Interval:
    """Splines beyond the ends of a grid would be undetermined."""
    return (float(points[0]), float(points[-1])) if variable.kind == "grid" else variable.domain


def _check_count(count: int, variable: Variable, argument: str) -> None:
    if count > MAX_BASIS_FUNCTIONS:
        raise ValueError(
            f"{argument}: {variable.source} would get {count} basis functions; the limit is "
            f"{MAX_BASIS_FUNCTIONS} coordinates for a curve. Give a smaller basis."
        )


def _on_domain(basis: Basis, variable: Variable, argument: str) -> Basis:
    if basis.dim_domain != 1 or basis.dim_codomain != 1:
        raise ValueError(f"{argument} must hold scalar functions of one variable, not {basis!r}.")
    if not basis.is_domain_range_fixed():
        return basis.rescale(variable.domain)
    domain, fits = domain_of(basis), [variable.domain]
    if variable.kind == "grid":
        fits.append(_span(variable, variable.points))
    slack = IRREGULAR_OVERHANG * (domain[1] - domain[0]) * variable.irregular
    overhangs = np.array([variable.domain[0] - domain[0], domain[1] - variable.domain[1]])
    if (
        not any(same_domain(domain, fit) for fit in fits)
        and not ((overhangs >= 0) & (overhangs <= slack)).all()
    ):
        raise ValueError(
            f"{argument} is on the domain {domain}, but {variable.source} is on "
            f"{variable.domain}. Build the basis with domain_range={variable.domain}."
        )
    return basis.copy()


def _curve_block(variable: Variable, basis: Basis, regularization: Any, argument: str) -> Block:
    functions = orthonormal_functions(basis)
    curvature = curvature_root(basis) @ functions
    penalty, axes = _diagonalise(basis, functions, curvature, regularization)
    block = Block(
        variable.name,
        functions.shape[1],
        basis=basis,
        functions=functions @ axes,
        penalty=penalty,
        penalty_is_tuned=isinstance(regularization, str),
        domain=variable.domain,
        argument_name=variable.argument_name,
    )
    if variable.kind != "basis":
        points = variable.observed_points()
        checked = points[subsample(len(points), 5 * MAX_BASIS_FUNCTIONS)]
        if least_singular_value(block.at(checked)) < _UNDETERMINED:
            raise ValueError(
                f"{argument} has {basis.n_basis} functions, more than the {len(points)} points of "
                f"{variable.source} can determine. Use fewer, or None to have them chosen."
            )
    if variable.kind == "grid":
        block.grid = variable.points.copy()
    curvature = curvature @ axes
    block.prior = _prior(block, variable, curvature.T @ curvature)
    return block


def _diagonalise(
    basis: Basis, functions: Array, curvature: Array, regularization: Any
) -> tuple[Array, Array]:
    """The penalty's eigenvalues and vectors: in those coordinates it only scales columns."""
    size = functions.shape[1]
    if regularization is None:
        return np.zeros(size), np.eye(size)
    if isinstance(regularization, str):
        padded = np.vstack([curvature, np.zeros((size, size))])
        _, values, axes = np.linalg.svd(padded, full_matrices=False)
        return values**2, axes.T
    low, high = domain_of(basis)
    matrix = functions.T @ penalty_matrix(basis, regularization) @ functions / (high - low)
    values, axes = np.linalg.eigh(matrix)
    return values.clip(0), axes


def _prior(block: Block, variable: Variable, curvature: Array) -> Prior:
    n_curves, n_points = variable.values.shape
    affordable = max(20, _MAX_PRIOR_FLOATS // (block.size * max(n_points, block.size)))
    sample = variable.take(subsample(n_curves, min(_MAX_PRIOR_CURVES, affordable)))
    if sample.kind == "ragged" or np.isnan(sample.values).any():
        return prior_of_incomplete(sample.values.astype(float), block.at(sample.points), curvature)
    coordinates = np.empty((len(sample.values), block.size))
    remainder = np.zeros(len(coordinates))
    block.encode(sample, coordinates, remainder)
    noise = remainder * n_points / max(n_points - block.size, 1)
    return prior_of_complete(coordinates, None if sample.kind == "basis" else noise, curvature)
