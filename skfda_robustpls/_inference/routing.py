"""Handing `sample_weight`, `groups` and other metadata to an estimator, however deep it sits."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

from sklearn import get_config
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.metrics import check_scoring
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from .._models.base import CurveRegressor

# The arguments that a wrapper was given beside X and y, without those that are None.
Metadata = dict[str, Any]

_NAMED = ("sample_weight", "groups")


class Wrapper(MetaEstimatorMixin, CurveRegressor):  # type: ignore[misc]
    """A regressor around `estimator`, which asks for the metadata that `estimator` asks for."""

    estimator: Any
    _uses_groups = False  # itself, even if the estimator declines them

    def get_metadata_routing(self) -> Any:
        """Return the estimator's requests, wherever none was set on this wrapper."""
        routing = super().get_metadata_routing()
        for method in ("fit", "score"):
            outer, inner = getattr(routing, method), list(_requests(self.estimator, method))
            for name in _NAMED:
                answers = {answer for param, answer in inner if param == name}
                if outer.requests.get(name, False) is None and answers and None not in answers:
                    is_used = name == "groups" and self._uses_groups and False in answers
                    outer.add_request(param=name, alias=is_used)
            for name in _names_asked(self.estimator, method):
                if name not in _NAMED or _direct_requests(self, method).get(name, False) is None:
                    outer.add_request(param=name, alias=True)
        return routing

    def score(self, X: Any, y: Any, sample_weight: Any = None, **metadata: Any) -> float:
        """Return R² as :meth:`RobustFPLSRegression.score` does.

        With metadata routing on, the weights may come under the estimator's alias for them.
        """
        given = self._metadata("score", sample_weight=sample_weight, **metadata)
        if not given and _is_on():
            self._warn_if_scorer_misses_requests()
        aliased = received(self.estimator, given, "score").get("sample_weight")
        return super().score(X, y, sample_weight if aliased is None else aliased)

    def _warn_if_scorer_misses_requests(self) -> None:
        """Before scikit-learn 1.8, the default scorer never calls `get_metadata_routing`."""
        for name in _names_asked(self, "score") - _names_asked(check_scoring(self), "score"):
            warnings.warn(
                f"This score is unweighted, though the estimator requests {name!r}. Before "
                "version 1.8, scikit-learn's cross-validation misses a wrapped estimator's score "
                f"request: call set_score_request(sample_weight={name!r}) on the "
                f"{type(self).__name__} too.",
                UserWarning,
                stacklevel=3,
            )

    def _metadata(self, method: str, **arguments: Any) -> Metadata:
        known = {*_NAMED, *(_names_asked(self.estimator, method) if _is_on() else ())}
        if unknown := sorted(arguments.keys() - known):
            raise TypeError(
                f"{type(self).__name__}.{method} got the unexpected argument(s) {unknown}. Other "
                f"metadata need enable_metadata_routing=True and set_{method}_request on the "
                "estimator."
            )
        return {name: value for name, value in arguments.items() if value is not None}


def fit_clone(estimator: Any, X: Any, y: Any, given: Metadata) -> Any:
    """Fit a copy, with the metadata that any part of it takes."""
    if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
        raise TypeError(f"estimator must be a regressor or a Pipeline, not {estimator!r}.")
    extra = {
        keyword: value
        for name, value in _as_requested(estimator, given, "fit").items()
        if (keyword := _keyword(estimator, name, value))
    }
    return clone(estimator).fit(X, y, **extra)


def received(estimator: Any, given: Metadata, method: str = "fit") -> Metadata:
    """Return what reaches the innermost regressor, under the names of its own arguments."""
    given = _as_requested(estimator, given, method)
    if isinstance(estimator, Wrapper):
        return received(estimator.estimator, given, method)
    if isinstance(estimator, Pipeline):
        part = estimator.steps[-1][1]
    elif isinstance(estimator, TransformedTargetRegressor):
        part = estimator.regressor
    elif _is_search(estimator):
        part = estimator.estimator
    else:
        return given
    if _is_on() and method == "fit":  # scikit-learn's own routers pass only what is asked for
        given = {name: given[name] for name in given.keys() & _names_asked(part, method)}
    return received(part, given, method)


def weights_and_groups(estimator: Any, given: Metadata) -> tuple[Any, Any]:
    """Return those of the bands: the regressor's weights, and groups even if it declines them."""
    inner = received(estimator, given)
    return inner.get("sample_weight"), given.get("groups", inner.get("groups"))


def _is_on() -> bool:
    return bool(get_config()["enable_metadata_routing"])


def _is_search(estimator: Any) -> bool:
    return hasattr(estimator, "refit") and hasattr(estimator, "estimator")


def _routing_of(estimator: Any) -> Any:
    try:
        return get_routing_for_object(estimator)
    except NotImplementedError:  # some of scikit-learn's ensembles
        return get_routing_for_object(None)


def _requests(estimator: Any, method: str) -> Iterator[tuple[str, Any]]:
    """Each argument that `method` can pass to some part, with that part's answer."""
    routing = _routing_of(estimator)
    if isinstance(routing, MetadataRouter):
        for _, route in routing:
            for caller, callee in route.mapping:
                if caller == method:
                    yield from _requests(route.router, callee)
    else:
        yield from getattr(routing, method).requests.items()


def _names_asked(estimator: Any, method: str) -> set[str]:
    names = (name if answer is True else answer for name, answer in _requests(estimator, method))
    return {name for name in names if isinstance(name, str) and name.isidentifier()}


def _direct_requests(estimator: Any, method: str) -> dict[str, Any]:
    """Those that were set on the estimator itself, and not on its parts."""
    is_wrapper = isinstance(estimator, Wrapper)
    routing = (
        CurveRegressor.get_metadata_routing(estimator) if is_wrapper else _routing_of(estimator)
    )
    return {} if isinstance(routing, MetadataRouter) else getattr(routing, method).requests


def _as_requested(estimator: Any, given: Metadata, method: str) -> Metadata:
    """Follow the estimator's own aliases and refusals; what it has not spoken of passes."""
    if not _is_on():
        return given
    requests = _direct_requests(estimator, method)
    passed = {name: value for name, value in given.items() if requests.get(name) is not False}
    aliased = {name: given[alias] for name, alias in requests.items() if alias in given}
    parts = estimator.estimator if isinstance(estimator, Wrapper) else estimator
    # An alias is spent once it is translated, unless a part asks for it too.
    spent = set(requests.values()) - (set() if parts is estimator else _names_asked(parts, method))
    return {name: value for name, value in passed.items() if name not in spent} | aliased


def _keyword(estimator: Any, argument: str, value: Any) -> str | None:
    if argument not in _NAMED:
        return argument
    if _is_on() and not has_fit_parameter(estimator, argument):
        router = _routing_of(estimator)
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
    if _is_search(estimator):
        # A search keeps the groups for its own folds.
        return argument if argument == "groups" else _to_last_step(estimator.estimator, argument)
    return argument if has_fit_parameter(estimator, argument) else _unused(estimator, argument)


def _unused(estimator: Any, argument: str) -> str | None:
    if argument == "sample_weight":
        raise ValueError(f"sample_weight is given, but {estimator!r} takes none.")
    return None
