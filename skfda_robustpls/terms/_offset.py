"""A predictor that is added to the response as it is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array
from .._saving.plain import saved
from ._base import Effect, Picture, Term
from ._inputs import Inputs, Source


@saved("offset term")
@dataclass
class Offset(Term):
    """X(t), with nothing to estimate: the other terms then explain y − X.

    ``coef_`` is 1 throughout.

    Args:
        name: The predictor's column, or its position in a list.
    """

    def effect(self, source: Source, inputs: Inputs) -> Effect:
        self._check_local(source, inputs.t)
        return Copy(1, source)

    def check_variation(self, source: Source) -> None:
        """It needs none."""


@saved("copy effect")
@dataclass(frozen=True)
class Copy(Effect):
    """The value at t itself."""

    source: Source

    def features(self, inputs: Inputs) -> Array:
        return np.zeros((1, len(inputs), 0))

    def offset(self, inputs: Inputs) -> Array:
        return inputs.now(self.source, standardised=False)

    def picture(self, coef: Array, t: Array) -> Picture:
        return Picture(np.ones((1, len(t))), [t], [None])
