"""The paper's choice of the number of components."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from .._numerics.arrays import Array, subsample
from .._solvers.pls.criteria import CrossValidation
from .._solvers.pls.parsimony import first_best
from .._solvers.pls.setting import Setting
from .._solvers.pls.simpls import simpls
from .._solvers.pls.tuning import Search, supported_count
from .irsimpls import Irsimpls

_PATH_LENGTH, _LONGEST_PATH = 15, 160
# Each count costs several fits, so a path is doubled only if its last quarter gains this share.
_MIN_GAIN = 0.01
_MAX_ROWS = 300


def choose_count(search: Search, cv: CrossValidation, algorithm: Irsimpls, scale: Array) -> Setting:
    """Return the setting with the least criterion. Each count finds its own weights."""
    setting = search.untuned(scale, search.fixed_count or 0)
    if search.fixed_count is not None:
        return setting
    counts = np.arange(supported_count(cv, search.max_components or _LONGEST_PATH)) + 1
    path = _held_out_errors(cv, algorithm, setting, counts)
    errors = np.array(list(path)) if search.max_components else _while_falling(cv, path)
    criterion = cv.criterion(errors)
    (best,) = first_best(criterion)
    return setting._replace(
        n_components=best + 1,
        counts=counts[: len(errors)],
        errors=criterion,
        standard_errors=cv.standard_errors(errors, errors[best]),
        error_of_the_mean=float(cv.criterion(cv.errors_of_the_mean())),
    )


def _while_falling(cv: CrossValidation, path: Iterator[Array]) -> Array:
    """Take the errors of the first counts, and of as many again while the criterion still falls."""
    errors = list(islice(path, _PATH_LENGTH))
    while _still_falls(cv.criterion(np.array(errors))) and (
        more := list(islice(path, len(errors)))
    ):
        errors += more
    return np.array(errors)


def _still_falls(criterion: Array) -> bool:
    earlier = criterion[: -len(criterion) // 4]
    return bool(criterion.min() < (1 - _MIN_GAIN) * earlier.min(initial=np.inf))


def _held_out_errors(
    cv: CrossValidation, algorithm: Irsimpls, setting: Setting, counts: Array
) -> Iterator[Array]:
    """Yield a row for each count, which is fitted only when asked for."""
    scale = setting.x_scale

    def of_fold(train: Array, rows: Array) -> Iterator[Array]:
        train = train[subsample(len(train), max(_MAX_ROWS, 3 * len(scale)))]
        x, y, given = cv.X[train], cv.Y[train], cv.weights[train]
        for count, weights in zip(counts, algorithm.path(x, y, given, scale, counts), strict=True):
            fit = simpls(x, y, weights * given, scale, int(count), setting.y_shrinkage)
            yield cv.errors(rows, fit.predict(cv.X[rows]))

    folds = (of_fold(train, rows) for (train, _), rows in zip(cv.folds, cv.scored, strict=True))
    return map(np.concatenate, zip(*folds, strict=True))
