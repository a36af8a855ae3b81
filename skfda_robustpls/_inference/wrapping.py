"""Working with a regressor that may sit inside a Pipeline, a search or another wrapper."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._curves.reading import read_response
from .._curves.variables import Table
from .._curves.writing import NO_LIMITS
from .._models.base import CoordinateRegressor, model_of
from .._models.coding import Predictors
from .._models.interface import Model
from .._models.pls_model import RobustModel
from .._numerics.arrays import Array
from .forward_selection import ForwardSelection, chosen_predictors
from .routing import Wrapper


@dataclass(frozen=True)
class Unwrapped:
    """The regressor at the heart of a fitted estimator, and what lies between it and the user."""

    regressor: Any
    x_steps: tuple[Callable[[Any], Any], ...] = ()
    y_transformers: tuple[Any, ...] = ()

    @property
    def is_ours(self) -> bool:
        return isinstance(self.regressor, CoordinateRegressor)

    @property
    def model(self) -> Model:
        return model_of(self.regressor)

    def inner_x(self, X: Any) -> Any:
        """Return X as it reaches the regressor."""
        for step in self.x_steps:
            X = step(X)
        return X

    def inner_y(self, y: Any) -> Any:
        """Return y as it reaches the regressor."""
        for transformer in self.y_transformers:
            y = np.asarray(y)
            columns = np.asarray(transformer.transform(y.reshape(len(y), -1)))
            y = columns.ravel() if columns.size == len(y) and y.ndim == 1 else columns
        return y

    def outer_values(self, values: Array) -> Array:
        """Return (..., outputs) values of the regressor's response on the scale of the user's."""
        for transformer in reversed(self.y_transformers):
            rows = transformer.inverse_transform(values.reshape(-1, values.shape[-1]))
            values = np.reshape(rows, (*values.shape[:-1], -1))
        return values

    def y_limits(self) -> Array:
        """Return the floor and the cap on the user's scale, as rows; infinite where it has none."""
        if not (self.is_ours and isinstance(self.model, RobustModel)):
            return NO_LIMITS
        if not self.y_transformers:
            return self.model.y_limits
        pls = self.model.pls
        mean = np.reshape(pls.coding.decode_y(pls.linear[1][None], None), (1, -1))
        limits, centre = np.reshape(self.model.y_limits, (2, -1)), self.outer_values(mean)[0]
        limits = np.broadcast_to(limits, (2, mean.size))
        found = np.repeat(NO_LIMITS, len(centre), axis=1)
        for side, output in np.argwhere(np.isfinite(limits)):
            point = mean.copy()
            point[0, output] = limits[side, output]
            with np.errstate(all="ignore"):
                outer = self.outer_values(point)
            moved = outer[0] - centre
            # A limit says nothing of one output if the transform mixes them, or never reaches it.
            if (
                np.isfinite(moved).all()
                and np.flatnonzero(moved).tolist() == [output]
                and np.allclose(self.inner_y(outer), point, atol=1e-3 * np.abs(point - mean).max())
            ):
                rises = moved[output] * (point - mean)[0, output] > 0
                found[side if rises else 1 - side, output] = outer[0, output]
        return found

    def encode_x(self, X: Any) -> Predictors:
        """Return the user's predictors in the model's coordinates."""
        return self.model.coding.encode_x(self.inner_x(X))

    def predict(self, predictors: Predictors, with_drift: bool = True) -> Table:
        """Return the model's predictions on the user's scale. It never warns."""
        model = self.model
        Y = model.forecast(predictors) if with_drift else model.predict(predictors.X)
        names = predictors.table.sample_names
        predicted = self.model.coding.decode_y(Y, names)
        if self.y_transformers:
            predicted = self.outer_values(predicted.reshape(len(Y), -1))
        return read_response(predicted)

    def not_rejected(self, sample_weight: Array) -> Array:
        """Mark the training curves that were neither dropped nor rejected."""
        # Other libraries' `outliers_` are much milder things, such as all of Huber's tails.
        return (sample_weight > 0) & (~self.model.outliers if self.is_ours else True)


def look_inside(fitted: Any) -> Unwrapped:
    """Look through the wrappers that scikit-learn and this package put around a regressor."""
    if isinstance(fitted, Pipeline):
        steps = [s.transform for _, s in fitted.steps[:-1] if s not in (None, "passthrough")]
        inner = look_inside(fitted[-1])
        return replace(inner, x_steps=(*steps, *inner.x_steps))
    if isinstance(fitted, TransformedTargetRegressor):
        check_is_fitted(fitted)
        inner = look_inside(fitted.regressor_)
        return replace(inner, y_transformers=(fitted.transformer_, *inner.y_transformers))
    if isinstance(fitted, ForwardSelection):
        check_is_fitted(fitted)
        return Unwrapped(fitted.estimator_, (partial(chosen_predictors, fitted),))
    if isinstance(fitted, IntervalRegressor):
        check_is_fitted(fitted)
        return look_inside(fitted.estimator_)
    if hasattr(fitted, "best_estimator_"):
        return look_inside(fitted.best_estimator_)
    return Unwrapped(fitted)


class IntervalRegressor(Wrapper):
    """Adds intervals to the predictions of `estimator_`."""

    _uses_groups = True
    _widens_for_new_subjects = False  # a band that was saved before that stays as it was

    def predict(self, X: Any) -> Any:
        """Return the predictions of the estimator fitted to all the training curves."""
        check_is_fitted(self)
        return self.estimator_.predict(X)

    @property
    def n_features_in_(self) -> int:
        """The fitted estimator's, if it has one."""
        check_is_fitted(self)
        return self.estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> Array:
        """The fitted estimator's, if it has them."""
        check_is_fitted(self)
        return self.estimator_.feature_names_in_
