"""Samples as a fitted estimator sees them, whatever it is wrapped in."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from skfda.representation import FData

from .._curves.reading.containers import index_or
from .._curves.reading.fdata import sample_names
from .._curves.sampling import residuals_at, values_at
from .._curves.variables import Numbers, Table
from .._models.coding import Predictors
from .._numerics.arrays import Array
from .._numerics.copies import copy_labels
from .gaps import gap_variance, outer_variance, slopes_of
from .held_out import predict_quietly
from .novelty import novelties, variance_of
from .wrapping import look_inside


class Seen(NamedTuple):
    """Training samples. `predictors` are None inside another library's regressor."""

    predictors: Predictors | None
    Y: Array
    response: Table  # without its faulty points
    residuals: Array  # a row per sample
    copies: Array
    slopes: list[Array]
    extra_variance: Array  # of a held-out residual, from gaps in X and from being new
    is_lone: Array  # whether it is the only curve of its subject


def as_seen(fitted: Any, X: Any, response: Table, points: Array, with_gaps: bool) -> Seen:
    """Return the training samples of a fitted estimator."""

    def as_rows(values: Array) -> Array:
        return np.nan_to_num(values).reshape(len(values), -1)

    inner, Y = look_inside(fitted), as_rows(values_at(response, points))
    predictors, slopes, variance = None, [], np.zeros((len(response), 1, 1))
    is_lone = np.zeros(len(response), dtype=bool)
    if inner.is_ours:
        predictors = inner.encode_x(X)
        X, predicted = predictors.X, inner.predict(predictors, with_drift=False)
        if not inner.y_transformers:
            encoded = inner.model.coding.encode_y(response, predictors)
            Y, response = encoded.Y, encoded.table
        variance = variance_of(novelties(inner.model, predictors, held_out=True), len(X))
        is_lone |= variance.any(axis=(1, 2))
        slopes = slopes_of(inner.model, X) if with_gaps else []
        variance = variance + gap_variance(inner.model, slopes, predictors.table)
        variance = outer_variance(inner, variance, predictors)
    else:
        # Equal predictions stand for equal X.
        predicted = predict_quietly(fitted, X)
        X = as_rows(values_at(predicted, points))
    residuals = as_rows(residuals_at(response, predicted, points))
    return Seen(predictors, Y, response, residuals, copy_labels(X, Y), slopes, variance, is_lone)


def with_index_of(X: Any, table: Table) -> Table:
    """Return a table under the user's own index, which steps before the regressor may drop."""
    names = sample_names(X) if isinstance(X, FData) else None
    if isinstance(X, pd.DataFrame | pd.Series):
        names = index_or(X.index, None)
    return table if names is None else Table(table.variables, names, table.form)


def unread(n_samples: int) -> Table:
    """Return a stand-in for predictors that only another library can read."""
    return Table([Numbers("X", "X", np.zeros((n_samples, 0)))], None, None)
