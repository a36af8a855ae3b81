"""The table that `diagnose` returns."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._curves.reading import read_response
from .._curves.variables import check_same_samples
from .gap_error import gap_error
from .robust_model import RobustModel

_KINDS = np.array([["regular", "vertical outlier"], ["good leverage", "bad leverage"]])


def diagnosis_table(model: RobustModel, X: Any, y: Any) -> pd.DataFrame:
    """Return distances, cut-offs, kind and culprit for each sample; y may be None."""
    assessment, leverage = model.assessment, model.assessment.leverage
    x, x_table = predictors = model.coding.encode_x(X)
    score, orthogonal, culprit = leverage.measure(x)
    distances: dict[str, tuple[Any, Any]] = {
        "score": (score, leverage.score_cutoff),
        "orthogonal": (orthogonal, leverage.orthogonal_cutoff),
    }
    far = (score > leverage.score_cutoff) | (orthogonal > leverage.orthogonal_cutoff)
    kind, index = np.where(far, "leverage", "regular"), x_table.index()
    if y is not None:
        y_table = read_response(y)
        check_same_samples(x_table, y_table)
        Y, remainder, y_table = model.coding.encode_y(y_table, predictors)
        doubt = gap_error(model.coding, x_table, y_table, model.pls.linear.coef)
        size, cutoff = assessment.residuals.measure(Y, Y - model.predict(x), remainder, doubt)
        distances["residual"] = (size, cutoff)
        kind = _KINDS[far.astype(int), (size > cutoff).astype(int)]
        index = y_table.index() if x_table.sample_names is None else index

    table = pd.DataFrame({"kind": kind}, index=index)
    names = model.coding.x.names
    table["predictor"] = pd.array(
        [names[i] if is_far else None for i, is_far in zip(culprit, far, strict=True)], dtype=object
    )
    for name, (values, cutoff) in distances.items():
        table[f"{name}_distance"], table[f"{name}_cutoff"] = values, cutoff
    return table
