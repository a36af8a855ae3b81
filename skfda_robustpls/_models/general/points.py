"""Training samples with their values at points, and the plans that are fitted to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._curves.point_codec import PointBlock, PointCodec
from ..._numerics.arrays import Array
from ..._numerics.folds import Fold
from ..._numerics.units import Units
from ..._solvers.pls.simpls import Components
from ..interface import Map
from .fits import StatedFit


class Points(NamedTuple):
    """Coordinates in `PointCodec`s, with a weight per curve."""

    X: Array
    Y: Array
    seen: Array  # where y was observed
    weights: Array
    units: Units


class Output(NamedTuple):
    """One coordinate or column of the response: its columns of Y, their points and their scale."""

    columns: Array
    t: Array
    scale: float

    def of(self, points: Points) -> tuple[Array, Array, Array]:
        """Return X, the output's values in the data's units, and their weights."""
        weights = points.seen[:, self.columns] * points.weights[:, None]
        return points.X, points.Y[:, self.columns] / self.scale, weights


def outputs_of(codec: PointCodec) -> list[Output]:
    """Return the outputs; a column of numbers is curves of one point."""
    outputs, scale = [], np.asarray(codec.scale)
    for block, span in codec.with_columns():
        columns = np.arange(span.start, span.stop)
        if isinstance(block, PointBlock):
            outputs.append(Output(columns, block.points, scale[span.start]))
        else:
            outputs += [
                Output(column, np.zeros(1), scale[column[0]]) for column in columns[:, None]
            ]
    return outputs


class Plan(Protocol):
    """All the choices that make a model."""

    def fit(self, points: Points, linear: Components | None = None) -> Any:
        """Return the model of these points. A `linear` fit, if given, need not be made again."""

    def sketch(self, points: Points) -> Map:
        """Return a small and quick version of that, for one of many resamples."""


class Choice(NamedTuple):
    """A plan, and its held-out prediction of each row, or a fitted one if no fold tests it."""

    plan: Plan
    predicted: Array
    fold_fits: Sequence[StatedFit] = ()  # of stated terms


def tested_rows(folds: list[Fold]) -> Array:
    """Return the rows that the folds test, fold after fold."""
    return np.concatenate([test for _, test in folds])
