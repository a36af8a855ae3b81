"""Handing `sample_weight` and `groups` to an estimator, however deep it sits in others."""

from __future__ import annotations

from typing import Any

from sklearn import get_config
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object
from sklearn.utils.validation import has_fit_parameter


def fit_clone(estimator: Any, X: Any, y: Any, sample_weight: Any, groups: Any) -> Any:
    """Fit a copy, with the weights, and with the groups if any part of it takes them."""
    if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
        raise TypeError(f"estimator must be a regressor or a Pipeline, not {estimator!r}.")
    given = {"sample_weight": sample_weight, "groups": groups}
    extra = {
        keyword: value
        for name, value in given.items()
        if value is not None and (keyword := _keyword(estimator, name, value))
    }
    return clone(estimator).fit(X, y, **extra)


def _keyword(estimator: Any, argument: str, value: Any) -> str | None:
    if get_config()["enable_metadata_routing"] and not has_fit_parameter(estimator, argument):
        router = get_routing_for_object(estimator)
        if isinstance(router, MetadataRouter):
            # This raises scikit-learn's own error if a step has not said whether it wants it.
            router.route_params(caller="fit", params={argument: value})
            if router.consumes("fit", [argument]):
                return argument
            return _unused(estimator, argument)
    return _to_last_step(estimator, argument)


def _to_last_step(estimator: Any, argument: str) -> str | None:
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        keyword = _to_last_step(last, argument)
        return keyword and f"{name}__{keyword}"
    if isinstance(estimator, TransformedTargetRegressor):
        if estimator.regressor is None:  # a LinearRegression
            return argument if argument == "sample_weight" else None
        return _to_last_step(estimator.regressor, argument)
    if hasattr(estimator, "refit") and hasattr(estimator, "estimator"):
        # A search keeps the groups for its own folds.
        return argument if argument == "groups" else _to_last_step(estimator.estimator, argument)
    return argument if has_fit_parameter(estimator, argument) else _unused(estimator, argument)


def _unused(estimator: Any, argument: str) -> str | None:
    if argument == "sample_weight":
        raise ValueError(f"sample_weight is given, but {estimator!r} takes none.")
    return None
