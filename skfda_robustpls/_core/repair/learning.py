"""Learning a variable's pattern from curves that have faults of their own."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..location import MAD_TO_SIGMA, ROUNDING
from .pattern import Pattern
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
# Changes over one point and over this many tell the walk from the noise.
_STRIDE = 5
# The walk has at least this share in a step, so that distant points are never tied together.
_LEAST_WALK = 0.01


def learn_pattern(values: Array, points: Array) -> Pattern | None:
    """Return the pattern of rows with NaN in their gaps; None if they are too short or all equal.

    `points` are shared, or a row per curve.
    """
    gaps = np.isnan(values)
    on_grid = points.ndim == 1 and gaps.mean() < _MOST_GAPS
    curves = Rows(values, points, ~gaps) if on_grid else Rows.closed_up(values, points)
    cells = _Cells(curves)
    if len(cells.points) < 3 or np.median(curves.seen.sum(axis=1)) < 2:
        return None
    values = np.where(curves.seen, curves.values, np.nan)
    centre = cells.medians(values)
    if not on_grid:
        # Values within one cell differ by the centre's own slope too.
        centre += cells.medians(values - cells.read(centre))
    deviations = values - cells.read(centre)
    spread = _spread(np.abs(deviations), ROUNDING * np.abs(centre).max(), cells)
    if spread is None:
        return None
    step, tick, clock = _walk(deviations / cells.read(spread), cells)
    centre = _denoised(centre, spread * np.sqrt(step / cells.count))
    return Pattern(cells.points.copy(), centre, spread, step, tick, clock)


class _Cells:
    """The points at which a pattern is kept, and the observations nearest to each."""

    def __init__(self, curves: Rows) -> None:
        self.curves, self.are_columns = curves, curves.points.ndim == 1
        self.points = curves.points if self.are_columns else _cell_points(curves)
        self.count = min(curves.seen.sum() / max(len(self.points), 1), len(curves.values))
        if not self.are_columns:
            edges = (self.points[1:] + self.points[:-1]) / 2
            self._places = (
                np.nonzero(curves.seen)[0],
                edges.searchsorted(curves.points[curves.seen]),
            )

    def read(self, field: Array) -> Array:
        """Return what is known for each cell at the curves' own points."""
        return field if self.are_columns else np.interp(self.curves.points, self.points, field)

    def medians(self, values: Array) -> Array:
        """Return each cell's median, of one value from each curve."""
        table = values
        if not self.are_columns:
            table = np.full((len(values), len(self.points)), np.nan)
            table[self._places] = values[self.curves.seen]
        found = medians(table.T)
        known = ~np.isnan(found)
        if not known.any():
            return np.zeros(len(found))
        return found if known.all() else np.interp(self.points, self.points[known], found[known])

    def scale(self, sizes: Array, least: float) -> Array:
        """Return each cell's standard deviation, given absolute deviations from a median."""
        # A median lies nearer to the values that it came from than to new ones.
        own = MAD_TO_SIGMA * self.medians(sizes) * (1 + 2 / self.count)
        reach = np.clip(np.ceil((_POOLED_VALUES / self.count - 1) / 2), 1, (len(own) - 1) // 2)
        window = np.ones(2 * int(reach) + 1)
        pooled = np.convolve(own, window, "same") / np.convolve(np.ones(len(own)), window, "same")
        # A narrow peak keeps its own scale, less what chance could have added to it.
        scale = np.maximum(pooled, own / (1 + 2 / np.sqrt(self.count)))
        return np.maximum(scale, max(_QUIET_SHARE * scale.mean(), least))


def _cell_points(curves: Rows) -> Array:
    observed = np.sort(curves.points[curves.seen])
    distinct = np.unique(observed)
    if len(observed) >= len(distinct) * min(_CELL_VALUES, max(len(curves.values) / 2, 5)):
        return distinct
    usual = max(int(np.median(curves.seen.sum(axis=1))), _CELL_VALUES)
    count = min(len(observed) // min(_CELL_VALUES, len(curves.values)), usual)
    return np.unique(observed[np.linspace(0, len(observed) - 1, count).astype(int)])


def _spread(sizes: Array, rounding: float, cells: _Cells) -> Array | None:
    varies = sizes > rounding
    if not varies.any():
        return None
    spread = cells.scale(sizes, 0.0)
    if 2 * varies.sum() < cells.curves.seen.sum() or spread.min() <= rounding:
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
        return variance, cells.medians(_changes(points, lag))

    step, spacing = measure(1)
    widths = np.gradient(cells.points)
    spacing = np.where(spacing > 0, spacing, widths)
    rate = step / spacing
    lag = min(_STRIDE, int(np.median(curves.seen.sum(axis=1))) // 2)
    if lag > 1:
        stride, distance = measure(lag)
        rate = np.maximum(
            (stride - step) / np.maximum(distance - spacing, spacing), _LEAST_WALK * rate
        )
    return step, rate * spacing, np.cumsum(rate * np.diff(cells.points, prepend=cells.points[0]))


def _changes(rows: Array, lag: int) -> Array:
    """The size of the change over `lag` points, at the middle one."""
    changes = np.abs(rows[:, lag:] - rows[:, :-lag])
    return changes[:, (np.arange(rows.shape[1]) - (lag + 1) // 2).clip(0, changes.shape[1] - 1)]


def _denoised(centre: Array, error: Array) -> Array:
    """Smooth within the standard error, or the centre's noise would show in every smooth curve."""
    smooth, low, high = centre.copy(), centre - 3 * error, centre + 3 * error
    for _ in range(6):
        smooth[1:-1] = (smooth[2:] + smooth[1:-1] + smooth[:-2]) / 3
        smooth = np.where((smooth > low) & (smooth < high), smooth, centre)
    return smooth
