"""What every way of weighting curves returns."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._numerics.arrays import Array


class Weighting(NamedTuple):
    """A weight per row, the rejected rows, and how the iteration that found them ended.

    The fields with defaults come from screening alone.
    """

    weights: Array
    outliers: Array
    n_iter: int
    converged: bool
    scoring: Any = None  # weights for comparing fits, which do not favour the rows that fit well
    leverage_weight: Any = 1.0  # the factor in both weights that bounds the pull of a row far in X
    far: Any = False
    residuals: Any = None  # held out, under the pilot regression

    @classmethod
    def of(cls, trust: Array, leverage_weight: Array, huber: Array, gap_weight: Array) -> Weighting:
        """Combine the factors. A row with less than half of the full trust gets no weight."""
        outliers = trust < 0.5
        bounded = trust * ~outliers * leverage_weight
        weights = bounded * np.minimum(huber, gap_weight)
        return cls(weights, outliers, 1, True, bounded * gap_weight, leverage_weight)

    def take(self, rows: Array) -> Weighting:
        """Return it for some of the rows."""
        fields = self._asdict().items()
        return self._replace(**{name: part[rows] for name, part in fields if np.ndim(part)})


def equal_weighting(n_rows: int) -> Weighting:
    """Trust every row."""
    return Weighting(np.ones(n_rows), np.zeros(n_rows, dtype=bool), 1, True)
