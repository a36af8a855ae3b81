"""Curves in any form as values at given points."""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array
from .bases import design, domain_of
from .forms import DENSE_POINTS
from .observations import FlatPoints, GridPoints, Observations, nearest, same_grid
from .variables import BasisCurves, SampledCurves, Variable


def observations_of(variable: Variable, n_points: int = DENSE_POINTS) -> Observations:
    """Return curves at their own points; those in a basis get at least `n_points` even ones."""
    if isinstance(variable, SampledCurves):
        return variable.observations
    assert isinstance(variable, BasisCurves)
    points = np.linspace(*variable.domain, max(n_points, 4 * variable.basis.n_basis + 1))
    return GridPoints(points, on_points(variable, points))


def on_points(variable: Variable, points: Array) -> Array:
    """Return (samples, points) values; only a grid of these very points keeps its gaps."""
    if isinstance(variable, BasisCurves):
        return variable.coefficients @ design(variable.basis, _inside(variable, points)).T
    observations = observations_of(variable)
    if isinstance(observations, GridPoints) and same_grid(observations.grid, points):
        return observations.values()
    if isinstance(observations, GridPoints) and observations.is_complete:
        return _interpolated(observations, np.arange(len(variable))[:, None], points)
    return np.array([np.interp(points, *curve) for curve in observations.flat().curves()])


def at_points_of(variable: Variable, target: FlatPoints) -> Array:
    """Return the values of each curve at the points of its counterpart in `target`."""
    if isinstance(variable, BasisCurves):
        values = np.empty(len(target.points))
        for rows in target.chunks(variable.basis.n_basis):
            entries = slice(target.starts[rows.start], target.starts[rows.stop])
            functions = design(variable.basis, _inside(variable, target.points[entries]))
            values[entries] = (functions * variable.coefficients[target.rows[entries]]).sum(axis=1)
        return values
    observations = observations_of(variable)
    if isinstance(observations, GridPoints) and observations.is_complete:
        return _interpolated(observations, target.rows, target.points)
    pairs = zip(target.curves(), observations.flat().curves(), strict=True)
    return np.concatenate([np.interp(points, *curve) for (points, _), curve in pairs])


def at_nearest(observations: Observations, points: Array) -> Array:
    """Return (curves, points) values: each observation at its nearest point, NaN elsewhere.

    Of several that share a point the closest is kept, as their mean would have less noise.
    """
    flat = observations.flat()
    nodes = nearest(points, flat.points)
    cells = flat.rows * len(points) + nodes
    order = np.lexsort([np.abs(flat.points - points[nodes]), cells])
    closest = order[np.diff(cells[order], prepend=-1) > 0]
    values = np.full((len(flat), len(points)), np.nan)
    values[flat.rows[closest], nodes[closest]] = flat.stored[closest]
    return values


def fill_nearest(observations: Observations, points: Array) -> Array:
    """Return (curves, points) values: each curve's nearest observed one."""
    if isinstance(observations, GridPoints) and observations.is_complete:
        return observations.values()[:, nearest(observations.grid, points)]
    return np.array(
        [values[nearest(seen, points)] for seen, values in observations.flat().curves()]
    )


def latest_values(observations: Observations, points: Array, usual: Array) -> tuple[Array, Array]:
    """Return (curves, points) values that depend on no later observation, and which are fresh.

    A gap keeps the curve's last departure from the `usual` curve.
    """
    flat, slack = observations.flat(), 1e-5 * np.diff(points).min()
    nodes = np.searchsorted(points + slack, flat.points)
    departures = np.zeros((len(flat), len(points) + 1))
    fresh = np.zeros(departures.shape, dtype=bool)
    is_last = np.r_[(np.diff(nodes) != 0) | (np.diff(flat.rows) != 0), True][: len(nodes)]
    cells = flat.rows[is_last], nodes[is_last]
    departures[cells] = (flat.stored - np.interp(flat.points, points, usual))[is_last]
    fresh[cells] = True
    latest = np.maximum.accumulate(fresh * np.arange(fresh.shape[1]), axis=1)
    return usual + np.take_along_axis(departures, latest, axis=1)[:, :-1], fresh[:, :-1]


def _inside(curves: BasisCurves, points: Array) -> Array:
    return points.clip(*domain_of(curves.basis))


def _interpolated(curves: GridPoints, rows: Array, points: Array) -> Array:
    position = np.interp(points, curves.grid, np.arange(len(curves.grid)))
    left, values = position.astype(int), curves.values()
    share, right = position - left, np.minimum(left + 1, len(curves.grid) - 1)
    return (1 - share) * values[rows, left] + share * values[rows, right]
