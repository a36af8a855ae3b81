"""Cross-validated predictions and residuals of any estimator."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np

from .._curves.blocks import UnseenCategoryError
from .._curves.reading import read_response, take_samples
from .._curves.sampling import residuals_at, values_at
from .._curves.variables import Table
from .._models.prediction_warnings import ExtrapolationWarning, RepairWarning
from .._numerics.arrays import Array
from .._numerics.folds import Fold
from .routing import Metadata, fit_clone
from .wrapping import look_inside


class HeldOut(NamedTuple):
    """Some samples' positions, and their (samples, points, outputs) values."""

    rows: Array
    predicted: Array
    residuals: Array


def hold_out(
    estimator: Any,
    arguments: tuple[Any, Any, Metadata],
    folds: list[Fold],
    response: Table,
    places: Array,
    trusted: Array,
    points: Array,
) -> HeldOut:
    """Fit each fold to its part of the `arguments` of `fit`, and predict the rest.

    `places` has each sample's row in `response`, or -1 if it is not to be scored.
    """
    (X, y, metadata), parts, unscored = arguments, [], places >= 0
    for train, test in folds:
        if not unscored[test].any():
            continue
        some = {name: _part(value, train, len(places)) for name, value in metadata.items()}
        try:
            fitted = fit_clone(estimator, take_samples(X, train), take_samples(y, train), some)
        except ValueError as error:
            raise ValueError(f"cv: the estimator fails on a fold. {error}") from error
        # A curve counts once, however often it is held out.
        for rows, predicted in _predictable(fitted, X, test[unscored[test]]):
            residuals = residuals_at(response.take(places[rows]), predicted, points)
            parts.append((rows, values_at(predicted, points), residuals))
            unscored[rows] = False
    if not (trusted & ~unscored)[places >= 0].any():
        raise ValueError(
            "cv holds out no curve that can calibrate the bands: each is an outlier, or has "
            "a category that its training fold lacks. Use other folds or groups."
        )
    return HeldOut(*map(np.concatenate, zip(*parts, strict=True)))


def _part(value: Any, rows: Array, n_samples: int) -> Any:
    """As in scikit-learn, metadata are split only if they have an entry per sample."""
    if isinstance(value, list | tuple | range):
        return [value[row] for row in rows] if len(value) == n_samples else value
    return take_samples(value, rows) if np.shape(value)[:1] == (n_samples,) else value


def _predictable(fitted: Any, X: Any, rows: Array) -> list[tuple[Array, Table]]:
    """Predictions in parts, without the rows whose category the fold happened to lack."""
    try:
        return [(rows, predict_quietly(fitted, take_samples(X, rows)))]
    except UnseenCategoryError:
        halves = np.array_split(rows, 2) if len(rows) > 1 else []
        return [part for half in halves for part in _predictable(fitted, X, half)]


def predict_quietly(fitted: Any, X: Any) -> Table:
    """Predictions without the warnings of `predict`, which are meant for a user's new curves."""
    inner = look_inside(fitted)
    if inner.is_ours:
        return inner.predict(inner.encode_x(X))
    # A wrapper that cannot be looked into may still hold one of this package's regressors.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExtrapolationWarning)
        warnings.simplefilter("ignore", RepairWarning)
        return read_response(fitted.predict(X))
