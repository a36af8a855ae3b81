"""The effect of a predictor's recent past, the same at every moment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array
from .._saving.plain import saved
from ._base import (
    PICTURE_POINTS,
    Effect,
    Picture,
    Term,
    bending,
    node_count,
    splines,
    trapezoid_nodes,
)
from ._inputs import Inputs, Source, integrals

_SIZE = 20


@saved("lagged term")
@dataclass
class Lagged(Term):
    """∫ X(t − u) h(u) du for lags u from 0 to ``window``. Before it begins, X has its first value.

    ``coef_`` is h(u).

    Args:
        name: The predictor's column, or its position in a list.
        window: The longest lag, in the units of the grid.
    """

    window: float

    def effect(self, source: Source, inputs: Inputs) -> Effect:
        self._check_local(source, inputs.t)
        window = self._checked_window(self.window, source, inputs.t)
        steps = round(window / np.diff(source.grid).mean())
        return _Filter(1, source, window, int(np.clip(steps + 1, 2, _SIZE)))


@saved("filter effect")
@dataclass(frozen=True)
class _Filter(Effect):
    source: Source
    window: float
    n_functions: int

    def features(self, inputs: Inputs) -> Array:
        lags, weights = trapezoid_nodes(
            np.zeros(1), np.ones(1), node_count(self.source, self.window)
        )
        times = inputs.known(self.source, inputs.t[:, None] - self.window * lags)
        functions = splines(lags, self.n_functions) * weights[..., None]
        return integrals(inputs, self.source, times, functions)

    def penalties(self, n_features: int) -> list[Array]:
        return [bending(n_features)] if n_features > 2 else []

    def picture(self, coef: Array, t: Array) -> Picture:
        lags = np.linspace(0, self.window, PICTURE_POINTS)
        values = (splines(lags, len(coef)) @ coef).T / self.source.unit / self.window
        unit = f" ({self.source.argument_name})" if self.source.argument_name else ""
        return Picture(values, [lags], [f"lag{unit}"])
