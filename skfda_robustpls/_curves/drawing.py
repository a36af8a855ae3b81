"""Curves in any form as lines to draw."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._numerics.arrays import Array, trapezoid_weights
from .curve_block import CurveBlock
from .evaluating import observations_of
from .forms import DENSE_POINTS
from .observations import GridPoints, Observations
from .reading import read_response
from .variables import Curves, Numbers, Table, check_values


class Lines(NamedTuple):
    """Scalar curves at their own points, and their names."""

    observations: Observations
    is_sparse: bool
    names: pd.Index
    argument_name: str
    value_name: str

    def line(self, row: int) -> tuple[Array, Array]:
        """Return a curve's points and values. NaN breaks the line at the gaps of a full grid."""
        curve = self.observations.take(slice(row, row + 1))
        if isinstance(curve, GridPoints) and not self.is_sparse:
            return curve.grid, curve.values()[0]
        flat = curve.flat()
        return flat.points, flat.stored

    def bridged(self) -> tuple[Array, Array]:
        """Return common points, and the curves on them with straight lines across the gaps."""
        points = self.observations.distinct_points
        if self.is_sparse:
            points = np.linspace(points[0], points[-1], DENSE_POINTS)
        curves = self.observations.flat().curves()
        return points, np.array([np.interp(points, *curve) for curve in curves])


def read_lines(data: Any, source: str) -> Lines:
    """Return curves with one coordinate, ready to draw."""
    table = read_response(data, source)
    check_values(table)
    curves = table.variables[0]
    if len(table.variables) > 1 or not isinstance(curves, Curves):
        raise ValueError(
            f"{source} must hold curves with one coordinate. Pass one of data.coordinates."
        )
    return lines_of(table, 0)


def lines_of(table: Table, place: int) -> Lines:
    """Return one of a table's variables, which holds curves, ready to draw."""
    curves = table.variables[place]
    assert isinstance(curves, Curves)
    observations = observations_of(curves)
    names = (curves.name, getattr(table.form, "series_name", None), "")
    return Lines(
        observations,
        observations.shared_grid() is None,
        table.index(),
        curves.argument_name or "t",
        str(next(name for name in names if name is not None)),
    )


def output_labels(response: Table) -> list[str]:
    """Return a label for each coordinate or column of a response."""
    first = response.variables[0]
    if isinstance(first, Numbers):
        return labels_or_numbers(response.form.columns or [None] * first.values.shape[1])
    places = range(len(response.variables))
    return labels_or_numbers([lines_of(response, place).value_name or None for place in places])


def labels_or_numbers(names: Sequence[Hashable]) -> list[str]:
    """Return outputs' names as text. One that has none is "y", or numbered among several."""
    return [
        str(name) if name is not None else f"output {place}" if len(names) > 1 else "y"
        for place, name in enumerate(names)
    ]


def mean_of_functions(block: CurveBlock) -> Array:
    """Return the map from a curve's coordinates to its mean over the training curves' points."""
    points = block.grid if len(block.grid) > 1 else np.linspace(*block.domain, DENSE_POINTS)
    return np.average(block.at(points), axis=0, weights=trapezoid_weights(points))
