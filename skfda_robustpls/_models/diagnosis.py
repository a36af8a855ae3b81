"""The table that `diagnose` returns."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._core.screening.diagnostics import predictor_distances, residual_distances
from .._curves.reading import read_response
from .._curves.variables import check_same_samples
from .pls_model import PLSModel

_KINDS = np.array([["regular", "vertical outlier"], ["good leverage", "bad leverage"]])
# This many cut-offs from the components, a small residual only means that the model is blind.
_BLIND_CUTOFFS = 5


def diagnosis_table(model: PLSModel, X: Any, y: Any) -> pd.DataFrame:
    """Return distances, cut-offs, kind and culprit for each sample; y may be None."""
    fit, yardstick = model.components, model.yardstick
    x, x_table = predictors = model.coding.encode_x(X)
    score, orthogonal, culprit = predictor_distances(fit, yardstick, x)
    distances, index = {"score": score, "orthogonal": orthogonal}, x_table.index()
    far = (score > yardstick["score_cutoff"]) | (orthogonal > yardstick["orthogonal_cutoff"])
    kind = np.where(far, "leverage", "regular")
    if y is not None:
        y_table = read_response(y)
        check_same_samples(x_table, y_table)
        Y, remainder, _ = model.coding.encode_y(y_table, predictors)
        residual = residual_distances(fit, yardstick, x, Y, remainder)
        distances["residual"] = residual
        off_model = residual > yardstick["residual_cutoff"]
        off_model |= orthogonal > _BLIND_CUTOFFS * yardstick["orthogonal_cutoff"]
        kind = _KINDS[far.astype(int), off_model.astype(int)]
        index = y_table.index() if x_table.sample_names is None else index

    table = pd.DataFrame({"kind": kind}, index=index)
    names = model.coding.x.names
    table["predictor"] = pd.array(
        [names[i] if is_far else None for i, is_far in zip(culprit, far, strict=True)], dtype=object
    )
    for name, values in distances.items():
        table[f"{name}_distance"] = values
        table[f"{name}_cutoff"] = yardstick[f"{name}_cutoff"]
    return table
