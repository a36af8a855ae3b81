"""Letting recent curves count for more, where that predicts the next ones better."""

from __future__ import annotations

import numpy as np

from ..._numerics.arrays import Array, row_norms, subsample
from ..._solvers.pls.moments import Moments
from ..._solvers.pls.setting import Setting
from ..._trust.judge import is_clearly_lower
from ..training import Training

# A curve's weight halves over this share of the record, on top of what the oldest keep.
_HALF_LIFE, _OLDEST = 0.1, 0.1
# Fits to the rows before each of these shares of the record predict those up to the next.
_ORIGINS = np.linspace(0.7, 1, 7)
_LEAST_ROWS, _MAX_ROWS = 100, 2000


def recency_weights(data: Training, weights: Array, setting: Setting) -> Array:
    """Return a factor per row, for rows in time order: 1 for all, unless the data drift."""
    rows = np.flatnonzero(weights)
    if len(rows) < _LEAST_ROWS:
        return np.ones(len(weights))
    rows = rows[subsample(len(rows), _MAX_ROWS)]
    X, Y, own, times = data.X[rows], data.Y[rows], weights[rows], rows / len(weights)
    ends = (_ORIGINS * len(rows)).astype(int)
    past = own * (np.arange(len(rows)) < ends[:-1, None])
    trials = np.vstack([past, past * _recency(times[ends[:-1], None] - times)])
    fits = iter(setting.fits(Moments(X, Y, trials), exact=False))
    tests = list(map(slice, ends, ends[1:]))
    plain, recent = (
        np.concatenate([row_norms(Y[test] - next(fits).predict(X[test])) for test in tests])
        for _ in range(2)
    )
    import os

    if os.environ.get("DR"):
        print(
            "drift",
            round(recent.sum() / plain.sum(), 3),
            is_clearly_lower(recent, plain, data.units.take(rows[ends[0] :])),
            end=" ",
        )
    if is_clearly_lower(recent, plain, data.units.take(rows[ends[0] :])):
        return _recency(np.linspace(1, 0, len(weights)))
    return np.ones(len(weights))


def _recency(ages: Array) -> Array:
    return (_OLDEST + 0.5 ** (ages.clip(0) / _HALF_LIFE)) / (1 + _OLDEST)
