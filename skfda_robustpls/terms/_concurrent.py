"""The effect of a predictor at the same moment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array
from .._saving.plain import saved
from ._base import PICTURE_POINTS, Effect, Picture, Term, bending, splines
from ._inputs import Inputs, Source

_SIZE = 20
# The function levels off beyond this share of the values at either end, which are too few to fit.
_TAIL = 0.001


@saved("concurrent term")
@dataclass
class Concurrent(Term):
    """X(t) β(t), or f(X(t)) with one smooth function f for all t.

    ``coef_`` is β(t), or f over the values of X, with a mean of zero in training.

    Args:
        name: The predictor's column, or its position in a list.
        nonlinear: Whether to fit f.
    """

    nonlinear: bool = False

    def effect(self, source: Source, inputs: Inputs) -> Effect:
        self._check_local(source, inputs.t)
        if not isinstance(self.nonlinear, bool | np.bool_):
            raise self._refuse("needs nonlinear to be True or False.")
        if not self.nonlinear:
            return Slope(min(len(inputs.t), _SIZE), source)
        values = inputs.now(source, standardised=False)
        low, high = np.quantile(values, [_TAIL, 1 - _TAIL])
        low, high = (
            (low, high) if low < high else (values.min(), values.max() + (np.ptp(values) == 0))
        )
        span = float(low), float(high)
        return _Function(1, source, span, splines(values, _SIZE, span).mean(axis=(0, 1)))


@saved("slope effect")
@dataclass(frozen=True)
class Slope(Effect):
    """The value at t, times a function of t."""

    source: Source

    def features(self, inputs: Inputs) -> Array:
        return inputs.average(self.source, 0)[..., None]

    def picture(self, coef: Array, t: Array) -> Picture:
        return super().picture(coef / self.source.unit, t)


@saved("function effect")
@dataclass(frozen=True)
class _Function(Effect):
    source: Source
    span: tuple[float, float]
    means: Array

    def features(self, inputs: Inputs) -> Array:
        values = inputs.now(self.source, standardised=False)
        return splines(values, len(self.means), self.span) - self.means

    def penalties(self, n_features: int) -> list[Array]:
        return [bending(n_features)]

    def picture(self, coef: Array, t: Array) -> Picture:
        x = np.linspace(*self.span, PICTURE_POINTS)
        return Picture(
            ((splines(x, len(coef)) - self.means) @ coef).T, [x], [str(self.source.name)]
        )
