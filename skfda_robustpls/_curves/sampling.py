"""Responses in any form as values on common points, to compare and to plot them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, trapezoid_weights
from .bases import design
from .blocks import IRREGULAR_OVERHANG, same_domain
from .reading import read_response
from .variables import DENSE_POINTS, Interval, Table, Variable, check_values

# Simpson's rule on this many points integrates functions in a basis to about eight digits.
_BASIS_POINTS = 5 * DENSE_POINTS - 4


class Sampled(NamedTuple):
    """Values as (samples, points, outputs). Numbers have one point and no domain."""

    points: Array
    domain: Interval | None
    truth: Array  # NaN where it was not observed
    others: list[Array]

    def curve_means(self, values: Array) -> Array:
        """Average (samples, points, outputs) values over each sample's observed part."""
        weights = observed_weights(self.points, self.truth)
        return np.sum(np.where(weights > 0, values, 0) * weights, axis=(1, 2))


def observed_weights(points: Array, values: Array) -> Array:
    """Return trapezoid weights that sum to 1 for each sample and are 0 in its gaps."""
    weights = trapezoid_weights(points) if len(points) > 1 else np.ones(1)
    weights = weights[:, None] * ~np.isnan(values)
    return weights / weights.sum(axis=1, keepdims=True) / values.shape[2]


def touches_zero(values: Array) -> Array:
    """Mark the samples with a value of zero, up to rounding: a percentage error is undefined."""
    size = np.abs(values)
    return (size <= 1e-14 * np.nanmax(size, axis=1, keepdims=True)).any(axis=(1, 2))


def values_at(table: Table, points: Array) -> Array:
    """Return (samples, points, outputs) values, with NaN in the gaps of a grid of these points."""
    if not table.variables[0].is_curve:
        return table.variables[0].values[:, None, :]
    return np.stack([_evaluate(variable, points) for variable in table.variables], axis=-1)


def sample_alone(data: Any, source: str) -> tuple[Table, Array, Array]:
    """Return scalar curves as their table, common points, and a row of values for each."""
    table = read_response(data, source)
    check_values(table)
    if len(table.variables) > 1 or not table.variables[0].is_curve:
        raise ValueError(
            f"{source} must hold curves with one coordinate. Pass one of data.coordinates."
        )
    points = _common_points(table.variables)
    return table, points, values_at(table, points)[..., 0]


def sample_together(y_true: Any, **others: Any) -> Sampled:
    """Put the truth and, say, predictions or bounds on the truth's points.

    Keywords name the arguments in messages.
    """
    truth = read_response(y_true, "y_true")
    tables = [read_response(data, name) for name, data in others.items()]
    check_values(truth)
    for table in tables:
        check_values(table)
        _check_comparable(truth, table)
    first = truth.variables[0]
    points = _common_points([first, *(table.variables[0] for table in tables)])
    observed, compared = values_at(truth, points), [values_at(table, points) for table in tables]
    if first.kind == "ragged":
        # Interpolating a noisy curve would average its noise away; carry its residuals over.
        observed = np.mean([_carried_over(truth, table, points) for table in tables], axis=0)
        observed += np.mean(compared, axis=0)
    for name, values in zip(others, compared, strict=True):
        if (np.isnan(values) & ~np.isnan(observed)).any():
            raise ValueError(f"{name} is NaN at points where y_true is observed.")
    domain = (points[0], points[-1]) if first.irregular else first.domain
    return Sampled(points, domain if first.is_curve else None, observed, compared)


def residuals_at(y_true: Any, y_pred: Any, points: Array) -> Array:
    """Return residuals at the points; a gap takes the nearest observed residual."""
    sampled = sample_together(y_true, y_pred=y_pred)
    return fill_nearest(sampled.truth - sampled.others[0], sampled.points, points)


def fill_nearest(values: Array, points: Array, targets: Array) -> Array:
    """Return each curve's nearest observed value at the targets."""
    if np.array_equal(points, targets) and not np.isnan(values).any():
        return values
    filled = np.empty((len(values), len(targets), values.shape[2]))
    for row, output in np.ndindex(len(values), values.shape[2]):
        seen = ~np.isnan(values[row, :, output])
        own = (points if points.ndim == 1 else points[row])[seen]
        nearest = np.searchsorted((own[1:] + own[:-1]) / 2, targets)
        filled[row, :, output] = values[row, seen, output][nearest]
    return filled


def _carried_over(truth: Table, other: Table, points: Array) -> Array:
    own = truth.variables[0].points
    residuals = [
        observed.values - _evaluate(fitted, np.where(np.isnan(own), observed.domain[0], own))
        for observed, fitted in zip(truth.variables, other.variables, strict=True)
    ]
    return fill_nearest(np.stack(residuals, axis=-1), own, points)


def _common_points(variables: list[Variable]) -> Array:
    if not variables[0].is_curve:
        return np.zeros(1)
    for variable in variables:
        if variable.kind == "grid":
            return variable.points
    count = _BASIS_POINTS if variables[0].kind == "basis" else DENSE_POINTS
    return np.linspace(*variables[0].domain, count)


def _evaluate(variable: Variable, points: Array) -> Array:
    """`points` are shared, or a row per curve."""
    if variable.kind == "basis":
        functions = design(variable.basis, points)
        if points.ndim == 1:
            return variable.values @ functions.T
        return np.einsum("nmk,nk->nm", functions, variable.values)
    if variable.kind == "grid" and np.array_equal(variable.points, points):
        return variable.values.astype(float)
    own = np.broadcast_to(variable.points, variable.values.shape)
    targets = np.broadcast_to(points, (len(own), points.shape[-1]))
    return np.array(
        [
            np.interp(at, x[~np.isnan(values)], values[~np.isnan(values)])
            for at, x, values in zip(targets, own, variable.values, strict=True)
        ]
    )


def _check_comparable(truth: Table, other: Table) -> None:
    first, second = truth.variables[0], other.variables[0]
    if _describe(truth) != _describe(other):
        raise ValueError(
            f"y_true holds {_describe(truth)}, but {second.source} holds {_describe(other)}."
        )
    if first.is_curve and not same_domain(first.domain, second.domain):
        (low, high), (start, end) = second.domain, first.domain
        # Observations may cover part of the domain that was predicted.
        slack = (high - low) * IRREGULAR_OVERHANG
        if not first.irregular or start < low - slack or end > high + slack:
            raise ValueError(
                f"y_true is on the domain {first.domain}, but {second.source} is on "
                f"{second.domain}."
            )


def _describe(table: Table) -> str:
    first = table.variables[0]
    if first.is_curve:
        return f"{len(table)} curves of {len(table.variables)} coordinate(s)"
    return f"{len(table)} rows of {first.values.shape[1]} number(s)"
