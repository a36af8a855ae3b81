"""The warnings that a prediction rests on no training curves, or on a large repair."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd

from .._numerics.arrays import row_norms
from .._repair.repairs import count_set_aside
from .coding import Predictors
from .interface import Model
from .pls_model import RobustModel

_MAX_NAMED = 10


class ExtrapolationWarning(UserWarning):
    """``predict`` got curves far outside all that the fit learnt from."""


class RepairWarning(UserWarning):
    """At ``predict``, a repair moved a prediction by more than the model's usual error."""


def warn_of_predictions(model: Model, predictors: Predictors, depth: int = 0) -> None:
    """Give each warning at most once, for the caller of a public method `depth` calls up."""
    if isinstance(model, RobustModel):
        _warn_of_extrapolation(model, predictors, depth)
        _warn_of_repairs(model, predictors, depth)
    if model.drift and model.drift.cannot_place(predictors.table):
        warnings.warn(
            "X does not say which series its samples belong to, so they get no correction for "
            f"drift. Keep {list(model.drift.form.levels)} in its index, as at fit; in a Pipeline, "
            "by set_output(transform='pandas').",
            UserWarning,
            stacklevel=3 + depth,
        )


def _warn_of_extrapolation(model: RobustModel, predictors: Predictors, depth: int) -> None:
    names = predictors.table.index()[model.is_out_of_reach(predictors.X)]
    if len(names):
        warnings.warn(
            f"X has {len(names)} sample(s) far outside all that the model learnt from, so their "
            f"predictions are extrapolations: {_listed(names)}. diagnose(X) names the predictor.",
            ExtrapolationWarning,
            stacklevel=4 + depth,
        )


def _warn_of_repairs(model: RobustModel, predictors: Predictors, depth: int) -> None:
    given = model.coding.x_repairs.readable(predictors.given)
    rows = np.flatnonzero(count_set_aside(given, predictors.table))
    if not len(rows):
        return
    moves = model.predict(model.coding.x.encode(given.take(rows))) - model.predict(
        predictors.X[rows]
    )
    names = given.index()[rows[row_norms(moves) > model.assessment.residuals.allowance.size]]
    if len(names):
        warnings.warn(
            f"X has {len(names)} sample(s) whose repair moved the prediction by more than the "
            f"model's usual error: {_listed(names)}. faulty_points(X) lists the points; if they "
            "are real, fit with repair=False.",
            RepairWarning,
            stacklevel=4 + depth,
        )


def _listed(names: pd.Index) -> str:
    more = f" and {len(names) - _MAX_NAMED} more" * (len(names) > _MAX_NAMED)
    return ", ".join(map(repr, names[:_MAX_NAMED].tolist())) + more
