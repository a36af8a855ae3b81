"""Variables at rising resolutions, from their present basis up to their own points."""

from __future__ import annotations

from functools import cache

import numpy as np

from .._numerics.arrays import Array
from .._trust.resolution import Ladder
from .blocks import Block
from .curve_block import CurveBlock
from .splines import SplineFamily
from .variables import SampledCurves, Variable

# Curves on points of their own show detail only if they have this many.
_DENSE_POINTS = 30
_GROWTH = 1.7


def ladder_of(
    variable: Variable, block: Block, coordinates: Array, scale: Array, most: int
) -> tuple[Ladder, list[int]]:
    """Return the ladder, and the count of B-splines on each rung; none has more than `most`.

    `coordinates` are the variable's in `block`, multiplied by `scale`.
    """
    unchangeable = Ladder(coordinates, 0, lambda rung: coordinates), [block.size]
    if not (most and isinstance(variable, SampledCurves) and isinstance(block, CurveBlock)):
        return unchangeable
    grid, values = _on_one_grid(variable, block)
    if len(grid) <= block.size:
        return unchangeable
    unit = 1 / np.sqrt(len(grid))
    present = coordinates @ (block.on_grid.matrix if len(block.grid) else block.at(grid)).T * unit
    values = np.where(np.isnan(values), present, values * scale[0] * unit)
    family, counts = SplineFamily(grid, (grid[0], grid[-1])), [block.size]
    while counts[-1] < min(most, len(grid)):
        counts.append(min(most, len(grid), int(_GROWTH * counts[-1]) + 1))

    @cache
    def at(rung: int) -> Array:
        if rung == 0:
            return present
        return values if counts[rung] == len(grid) else family.smoothed(values, grid, counts[rung])

    return Ladder(values, len(counts) - 1, at), counts


def _on_one_grid(curves: SampledCurves, block: CurveBlock) -> tuple[Array, Array]:
    """A grid and the values on it, NaN in the gaps. Sparse curves get an empty one."""
    observations = curves.observations.within(block.covered)
    if len(block.grid):
        is_on, placed = observations.placed_on(block.grid)
        if is_on.all():
            return block.grid, placed.values()
    flat = observations.flat()
    count = int(np.median(flat.counts))
    if count < _DENSE_POINTS:
        return np.zeros(0), np.zeros((len(flat), 0))
    grid = np.unique(np.quantile(flat.points, np.linspace(0, 1, count)))
    return grid, np.array(
        [
            np.interp(grid, *curve, np.nan, np.nan) if len(curve[0]) else grid * np.nan
            for curve in flat.curves()
        ]
    )
