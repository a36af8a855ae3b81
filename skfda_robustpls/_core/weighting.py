"""What every way of weighting curves returns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Array


class Weighting(NamedTuple):
    """A weight and a verdict per row, and how the iteration that found them ended."""

    weights: Array
    outliers: Array
    n_iter: int
    converged: bool
    remote: Array | None = None  # the rows that were kept though far from the rest in X
    trust: Array | None = None  # the weights, before any was lowered for efficiency alone
    witness: Array | float = 1.0  # weights under which no row, even a rejected one, says much
    noise: float = 0.0  # the mean square of the held-out residuals, under the weights


def equal_weighting(n_rows: int) -> Weighting:
    """Trust every row."""
    return Weighting(np.ones(n_rows), np.zeros(n_rows, dtype=bool), 1, True)
