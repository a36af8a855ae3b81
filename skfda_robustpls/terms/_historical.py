"""The effect of a predictor's past, which may change with the moment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array
from .._saving.plain import saved
from ._base import (
    Effect,
    Picture,
    Term,
    node_count,
    splines,
    surface_penalties,
    surface_picture,
    trapezoid_nodes,
)
from ._inputs import Inputs, Source, integrals

_SIZE = 12


@saved("historical term")
@dataclass
class Historical(Term):
    """∫ X(s) β(s, t) ds for s from t − ``window`` to t.

    ``coef_`` is the surface β(s, t), which is zero outside those limits.

    Args:
        name: The predictor's column, or its position in a list.
        window: How far back it reaches, in the units of the grid; by default, to the start of X.
    """

    window: float | None = None

    def effect(self, source: Source, inputs: Inputs) -> Effect:
        self._check_local(source, inputs.t)
        window = float(inputs.t[-1] - source.grid[0])
        if self.window is not None:
            window = self._checked_window(self.window, source, inputs.t)
        return _Past(min(len(inputs.t), _SIZE), source, window)


@saved("past effect")
@dataclass(frozen=True)
class _Past(Effect):
    source: Source
    window: float

    def features(self, inputs: Inputs) -> Array:
        grid, t = self.source.grid, inputs.t
        ends = (t - self.window).clip(grid[0]), t.clip(max=grid[-1])
        nodes, weights = trapezoid_nodes(*ends, node_count(self.source, self.window))
        functions = splines(nodes, min(len(grid), _SIZE), (grid[0], grid[-1]))
        functions *= weights[..., None] / np.ptp(grid)
        return integrals(inputs, self.source, inputs.known(self.source, nodes), functions)

    def penalties(self, n_features: int) -> list[Array]:
        return surface_penalties(n_features, self.size)

    def picture(self, coef: Array, t: Array) -> Picture:
        whole = surface_picture(self.source, coef, t)
        lags, slack = t - self.source.grid[:, None], 1e-9 * self.window
        inside = (lags >= -slack) & (lags <= self.window + slack)
        return whole._replace(values=whole.values * inside)
