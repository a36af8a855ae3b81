"""Forward selection among groups of columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._numerics.arrays import Array, row_norms, subsample
from .._numerics.comparison import is_clearly_lower
from .._numerics.scale import block_scales
from .._solvers.family import Family
from .._solvers.kernel_ridge import RIDGES, KernelRidge
from .._solvers.pls.criteria import CrossValidation
from .._solvers.pls.tuning import Roughness, Search

# Takes some groups of columns; gives each row's held-out squared error, NaN if it has none.
RowErrors = Callable[[list[Array]], Array]

# So many rows are enough to rank predictors, and every subset needs its own fits.
_LANDMARKS, _MAX_ROWS = 250, 2000


def select_forward(
    cv: CrossValidation, row_errors: RowErrors, candidates: Sequence[Array], count: int | None
) -> tuple[list[int], list[float]]:
    """Return the candidates in the order chosen, and the held-out error after each.

    Each candidate lists its columns. Without a `count`, the search stops at the first step
    that gains no more than chance would.
    """
    tested = np.unique(np.concatenate([test for _, test in cv.folds]))
    weights = cv.weights[tested] / cv.weights[tested].mean()
    chosen: list[int] = []
    history: list[float] = []
    units = cv.units.take(tested)
    current, exact = np.zeros(0), 0.0
    while len(chosen) < (count or len(candidates)):
        remaining = [index for index in range(len(candidates)) if index not in chosen]
        subsets = [[candidates[k] for k in (*chosen, index)] for index in remaining]
        errors = np.array([row_errors(subset)[tested] * weights for subset in subsets])
        best = int(errors.mean(axis=1).argmin())
        if chosen and count is None and not is_clearly_lower(errors[best], current, units, exact):
            break
        chosen.append(remaining[best])
        current = errors[best]
        history.append(float(current.mean()))
        exact = 1e-9 * history[0] * len(tested)
    return chosen, history


def pls_errors(cv: CrossValidation, search: Search, subset: list[Array]) -> Array:
    """Return the row errors of partial least squares, tuned to these groups of columns."""
    columns = np.concatenate(subset)
    narrowed = replace(cv, X=cv.X[:, columns])
    setting = replace(
        search,
        sizes=list(map(len, subset)),
        x_roughness=Roughness(*(penalty[columns] for penalty in search.x_roughness)),
    ).select_by_cv(narrowed, rescale=False)
    return narrowed.row_errors(setting.x_scale, setting.y_shrinkage, setting.n_components)


def kernel_errors(cv: CrossValidation, quadratic: bool, subset: list[Array]) -> Array:
    """Return the row errors of one kernel ridge regression, under its best ridge."""
    X, sizes = cv.X[:, np.concatenate(subset)], list(map(len, subset))
    used = X[cv.weights > 0]
    scale = block_scales(used.mean(axis=0), used.var(axis=0), sizes)
    kernel = Family(X, cv.weights, sizes, scale).kernels(quadratic, np.ones(X.shape[1]))[-1]
    regression = KernelRidge(kernel, X, used[subsample(len(used), _LANDMARKS)])
    totals, counts = np.zeros((len(RIDGES), len(X))), np.zeros(len(X))
    for train, test in cv.folds:
        some = train[subsample(len(train), _MAX_ROWS)]
        totals[:, test] += row_norms(regression.held_out(cv.Y, cv.weights, [(some, test)])) ** 2
        counts[test] += 1
    errors = totals / np.where(counts, counts, np.nan)
    return errors[np.nansum(errors * cv.weights, axis=1).argmin()]
