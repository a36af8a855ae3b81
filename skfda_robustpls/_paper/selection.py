"""The paper's choice of the number of components."""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array, subsample
from .._solvers.pls.criteria import CrossValidation
from .._solvers.pls.parsimony import first_best
from .._solvers.pls.setting import Setting
from .._solvers.pls.simpls import simpls
from .._solvers.pls.tuning import Search, supported_count
from .irsimpls import Irsimpls

_PATH_LENGTH = 15
_MAX_ROWS = 300


def choose_count(search: Search, cv: CrossValidation, algorithm: Irsimpls, scale: Array) -> Setting:
    """Return the setting with the least criterion. Each count finds its own weights."""
    setting = search.untuned(scale, search.fixed_count or 0)
    if search.fixed_count is not None:
        return setting
    counts = np.arange(supported_count(cv, search.max_components or _PATH_LENGTH)) + 1
    errors = _held_out_errors(cv, algorithm, setting, counts)
    criterion = cv.criterion(errors)
    (best,) = first_best(criterion)
    return setting._replace(
        n_components=best + 1,
        counts=counts,
        errors=criterion,
        standard_errors=cv.standard_errors(errors, errors[best]),
        error_of_the_mean=float(cv.criterion(cv.errors_of_the_mean())),
    )


def _held_out_errors(
    cv: CrossValidation, algorithm: Irsimpls, setting: Setting, counts: Array
) -> Array:
    """A row for each count."""
    errors, scale = [], setting.x_scale
    for (train, _), rows in zip(cv.folds, cv.scored, strict=True):
        train = train[subsample(len(train), max(_MAX_ROWS, 3 * len(scale)))]
        x, y, given = cv.X[train], cv.Y[train], cv.weights[train]
        fits = (
            simpls(x, y, weights * given, scale, int(count), setting.y_shrinkage)
            for count, weights in zip(
                counts, algorithm.path(x, y, given, scale, counts), strict=True
            )
        )
        errors.append([cv.errors(rows, fit.predict(cv.X[rows])) for fit in fits])
    return np.hstack(errors)
