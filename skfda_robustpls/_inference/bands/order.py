"""Order statistics, of which a model keeps only so many."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..._numerics.arrays import Array
from ..._saving.plain import saved

_MAX_KEPT = 400


@saved("order statistics")
class OrderStatistics(NamedTuple):
    """Sorted (ranks, points, outputs) values, and their `ranks` from 1 to the number of curves."""

    values: Array
    ranks: Array

    @classmethod
    def of(cls, ordered: Array) -> OrderStatistics:
        """Keep all of few. Of many, keep the extreme ones and fewer towards the middle."""
        ranks = np.arange(1, len(ordered) + 1)
        if len(ranks) > _MAX_KEPT:
            levels = expit(np.linspace(-1, 1, _MAX_KEPT) * np.log(len(ranks)))
            ranks = np.unique((levels * (len(ranks) + 1)).round()).astype(int)
        return cls(ordered[ranks - 1], ranks)

    @property
    def n_curves(self) -> int:
        """The number of curves."""
        return int(self.ranks[-1])

    def scaled(self, factor: float) -> OrderStatistics:
        """Return those of values that are so many times as large."""
        return self._replace(values=self.values * factor)

    def at(self, ranks: Array | float) -> Array:
        """Return the values at ranks that broadcast with (points, outputs), interpolated."""
        places = np.asarray(np.interp(ranks, self.ranks, np.arange(len(self.ranks))))
        below = places.astype(int)
        above = np.minimum(below + 1, len(self.ranks) - 1)
        points, outputs = np.arange(self.values.shape[1])[:, None], np.arange(self.values.shape[2])
        low, high = self.values[below, points, outputs], self.values[above, points, outputs]
        return low + (places - below) * (high - low)
