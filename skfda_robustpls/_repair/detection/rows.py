"""Operations along curves that are held as rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array


class Rows(NamedTuple):
    """Curves, with the mask of the entries that are observations."""

    values: Array
    points: Array  # shared, or a row per curve
    seen: Array

    @classmethod
    def closed_up(cls, values: Array, points: Array) -> Rows:
        """Drop the gaps, which are NaN. A row that comes out short repeats its last point."""
        seen = ~np.isnan(values)
        counts = seen.sum(axis=1, keepdims=True)
        columns = np.arange(counts.max())
        places = np.cumsum(counts)[:, None] - counts + np.minimum(columns, counts - 1)
        observed_at = np.broadcast_to(points, values.shape)[seen]
        return cls(values[seen][places], observed_at[places], columns < counts)

    def take(self, rows: Array | slice) -> Rows:
        points = self.points if self.points.ndim == 1 else self.points[rows]
        return Rows(self.values[rows], points, self.seen[rows])


def medians(rows: Array) -> Array:
    """Return each row's median, NaN aside. Sorting is many times faster than `np.nanmedian`."""
    ordered = np.sort(rows, axis=1)
    index, counts = np.arange(len(rows)), _counts(ordered)
    return (ordered[index, (counts - 1) // 2] + ordered[index, counts // 2]) / 2


def densest(rows: Array) -> Array:
    """Return the middle of the shortest range that holds half of each row's values, NaN aside.

    Faults that all lie to one side drag a median along, but not this.
    """
    ordered = np.sort(rows, axis=1)
    index, half = np.arange(len(rows)), _counts(ordered) // 2
    starts = np.arange((rows.shape[1] + 1) // 2)
    ranges = ordered[index[:, None], starts + half[:, None]] - ordered[:, starts]
    start = np.fmin(ranges, np.inf).argmin(axis=1)
    return (ordered[index, start + half // 2] + ordered[index, start + (half + 1) // 2]) / 2


def steps_into(rows: Array) -> Array:
    """Return the change from the point before; 0 at the first."""
    steps = np.empty_like(rows)
    np.subtract(rows[..., 1:], rows[..., :-1], out=steps[..., 1:])
    steps[..., 0] = 0
    return steps


def previous(rows: Array) -> Array:
    """Return the entry before each; zero at the first."""
    moved = np.zeros(rows.shape, rows.dtype)
    moved[:, 1:] = rows[:, :-1]
    return moved


def following(rows: Array) -> Array:
    """Return the entry after each; zero at the last."""
    moved = np.zeros(rows.shape, rows.dtype)
    moved[:, :-1] = rows[:, 1:]
    return moved


def stretch_starts(rows: Array, sizes: Array) -> Array:
    """Return where each stretch begins in a list of its points, which share a row and a size."""
    return np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]) | (sizes[1:] != sizes[:-1])])


def are_lone(rows: Array, sizes: Array) -> Array:
    """Mark the points in such a list that are a stretch by themselves."""
    lengths = np.diff(stretch_starts(rows, sizes), append=len(rows))
    return np.repeat(lengths == 1, lengths)


class Runs(NamedTuple):
    """The stretches of consecutive marked points in rows."""

    marked: Array
    starts: Array  # among the marked points, in reading order
    lengths: Array

    @classmethod
    def of(cls, marked: Array) -> Runs:
        is_first = (marked & ~previous(marked))[marked]
        starts = np.flatnonzero(is_first)
        return cls(
            marked, starts, np.concatenate([starts[1:], [len(is_first)]])[: len(starts)] - starts
        )

    def first(self, values: Array) -> Array:
        return values[self.marked][self.starts]

    def last(self, values: Array) -> Array:
        return values[self.marked][self.starts + self.lengths - 1]

    def largest(self, values: Array) -> Array:
        return np.maximum.reduceat(values[self.marked], self.starts)

    def mean(self, values: Array) -> Array:
        return np.add.reduceat(values[self.marked], self.starts, dtype=float) / self.lengths

    def between(self, marks: Array) -> Array:
        """Return the mask of each run's points from its first mark to its last."""
        in_runs = marks[self.marked]
        passed = np.cumsum(in_runs)
        before = np.repeat((passed - in_runs)[self.starts], self.lengths)
        total = np.repeat(passed[self.starts + self.lengths - 1], self.lengths)
        inner = self.marked.copy()
        inner[self.marked] = (passed > before) & (passed - in_runs < total)
        return inner

    def spread(self, values: Array) -> Array:
        """Return rows with each run's value at its points, and zero elsewhere."""
        rows = np.zeros(self.marked.shape, dtype=values.dtype)
        rows[self.marked] = np.repeat(values, self.lengths)
        return rows


def _counts(ordered: Array) -> Array:
    if np.isnan(ordered[:, -1]).any():
        return (~np.isnan(ordered)).sum(axis=1)
    return np.full(len(ordered), ordered.shape[1])
