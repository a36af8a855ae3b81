"""The observed points of a set of curves: flat, or on a shared grid as a fast path.

Both answer the same questions alike, so no statistic needs to know which it has. A point is
addressed by its curve's row and its column: its place on the grid, or among the curve's own
points. Setting a point aside changes no address.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._numerics.arrays import CHUNK_FLOATS, Array, row_chunks

# Curves that have less of a grid than this are sparse, whatever holds them.
_LEAST_FILLED = 0.25
# Points this close, as a share of the grid's least step, differ by rounding alone.
_SAME_POINT = 1e-5


class Observations(ABC):
    """The points at which each curve has a value, in increasing order."""

    @abstractmethod
    def __len__(self) -> int:
        """Return the number of curves."""

    @property
    @abstractmethod
    def counts(self) -> Array:
        """How many values each curve has."""

    @property
    @abstractmethod
    def distinct_points(self) -> Array:
        """The points at which some curve has a value."""

    @abstractmethod
    def take(self, rows: Array | slice) -> Observations:
        """Return some of the curves."""

    @abstractmethod
    def chunks(self, floats_per_point: int = 1) -> Iterator[slice]:
        """Yield slices of curves, each small enough to bound temporary arrays."""

    @abstractmethod
    def flat(self) -> FlatPoints:
        """Return the points that have values, and no gaps."""

    @abstractmethod
    def without(self, rows: Array, columns: Array) -> Observations:
        """Return the curves with gaps in place of these points."""

    @abstractmethod
    def with_values(self, rows: Array, columns: Array, values: Array) -> Observations:
        """Return a copy with other values at these points."""

    @abstractmethod
    def within(self, edges: Array) -> Observations:
        """Return the points inside intervals, whose starts and ends alternate in `edges`."""

    def shared_grid(self) -> Array | None:
        """Return the points that the curves mostly share, or None if they are sparse."""
        grid, total = self.distinct_points, self.counts.sum()
        cells = len(self) * len(grid)
        dense = total == cells or total >= max(2 * len(grid), _LEAST_FILLED * cells)
        return grid if dense else None

    def placed_on(self, grid: Array) -> tuple[Array, GridPoints]:
        """Mark the curves whose points are all on the grid, once each, and return them on it."""
        flat = self.flat()
        nodes, on_grid = nearest(grid, flat.points), np.ones(len(self), dtype=bool)
        astray = np.abs(grid[nodes] - flat.points) > _tolerance(grid)
        astray[1:] |= (np.diff(nodes) == 0) & (np.diff(flat.rows) == 0)
        on_grid[flat.rows[astray]] = False
        values, kept = np.full((on_grid.sum(), len(grid)), np.nan), on_grid[flat.rows]
        values[(np.cumsum(on_grid) - 1)[flat.rows[kept]], nodes[kept]] = flat.stored[kept]
        return on_grid, GridPoints(grid, values)


@dataclass(frozen=True, eq=False)
class GridPoints(Observations):
    """A row per curve. `stored` may be the caller's own array; `aside` has a bit per point."""

    grid: Array
    stored: Array
    aside: Array | None = None

    def __len__(self) -> int:
        return len(self.stored)

    def values(self, rows: Array | slice = slice(None)) -> Array:
        """Return (curves, points) values with NaN in the gaps. Do not write to them."""
        values = self.stored[rows].astype(float, copy=False)
        if self.aside is None or not len(hit := np.flatnonzero(self.aside[rows].any(axis=1))):
            return values
        gaps = np.unpackbits(self.aside[rows][hit], axis=1, count=len(self.grid)).view(bool)
        values = values.copy()
        values[hit] = np.where(gaps, np.nan, values[hit])
        return values

    @property
    def counts(self) -> Array:
        return self._census[0]

    @property
    def distinct_points(self) -> Array:
        return self.grid[self.is_covered]

    @property
    def is_covered(self) -> Array:
        """The mask of the grid points at which some curve has a value."""
        return self._census[1]

    @property
    def is_complete(self) -> bool:
        """Whether there are no gaps."""
        return bool((self.counts == len(self.grid)).all())

    def take(self, rows: Array | slice) -> GridPoints:
        aside = None if self.aside is None else self.aside[rows]
        taken = GridPoints(self.grid, self.stored[rows], aside)
        # Counting is a pass over all values, and one complete curve covers the grid.
        if "_census" in vars(self) and (self.counts[rows] == len(self.grid)).any():
            vars(taken)["_census"] = self.counts[rows], self.is_covered
        return taken

    def chunks(self, floats_per_point: int = 1) -> Iterator[slice]:
        return row_chunks(len(self), len(self.grid) * floats_per_point)

    def flat(self) -> FlatPoints:
        values = self.values()
        seen = ~np.isnan(values)
        points = np.broadcast_to(self.grid, values.shape)[seen]
        return FlatPoints(_starts(seen.sum(axis=1)), points, values[seen])

    def without(self, rows: Array, columns: Array) -> GridPoints:
        if not len(rows):
            return self
        shape = (len(self), -(-len(self.grid) // 8))
        aside = np.zeros(shape, dtype=np.uint8) if self.aside is None else self.aside.copy()
        np.bitwise_or.at(aside, (rows, columns // 8), (128 >> columns % 8).astype(np.uint8))
        return replace(self, aside=aside)

    def with_values(self, rows: Array, columns: Array, values: Array) -> GridPoints:
        changed = self.values().copy()
        changed[rows, columns] = values
        return GridPoints(self.grid, changed)

    def within(self, edges: Array) -> GridPoints:
        inside = is_inside(edges, self.grid)
        return self if inside.all() else GridPoints(self.grid[inside], self.values()[:, inside])

    def placed_on(self, grid: Array) -> tuple[Array, GridPoints]:
        if same_grid(self.grid, grid):
            placed = self if np.array_equal(self.grid, grid) else replace(self, grid=grid)
            return np.ones(len(self), dtype=bool), placed
        return super().placed_on(grid)

    @cached_property
    def _census(self) -> tuple[Array, Array]:
        counts, seen = np.full(len(self), len(self.grid)), np.zeros(len(self.grid), dtype=bool)
        for rows in self.chunks():
            is_gappy = np.isnan(self.stored[rows]).any(axis=1)
            if self.aside is not None:
                is_gappy |= self.aside[rows].any(axis=1)
            gappy = rows.start + np.flatnonzero(is_gappy)
            gaps = np.isnan(self.values(gappy))
            counts[gappy] -= gaps.sum(axis=1)
            seen |= ~gaps.all(axis=0) | ~is_gappy.all()
        return counts, seen


@dataclass(frozen=True, eq=False)
class FlatPoints(Observations):
    """All curves end to end: curve i is `starts[i]:starts[i + 1]`. NaN in `stored` is a gap."""

    starts: Array
    points: Array
    stored: Array

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def rows(self) -> Array:
        """The curve that each point belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    @cached_property
    def counts(self) -> Array:
        return np.diff(self.flat().starts)

    @cached_property
    def distinct_points(self) -> Array:
        return np.unique(self.flat().points)

    def take(self, rows: Array | slice) -> FlatPoints:
        first = self.starts[:-1][rows]
        lengths = self.starts[1:][rows] - first
        starts = _starts(lengths)
        entries = np.repeat(first - starts[:-1], lengths) + np.arange(starts[-1])
        return FlatPoints(starts, self.points[entries], self.stored[entries])

    def chunks(self, floats_per_point: int = 1) -> Iterator[slice]:
        chunk = self.starts[:-1] * floats_per_point // CHUNK_FLOATS
        cuts = [0, *(np.flatnonzero(np.diff(chunk)) + 1).tolist(), len(self)]
        return (slice(start, end) for start, end in pairwise(cuts))

    def flat(self) -> FlatPoints:
        return self._only(~np.isnan(self.stored))

    def without(self, rows: Array, columns: Array) -> FlatPoints:
        return self.with_values(rows, columns, np.full(len(rows), np.nan))

    def with_values(self, rows: Array, columns: Array, values: Array) -> FlatPoints:
        changed = self.stored.copy()
        changed[self.starts[rows] + columns] = values
        return replace(self, stored=changed)

    def within(self, edges: Array) -> FlatPoints:
        return self._only(is_inside(edges, self.points))

    def shared_grid(self) -> Array | None:
        # A grid has room for one value of a curve at each point.
        repeats = (np.diff(self.points) == 0) & (np.diff(self.rows) == 0)
        return None if repeats.any() else super().shared_grid()

    def compacted(self) -> GridPoints | FlatPoints:
        """Return the curves on their shared grid, if they have one."""
        grid = self.shared_grid()
        return self if grid is None or not len(grid) else self.placed_on(grid)[1]

    def averaged(self) -> GridPoints | FlatPoints:
        """Return the curves on a grid, if only repeated points keep them off it, as means."""
        flat = self.flat()
        is_first = np.r_[True, (np.diff(flat.points) != 0) | (np.diff(flat.rows) != 0)]
        if is_first.all():
            return self
        runs = np.cumsum(is_first) - 1
        means = np.bincount(runs, flat.stored) / np.bincount(runs)
        merged = FlatPoints(_starts(is_first)[flat.starts], flat.points[is_first], means)
        return self if merged.shared_grid() is None else merged.compacted()

    def curves(self) -> Iterator[tuple[Array, Array]]:
        """Yield each curve's points and values."""
        return ((self.points[a:b], self.stored[a:b]) for a, b in pairwise(self.starts))

    def sums(self, values: Array) -> Array:
        """Add up a value per point over each curve."""
        return np.bincount(self.rows, values, len(self))

    def _only(self, kept: Array) -> FlatPoints:
        if kept.all():
            return self
        return FlatPoints(_starts(kept)[self.starts], self.points[kept], self.stored[kept])


def same_grid(first: Array, second: Array) -> bool:
    """Tell whether two grids agree, up to rounding."""
    return len(first) == len(second) and bool(np.all(np.abs(first - second) <= _tolerance(second)))


def nearest(grid: Array, points: Array) -> Array:
    """Return the place on the grid that is nearest to each point."""
    return np.searchsorted((grid[1:] + grid[:-1]) / 2, points)


def is_inside(edges: Array, points: Array) -> Array:
    """Mark the points inside intervals, whose starts and ends alternate in `edges`."""
    return np.searchsorted(edges, points) % 2 == 1


def _tolerance(grid: Array) -> float:
    return _SAME_POINT * float(np.diff(grid).min()) if len(grid) > 1 else 0.0


def _starts(counts: Array) -> Array:
    return np.concatenate([[0], np.cumsum(counts, dtype=int)])
