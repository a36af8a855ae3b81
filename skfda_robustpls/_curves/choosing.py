"""Choosing each variable's basis, penalty and gap filling from the training data."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from skfda.misc.regularization import L2Regularization
from skfda.representation.basis import Basis, BSplineBasis, MonomialBasis

from .._numerics.arrays import Array, subsample
from .bases import curvature_axes, domain_of, orthonormal_functions, penalty_matrix
from .blocks import Block, CategoryBlock, NumberBlock
from .curve_block import CurveBlock, basis_coordinates
from .domains import CHANCE_OVERHANG, Interval, covered_by, overhangs, same_domain
from .gaps.mode import mode_of
from .gaps.prior import MAX_CURVES, prior_of_coordinates, prior_of_points, smooth_root
from .levels import LabelBlock, Labels
from .limits import MAX_BASIS_FUNCTIONS, check_basis_size, check_coordinates
from .observations import GridPoints
from .spaces import Sampling, Space
from .splines import SplineFamily
from .variables import BasisCurves, Categories, Curves, Numbers, SampledCurves, Variable

# Points that see less than this of some function of norm 1 do not determine it.
_UNDETERMINED = 1e-4
_MAX_CHECKED_POINTS = 20 * MAX_BASIS_FUNCTIONS


class _Setup(NamedTuple):
    """What variables on the same points and basis share."""

    space: Space
    penalty: Array
    smooth: Array
    sampling: Sampling


def choose_blocks(
    variables: Sequence[Variable], side: str, weight_basis: Any, regularization: Any
) -> list[Block]:
    """Return a block per variable. `side` is "X" or "Y", as in the arguments' names."""
    _check_regularization(regularization, f"regularization_{side}")
    # Choosing takes time, and each variable will need a coordinate whatever is chosen.
    check_coordinates(len(variables), side, "X" if side == "X" else "y", at_least=True)
    requests = basis_per_variable(variables, weight_basis, f"weight_basis_{side}")
    variables = [variable.present() for variable in variables]
    chooser, total = _Chooser(side, regularization), 0
    choices: list[Any] = []
    for variable, request in zip(variables, requests, strict=True):
        if isinstance(variable, Curves):
            choices.append(chooser.basis(variable, request))
            total += choices[-1].n_basis
        else:
            choices.append(_plain_block(variable))
            total += choices[-1].size
        check_coordinates(total, side, variable.source)
    return [
        chooser.block(variable, choice) if isinstance(variable, Curves) else choice
        for variable, choice in zip(variables, choices, strict=True)
    ]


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
    """Return the entry of a `weight_basis` argument that each variable gets."""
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


def _plain_block(variable: Variable) -> Block:
    if isinstance(variable, Numbers):
        return NumberBlock(variable.name, variable.values.shape[1])
    assert isinstance(variable, Categories)
    levels = sorted(pd.unique(variable.labels).tolist(), key=str)
    if len(levels) == len(variable):
        raise ValueError(
            f"{variable.source} has a different category for every sample, so it predicts "
            "nothing. If it names the samples, make it the index."
        )
    return (LabelBlock if isinstance(variable, Labels) else CategoryBlock)(variable.name, levels)


class _Chooser:
    """Chooses for the curves of X or of y, doing once what several of them share."""

    def __init__(self, side: str, regularization: Any) -> None:
        self._side, self._argument = side, f"weight_basis_{side}"
        self._regularization, self._tuned = regularization, isinstance(regularization, str)
        self._families: dict[bytes, SplineFamily] = {}
        self._setups: dict[Hashable, _Setup] = {}

    def basis(self, curves: Curves, request: Any) -> Basis:
        """Return the basis that an entry of the argument asks for."""
        if isinstance(curves, BasisCurves):
            self._check_input_basis(curves)
            request = curves.basis if request is None else request
        if isinstance(request, Basis):
            check_basis_size(request.n_basis, self._argument, curves.source)
            basis = _on_domain(request, curves, self._argument)
            if isinstance(basis, MonomialBasis):
                # The same polynomials, but still distinct on a domain far from zero.
                return BSplineBasis(basis.domain_range, basis.n_basis, order=basis.n_basis)
            return basis
        is_count = isinstance(request, Integral) and not isinstance(request, bool)
        if request is not None and not (is_count and request > 0):
            raise ValueError(
                f"{self._argument} must be a Basis, a positive number of B-splines or None, "
                f"not {request!r}."
            )
        points = _points_of(curves)
        if len(points) < 2:
            raise ValueError(f"{curves.source} is observed at one point only. Pass it as numbers.")
        # Splines beyond the outermost points would be undetermined.
        family = self._families.setdefault(points.tobytes(), SplineFamily(points, _span(points)))
        if request is None:
            assert isinstance(curves, SampledCurves)
            return family.best_basis(curves, generous=self._tuned, with_centre=self._side == "Y")
        check_basis_size(int(request), self._argument, curves.source)
        return family.basis(int(request))

    def block(self, curves: Curves, basis: Basis) -> CurveBlock:
        """Return the block of curves that get this basis."""
        points, grid, mode = _points_of(curves), np.zeros(0), None
        space, penalty, smooth, sampling = self._setup(curves, basis, points)
        if isinstance(curves, SampledCurves):
            sparse = curves.observations.shared_grid() is None
            grid = grid if sparse else points.copy()
            prior = prior_of_points(curves.observations, space, smooth, grid, sampling)
            mode = mode_of(curves.observations, grid)
        else:
            assert isinstance(curves, BasisCurves)
            sparse, sample = False, curves.take(subsample(len(curves), MAX_CURVES))
            prior = prior_of_coordinates(basis_coordinates(sample, space), smooth)
        block = CurveBlock(
            name=curves.name,
            space=space,
            penalty=penalty,
            penalty_is_tuned=self._tuned,
            domain=curves.domain,
            argument_name=curves.argument_name,
            prior=prior,
            grid=grid,
            covered=covered_by(points, sparse),
            sparse=sparse,
            mode=mode,
        )
        if len(grid):
            block.on_grid = sampling
        return block

    def _setup(self, curves: Curves, basis: Basis, points: Array) -> _Setup:
        is_sampled = isinstance(curves, SampledCurves)
        checked = points if is_sampled else points[:0]
        if isinstance(curves, SampledCurves) and curves.observations.shared_grid() is None:
            checked = points[subsample(len(points), _MAX_CHECKED_POINTS)]
        identity = (basis.order, *basis.knots) if type(basis) is BSplineBasis else id(basis)
        key = (identity, checked.tobytes())
        if key not in self._setups:
            space, penalty, smooth = self._diagonalised(basis)
            self._setups[key] = _Setup(space, penalty, smooth, space.at(checked))
            if is_sampled and not self._setups[key].sampling.determines(_UNDETERMINED):
                raise ValueError(
                    f"{self._argument} has {basis.n_basis} functions, more than the {len(points)} "
                    f"points of {curves.source} can determine. Use fewer, or None to have them "
                    "chosen."
                )
        return self._setups[key]

    def _diagonalised(self, basis: Basis) -> tuple[Space, Array, Array]:
        """Functions in which the penalty only scales columns, its diagonal, and smooth curves."""
        functions = orthonormal_functions(basis, symmetric=not self._tuned)
        curvatures, axes = curvature_axes(basis, functions)
        if self._tuned:
            smooth = smooth_root(curvatures, np.eye(len(axes))[:, ::-1])
            return Space(basis, functions @ axes[:, ::-1]), curvatures[::-1].copy(), smooth
        smooth = smooth_root(curvatures, axes)
        if self._regularization is None:
            return Space(basis, functions), np.zeros(len(axes)), smooth
        low, high = domain_of(basis)
        matrix = functions.T @ penalty_matrix(basis, self._regularization) @ functions
        penalty, axes = np.linalg.eigh(matrix / (high - low))
        return Space(basis, functions @ axes), penalty.clip(0), axes.T @ smooth

    def _check_input_basis(self, curves: BasisCurves) -> None:
        basis = curves.basis
        if self._side == "Y" and basis.n_basis > MAX_BASIS_FUNCTIONS:
            raise ValueError(
                f"{curves.source} is in {basis.n_basis} basis functions, as its predictions would "
                f"be; the limit is {MAX_BASIS_FUNCTIONS}. Pass y.to_grid(), or a smaller basis."
            )
        is_monomial = isinstance(basis, MonomialBasis)
        if is_monomial and (
            basis.n_basis > MAX_BASIS_FUNCTIONS
            or orthonormal_functions(basis).shape[1] < basis.n_basis
        ):
            raise ValueError(
                f"{curves.source} is in {basis.n_basis} monomials, which rounding makes dependent "
                f"on the domain {curves.domain}. Use B-splines, or shift the domain towards zero."
            )


def _points_of(curves: Curves) -> Array:
    """The distinct observed points; curves in a basis are known everywhere."""
    if isinstance(curves, SampledCurves):
        return curves.observations.distinct_points
    return np.linspace(*curves.domain, 2 * MAX_BASIS_FUNCTIONS)


def _span(points: Array) -> Interval:
    return float(points[0]), float(points[-1])


def _on_domain(basis: Basis, curves: Curves, argument: str) -> Basis:
    if basis.dim_domain != 1 or basis.dim_codomain != 1:
        raise ValueError(f"{argument} must hold scalar functions of one variable, not {basis!r}.")
    if not basis.is_domain_range_fixed():
        return basis.rescale(curves.domain)
    domain, fits = domain_of(basis), [curves.domain, _span(_points_of(curves))]
    if isinstance(curves, SampledCurves) and isinstance(curves.observations, GridPoints):
        fits.append(_span(curves.observations.grid))
    # Irregular curves may fall a little short of the basis's ends, but not pass them.
    falls_short = curves.irregular and overhangs(curves.domain, domain, -CHANCE_OVERHANG, 0)
    if not (falls_short or any(same_domain(domain, fit) for fit in fits)):
        raise ValueError(
            f"{argument} is on the domain {domain}, but {curves.source} is on "
            f"{curves.domain}. Build the basis with domain_range={curves.domain}."
        )
    return basis.copy()
