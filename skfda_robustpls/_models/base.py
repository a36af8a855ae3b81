"""What all regressors share."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._arguments import read_sample_weight
from .._curves.coefficients import write_coefficients
from .._curves.r2 import pointwise_r2
from .._curves.reading import read_predictors, read_response, take_samples
from .._curves.writing import write_intercept
from .._saving.state import SavedAsPlainData
from .interface import Model
from .prediction_warnings import warn_of_predictions


class CurveRegressor(SavedAsPlainData, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A regressor whose predictions may be curves."""

    def __class_getitem__(cls, types: Any) -> Any:
        # scikit-fda's estimators can be subscripted with their input and output types.
        return cls

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return R² at each point of the response, averaged over its domain.

        This is scikit-fda's ``r2_score`` wherever that is finite; like it, this counts 0 for any
        part of the domain beyond the ends of the grid. A point where ``y`` is
        constant scores 1 if it is predicted exactly and 0 if not, and missing points are left
        out. Outliers in ``y`` count in full; :mod:`~skfda_robustpls.metrics` has scorers that
        resist them.
        """
        if sample_weight is not None:
            # A sample of no weight may be one that cannot be predicted.
            y = read_response(y)
            sample_weight = read_sample_weight(sample_weight, len(y))
            if not sample_weight.all() and len(read_predictors(X)) == len(y):
                rows = np.flatnonzero(sample_weight)
                X, y, sample_weight = take_samples(X, rows), y.take(rows), sample_weight[rows]
        return pointwise_r2(y, self.predict(X), sample_weight)


class CoordinateRegressor(CurveRegressor):
    """A regressor whose fit is a `Model` between the coordinates of X and y."""

    def predict(self, X: Any) -> Any:
        """Return predictions in the training response's form, with X's sample names."""
        check_is_fitted(self)
        model = self._model
        predictors = model.coding.encode_x(X)
        predicted = model.forecast(predictors)
        warn_of_predictions(model, predictors)
        return model.coding.decode_y(predicted, predictors.table.sample_names)

    def _take_on(self, model: Model, **attributes: Any) -> None:
        codec = model.coding.x
        count = (
            codec.sizes[0]
            if codec.is_plain
            else len(codec.columns or model.coding.all_names or codec.sizes)
        )
        if (names := codec.form.feature_names) is not None:
            attributes["feature_names_in_"] = names
        self._replace_fit({"_model": model, "n_features_in_": count, **attributes})


def model_of(regressor: CoordinateRegressor) -> Model:
    """Return a regressor's fitted model: the one way in for meta-estimators and plots."""
    check_is_fitted(regressor)
    return regressor._model


class LinearRegressor(CoordinateRegressor):
    """A regressor whose fit is a `LinearModel`."""

    @property
    def coef_(self) -> list[Any]:
        """One coefficient per predictor, in the data's units.

        For a curve it is β(s, t), an ``FDataBasis`` on a two-dimensional domain, or β(s) with
        a sample per output if the response is numbers. For numbers and categories it is β(t)
        with a sample per column or level, or an array if the response is numbers too.
        """
        check_is_fitted(self)
        coding = self._model.coding
        return write_coefficients(coding.x, coding.y, self._model.linear.coef)

    @property
    def coef_labels_(self) -> list[Any]:
        """Per entry of ``coef_``, the labels of its rows or samples, or None if it has none.

        They are a category's levels, or the column names of a table of numbers.
        """
        check_is_fitted(self)
        return self._model.coding.x.labels

    @property
    def intercept_(self) -> Any:
        """The prediction when all predictors are zero: one curve, or numbers."""
        check_is_fitted(self)
        x_mean, y_mean, coef = self._model.linear
        return write_intercept(self._model.coding.y, y_mean - x_mean @ coef)
