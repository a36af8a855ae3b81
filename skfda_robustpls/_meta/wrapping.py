"""Working with a regressor that may sit inside a Pipeline, a search or a selection."""

from __future__ import annotations

from typing import Any

from sklearn.base import MetaEstimatorMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from .._core.arrays import Array
from .._models.base import CoordinateRegressor, CurveRegressor
from .forward_selection import ForwardSelection


def fit_clone(estimator: Any, X: Any, y: Any, sample_weight: Any, groups: Any) -> Any:
    """Fit a copy, handing the weights, and the groups if it takes them, to its last step."""
    if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
        raise TypeError(f"estimator must be a regressor or a Pipeline, not {estimator!r}.")
    given = {"sample_weight": sample_weight, "groups": groups}
    extra = {
        route: value
        for name, value in given.items()
        if value is not None and (route := _route(estimator, name))
    }
    return clone(estimator).fit(X, y, **extra)


def _route(estimator: Any, argument: str) -> str | None:
    """The keyword that takes a fit argument to where it is used."""
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        route = _route(last, argument)
        return route and f"{name}__{route}"
    if hasattr(estimator, "refit") and hasattr(estimator, "estimator"):
        # A search keeps the groups for its own folds.
        return argument if argument == "groups" else _route(estimator.estimator, argument)
    if has_fit_parameter(estimator, argument):
        return argument
    if argument == "sample_weight":
        raise ValueError(f"sample_weight is given, but {estimator!r} takes none.")
    return None


def unwrap(fitted: Any, X: Any = None) -> tuple[Any, Any]:
    """Return the regressor at the heart of a fitted estimator, and X as it would reach it."""
    if isinstance(fitted, Pipeline):
        for _, step in fitted.steps[:-1] if X is not None else ():
            X = X if step in (None, "passthrough") else step.transform(X)
        return unwrap(fitted[-1], X)
    if isinstance(fitted, ForwardSelection):
        check_is_fitted(fitted)
        return fitted.estimator_, None if X is None else fitted._chosen(X)
    if isinstance(fitted, IntervalRegressor):
        check_is_fitted(fitted)
        return unwrap(fitted.estimator_, X)
    if hasattr(fitted, "best_estimator_"):
        return unwrap(fitted.best_estimator_, X)
    return fitted, X


def not_rejected(fitted: Any, sample_weight: Array) -> Array:
    """Mark the training curves that were neither dropped nor rejected."""
    usable = sample_weight > 0
    regressor = unwrap(fitted)[0]
    # Other libraries use the name for much milder things, such as all of Huber's tails.
    if isinstance(regressor, CoordinateRegressor) and hasattr(regressor, "outliers_"):
        return usable & ~regressor.outliers_
    return usable


class IntervalRegressor(MetaEstimatorMixin, CurveRegressor):  # type: ignore[misc]
    """Adds intervals to the predictions of `estimator_`."""

    def predict(self, X: Any) -> Any:
        """Return the predictions of the estimator fitted to all the training curves."""
        check_is_fitted(self)
        return self.estimator_.predict(X)
