"""Responses beside their predictions or bounds, at the points where they were observed."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._numerics.arrays import Array, trapezoid_weights
from .domains import CHANCE_OVERHANG, Interval, lies_on, overhangs
from .evaluating import (
    at_points_of,
    observations_of,
    on_points,
)
from .forms import DENSE_POINTS
from .observations import FlatPoints, GridPoints, Observations
from .reading import read_response
from .variables import BasisCurves, Curves, Numbers, SampledCurves, Table, Variable, check_values

# Simpson's rule on this many points integrates functions in a basis to about eight digits.
_BASIS_POINTS = 5 * DENSE_POINTS - 4
# As a share of its curve's largest value.
ROUNDED_ZERO = 1e-14


@dataclass(frozen=True)
class Compared:
    """One output: its observed points, and the values of other curves at each of them.

    A column of numbers is curves of one point. `grid` holds all the points, if there is one.
    """

    truth: FlatPoints
    others: list[Array]
    grid: Array | None
    domain: Interval | None  # None for irregular curves, which count between their points only

    @property
    def observed(self) -> Array:
        return self.truth.stored

    @property
    def residuals(self) -> Array:
        return self.observed - self.others[0]

    def is_zero(self) -> Array:
        """Mark the observed values that are zero, up to rounding."""
        size = np.abs(self.observed)
        largest = np.maximum.reduceat(size, self.truth.starts[:-1])
        return size <= ROUNDED_ZERO * largest[self.truth.rows]

    def weights(self) -> Array:
        """Return trapezoid weights, on the grid if the curves fill it and else on their own."""
        truth, grid = self.truth, self.grid
        if grid is not None and len(grid) > 1 and truth.shared_grid() is not None:
            weights = trapezoid_weights(grid)[np.searchsorted(grid, truth.points)]
        else:
            same_curve = np.diff(truth.rows) == 0
            steps = np.r_[0, np.diff(truth.points) * same_curve, 0]
            # Values at one point share its weight, and a curve's only point has all of it.
            tie = np.cumsum(steps[:-1] + np.r_[1, ~same_curve] > 0) - 1
            weights = (np.bincount(tie, steps[:-1] + steps[1:]) / np.bincount(tie))[tie]
            weights[weights == 0] = 1
        return weights / truth.sums(weights)[truth.rows]


def compare(y_true: Any, **others: Any) -> list[Compared]:
    """Put, say, predictions or bounds on the truth's points. Keywords name them in messages."""
    truth = read_response(y_true, "y_true")
    tables = [read_response(data, name) for name, data in others.items()]
    check_values(truth)
    for table in tables:
        check_values(table)
        _check_comparable(truth, table)
    together = list(zip(*(table.variables for table in (truth, *tables)), strict=True))
    if isinstance(truth.variables[0], Numbers):
        return _compare_numbers(together[0])
    return [_compare_curves(first, rest) for first, *rest in together]


def curve_means(outputs: list[Compared], quantity: Callable[[Compared], Array]) -> Array:
    """Average a value per point over each sample's observed part, and then over the outputs."""
    return np.mean([out.truth.sums(out.weights() * quantity(out)) for out in outputs], axis=0)


def _compare_numbers(variables: Sequence[Variable]) -> list[Compared]:
    truth, *others = (v.values.T for v in variables if isinstance(v, Numbers))
    starts, points = np.arange(truth.shape[1] + 1), np.zeros(truth.shape[1])
    return [
        Compared(FlatPoints(starts, points, column), rest, None, None)
        for column, *rest in zip(truth, *others, strict=True)
    ]


def _compare_curves(truth: Variable, others: Sequence[Variable]) -> Compared:
    assert isinstance(truth, Curves)
    observations = _observations(truth, others)
    flat, grid = observations.flat(), None
    if isinstance(observations, GridPoints):
        grid, seen = observations.grid, ~np.isnan(observations.values())
        values = [on_points(other, grid)[seen] for other in others]
    else:
        values = [at_points_of(other, flat) for other in others]
    for other, found in zip(others, values, strict=True):
        if np.isnan(found).any():
            raise ValueError(f"{other.source} is NaN at points where y_true is observed.")
        _warn_of_held_ends(flat, other)
    return Compared(flat, values, grid, None if truth.irregular else truth.domain)


def _observations(truth: Curves, others: Sequence[Variable]) -> Observations:
    """Curves in a basis are compared on the grid of the others, if they have one."""
    for other in others if isinstance(truth, BasisCurves) else ():
        if isinstance(other, SampledCurves) and isinstance(other.observations, GridPoints):
            grid = other.observations.grid
            return GridPoints(grid, on_points(truth, grid))
    return observations_of(truth, _BASIS_POINTS)


def _warn_of_held_ends(truth: FlatPoints, other: Variable) -> None:
    if not isinstance(other, SampledCurves):
        return
    points = other.observations.distinct_points
    seen, known = (truth.points.min(), truth.points.max()), (points[0], points[-1])
    if len(points) > 1 and not overhangs(seen, known, -np.inf, CHANCE_OVERHANG):
        warnings.warn(
            f"y_true is observed from {seen[0]:g} to {seen[1]:g}, but {other.source} only from "
            f"{known[0]:g} to {known[1]:g}. Its end values stand in beyond that.",
            UserWarning,
            stacklevel=2,
        )


def _check_comparable(truth: Table, other: Table) -> None:
    first, second = truth.variables[0], other.variables[0]
    if _describe(truth) != _describe(other):
        raise ValueError(
            f"y_true holds {_describe(truth)}, but {second.source} holds {_describe(other)}."
        )
    if not (isinstance(first, Curves) and isinstance(second, Curves)):
        return
    if not lies_on(first.domain, second.domain, first.irregular):
        raise ValueError(
            f"y_true is on the domain {first.domain}, but {second.source} is on {second.domain}."
        )


def _describe(table: Table) -> str:
    first = table.variables[0]
    if isinstance(first, Numbers):
        return f"{len(table)} rows of {first.values.shape[1]} number(s)"
    return f"{len(table)} curves of {len(table.variables)} coordinate(s)"
