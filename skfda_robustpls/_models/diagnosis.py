"""The tables that `diagnose` and `faulty_points` return."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._curves.variables import Table, check_same_samples
from .._repair.listing import listed, points_table, response_names
from .._repair.repairs import Repaired, count_set_aside, set_aside
from .coding import Coding
from .gap_error import gap_error
from .pls_model import RobustModel

_KINDS = np.array([["regular", "vertical outlier"], ["good leverage", "bad leverage"]])


def diagnosis_table(model: RobustModel, X: Any, y: Any) -> pd.DataFrame:
    """Return distances, cut-offs, kind and culprit for each sample; y may be None."""
    assessment, leverage = model.assessment, model.assessment.leverage
    x_given, y_given, index = _read(model.coding, X, y)
    x, x_table, _ = predictors = model.coding.encode_x(x_given)
    repaired = count_set_aside(x_given, x_table)
    score, orthogonal, culprit = leverage.measure(model.in_bases(x))
    distances: dict[str, tuple[Any, Any]] = {
        "score": (score, leverage.score_cutoff),
        "orthogonal": (orthogonal, leverage.orthogonal_cutoff),
    }
    far = (score > leverage.score_cutoff) | (orthogonal > leverage.orthogonal_cutoff)
    kind = np.where(far, "leverage", "regular")
    if y_given is not None:
        y_table = model.coding.encode_y(y_given, predictors).table
        repaired += count_set_aside(y_given, y_table)
        from_gaps = gap_error(model.pls.coding, x_table, y_table, model.pls.linear.coef)
        size, cutoff = assessment.residuals.measure(
            *model.residuals(predictors, y_table), from_gaps
        )
        distances["residual"] = (size, cutoff)
        kind = _KINDS[far.astype(int), (size > cutoff).astype(int)]

    table = pd.DataFrame({"kind": kind}, index=index)
    names = model.coding.x.names
    table["predictor"] = pd.array(
        [names[i] if is_far else None for i, is_far in zip(culprit, far, strict=True)], dtype=object
    )
    for name, (values, cutoff) in distances.items():
        table[f"{name}_distance"], table[f"{name}_cutoff"] = values, cutoff
    table["repaired_points"] = repaired
    return table


def faulty_points_table(coding: Coding, X: Any, y: Any) -> pd.DataFrame:
    """Return a row for each point that is set aside; y may be None."""
    x_table, y_table, index = _read(coding, X, y)
    # Encoding refuses data that do not match the fit, in which any point could look faulty.
    coding.x.encode(x_table.take(slice(1)))
    found = coding.x_repairs.find(x_table)
    variables = listed(found, coding.x.names)
    if y_table is not None:
        coding.y.encode_with_remainder(y_table.take(slice(1)))
        names = response_names(coding.y.names, coding.x.names)
        predictors = Repaired(set_aside(x_table, found), coding.x_repairs)
        variables += listed(coding.y_repairs.find(y_table, predictors), names)
    return points_table(variables, index)


def _read(coding: Coding, X: Any, y: Any) -> tuple[Table, Table | None, pd.Index]:
    """The data as given, and the samples' names."""
    x_table = coding.read_x(X)
    if y is None:
        return x_table, None, x_table.index()
    y_table = coding.read_y(y)
    check_same_samples(x_table, y_table)
    return x_table, y_table, (y_table if x_table.sample_names is None else x_table).index()
