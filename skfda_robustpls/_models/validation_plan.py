"""From the `cv` and `criterion` arguments to a cross-validation over coordinates."""

from __future__ import annotations

import warnings
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold, check_cv

from .._curves.sampling import observed_weights, touches_zero, values_at
from .._curves.writing import output_points, response_design
from .._numerics.arrays import Array
from .._numerics.copies import keep_copies_together
from .._numerics.folds import Fold, half_split, repeats_for, shuffled_folds
from .._solvers.pls.criteria import CrossValidation, CurveError
from .training import Training

CRITERIA = ("auto", "mse", "tmse", "tmape")
_DEFAULT_CRITERION = {"guarded": "mse", "irsimpls": "tmape", "simpls": "tmse"}


def split_with(cv: Any, n_samples: int, groups: Array | None) -> list[Fold]:
    """Return the folds of a scikit-learn `cv` argument."""
    try:
        by_group = isinstance(cv, Integral) and groups is not None
        splitter = GroupKFold(cv) if by_group else check_cv(cv)
        rows = np.arange(n_samples)
        folds = splitter.split(rows[:, None], None, groups)
        return [(rows[train], rows[test]) for train, test in folds]
    except (TypeError, ValueError, IndexError) as error:
        hint = " Pass groups to fit." if groups is None and "groups" in str(error) else ""
        raise ValueError(f"cv cannot split these {n_samples} samples: {error}{hint}") from None


def choose_folds(
    data: Training, weights: Array, cv: Any, seed: int, *, halves: bool = False
) -> list[Fold]:
    """Return folds over the rows that have weight."""
    if cv is None:
        rows, labels = np.flatnonzero(weights > 0), data.units.labels
        n_repeats = repeats_for(len(np.unique(labels[rows])), data.X.shape[1])
        return (
            half_split(rows, labels, seed)
            if halves
            else shuffled_folds(rows, labels, seed, n_repeats)
        )
    position, usable = np.cumsum(data.kept) - 1, data.for_all_samples(weights > 0)
    folds = [
        (position[train[usable[train]]], position[test[usable[test]]])
        for train, test in split_with(cv, len(data.kept), data.groups)
    ]
    return _without_leaks(folds, data, weights)


def _without_leaks(folds: list[Fold], data: Training, weights: Array) -> list[Fold]:
    # A row without weight must not lead its copies, as it is in no fold.
    # Labels in the order of the values make the folds free of the order of the rows.
    order = np.lexsort([data.units.copies, data.X[data.units.copies, 0], weights == 0])
    is_new = (np.diff(data.units.copies[order], prepend=-1) != 0) | (weights[order] == 0)
    labels = np.cumsum(is_new)[np.argsort(order)]
    folds = [
        (train, test)
        for train, test in keep_copies_together(folds, labels)
        if len(train) > 1 and len(test)
    ]
    if not folds:
        raise ValueError("cv leaves no fold with two curves to fit and one to test. Use another.")
    return folds


def cross_validation(
    data: Training, weights: Array, folds: list[Fold], criterion: str, method: str, trim: float
) -> CrossValidation:
    """Return the cross-validation that computes `criterion`, or the method's own."""
    chosen = _DEFAULT_CRITERION[method] if criterion == "auto" else criterion
    curve_error = (
        _percentage_error(data, insist=criterion == "tmape") if chosen == "tmape" else None
    )
    trim = 0.0 if chosen == "mse" else trim
    return CrossValidation(data.X, data.Y, weights, folds, trim, curve_error, units=data.units)


def _percentage_error(data: Training, insist: bool) -> CurveError | None:
    points = output_points(data.y_codec.form)
    observed = values_at(data.response, points)
    n_zero = np.count_nonzero(touches_zero(observed))
    if n_zero:
        cause = f"criterion='tmape' is undefined: y is zero somewhere on {n_zero} curve(s)."
        if insist:
            raise ValueError(f"{cause} Use criterion='tmse'.")
        warnings.warn(f"{cause} Using criterion='tmse' instead.", UserWarning, stacklevel=5)
        return None
    to_values = response_design(data.y_codec)

    def percentage_error(rows: Array, predictions: Array) -> Array:
        ratios = np.tensordot(predictions, to_values, axes=1) / observed[rows] - 1
        weights = observed_weights(points, observed[rows])
        return np.sqrt(np.sum(np.nan_to_num(ratios) ** 2 * weights, axis=(-2, -1)))

    return percentage_error
