"""Coordinates that hold each curve's values, for models with a row per point.

They come on top of a `Codec` in bases, which fills the gaps and reads every form of input.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from skfda.representation.basis import Basis, BSplineBasis

from .._numerics.arrays import Array
from .._saving.plain import saved
from .bases import dense, domain_of, spline_design
from .blocks import Block
from .codec import Codec
from .curve_block import CurveBlock
from .evaluating import latest_values, on_points
from .limits import MAX_BASIS_FUNCTIONS
from .observations import GridPoints, nearest, same_grid
from .variables import SampledCurves, Table, Variable
from .writing import output_points

# Curves without a grid get at least this many points, and so many for each basis function.
_LEAST_POINTS, _POINTS_PER_FUNCTION = 101, 4


@saved("point block")
@dataclass(eq=False, kw_only=True)
class PointBlock(CurveBlock):
    """A curve's first `n_smooth` coordinates in `space`, all or none, then its values at `points`.

    With a `usual` curve, each value comes from earlier observations alone.
    """

    points: Array
    n_smooth: int
    usual: Array | None = None
    is_stepped: bool = False  # whether it keeps its last value between points
    is_earlier: bool = False  # whether it is of an earlier period than y, and so all past
    departures: Array | None = None  # a root of the covariance about `usual`: (points, factors)

    @classmethod
    def over(cls, block: CurveBlock, with_smooth: bool, wanted: Array | None) -> PointBlock:
        """Return the block for the curves that `block` reads; sparse ones get `wanted` points."""
        count = max(_LEAST_POINTS, _POINTS_PER_FUNCTION * block.size)
        points = block.grid if len(block.grid) > 1 else np.linspace(*domain_of(block.basis), count)
        points = wanted if block.sparse and wanted is not None else points
        kept = np.linspace(0, len(points) - 1, min(len(points), MAX_BASIS_FUNCTIONS)).round()
        shared = {field.name: getattr(block, field.name) for field in fields(block)}
        return cls(**shared, points=points[kept.astype(int)], n_smooth=block.size * with_smooth)

    @property
    def size(self) -> int:
        return self.n_smooth + len(self.points)

    @property
    def basis(self) -> Basis:
        return BSplineBasis(knots=self.points, order=2)

    @property
    def functions(self) -> Array:
        return np.eye(len(self.points), self.size, self.n_smooth)

    @cached_property
    def smooth_values(self) -> Array:
        """The functions of `space` at the points: (points, functions)."""
        return self.space.at(self.points).matrix

    def at(self, points: Array) -> Array:
        if self.is_stepped:
            slack = 1e-5 * np.diff(self.points).min()
            points = self.points[self.points[1:].searchsorted(points + slack)]
        hats = spline_design(self.points, 2, points.clip(self.points[0], self.points[-1]))
        return np.pad(dense(hats), [(0, 0), (self.n_smooth, 0)])

    def observe(self, variable: Variable, smooth: Array) -> tuple[Array, Array]:
        """Return the values of curves with these `smooth` coordinates, and which were observed."""
        if not isinstance(variable, SampledCurves):
            absent = variable.absent()[:, None]
            fitted = smooth @ self.smooth_values.T if self.usual is None else self.usual
            values = np.where(absent, fitted, on_points(variable, self.points))
            return values, np.broadcast_to(~absent, values.shape)
        observations = variable.observations
        if self.usual is not None:
            return latest_values(observations, self.points, self.usual)
        if isinstance(observations, GridPoints) and same_grid(observations.grid, self.points):
            values = observations.values()
            seen = ~np.isnan(values)
            return values if seen.all() else np.where(
                seen, values, smooth @ self.smooth_values.T
            ), seen
        # What the smooth curve misses of an observation goes to the nearest point.
        values = smooth @ self.smooth_values.T
        counts = np.zeros(values.shape)
        for rows in observations.chunks(self.space.size):
            flat, shape = observations.take(rows).within(self.covered).flat(), values[rows].shape
            fitted = np.sum(self.space.at(flat.points).matrix * smooth[rows][flat.rows], axis=1)
            cells = flat.rows * shape[1] + nearest(self.points, flat.points)
            counts[rows] = np.bincount(cells, minlength=np.prod(shape)).reshape(shape)
            misses = np.bincount(cells, flat.stored - fitted, np.prod(shape)).reshape(shape)
            values[rows] += misses / counts[rows].clip(1)
        return values, counts > 0

    def carrying_variance(self, variable: SampledCurves, matrix: Array) -> Array:
        """Return the variance of values @ `matrix` that comes of carrying departures over gaps."""
        assert self.usual is not None
        assert self.departures is not None
        fresh = latest_values(variable.observations, self.points, self.usual)[1]
        patterns, which = np.unique(fresh, axis=0, return_inverse=True)
        # Before its first point a curve carries no departure: a last row of zeros.
        root = np.pad(self.departures, [(0, 1), (0, 0)])
        variances = np.zeros((len(patterns), matrix.shape[1]))
        for variance, seen in zip(variances, patterns, strict=True):
            if (gaps := np.flatnonzero(~seen)).size:
                last = np.maximum.accumulate(np.where(seen, np.arange(len(seen)), -1))[gaps]
                carried, firsts = np.unique(last, return_index=True)
                # The noise of the last point is carried too.
                by_gap = np.add.reduceat(matrix[gaps], firsts)[carried >= 0]
                variance += np.sum(((root[gaps] - root[last]).T @ matrix[gaps]) ** 2, axis=0)
                variance += self.prior.noise * np.sum(np.r_[matrix[gaps], by_gap] ** 2, axis=0)
        return variances[which.ravel()]


@saved("point codec")
@dataclass(eq=False, kw_only=True)
class PointCodec(Codec):
    """The variables of `smooth`, with a `PointBlock` for each curve."""

    smooth: Codec

    @classmethod
    def over(cls, smooth: Codec, is_response: bool) -> PointCodec:
        """A response is held by its values alone, scaled so that its norm stays as it was."""
        blocks: list[Block] = []
        scales, given = [], np.broadcast_to(smooth.scale, sum(smooth.sizes))
        for block, columns in smooth.with_columns():
            scale = given[columns]
            if isinstance(block, CurveBlock):
                block = PointBlock.over(
                    block, not is_response, output_points(smooth.form) if is_response else None
                )
                scale = np.full(block.size, scale[0] / np.sqrt(block.size) if is_response else 1.0)
            blocks.append(block)
            scales.append(scale)
        return cls(blocks, smooth.form, np.concatenate(scales), smooth.stand_in, smooth=smooth)

    @cached_property
    def smooth_columns(self) -> Array:
        """Where the predictors' coordinates in bases are."""
        starts = np.cumsum([0, *self.sizes[:-1]])
        return np.concatenate(list(map(np.arange, starts, starts + self.smooth.sizes)))

    @cached_property
    def from_smooth(self) -> Array:
        """The map from coordinates in bases to these."""
        parts = [
            np.hstack([np.eye(size, block.n_smooth), block.smooth_values.T])
            if isinstance(block, PointBlock)
            else np.eye(size)
            for block, size in zip(self.blocks, self.smooth.sizes, strict=True)
        ]
        return block_diag(*parts) * self.scale / np.reshape(self.smooth.scale, (-1, 1))

    @cached_property
    def to_smooth(self) -> Array:
        """The least squares map from a response's coordinates to those in bases."""
        back = self.from_smooth
        return np.linalg.solve(back @ back.T + 1e-12 * np.eye(len(back)), back).T

    def encode(self, table: Table) -> Array:
        return self.observe(table, self.smooth.encode(table))[0]

    def encode_with_remainder(self, table: Table) -> tuple[Array, Array]:
        smooth = self.smooth.encode_with_remainder(table)[0]
        return self.observe(table, smooth)[0], np.zeros(len(table))

    def gap_variance(self, table: Table, matrix: Array) -> Array:
        expected, carried = matrix.copy(), np.zeros((len(table), matrix.shape[1]))
        for variable, (block, columns) in zip(table.variables, self.with_columns(), strict=True):
            if not isinstance(block, PointBlock) or block.departures is None:
                continue
            if isinstance(variable, SampledCurves):
                values = slice(columns.start + block.n_smooth, columns.stop)
                carried += block.carrying_variance(variable, matrix[values])
                expected[values] = 0
        return carried + self.smooth.gap_variance(table, self.from_smooth @ expected)

    def observe(self, table: Table, smooth: Array) -> tuple[Array, Any]:
        """Return the coordinates of samples with these in bases, and which were observed."""
        smooth, parts = smooth / self.smooth.scale, self.smooth.with_columns()
        coordinates = np.empty((len(table), sum(self.sizes)))
        seen = np.ones(coordinates.shape, dtype=bool)
        for variable, (block, columns), (_, in_smooth) in zip(
            table.variables, self.with_columns(), parts, strict=True
        ):
            middle = columns.start + (
                block.n_smooth if isinstance(block, PointBlock) else block.size
            )
            coordinates[:, columns.start : middle] = smooth[:, in_smooth][
                :, : middle - columns.start
            ]
            if isinstance(block, PointBlock):
                values = slice(middle, columns.stop)
                coordinates[:, values], seen[:, values] = block.observe(
                    variable, smooth[:, in_smooth]
                )
        coordinates *= self.scale
        return coordinates, seen
