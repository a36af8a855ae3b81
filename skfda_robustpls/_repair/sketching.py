"""Any variable in a few columns: enough to see whether X and y follow each other's suspects."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._curves.observations import GridPoints, Observations
from .._curves.variables import BasisCurves, Categories, Numbers, SampledCurves, Variable
from .._numerics.arrays import Array, reciprocal
from .._numerics.scale import column_units
from .detection.pattern import Pattern
from .detection.search import Faults

# Curves are averaged over this many parts of their domain, unless more are asked for.
PARTS = 12
# Of categories, only this many of the most frequent get a column.
_LEVELS = 30


class Sketch(NamedTuple):
    """A variable in a few columns, without its suspects. Other fields have an entry for each."""

    values: Array
    rows: Array
    columns: Array
    excess: Array  # what the point would add to `values`
    sizes: Array

    def excess_of(self, chosen: Array) -> Array:
        """Return what the chosen suspects would add to the values."""
        places = self.rows[chosen] * self.values.shape[1] + self.columns[chosen]
        sums = np.bincount(places, self.excess[chosen], self.values.size)
        return sums.reshape(self.values.shape)


def sketch_curves(
    curves: SampledCurves, pattern: Pattern, suspects: Faults, parts: int = PARTS
) -> Sketch:
    """Return the mean deviations over parts of the domain, and what the suspects would add."""
    mended = curves.observations
    if len(suspects.rows):
        mended = mended.with_values(suspects.rows, suspects.columns, suspects.expected)
    means, counts = part_means(mended, pattern, parts)
    columns = _part_of(suspects.points, pattern, parts)
    excess = (suspects.observed - suspects.expected) / counts[suspects.rows, columns]
    return Sketch(means, suspects.rows, columns, excess, suspects.sizes)


def sketch_other(variable: Variable) -> Sketch:
    """Return the sketch of a variable that has no pattern, and so no suspects."""
    no_places = np.zeros(0, dtype=int)
    present = np.flatnonzero(~variable.absent())
    known = _columns(variable.take(present)) if len(present) else np.zeros((1, 1))
    values = np.tile(np.median(known, axis=0), (len(variable), 1))
    values[present] = known
    return Sketch(values, no_places, no_places, np.zeros(0), np.zeros(0))


def _columns(variable: Variable) -> Array:
    if isinstance(variable, Numbers):
        return variable.values / column_units(variable.values)
    if isinstance(variable, BasisCurves):
        return variable.coefficients
    if isinstance(variable, Categories):
        codes = pd.factorize(variable.labels)[0]
        frequent = np.argsort(-np.bincount(codes), kind="stable")[:_LEVELS]
        return (codes[:, None] == frequent).astype(float)
    assert isinstance(variable, SampledCurves)
    flat = variable.observations.flat()
    return (flat.sums(flat.stored) / flat.counts)[:, None]


def _part_of(points: Array, pattern: Pattern, parts: int) -> Array:
    count = min(parts, len(pattern.points))
    return pattern.points[np.arange(1, count) * len(pattern.points) // count].searchsorted(
        points, "right"
    )


def part_means(observations: Observations, pattern: Pattern, parts: int) -> tuple[Array, Array]:
    """Return each curve's mean deviation in each part of the domain, and its points there."""
    count = min(parts, len(pattern.points))
    sums: Array
    counts: Array
    if isinstance(observations, GridPoints):
        grid = observations.grid
        deviations = observations.values() - np.interp(grid, pattern.points, pattern.centre)
        members, seen = np.eye(count)[_part_of(grid, pattern, count)], ~np.isnan(deviations)
        sums, counts = np.where(seen, deviations, 0) @ members, seen @ members
    else:
        flat = observations.flat()
        places = flat.rows * count + _part_of(flat.points, pattern, count)
        deviations = flat.stored - np.interp(flat.points, pattern.points, pattern.centre)
        sums = np.bincount(places, deviations, len(flat) * count).reshape(-1, count)
        counts = np.bincount(places, minlength=sums.size).reshape(-1, count)
    overall = sums.sum(axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True).clip(1)
    return np.where(counts > 0, sums * reciprocal(counts), overall), counts
