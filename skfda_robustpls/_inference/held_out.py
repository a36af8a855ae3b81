"""Cross-validated predictions and residuals of any estimator."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._curves.blocks import UnseenCategoryError
from .._curves.reading import read_response, take_samples
from .._curves.sampling import residuals_at, values_at
from .._curves.variables import Table
from .._curves.writing import response_design
from .._models.general.model import GeneralModel
from .._models.interface import Model
from .._models.prediction_warnings import ExtrapolationWarning, RepairWarning
from .._numerics.arrays import Array
from .._numerics.folds import Fold
from .routing import Metadata, fit_clone
from .wrapping import look_inside


class HeldOut(NamedTuple):
    """Some rising rows, and their (samples, points, outputs) values."""

    rows: Array
    predicted: Array
    residuals: Array


# From training and test rows to parts of the latter, each with its predictions.
FoldFit = Callable[[Array, Array], list[tuple[Array, Table]]]


def hold_out(
    fit: FoldFit, folds: list[Fold], response: Table, wanted: Array, labels: Array, points: Array
) -> HeldOut:
    """Predict each `wanted` row once, in the first fold that tests it and has its `labels`.

    Those are (rows, categories) codes, of which a negative one is never lacking.
    """
    parts, waiting = [], wanted.copy()
    for train, test in folds:
        test = test[waiting[test]]
        for codes in labels.T:
            test = test[np.isin(codes[test], codes[train]) | (codes[test] < 0)]
        for rows, predicted in fit(train, test) if len(test) else ():
            residuals = residuals_at(response.take(rows), predicted, points)
            parts.append((rows, values_at(predicted, points), residuals))
            waiting[rows] = False
    if not parts:
        raise ValueError(NOTHING_HELD_OUT)
    found = HeldOut(*map(np.concatenate, zip(*parts, strict=True)))
    return HeldOut(*(part[found.rows.argsort()] for part in found))


NOTHING_HELD_OUT = (
    "cv holds out no curve that can calibrate the bands: each is an outlier, or has a category "
    "that its training fold lacks. Use other folds or groups."
)


def whole_refits(
    estimator: Any, arguments: tuple[Any, Any, Metadata], positions: Array, count: int, drift: bool
) -> FoldFit:
    """Fit the estimator anew. The rows are at `positions` among `count` samples in `arguments`."""
    X, y, metadata = arguments

    def predictable(fitted: Any, rows: Array) -> list[tuple[Array, Table]]:
        try:
            return [(rows, predict_quietly(fitted, take_samples(X, positions[rows]), drift))]
        except UnseenCategoryError:
            halves = np.array_split(rows, 2) if len(rows) > 1 else []
            return [part for half in halves for part in predictable(fitted, half)]

    def fit(train: Array, test: Array) -> list[tuple[Array, Table]]:
        train = positions[train]
        some = {name: _part(value, train, count) for name, value in metadata.items()}
        try:
            fitted = fit_clone(estimator, take_samples(X, train), take_samples(y, train), some)
        except ValueError as error:
            raise ValueError(f"cv: the estimator fails on a fold. {error}") from error
        return predictable(fitted, test)

    return fit


def last_step_refits(model: Model, X: Array, Y: Array, weights: Array) -> FoldFit:
    """Solve again under the first fit's repairs, weights and settings."""

    def fit(train: Array, test: Array) -> list[tuple[Array, Table]]:
        train = train[weights[train] > 0]
        if len(train) < 2:
            return []
        predicted = model.limited(model.refit(X[train], Y[train], weights[train]).predict(X[test]))
        return [(test, read_response(model.coding.decode_y(predicted, None)))]

    return fit


def with_drift(model: GeneralModel, found: HeldOut, positions: Array) -> HeldOut:
    """Add the corrections that each series' earlier held-out residuals would have given."""
    to_values = response_design(model.coding.y)
    back = np.linalg.pinv(to_values.reshape(len(to_values), -1))
    residuals, fitted = (
        part.reshape(len(part), -1) @ back for part in (found.residuals, found.predicted)
    )
    shifts = np.tensordot(model.drift_forecasts(positions, residuals, fitted), to_values, axes=1)
    shifts = (found.predicted + shifts).clip(*model.y_limits) - found.predicted
    return HeldOut(found.rows, found.predicted + shifts, found.residuals - shifts)


def _part(value: Any, rows: Array, n_samples: int) -> Any:
    """As in scikit-learn, metadata are split only if they have an entry per sample."""
    if isinstance(value, list | tuple | range):
        return [value[row] for row in rows] if len(value) == n_samples else value
    return take_samples(value, rows) if np.shape(value)[:1] == (n_samples,) else value


def predict_quietly(fitted: Any, X: Any, with_drift: bool = True) -> Table:
    """Predictions without the warnings of `predict`, which are meant for a user's new curves."""
    inner = look_inside(fitted)
    if inner.is_ours:
        return inner.predict(inner.encode_x(X), with_drift)
    # A wrapper that cannot be looked into may still hold one of this package's regressors.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExtrapolationWarning)
        warnings.simplefilter("ignore", RepairWarning)
        return read_response(fitted.predict(X))
