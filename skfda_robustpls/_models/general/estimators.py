"""The general robust regressor, and its nonlinear preset."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._arguments import check_choice, seed_from
from ..._curves.levels import level_codes
from ..._curves.point_codec import PointBlock
from ..._curves.reading import read_predictors
from ...terms._base import Term
from ..recipe import Recipe
from ..robust import REPAIR_CHOICES, RobustRegressor, warn_of_breakdown
from .fit import Request, fit_general
from .model import GeneralModel
from .naming import checked_terms, read_named, used_predictors, with_open_levels
from .points import outputs_of
from .reporting import fitted_terms, terms_table
from .y_range import checked_range


class RobustFunctionalRegression(RobustRegressor):
    r"""Regression of a curve on curves that resists bad curves and faulty points.

    By default it averages whole-curve models (PLS and kernels) and models with a row per point
    (concurrent, lagged and pointwise nonlinear effects), in the shares that predict held-out curves
    best. Or state the model as :mod:`~skfda_robustpls.terms`, and read each effect. It takes the
    same forms of X and y as :class:`RobustFPLSRegression`.

    Args:
        terms: ``"auto"`` for whatever predicts best, ``"quadratic"`` for the predictors with all
            their squares and interactions, or a list of terms. Predictors that no term in a list
            names are ignored.
        past_only: Let y(t) depend on no point of X later than t. If y is numbers, all of X is past.
        y_range: The floor and the cap of predictions and bands: a pair, in which ``None`` is no
            limit; ``None``; or ``"auto"`` for the lowest or highest value if y often sits on it.
        drift: Follow each series' recent departures from the model, where that clearly predicts
            better. ``"auto"`` tries it with automatic terms, ``True`` with stated ones too, and
            ``False`` never. Dates and series come from the index of X.
        repair: As in :class:`RobustFPLSRegression`.
        cv: A scikit-learn splitter or a number of folds. ``None`` is five folds: stretches of time
            if the rows have dates or follow each other as in time, and else shuffled.
        random_state: The seed of folds and subsamples.

    Attributes:
        weights\_: Each training curve's weight in [0, 1], before ``sample_weight``.
        outliers\_: The mask of the training curves that were rejected.
        feature_importances\_: How far the predictions move with each predictor, as shares.

    Examples:
        >>> from skfda_robustpls import RobustFunctionalRegression
        >>> from skfda_robustpls.datasets import load_airport_weather
        >>> from skfda_robustpls.terms import Concurrent
        >>> X, y = load_airport_weather(airport="JFK", return_X_y=True)
        >>> model = RobustFunctionalRegression([Concurrent("temperature"), Concurrent("dew_point")])
        >>> warmth = model.fit(X, y).terms_[0].coef_  # humidity per °F, at each hour
        >>> bool((warmth.data_matrix < 0).all())
        True
    """

    # Models from before the argument existed have none of their own.
    drift: bool | str = "auto"

    def __init__(
        self,
        terms: Any = "auto",
        *,
        past_only: bool = False,
        y_range: Any = "auto",
        drift: bool | str = "auto",
        repair: bool | str = "auto",
        cv: Any = None,
        random_state: Any = 0,
    ) -> None:
        self.terms = terms
        self.past_only = past_only
        self.y_range = y_range
        self.drift = drift
        self.repair = repair
        self.cv = cv
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Any:
        """Fit the model; the arguments are those of :meth:`RobustFPLSRegression.fit`."""
        recipe, terms = self._recipe(), checked_terms(self.terms)
        check_choice("past_only", self.past_only, (False, True))
        check_choice("drift", self.drift, ("auto", True, False))
        drift = self._asks_for_drift or (self.drift == "auto" and isinstance(terms, str))
        request = Request(terms, [], bool(self.past_only), checked_range(self.y_range), drift)
        if isinstance(terms, str):
            table = read_predictors(X)
            used = list(range(len(table.variables)))
            data = recipe.prepare(table, y, sample_weight, groups)
        else:
            table, used, places = named = read_named(X, terms)
            request = request._replace(places=places)
            data = recipe.prepare(used_predictors(named, terms), y, sample_weight, groups)
            coding = replace(with_open_levels(data.coding, terms, places), all_names=table.names)
            data = replace(data, coding=coding)
        # Numbers have no t, so no point of X comes after them.
        request = request._replace(past_only=request.past_only and data.y_codec.has_curves)
        model, weighting = fit_general(recipe, data, request)
        if request.past_only:
            _warn_of_the_future(model)
        # The linear fit does not read a random curve, so it may be constant where the model is not.
        is_constant = model.pls.n_components == 0 and not level_codes(data.x_codec, data.predictors)
        warn_of_breakdown(weighting, data.sample_weight, is_constant)
        self._take_on(
            model,
            weights_=model.weights,
            outliers_=model.outliers,
            feature_importances_=np.bincount(used, model.importances, len(table.variables)),
        )
        return self

    @property
    def terms_(self) -> list[Term]:
        """Fitted copies of the stated terms, in order, each with its ``coef_``."""
        return fitted_terms(self._stated("terms_", AttributeError))

    def predict_terms(self, X: Any) -> pd.DataFrame:
        """Return what each stated term adds to the predictions.

        Returns:
            A row per sample, with a column of curves for each term and one for the
            ``"intercept"``; under ``drift=True``, one for the ``"drift"`` too. They add up
            to the prediction, before ``y_range`` limits it.
        """
        model = self._stated("predict_terms", ValueError)
        return terms_table(
            model, model.coding.encode_x(X), bool(model.drift) or self._asks_for_drift
        )

    @property
    def _asks_for_drift(self) -> bool:
        return not isinstance(self.drift, str) and bool(self.drift)

    def _stated(self, wanted: str, error: type[Exception]) -> GeneralModel:
        check_is_fitted(self)
        if not (isinstance(self._model, GeneralModel) and self._model.terms):
            raise error(
                f"{wanted} needs a model that was fitted with a list of terms. This one is an "
                "average of several; summary() and plot_effects show what it has learnt."
            )
        return self._model

    def _recipe(self) -> Recipe:
        check_choice("repair", self.repair, REPAIR_CHOICES)
        return Recipe(seed=seed_from(self.random_state), cv=self.cv, repair=self.repair)


class RobustNonlinearRegression(RobustFunctionalRegression):
    """:class:`RobustFunctionalRegression` with the defaults of its other arguments.

    Args:
        terms: ``"auto"`` or ``"quadratic"``.
        repair: As in :class:`RobustFPLSRegression`.
        cv: As in :class:`RobustFunctionalRegression`.
        random_state: The seed of folds and subsamples.

    Examples:
        >>> from skfda_robustpls import RobustNonlinearRegression
        >>> from skfda_robustpls.datasets import load_bike_sharing
        >>> X, y = load_bike_sharing(return_X_y=True)
        >>> model = RobustNonlinearRegression().fit(X, y)
        >>> X.columns[model.feature_importances_.argsort()[-2:]].sort_values().tolist()
        ['temperature', 'working_day']
    """

    past_only, y_range = False, "auto"

    def __init__(
        self,
        terms: str = "auto",
        *,
        repair: bool | str = "auto",
        cv: Any = None,
        random_state: Any = 0,
    ) -> None:
        self.terms = terms
        self.repair = repair
        self.cv = cv
        self.random_state = random_state


def _warn_of_the_future(model: GeneralModel) -> None:
    x, y = model.codecs
    end = max(output.t[-1] for output in outputs_of(y))
    if late := [b.name for b in x.blocks if isinstance(b, PointBlock) and b.points[0] >= end]:
        warnings.warn(
            f"past_only=True leaves out the predictors {late}, which begin when y has ended, at "
            f"{end:g}. Put X and y on one clock, or drop them.",
            UserWarning,
            stacklevel=3,
        )
