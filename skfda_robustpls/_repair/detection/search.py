"""Finding the faulty points of curves: a cheap look at each, and a search of the suspects."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._numerics.arrays import Array, row_chunks
from .cellwise import LEAST_POINTS, LEEWAY, faulty_mask
from .cutoffs import least_fault
from .pattern import Pattern
from .rows import Rows, Runs, medians, steps_into, stretch_starts

# A fault needs a value or a step of about this many standard deviations; normal noise has one in
# 100,000 points.
_SUSPECT = 4.4
# In a noisy stretch less will do, and two neighbours show it.
_SUSPECT_PAIR = 3.5
# The median and the lower tercile of the size of a normal step.
_MEDIAN, _TERCILE = 0.6745, 0.4307
# Steps below this share of the usual show a curve with less noise than training had, and more
# so the smaller they are, down to the second share.
_CALM, _CALMEST = 0.4, 0.1
# Of a curve that is mostly faulty, only points this many times further out than most are set aside.
_DWARFS = 10.0
# The search holds this many numbers for each point. The first look is fastest in the cache.
_SEARCH_FLOATS, _LOOK_FLOATS = 20, 16


class Faults(NamedTuple):
    """An entry per faulty point."""

    rows: Array
    columns: Array
    points: Array
    observed: Array
    expected: Array
    sizes: Array  # the signed height of the point's stretch, in the data's units

    @classmethod
    def joined(cls, parts: Sequence[Faults]) -> Faults:
        """Return the faults of all the parts, in the order of their rows and columns."""
        none = (np.zeros(0, dtype) for dtype in (int, int, float, float, float, float))
        faults = cls(*map(np.concatenate, zip(none, *parts, strict=True)))
        return faults.take(np.lexsort([faults.columns, faults.rows]))

    def take(self, which: Array) -> Faults:
        return Faults(*(field[which] for field in self))

    def beyond_custom(self, pattern: Pattern) -> Faults:
        """Return the stretches that are higher than what a minority of good curves shows there."""
        if not len(self.rows) or not pattern.custom.any():
            return self
        starts = stretch_starts(self.rows, self.sizes)
        custom = np.maximum.reduceat(np.interp(self.points, pattern.points, pattern.custom), starts)
        lengths = np.diff(starts, append=len(self.rows))
        return self.take(np.abs(self.sizes) > np.repeat(custom, lengths))


def find_faults(pattern: Pattern, values: Array, points: Array) -> Faults:
    """Return the faulty points of rows with NaN in their gaps. No row affects another.

    `points` are shared, or a row per curve.
    """
    parts = _faults_by_group(pattern, values, points)
    return Faults.joined(list(parts)).beyond_custom(pattern)


def _faults_by_group(pattern: Pattern, values: Array, points: Array) -> Iterator[Faults]:
    if values.shape[1] < 2:
        return
    has_gaps = np.isnan(values @ np.ones(values.shape[1])) | (points.ndim == 2)
    if not has_gaps.all():
        rows = np.flatnonzero(~has_gaps)
        complete = values[rows] if has_gaps.any() else values
        curves = Rows(complete, points, np.broadcast_to(True, complete.shape))
        for faults in _search(curves, pattern.at(points)):
            yield faults._replace(rows=rows[faults.rows])
    rows = np.flatnonzero(has_gaps)
    rows = rows[(~np.isnan(values[rows])).sum(axis=1) >= 2]
    if len(rows):
        curves = Rows.closed_up(values[rows], points if points.ndim == 1 else points[rows])
        columns = np.argsort(np.isnan(values[rows]), axis=1, kind="stable")
        for faults in _search(curves, pattern.at(curves.points)):
            on_grid = columns[faults.rows, faults.columns]
            yield faults._replace(rows=rows[faults.rows], columns=on_grid)


def _search(curves: Rows, pattern: Pattern) -> Iterator[Faults]:
    count, width = curves.values.shape
    is_suspect, roughness = np.empty(count, dtype=bool), np.empty(count)
    for rows in row_chunks(count, _LOOK_FLOATS * width):
        is_suspect[rows], roughness[rows] = _first_look(curves.take(rows), pattern.take(rows))
    suspects = np.flatnonzero(is_suspect)
    for chunk in row_chunks(len(suspects), _SEARCH_FLOATS * width // 4):
        searched = suspects[chunk]
        part = curves.take(searched), pattern.take(searched)
        faulty = _repairable(*part, faulty_mask(*part, roughness[searched, None]))
        hit = faulty.any(axis=1)
        if hit.any():
            faults = _described(
                curves.take(searched[hit]), pattern.take(searched[hit]), faulty[hit]
            )
            yield faults._replace(rows=searched[hit][faults.rows])


def _repairable(curves: Rows, pattern: Pattern, faulty: Array) -> Array:
    """With most of a curve gone there is too little to repair it from, so it keeps what it can."""
    mostly = np.flatnonzero(2 * faulty.sum(axis=1) > curves.seen.sum(axis=1))
    if len(mostly):
        sizes = np.where(curves.seen, np.abs(pattern.scores(curves.values)), np.nan)[mostly]
        faulty[mostly] &= sizes > _DWARFS * np.maximum(medians(sizes), 1)[:, None]
    return faulty


def _first_look(curves: Rows, pattern: Pattern) -> tuple[Array, Array]:
    """Which curves have a large step or a stray value, and each one's roughness."""
    scores, seen = pattern.scores(curves.values).astype(np.float32), curves.seen
    usual = pattern.step + np.maximum(steps_into(pattern.clock) - pattern.tick, 0)
    steps = np.abs(steps_into(scores))
    steps /= np.sqrt(usual).astype(np.float32)
    if curves.points.ndim == 1:
        counts, mean = np.full(len(scores), scores.shape[1]), scores.mean(axis=1)
    else:
        counts, mean = seen.sum(axis=1), scores.mean(axis=1, where=seen)
        steps[~seen], scores = np.inf, np.where(seen, scores, np.nan)
    ordered, index = np.sort(steps, axis=1), np.arange(len(steps))
    typical = ordered[index, counts // 2] / _MEDIAN
    calm = np.maximum((typical / _CALM) ** 2, np.maximum(typical, _CALMEST)).clip(max=1)
    # A spike spoils two steps, so the median would break down at a quarter of the points.
    rough = np.maximum(ordered[index, (counts + 1) // 3] / (_TERCILE * LEEWAY), 1)
    factor = np.where(counts < LEAST_POINTS, 1, calm * rough).astype(float)

    has_stray = _furthest(scores, mean) > _SUSPECT
    has_stray |= _furthest(scores[:, 1:] + scores[:, :-1], 2 * mean) > 2 * _SUSPECT_PAIR
    has_jump = ordered[index, counts - 1] > _SUSPECT * np.minimum(factor, 1)
    # Smooth curves have many steps that are unusual, yet too small to belong to a fault.
    rows = np.flatnonzero(has_jump & ~has_stray)
    variance = np.broadcast_to(usual, steps.shape)[rows]
    least = 0.8 * least_fault(variance * factor[rows, None] ** 2 / 2) / np.sqrt(variance)
    has_jump[rows] = ((steps[rows] > least) & seen[rows]).any(axis=1)
    return has_stray | has_jump, factor**2


def _furthest(rows: Array, centres: Array) -> Array:
    return np.maximum(
        np.fmax.reduce(rows, axis=1) - centres, centres - np.fmin.reduce(rows, axis=1)
    )


def _described(curves: Rows, pattern: Pattern, faulty: Array) -> Faults:
    expected = pattern.filled(np.where(curves.seen & ~faulty, curves.values, np.nan))
    excess, runs = curves.values - expected, Runs.of(faulty)
    up, down = runs.largest(excess), runs.largest(-excess)
    rows, columns = np.nonzero(faulty)
    points = np.broadcast_to(curves.points, faulty.shape)[faulty]
    sizes = np.repeat(np.where(up > down, up, -down), runs.lengths)
    return Faults(rows, columns, points, curves.values[faulty], expected[faulty], sizes)
