"""How much of the detail that a basis leaves out is worth having: what X explains decides."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, median, narrowed, row_norms
from .._numerics.comparison import is_clearly_lower
from .._numerics.ridge import Ridge
from .._numerics.scale import unit_of
from .._numerics.units import Units
from .rough import rough_weights

# Detail must lower the squared error by this share.
_WORTHWHILE = 0.015
# An error under this share of the response's variance is an exact fit.
_EXACT = 1e-7


class Ladder(NamedTuple):
    """A variable at rising resolutions. `at(0)` is the present one, and `at(top)` the finest.

    The rows of `values` have the norm of the curves, and are what the rungs approximate.
    """

    values: Array
    top: int
    at: Callable[[int], Array]


class Resolution(NamedTuple):
    """A rung per variable, and for each of y's whether the top one still drops what X explains."""

    x_rungs: list[int]
    y_rungs: list[int]
    blurred: list[bool]


def choose_resolution(xs: Sequence[Ladder], ys: Sequence[Ladder], units: Units) -> Resolution:
    """Return the lowest rungs that lose nothing worthwhile."""
    centres = [median(x.values) for x in xs]
    radii = list(map(unit_of, (x.values for x in xs), centres))

    def predictors(rungs: Sequence[int]) -> Array:
        parts = zip(xs, rungs, centres, radii, strict=True)
        return np.hstack([(x.at(rung) - centre) / radius for x, rung, centre, radius in parts])

    def errors(ridge: Ridge, Y: Array) -> Array:
        return weights * row_norms(ridge.best(narrowed(Y)).residuals) ** 2

    def fit(rungs: Sequence[int]) -> tuple[Ridge, Array]:
        ridge = Ridge(predictors(rungs), weights, units.labels)
        return ridge, errors(ridge, Y)

    values = np.hstack([y.values for y in ys])
    Y, rungs = narrowed(values - median(values)), [x.top for x in xs]
    weights = rough_weights(predictors(rungs), Y, units)
    ridge, least = fit(rungs)
    exact = weights @ (_EXACT * row_norms(Y) ** 2 + 1e-24 * row_norms(values) ** 2)
    margin = _WORTHWHILE * least.sum() + exact

    if any(rungs) and not is_clearly_lower(least, fit([0] * len(xs))[1], units, margin):
        rungs = [0] * len(xs)
    # Where detail helps, each predictor gives up only as much as can be spared.
    for index, top in enumerate(rungs):
        for rung in range(top):
            if fit([*rungs[:index], rung, *rungs[index + 1 :]])[1].sum() <= least.sum() + margin:
                rungs[index] = rung
                break

    def enough_for(y: Ladder) -> int | None:
        for rung in range(y.top + 1):
            dropped = y.values - y.at(rung)
            lost = weights * row_norms(dropped) ** 2
            if lost.sum() <= margin or not is_clearly_lower(
                errors(ridge, dropped), lost, units, margin
            ):
                return rung
        return None

    enough = list(map(enough_for, ys))
    y_rungs = [y.top if rung is None else rung for y, rung in zip(ys, enough, strict=True)]
    return Resolution(rungs, y_rungs, [rung is None for rung in enough])
