"""How much of the detail that a basis leaves out is worth having: what X explains decides.

The judge is a ridge regression on a few rows, scored by its leave-one-out errors.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Array, narrowed, reciprocal, row_norms

_RELATIVE_RIDGES = np.array([1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.2, 1e6])
# Detail must lower the squared error by this share, and by this many standard errors.
_WORTHWHILE, _CLEAR = 0.015, 2.0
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


class _Ridge:
    """Weighted kernel ridge regressions, for a range of ridges."""

    def __init__(self, kernel: Array, weights: Array) -> None:
        self._root, self._weights = np.sqrt(weights), weights
        values, self._axes = np.linalg.eigh(kernel * np.outer(self._root, self._root))
        ridges = max(values.sum(), 1e-12) * _RELATIVE_RIDGES[:, None]
        self._fitted = values.clip(0) / (values.clip(0) + ridges)
        self._slack = 1 - weights / weights.sum() - self._fitted @ (self._axes**2).T

    def errors(self, Y: Array) -> Array:
        """Return each row's weighted squared leave-one-out error under the best ridge."""
        y = narrowed(_centred(Y, self._weights) * self._root[:, None])
        residuals = y - self._axes @ (self._fitted[:, :, None] * (self._axes.T @ y))
        errors = (row_norms(residuals) / self._slack.clip(1e-9)) ** 2
        return errors[np.where(self._slack.min(axis=1) > 1e-9, errors.sum(axis=1), np.inf).argmin()]


def choose_resolution(xs: Sequence[Ladder], ys: Sequence[Ladder], weights: Array) -> Resolution:
    """Return the lowest rungs that lose nothing worthwhile. The weights must tame outliers."""
    Y = np.hstack([y.values for y in ys])
    exact = _EXACT * weights @ row_norms(_centred(Y, weights)) ** 2
    exact += 1e-24 * weights @ row_norms(Y) ** 2
    x_rungs, ridge, errors = _predictor_rungs(xs, Y, weights, exact)

    def drops_signal(y: Ladder, rung: int) -> bool:
        dropped = y.values - y.at(rung)
        gains = weights * row_norms(dropped) ** 2 - ridge.errors(dropped)
        return _is_worthwhile(gains, errors, exact)

    enough = [next((k for k in range(y.top + 1) if not drops_signal(y, k)), None) for y in ys]
    y_rungs = [y.top if rung is None else rung for y, rung in zip(ys, enough, strict=True)]
    return Resolution(x_rungs, y_rungs, [rung is None for rung in enough])


def _predictor_rungs(
    xs: Sequence[Ladder], Y: Array, weights: Array, exact: float
) -> tuple[list[int], _Ridge, Array]:
    def kernel(index: int, rung: int) -> Array:
        centred = _centred(xs[index].at(rung), weights)
        return centred @ centred.T * units[index]

    def fit(total: Array) -> tuple[_Ridge, Array]:
        ridge = _Ridge(total, weights)
        return ridge, ridge.errors(Y)

    variances = np.array([weights @ row_norms(_centred(x.values, weights)) ** 2 for x in xs])
    sizes = np.array([weights @ row_norms(x.values) ** 2 for x in xs])
    units = reciprocal(variances * (variances > 1e-24 * sizes))
    rungs, tops = [0] * len(xs), [x.top for x in xs]
    coarse = fit(np.sum([kernel(index, 0) for index in range(len(xs))], axis=0))
    if not any(tops):
        return rungs, *coarse
    total = np.sum([kernel(index, top) for index, top in enumerate(tops)], axis=0)
    ridge, least = fit(total)
    if not _is_worthwhile(coarse[1] - least, least, exact):
        return rungs, *coarse
    # Detail helps, so each predictor gives up only as much as can clearly be spared.
    for index, top in enumerate(tops):
        others, rungs[index] = total - kernel(index, top), top
        for rung in range(top):
            trial = others + kernel(index, rung)
            if fit(trial)[1].sum() <= (1 + _WORTHWHILE) * least.sum() + exact:
                rungs[index], total = rung, trial
                break
    return rungs, ridge, least


def _is_worthwhile(gains: Array, errors: Array, exact: float) -> bool:
    chance = _CLEAR * gains.std() * np.sqrt(len(gains))
    # Heavy tails make a large gain look uncertain, so halving the error always counts.
    needed = max(_WORTHWHILE * errors.sum(), min(chance, errors.sum()))
    return bool(gains.sum() > needed + exact)


def _centred(rows: Array, weights: Array) -> Array:
    return rows - weights @ rows / weights.sum()
