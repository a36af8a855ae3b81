"""Forward selection among groups of columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._numerics.arrays import Array, row_chunks, row_norms, subsample
from .._numerics.scale import block_scales
from .._solvers.family import Family
from .._solvers.pls.criteria import CrossValidation
from .._solvers.pls.tuning import Roughness, Search
from .._solvers.spectrum import MAX_LANDMARKS, RELATIVE_RIDGES, Spectrum

# Takes some groups of columns; gives each row's held-out squared error, NaN if it has none.
RowErrors = Callable[[list[Array]], Array]

# A candidate must lower the held-out error by this many standard errors of the paired gain.
_SIGNIFICANT = 2.0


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
    current = np.zeros(0)
    while len(chosen) < (count or len(candidates)):
        remaining = [index for index in range(len(candidates)) if index not in chosen]
        subsets = [[candidates[k] for k in (*chosen, index)] for index in remaining]
        errors = np.array([row_errors(subset)[tested] * weights for subset in subsets])
        best = int(errors.mean(axis=1).argmin())
        if chosen and count is None and not _is_significant(current - errors[best], history[0]):
            break
        chosen.append(remaining[best])
        current = errors[best]
        history.append(float(current.mean()))
    return chosen, history


def pls_errors(cv: CrossValidation, search: Search, subset: list[Array]) -> Array:
    """Return the row errors of partial least squares, tuned to these groups of columns."""
    columns = np.concatenate(subset)
    narrowed = replace(cv, X=cv.X[:, columns])
    setting = replace(
        search,
        sizes=list(map(len, subset)),
        spreads=0.0,
        x_roughness=Roughness(*(penalty[columns] for penalty in search.x_roughness)),
    ).for_simpls(narrowed, rescale=False)
    return narrowed.row_errors(setting.x_scale, setting.y_shrinkage, setting.n_components)


def kernel_errors(cv: CrossValidation, quadratic: bool, subset: list[Array]) -> Array:
    """Return the row errors of the kernel that judges curves, under its best ridge."""
    X, sizes = cv.X[:, np.concatenate(subset)], list(map(len, subset))
    used = X[cv.weights > 0]
    scale = block_scales(used.mean(axis=0), used.var(axis=0), sizes)
    kernel = Family(X, cv.weights, sizes, scale).judge(quadratic)
    totals, counts = np.zeros((len(RELATIVE_RIDGES), len(X))), np.zeros(len(X))
    for train, test in cv.folds:
        # So many rows are enough to rank predictors, and every subset needs its own fits.
        rows = train[subsample(len(train), MAX_LANDMARKS)]
        spectrum = Spectrum(kernel, X[rows], cv.Y[rows], cv.weights[rows])
        for part in row_chunks(len(test), MAX_LANDMARKS + len(totals) * cv.Y.shape[1]):
            totals[:, test[part]] += (
                row_norms(spectrum.residuals(X[test[part]], cv.Y[test[part]])) ** 2
            )
        counts[test] += 1
    errors = totals / np.where(counts, counts, np.nan)
    return errors[np.nansum(errors * cv.weights, axis=1).argmin()]


def _is_significant(gains: Array, first_error: float) -> bool:
    standard_error = gains.std() / np.sqrt(len(gains))
    return bool(gains.mean() > max(_SIGNIFICANT * standard_error, 1e-9 * first_error))
