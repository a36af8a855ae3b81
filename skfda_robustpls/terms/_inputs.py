"""The predictors as terms see them: standardised, and at the points of the response."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from .._curves.blocks import CategoryBlock
from .._curves.levels import LabelBlock
from .._curves.point_codec import PointBlock, PointCodec
from .._numerics.arrays import Array, block_slices, row_norms
from .._numerics.scale import is_tie
from .._saving.plain import saved


@saved("source")
class Source(NamedTuple):
    """Where a predictor's values are among the coordinates, and how they are standardised."""

    name: Hashable
    columns: Array
    grid: Array  # empty unless it holds curves
    centre: Array
    unit: Array  # of the values in the data, so that a coefficient is divided by it
    scale: Array  # the coordinates over the values
    levels: list[Hashable] | None = None
    argument_name: str | None = None
    persistence: float = 0.0  # the correlation between neighbouring points of a curve
    is_earlier: bool = False  # whether it is of an earlier period than y, on the same clock

    def overlaps(self, t: Array) -> bool:
        """Tell whether it holds curves on a part of the response's domain."""
        return bool(len(self.grid) and self.grid[0] < t[-1] and t[0] < self.grid[-1])

    def is_past(self, t: Array) -> bool:
        """Tell whether all of it is known when the response begins."""
        return not len(self.grid) or self.is_earlier or bool(self.grid[-1] <= t[0])


def sources_of(codec: PointCodec, X: Array, weights: Array) -> list[Source]:
    """Return a source per predictor. Curves get one centre and unit for all their points."""
    sources, scales = [], np.asarray(codec.scale)
    for block, span in codec.with_columns():
        columns, grid, argument = np.arange(span.start, span.stop), np.zeros(0), None
        if isinstance(block, PointBlock):
            columns, grid, argument = columns[block.n_smooth :], block.points, block.argument_name
        columns = columns[-1:] if isinstance(block, LabelBlock) else columns
        values = X[:, columns] / scales[columns]
        centre = np.average(values, axis=0, weights=weights)
        variance = np.average((values - centre) ** 2, axis=0, weights=weights)
        persistence = 0.0
        if len(grid):
            centre, variance = centre.mean(keepdims=True), variance.mean(keepdims=True)
            persistence = _persistence(values - centre, weights)
        varies = ~is_tie(np.sqrt(variance), 10 * centre)
        levels = block.levels if isinstance(block, CategoryBlock) else None
        unit = np.where(varies, 1.0 if levels else np.sqrt(variance), np.inf)
        is_earlier = isinstance(block, PointBlock) and block.is_earlier
        rest = scales[columns], levels, argument, persistence, is_earlier
        sources.append(Source(block.name, columns, grid, centre, unit, *rest))
    return sources


def _persistence(centred: Array, weights: Array) -> float:
    size, steps = (weights @ row_norms(rows) ** 2 for rows in (centred, np.diff(centred)))
    return float(np.clip(1 - steps / (2 * size), 0, 1)) if size else 0.0


class Inputs:
    """Some samples' coordinates. Unless they are `centred`, a value of 0 in the data stays 0."""

    def __init__(self, X: Array, t: Array, past_only: bool, centred: bool = True) -> None:
        self.X, self.t, self.past_only, self.centred = X, t, past_only, centred
        self._averages: dict[tuple[int, int], Array] = {}

    def __len__(self) -> int:
        return len(self.X)

    def given(self, source: Source) -> Array:
        """Return (samples, columns) values in the data's units."""
        return self.X[:, source.columns] / source.scale

    def values(self, source: Source) -> Array:
        """Return the same, standardised."""
        return (self.given(source) - source.centre * self.centred) / source.unit

    def known(self, source: Source, times: Array) -> Array:
        """Return the times, with a row per t, held back to what may be read at that t."""
        if not self.past_only or source.is_earlier:
            return times
        last = source.grid.searchsorted(self.t + 1e-5 * np.diff(source.grid).min(), "right") - 1
        return np.minimum(times, np.where(last < 0, np.nan, source.grid[last])[:, None])

    def now(self, source: Source, standardised: bool = True) -> Array:
        """Return (points, samples) values at the response's points; beyond its ends, those."""
        times = self.known(source, self.t[:, None])[:, 0]
        left, share = neighbours(source.grid, times)
        values = (self.values(source) if standardised else self.given(source)).T
        found = values[left] * (1 - share[:, None]) + values[left + 1] * share[:, None]
        # Before a predictor begins, all that is known of it is its mean.
        centre = source.centre / (source.unit if standardised else 1)
        found[np.isnan(times)] = centre * (not (standardised and self.centred))
        return found

    def average(self, source: Source, steps: int) -> Array:
        """Return an exponential average over so many earlier points; if negative, later ones."""
        key = int(source.columns[0]), steps
        if key not in self._averages:
            found = self.average(source, 0) if steps else self.now(source)
            if steps:
                way, keep = int(np.sign(steps)), abs(steps) / (1 + abs(steps))
                # Beyond its end a curve is taken to fade, so a shower there is no long rain.
                fading = source.persistence
                start = keep * found[::way][:1] * fading * (1 - keep) / (1 - keep * fading)
                found = lfilter([1 - keep], [1, -keep], found[::way], axis=0, zi=start)[0][::way]
            self._averages[key] = found
        return self._averages[key]


def side_by_side(parts: Sequence[Array], inputs: Inputs) -> Array:
    """Join (points, samples, features) arrays, of which some may be the same at all points.

    Each feature is contiguous, or every copy and product would go a few numbers at a time.
    """
    widths = [part.shape[2] for part in parts]
    joined = np.empty((sum(widths), len(inputs.t), len(inputs))).transpose(1, 2, 0)
    for part, columns in zip(parts, block_slices(widths), strict=True):
        joined[..., columns] = part
    return joined


def neighbours(grid: Array, times: Array) -> tuple[Array, Array]:
    """Return the grid point before each time, and the share of the next in its interpolation."""
    position = np.interp(np.nan_to_num(times, nan=grid[0]), grid, np.arange(len(grid)))
    left = position.astype(int).clip(max=len(grid) - 2)
    share = position - left
    # A point on the grid must not read the next at all.
    return left, np.where(share < 1e-9, 0, share)


def integrals(inputs: Inputs, source: Source, times: Array, weights: Array) -> Array:
    """Return (points, samples, functions) sums of a curve at (points, nodes) `times`.

    `weights` are (points, nodes, functions). Beyond its ends, a curve keeps the end value.
    """
    count, size = len(times), len(source.grid)
    weights = weights * ~np.isnan(times)[..., None]
    left, share = neighbours(source.grid, times)
    cells = (left + size * np.arange(count)[:, None]).ravel()
    filters = [
        np.bincount(cells, (weight * (1 - share)).ravel(), count * size)
        + np.bincount(cells + 1, (weight * share).ravel(), count * size)
        for weight in np.moveaxis(weights, 2, 0)
    ]
    return inputs.values(source) @ np.stack(filters, axis=-1).reshape(count, size, -1)
