"""Telling whether data are those that a model was fitted on, though it keeps no copy of them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._models.coding import Predictors
from .._models.pls_model import RobustModel
from .._numerics.arrays import Array
from .wrapping import Unwrapped

# In standard errors of the mean. Other samples miss by about 1, and so does another order.
_SAME_MEAN = 1e-3


def rejected_among(inside: Unwrapped, predictors: Predictors, y: Any = None) -> Array | None:
    """Return the mask of the rejected samples if these are the training data, and else None.

    Under the fit's weights only the training data, in their order, have the fit's means. A fit
    with uneven sample weights has other means, so its data are not recognised.
    """
    model = inside.model
    if not isinstance(model, RobustModel) or len(model.outliers) != len(predictors.X):
        return None
    weights, (x_mean, y_mean, _) = model.pls.weights, model.pls.linear
    if not _has_mean(model.in_bases(predictors.X), weights, x_mean):
        return None
    if y is None:
        return model.outliers
    Y = model.pls.coding.encode_y(inside.inner_y(y), predictors).Y
    return model.outliers if _has_mean(Y, weights, y_mean) else None


def _has_mean(rows: Array, weights: Array, mean: Array) -> bool:
    shares = weights / weights.sum()
    terms = shares[:, None] * (rows - mean)
    rounding = 1e-12 * np.linalg.norm(mean)
    return bool(np.linalg.norm(terms.sum(axis=0)) <= _SAME_MEAN * np.linalg.norm(terms) + rounding)
