"""Learning a variable's pattern from curves that have faults of their own."""

from __future__ import annotations

import math

import numpy as np

from ..._numerics.arrays import Array, median
from ..._numerics.scale import MAD_TO_SIGMA, ROUNDING
from .pattern import LARGEST_SCORE, Pattern
from .rows import Rows, medians

# With more gaps than this, too few neighbours on a grid are both observed.
_MOST_GAPS = 0.25
# Irregular observations are gathered into cells that hold about this many.
_CELL_VALUES = 20
# A scale from this many values is good to a tenth; with fewer curves, neighbouring cells pool.
_POOLED_VALUES = 150
# Where curves hardly vary, as with sunshine at night, a scale is this share of its mean.
_QUIET_SHARE = 0.3
# No step is below this many spreads, so that exact curves leave something to divide by.
_FINEST = 1e-3
_QUANTUM_VALUES, _ROUNDED = 3000, 1e-9
# Changes over one point and over this many tell the walk from the noise.
_STRIDE = 5
# The walk has at least this share in a step, so that distant points are never tied together.
_LEAST_WALK = 0.01
# A minority is this share of the curves, and this many.
_MINORITY, _MINORITY_CURVES = 0.05, 5
# It has a feature of its own if it departs by this many spreads; normal curves reach two.
_APART = 4.0
# Its most extreme member may depart this many times further.
_ROOM = 1.5


def learn_pattern(values: Array, points: Array) -> Pattern | None:
    """Return the pattern of rows with NaN in their gaps; None if they are too short or all equal.

    `points` are shared, or a row per curve.
    """
    seen = ~np.isnan(values)
    on_grid = points.ndim == 1 and np.count_nonzero(seen) > (1 - _MOST_GAPS) * seen.size
    curves = Rows(values, points, seen) if on_grid else Rows.closed_up(values, points)
    cells = _Cells(curves)
    if len(cells.points) < 3 or cells.length < 2:
        return None
    # Columns are sorted many times, so they are made contiguous.
    values = np.asfortranarray(values) if on_grid else np.where(curves.seen, curves.values, np.nan)
    centre = cells.medians(values)
    if not on_grid:
        # Values within one cell differ by the centre's own slope too.
        centre += cells.medians(values - cells.read(centre))
    deviations = values - cells.read(centre)
    spread = _spread(np.abs(deviations), ROUNDING * np.abs(centre).max(), cells)
    if spread is None:
        return None
    quantum = _quantum(values)
    spread = np.maximum(spread, quantum)
    scores = (deviations / cells.read(spread)).clip(-LARGEST_SCORE, LARGEST_SCORE)
    step, tick, clock = _walk(scores, cells)
    step = np.maximum(step, (quantum / spread) ** 2)
    custom = np.full(len(step), _APART * quantum)
    centre = _denoised(centre, spread * np.sqrt(step / cells.count))
    return Pattern(cells.points.copy(), centre, spread, step, tick, clock, custom)


def with_custom(pattern: Pattern, values: Array, points: Array) -> Pattern:
    """Note where a minority of these curves, whose faults are NaN, has a feature of its own.

    Noise makes some of a class's bumps look abrupt. The other bumps show that they are real.
    """
    deviations = values - pattern.at(points).centre
    sizes = np.abs(deviations - medians(deviations)[:, None])
    if not np.array_equal(points, pattern.points):
        sizes = _gathered(
            sizes,
            _places(Rows(sizes, points, ~np.isnan(sizes)), pattern.points),
            len(pattern.points),
        )
    counts = (~np.isnan(sizes)).sum(axis=0)
    rank = np.maximum(_MINORITY * counts, _MINORITY_CURVES).astype(int)
    reach = np.sort(sizes.T, axis=1)[np.arange(len(counts)), np.maximum(counts - rank, 0)]
    custom = np.where(reach > _APART * pattern.spread, _ROOM * reach, 0.0)
    return pattern._replace(custom=np.maximum(pattern.custom, custom))


def _places(curves: Rows, cell_points: Array) -> tuple[Array, Array, Array]:
    """Which entries are observations, and the row and the nearest cell of each."""
    points = np.broadcast_to(curves.points, curves.seen.shape)[curves.seen]
    edges = (cell_points[1:] + cell_points[:-1]) / 2
    return curves.seen, np.nonzero(curves.seen)[0], edges.searchsorted(points)


def _gathered(values: Array, places: tuple[Array, Array, Array], count: int) -> Array:
    """A column per cell, with one of each curve's values there, or NaN."""
    seen, rows, cells = places
    table = np.full((len(values), count), np.nan)
    table[rows, cells] = values[seen]
    return table


class _Cells:
    """The points at which a pattern is kept, and the observations nearest to each."""

    def __init__(self, curves: Rows) -> None:
        self.curves, self.are_columns = curves, curves.points.ndim == 1
        lengths = curves.seen.sum(axis=1)
        self.total, self.length = int(lengths.sum()), int(median(lengths))
        self.points = curves.points if self.are_columns else _cell_points(curves, self.length)
        self.count = min(self.total / max(len(self.points), 1), len(curves.values))
        if not self.are_columns:
            self._places = _places(curves, self.points)

    def read(self, field: Array) -> Array:
        """Return what is known for each cell at the curves' own points."""
        return field if self.are_columns else np.interp(self.curves.points, self.points, field)

    def medians(self, values: Array) -> Array:
        """Return each cell's median, of one value from each curve."""
        table = values if self.are_columns else _gathered(values, self._places, len(self.points))
        found = medians(table.T)
        known = ~np.isnan(found)
        if not known.any():
            return np.zeros(len(found))
        return found if known.all() else np.interp(self.points, self.points[known], found[known])

    def scale(self, sizes: Array, least: float) -> Array:
        """Return each cell's standard deviation, given absolute deviations from a median."""
        # A median lies nearer to the values that it came from than to new ones.
        local = MAD_TO_SIGMA * self.medians(sizes) * (1 + 2 / self.count)
        reach = min(max(math.ceil((_POOLED_VALUES / self.count - 1) / 2), 1), (len(local) - 1) // 2)
        window = np.ones(2 * reach + 1)
        pooled = np.convolve(local, window, "same") / np.convolve(
            np.ones(len(local)), window, "same"
        )
        # A narrow peak keeps its own scale, less what chance could have added to it.
        scale = np.maximum(pooled, local / (1 + 2 / np.sqrt(self.count)))
        return np.maximum(scale, max(_QUIET_SHARE * scale.mean(), least))


def _cell_points(curves: Rows, length: int) -> Array:
    observed = np.sort(curves.points[curves.seen])
    distinct = np.unique(observed)
    if len(observed) >= len(distinct) * min(_CELL_VALUES, max(len(curves.values) / 2, 5)):
        return distinct
    usual = max(length, _CELL_VALUES)
    count = min(len(observed) // min(_CELL_VALUES, len(curves.values)), usual)
    return np.unique(observed[np.linspace(0, len(observed) - 1, count).astype(int)])


def _quantum(values: Array) -> float:
    """The least gap between values. Counts mostly repeat, yet a change of one is nothing odd."""
    some = values[:: 1 + values.size // _QUANTUM_VALUES]
    distinct = np.unique(some[~np.isnan(some)])
    gaps = np.diff(distinct)
    # Equal differences of a running total differ by its rounding, which is no step.
    gaps = gaps[gaps > _ROUNDED * np.maximum(np.abs(distinct[1:]), np.abs(distinct[:-1]))]
    return float(gaps.min()) if len(gaps) else 0.0


def _spread(sizes: Array, rounding: float, cells: _Cells) -> Array | None:
    varies = sizes > rounding
    if not varies.any():
        return None
    spread = cells.scale(sizes, 0.0)
    if 2 * np.count_nonzero(varies) < cells.total or spread.min() <= rounding:
        # Most values are tied, as with rain: the spread is that of the others.
        return np.maximum(spread, np.quantile(sizes[varies], 0.75))
    return spread


def _walk(scores: Array, cells: _Cells) -> tuple[Array, Array, Array]:
    """The step, tick and clock of a `Pattern`."""
    curves = cells.curves
    points = (
        curves.points[None] if cells.are_columns else np.where(curves.seen, curves.points, np.nan)
    )

    def measure(lag: int) -> tuple[Array, Array]:
        variance = cells.scale(_changes(scores, lag), _FINEST) ** 2
        distances = _changes(points, lag)
        return variance, distances[0] if cells.are_columns else cells.medians(distances)

    step, spacing = measure(1)
    if not spacing.all():
        # Points repeat within curves.
        spacing = np.where(spacing > 0, spacing, np.gradient(cells.points))
    rate = step / spacing
    lag = min(_STRIDE, cells.length // 2)
    if lag > 1:
        stride, distance = measure(lag)
        rate = np.maximum(
            (stride - step) / np.maximum(distance - spacing, spacing), _LEAST_WALK * rate
        )
    return step, rate * spacing, np.cumsum(rate * np.diff(cells.points, prepend=cells.points[0]))


def _changes(rows: Array, lag: int) -> Array:
    """The size of the change over `lag` points, at the middle one."""
    changes, start = np.empty_like(rows), (lag + 1) // 2
    stop = start + rows.shape[1] - lag
    np.subtract(rows[:, lag:], rows[:, :-lag], out=changes[:, start:stop])
    changes[:, :start], changes[:, stop:] = changes[:, start, None], changes[:, stop - 1, None]
    return np.abs(changes, out=changes)


def _denoised(centre: Array, error: Array) -> Array:
    """Smooth within the standard error, or the centre's noise would show in every smooth curve."""
    smooth, low, high = centre.copy(), centre - 3 * error, centre + 3 * error
    for _ in range(6):
        smooth[1:-1] = (smooth[2:] + smooth[1:-1] + smooth[:-2]) / 3
        smooth = np.where((smooth > low) & (smooth < high), smooth, centre)
    return smooth
