"""How much of the detail that a basis leaves out is worth having: what X explains decides.

The judge is a ridge regression on a few rows, scored by its leave-one-out errors.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, narrowed, reciprocal, row_norms

_RELATIVE_RIDGES = np.array([1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.2, 1e6])
# Detail must lower the squared error by this share, and by this many standard errors.
_WORTHWHILE, _CLEAR = 0.015, 2.0
# For the sake of rejected rows it must halve theirs.
_WORTHWHILE_FOR_REJECTED = 1.0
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
    for_rejected: bool  # whether the rejected rows had a part in that


class _Ridge:
    """Weighted kernel ridge regressions, for a range of ridges."""

    def __init__(self, kernel: Array, weights: Array) -> None:
        self._root, self._weights = np.sqrt(weights), weights
        values, self._axes = np.linalg.eigh(kernel * np.outer(self._root, self._root))
        ridges = max(values.sum(), 1e-12) * _RELATIVE_RIDGES[:, None]
        self._fitted = values.clip(0) / (values.clip(0) + ridges)
        self._slack = 1 - weights / weights.sum() - self._fitted @ (self._axes**2).T

    def errors(self, Y: Array) -> Array:
        """Return weighted squared leave-one-out errors as (usable ridges, rows)."""
        y = narrowed(_centred(Y, self._weights) * self._root[:, None])
        residuals = y - self._axes @ (self._fitted[:, :, None] * (self._axes.T @ y))
        errors = (row_norms(residuals) / self._slack.clip(1e-9)) ** 2
        usable = self._slack.min(axis=1) > 1e-9
        return errors[usable] if usable.any() else errors[-1:]


class _Jury(NamedTuple):
    """Some rows, the share of their error that detail must save, and an error that is nothing."""

    rows: Array
    share: float
    exact: float

    def least(self, errors: Array) -> Array:
        """Return the rows' errors under the ridge that suits them."""
        own = errors[:, self.rows]
        return own[own.sum(axis=1).argmin()]

    def is_convinced(self, before: Array, after: Array, total: Array) -> bool:
        """Tell whether the errors `after` are clearly lower, given all the error that remains."""
        gains, remaining = self.least(before) - self.least(after), self.least(total).sum()
        chance = _CLEAR * gains.std() * np.sqrt(len(gains))
        # Heavy tails make a large gain look uncertain, so halving the error always counts.
        return bool(gains.sum() > max(self.share * remaining, min(chance, remaining)) + self.exact)


def choose_resolution(
    xs: Sequence[Ladder], ys: Sequence[Ladder], weights: Array, rejected: Array, appeal: bool
) -> Resolution:
    """Return the lowest rungs that lose nothing worthwhile. The weights must tame outliers.

    With `appeal` the `rejected` rows are heard too: they may be a group with detail of its own.
    """
    Y = np.hstack([y.values for y in ys])
    exact = _EXACT * weights @ row_norms(_centred(Y, weights)) ** 2
    exact += 1e-24 * weights @ row_norms(Y) ** 2
    juries = [_Jury(~rejected, _WORTHWHILE, exact)]
    juries += [_Jury(rejected, _WORTHWHILE_FOR_REJECTED, exact)] * (
        appeal and int(rejected.sum()) >= 5
    )
    x_rungs, ridge, errors, convinced = _predictor_rungs(xs, Y, weights, juries)

    def asking_for_more(y: Ladder, rung: int) -> list[_Jury]:
        dropped = y.values - y.at(rung)
        before, after = weights * row_norms(dropped)[None] ** 2, ridge.errors(dropped)
        return [jury for jury in juries if jury.is_convinced(before, after, errors)]

    def enough_for(y: Ladder) -> int | None:
        for rung in range(y.top + 1):
            asking = asking_for_more(y, rung)
            if not asking:
                return rung
            convinced.extend(asking)
        return None

    enough = list(map(enough_for, ys))
    y_rungs = [y.top if rung is None else rung for y, rung in zip(ys, enough, strict=True)]
    for_rejected = any(jury is not juries[0] for jury in convinced)
    return Resolution(x_rungs, y_rungs, [rung is None for rung in enough], for_rejected)


def _predictor_rungs(
    xs: Sequence[Ladder], Y: Array, weights: Array, juries: Sequence[_Jury]
) -> tuple[list[int], _Ridge, Array, list[_Jury]]:
    """The rungs, the fit that judges y's detail, its errors, and the juries that asked for more."""

    def kernel(index: int, rung: int) -> Array:
        centred = _centred(xs[index].at(rung), weights)
        return centred @ centred.T * units[index]

    def fit(total: Array) -> tuple[_Ridge, Array]:
        ridge = _Ridge(total, weights)
        return ridge, ridge.errors(Y)

    variances = np.array([weights @ row_norms(_centred(x.values, weights)) ** 2 for x in xs])
    sizes = np.array([weights @ row_norms(x.values) ** 2 for x in xs])
    units, Y = reciprocal(variances * (variances > 1e-24 * sizes)), narrowed(_centred(Y, weights))
    rungs, tops = [0] * len(xs), [x.top for x in xs]
    coarse = fit(np.sum([kernel(index, 0) for index in range(len(xs))], axis=0))
    if not any(tops):
        return rungs, *coarse, []
    total = np.sum([kernel(index, top) for index, top in enumerate(tops)], axis=0)
    ridge, finest = fit(total)
    convinced = [jury for jury in juries if jury.is_convinced(coarse[1], finest, finest)]
    if not convinced:
        return rungs, *coarse, []
    # Detail helps, so each predictor gives up only as much as can clearly be spared.
    limits = [(1 + _WORTHWHILE) * jury.least(finest).sum() + jury.exact for jury in convinced]
    for index, top in enumerate(tops):
        others, rungs[index] = total - kernel(index, top), top
        for rung in range(top):
            trial = others + kernel(index, rung)
            errors = fit(trial)[1]
            if np.less_equal([jury.least(errors).sum() for jury in convinced], limits).all():
                rungs[index], total = rung, trial
                break
    return rungs, ridge, finest, convinced


def _centred(rows: Array, weights: Array) -> Array:
    return rows - weights @ rows / weights.sum()
