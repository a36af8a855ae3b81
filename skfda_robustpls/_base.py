"""What all linear regressors on coordinates share."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ._arrays import Array
from ._curves.codec import encode_new
from ._curves.coefficients import write_coefficients
from ._curves.writing import write_intercept, write_response
from ._r2 import pointwise_r2
from ._training import Training


class LinearMap(NamedTuple):
    """A regression between coordinates."""

    x_mean: Array
    y_mean: Array
    coef: Array

    def predict(self, X: Array) -> Array:
        """Return the fitted response coordinates."""
        return (X - self.x_mean) @ self.coef + self.y_mean


class CurveRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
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
        return pointwise_r2(y, self.predict(X), sample_weight)

    def _replace_fit(self, state: dict[str, Any]) -> None:
        """Take on a finished fit all at once, so that a failed one leaves no trace."""
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        self.__dict__.update(state)


class CoordinateRegressor(CurveRegressor):
    """A regressor that is linear in the orthonormal coordinates of X and y."""

    def predict(self, X: Any) -> Any:
        """Return predictions in the training response's form, with X's sample names."""
        check_is_fitted(self)
        x, table = encode_new(self._x_codec, X)
        return write_response(self._y_codec, self._linear_map().predict(x), table.sample_names)

    @property
    def coef_(self) -> list[Any]:
        """One coefficient per predictor, in the data's units.

        For a curve it is β(s, t), an ``FDataBasis`` on a two-dimensional domain, or β(s) with
        a sample per output if the response is numbers. For numbers and categories it is β(t)
        with a sample per column or level, or an array if the response is numbers too.
        """
        check_is_fitted(self)
        return write_coefficients(self._x_codec, self._y_codec, self._coef)

    @property
    def intercept_(self) -> Any:
        """The prediction when all predictors are zero: one curve, or numbers."""
        check_is_fitted(self)
        return write_intercept(self._y_codec, self._y_mean - self._x_mean @ self._coef)

    def _linear_map(self) -> LinearMap:
        return LinearMap(self._x_mean, self._y_mean, self._coef)

    def _refit(self, X: Array, Y: Array, weights: Array) -> LinearMap:
        """Fit with these row weights, keeping every choice that `fit` made."""
        raise NotImplementedError

    def _reweigh(self, X: Array, Y: Array, remainder: Array, weights: Array, seed: int) -> Array:
        """Return the method's own weights for other rows, with these sample weights."""
        return np.ones(len(X))

    @staticmethod
    def _fitted_state(data: Training, fit: LinearMap) -> dict[str, Any]:
        form, sizes = data.x_codec.form, data.x_codec.sizes
        columns = form["columns"]
        state = {
            "_x_codec": data.x_codec,
            "_y_codec": data.y_codec,
            "_x_mean": fit.x_mean,
            "_y_mean": fit.y_mean,
            "_coef": fit.coef,
            "n_features_in_": sizes[0] if form["plain"] else len(columns or sizes),
        }
        if columns and all(isinstance(name, str) for name in columns):
            state["feature_names_in_"] = np.array(columns, dtype=object)
        return state
